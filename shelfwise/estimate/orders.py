"""What an order line of each product is really like: how many items, and at what price."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.estimate import priors
from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.estimate.gaps import in_gap
from shelfwise.estimate.shelf.lines import days_covered
from shelfwise.estimate.styles.grouping import leads
from shelfwise.ingest.tax import without_tax
from shelfwise.ingest.transactions import Transactions

# What a product is expected to do before its own sales speak: as the products that are like it.

_PRICE_BANDS, _ROUNDS = 5, 4


def likenesses(labels: pd.DataFrame, price: FloatArray) -> list[IntArray]:
    """Each product's category, brand and price band, as numbers."""
    band = (pd.Series(price).rank(method="min").to_numpy() - 1) * _PRICE_BANDS // len(price)
    return [pd.factorize(labels["category"])[0], pd.factorize(labels["brand"])[0], band.astype(np.int64)]


def like_products(values: FloatArray, weights: FloatArray, groupings: Sequence[IntArray]) -> FloatArray:
    """For each product, the mean value times a factor for each of its groups.

    `weights` run from 0, for a value that says nothing, to 1. A factor leans on 1 as if a few more products in its
    group had had just the value expected.
    """
    if not weights.any():
        return np.ones(len(values))
    expected = np.full(len(values), np.average(values, weights=weights))
    factors = [np.ones(len(values)) for _ in groupings]
    for _ in range(_ROUNDS):
        for index, group in enumerate(groupings):
            rest = expected / factors[index]
            found, known = (
                np.bincount(group, each) + priors.LIKE_PRODUCTS for each in (weights * values / rest, weights)
            )
            factors[index] = (found / known)[group]
            expected = rest * factors[index]
    return expected


QUARTER_DAYS = 91
# A few wholesale lines carry much of the money, so every line counts, and recent ones count most.
_HALF_LIFE_DAYS = 90
_ODD_FACTOR = 20


def modelled_sales(transactions: Transactions, fit: ChoiceFit) -> pd.DataFrame:
    """The sales of the fitted products, with `shelf_price` on their day and `value` as paid, without tax."""
    sales = transactions.sales
    rows = fit.days.get_indexer(sales["day"])
    columns = pd.Index(fit.products).get_indexer(sales["product"])
    known = (rows >= 0) & (columns >= 0)
    return sales[known].assign(
        shelf_price=fit.prices[rows[known], columns[known]],
        value=lambda kept: without_tax(kept) * kept["quantity"],
    )


def daily_orders(transactions: Transactions, fit: ChoiceFit) -> pd.Series:
    """Choices on each day from the category's first sale, and NaN in a gap. A total is spread over its days."""
    sales = modelled_sales(transactions, fit)
    days, span = fit.days[fit.days >= sales["day"].min()], sales["span"].to_numpy()
    row, day = days_covered((sales["day"] - days[0]).dt.days.to_numpy(), span)
    return pd.Series(
        np.bincount(day, (sales["choices"].to_numpy() / span)[row], len(days))[: len(days)], days
    ).mask(in_gap(days, transactions))


def typical_orders(sales: pd.DataFrame, fit: ChoiceFit) -> pd.DataFrame:
    """By product: `items_per_order`; `paid_share`, the money paid over what shelf prices would give; and
    `size_spread`, E[q²] / E[q]² of the items q of one choice.

    All are means, since totals of stock and money must come out right; a median would lose the wholesale.
    They are a style's, and those of a slow seller lean on the products like it.
    """
    labels = fit.product_labels
    lead = leads(labels["style"], labels["size_share"])
    style = sales["product"].map(lead)
    age = (sales.groupby(style)["day"].transform("max") - sales["day"]).dt.days
    weight = np.exp2(-age / _HALF_LIFE_DAYS)
    # No mean may rest on one line.
    size = sales["quantity"] / sales["choices"]
    is_largest = size == size.groupby(style).transform("max")
    others = size.mask(is_largest & (is_largest.groupby(style).transform("sum") == 1)).groupby(style)
    counts = (_ODD_FACTOR * others.transform("max") / size).where(others.transform("count") >= _ODD_FACTOR)
    counts = counts.clip(upper=1).fillna(1.0)
    sales = sales.assign(quantity=sales["quantity"] * counts, value=sales["value"] * counts)
    parts = {
        "lines": weight * sales["choices"],
        "squares": weight * sales["quantity"].astype(float) ** 2 / sales["choices"],
        "items": weight * sales["quantity"],
        "paid": weight * sales["value"],
        "listed": weight * sales["quantity"] * sales["shelf_price"],
    }
    totals = pd.DataFrame(parts).groupby(style).sum().reindex(lead).set_axis(lead.index)
    own = pd.DataFrame(
        {
            "items_per_order": totals["items"] / totals["lines"],
            "paid_share": totals["paid"] / totals["listed"],
            "size_spread": totals["squares"] * totals["lines"] / totals["items"] ** 2,
        }
    ).fillna(1.0)
    lines = labels["lines"].groupby(lead).transform("sum").to_numpy()
    trust = np.where(fit.in_logit, 1.0, lines / (lines + priors.LIKE_ORDERS))
    groupings = likenesses(labels, fit.current_price)
    weights = trust * labels["size_share"].to_numpy()
    like = own.apply(lambda values: like_products(values.to_numpy(), _if_usual(values, weights), groupings))
    # Cheap goods sell by the hundred, which says nothing of dear ones.
    price = np.maximum(fit.current_price, 1e-9)
    dearest = (own["items_per_order"] * price)[weights > 0].max()
    like["items_per_order"] = like["items_per_order"].clip(upper=np.maximum(dearest / price, 1))
    return own + (like - own).mul(1 - trust, axis=0)


def _if_usual(values: pd.Series, weights: FloatArray) -> FloatArray:
    """One product that is sold by the gram, or once by the pallet, would set the mean of all."""
    return np.where(values <= _ODD_FACTOR * values[weights > 0].median(), weights, 0.0)
