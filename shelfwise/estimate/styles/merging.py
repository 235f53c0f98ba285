"""The sales and the shelf with each style as one product, which is how demand is learnt."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.estimate import priors
from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.estimate.shelf.rebuilding import product_availability
from shelfwise.estimate.shelf.stores import StoreShelves
from shelfwise.estimate.styles.grouping import Styles, leads
from shelfwise.ingest.transactions import Transactions

# When each size could be bought, and its share of its style's demand.

_ROUNDS = 6
# Chance leaves a size without any sale, where this many were due, once in 150 times.
_MISSED_SALES = 5


def summed_by_style(values: FloatArray | IntArray | BoolArray, member: IntArray) -> FloatArray:
    """The last axis goes from products to styles."""
    order = np.argsort(member, kind="stable")
    starts = np.flatnonzero(np.diff(member[order], prepend=-1))
    return np.add.reduceat(values[..., order], starts, axis=-1, dtype=np.float64)


def size_availability(styles: Styles, sold: FloatArray) -> BoolArray:
    """Days × products, like `sold`. Time is told by the style's own sales, so a slow style is no missing size."""
    products, member = styles.products, styles.member
    available, sizes = np.ones(sold.shape, dtype=bool), np.bincount(member)[member]
    clocks = summed_by_style(sold, member).cumsum(axis=0)
    is_out = products["is_out"].to_numpy(bool)
    for product in np.flatnonzero(sizes > 1):
        days, clock = np.flatnonzero(sold[:, product]), clocks[:, member[product]]
        if not len(days):
            available[:, product] = clock[-1] < _MISSED_SALES * sizes[product]
            continue
        if clock[-1] > _MISSED_SALES:
            available[:, product] = product_availability(days, clock)
        if is_out[product]:
            available[days[-1] + 1 :, product] = False
    return available


def size_curve(styles: Styles, sold: FloatArray, available: BoolArray) -> FloatArray:
    """Each product's share of its style's demand when every size is there. Both arrays are days × products.

    A size's sales are set against what its style would have sold, with all sizes, on the days when it was there.
    Few sales lean on how the same size does in the other styles.
    """
    member, label = styles.member, pd.factorize(styles.products["size"])[0]
    own, of_style = sold.sum(axis=0), summed_by_style(sold, member)

    def within_style(weights: FloatArray) -> FloatArray:
        return weights / np.bincount(member, weights)[member]

    popularity = np.ones(label.max() + 1)
    shares = within_style(popularity[label])
    for _ in range(_ROUNDS if len(styles.leads) < len(member) else 0):
        whole = of_style / summed_by_style(available * shares, member).clip(1e-9)
        seen = (whole[:, member] * available).sum(axis=0)
        # A best seller's sizes say no more of other styles than a few dozen sales would.
        worth = 1 / (1 + seen / priors.SIZE_CURVE_STRENGTH)
        found, expected = (
            np.bincount(label, worth * each) + 1 for each in (own, seen * within_style(popularity[label]))
        )
        popularity *= found / expected
        usual = within_style(popularity[label])
        shares = within_style(
            (own + priors.SIZE_CURVE_STRENGTH * usual) / (seen + priors.SIZE_CURVE_STRENGTH)
        )
    return shares


@dataclass(frozen=True, eq=False)
class Merged:
    """Each style goes by the code of one of its sizes.

    Attributes:
        transactions, fit: by style.
        sized: the fit by product.
        member: each product's style, as a position in `fit.products`.
    """

    transactions: Transactions
    fit: ChoiceFit
    sized: ChoiceFit
    member: IntArray

    @classmethod
    def of(cls, transactions: Transactions, fit: ChoiceFit, preferred: Collection[str] = ()) -> Self:
        """A style takes the code of its best seller, among the `preferred` sizes if it has any."""
        labels = fit.product_labels
        lead = leads(labels["style"], labels["size_share"] + labels.index.isin(preferred))
        column = np.flatnonzero(labels.index == lead)
        member = labels.index[column].get_indexer(lead)
        if len(column) == len(member):
            return cls(transactions, fit, fit, member)

        def anywhere(available: BoolArray) -> BoolArray:
            return summed_by_style(available, member) > 0

        lines, stores = np.bincount(member, labels["lines"]), fit.stores
        merged = replace(
            fit,
            products=tuple(labels.index[column]),
            utilities=(fit.utilities - np.log(labels["size_share"].to_numpy()))[:, column],
            cluster_sales=summed_by_style(fit.cluster_sales, member).astype(np.int64),
            prices=fit.prices[:, column],
            available=anywhere(fit.available),
            max_price=fit.max_price[column],
            stores=stores
            and StoreShelves(stores.names, stores.prices[..., column], anywhere(stores.available)),
            labels=labels.iloc[column].assign(size_share=1.0, lines=lines),
        )
        sales, returns = (
            rows.assign(product=rows["product"].map(lead).fillna(rows["product"]))
            for rows in (transactions.sales, transactions.returns)
        )
        return cls(replace(transactions, sales=sales, returns=returns), merged, fit, member)

    @property
    def size_share(self) -> FloatArray:
        return self.sized.product_labels["size_share"].to_numpy()

    def breadth(self, available: BoolArray) -> FloatArray:
        """The share of each style's demand that is for these sizes. The last axis goes from products to styles."""
        return summed_by_style(available * self.size_share, self.member)

    def by_product(self, rows: pd.DataFrame, shared: str | None = None) -> pd.DataFrame:
        """Each row of a style once for each of its sizes, among which the column `shared` is divided."""
        if self.fit is self.sized:
            return rows
        sizes = pd.DataFrame(
            {
                "product": pd.Index(self.fit.products)[self.member],
                "code": self.sized.products,
                "part": self.size_share,
            }
        )
        rows = sizes.merge(rows, on="product")
        rows = rows.assign(product=rows["code"], **({shared: rows[shared] * rows["part"]} if shared else {}))
        return rows.drop(columns=["code", "part"])
