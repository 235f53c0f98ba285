"""The sales and the shelf with each style as one product, which is how demand is learnt."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.estimate.shelf.store_shelves import StoreShelves
from shelfwise.estimate.styles.grouping import leads
from shelfwise.estimate.styles.sizes import summed_by_style
from shelfwise.ingest.transactions import Transactions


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
