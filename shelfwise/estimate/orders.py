"""What an order line of each product is really like: how many items, and at what price."""

import numpy as np
import pandas as pd

from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.estimate.shelf.periods import days_covered
from shelfwise.ingest.transactions import Transactions

QUARTER_DAYS = 91
# A few wholesale lines carry much of the money, so every line counts, and recent ones count most.
_HALF_LIFE_DAYS = 90


def modelled_sales(transactions: Transactions, fit: ChoiceFit) -> pd.DataFrame:
    """The sales of the fitted products, with `shelf_price` on their day and `value` as paid."""
    sales = transactions.sales
    rows = fit.days.get_indexer(sales["day"])
    columns = pd.Index(fit.products).get_indexer(sales["product"])
    known = (rows >= 0) & (columns >= 0)
    return sales[known].assign(
        shelf_price=fit.prices[rows[known], columns[known]],
        value=lambda kept: kept["price"] * kept["quantity"],
    )


def daily_orders(sales: pd.DataFrame, fit: ChoiceFit) -> pd.Series:
    """Choices on each calendar day, from the category's first sale. A total is spread over its days."""
    days, span = fit.days[fit.days >= sales["day"].min()], sales["span"].to_numpy()
    row, day = days_covered((sales["day"] - days[0]).dt.days.to_numpy(), span)
    return pd.Series(
        np.bincount(day, (sales["choices"].to_numpy() / span)[row], len(days))[: len(days)], days
    )


def typical_orders(sales: pd.DataFrame) -> pd.DataFrame:
    """By product: `items_per_order`; `paid_share`, the money paid over what shelf prices would give; and
    `size_spread`, E[q²] / E[q]² of the items q of one choice.

    All are means, since totals of stock and money must come out right; a median would lose the wholesale.
    """
    age = (sales.groupby("product")["day"].transform("max") - sales["day"]).dt.days
    weight = np.exp2(-age / _HALF_LIFE_DAYS)
    parts = {
        "lines": weight * sales["choices"],
        "squares": weight * sales["quantity"].astype(float) ** 2 / sales["choices"],
        "items": weight * sales["quantity"],
        "paid": weight * sales["value"],
        "listed": weight * sales["quantity"] * sales["shelf_price"],
    }
    totals = pd.DataFrame(parts).groupby(sales["product"]).sum()
    return pd.DataFrame(
        {
            "items_per_order": totals["items"] / totals["lines"],
            "paid_share": totals["paid"] / totals["listed"],
            "size_spread": totals["squares"] * totals["lines"] / totals["items"] ** 2,
        }
    )
