"""The products that are fitted, and the style that stands for each."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.estimate import priors
from shelfwise.estimate.clusters.result import LABELS
from shelfwise.estimate.shelf.rebuilding import StatedShelf

_LINES_TO_SHOW_A_PRICE, _MOST_LINES = 3, 0.75


def labels_to_fit(
    product_range: pd.DataFrame, stock_table: pd.DataFrame | None, delivery_table: pd.DataFrame | None
) -> pd.DataFrame:
    """All that the estimates take from the stock table, by product: the `LABELS`, `price` and `is_out`.

    A new product is kept if there will be any of it to sell, and only it has a `price`.
    """
    labels = product_range.set_index("product")
    table = pd.DataFrame({"product": []}) if stock_table is None else stock_table
    given = table.set_index("product").reindex(index=labels.index, columns=["stock", "price", "restocked"])
    is_due = labels.index.isin([] if delivery_table is None else delivery_table["product"])
    is_restocked = given["restocked"].eq(True)
    return labels[LABELS].assign(
        price=given["price"].astype(float).where(labels["is_new"]),
        is_out=given["stock"].eq(0) & ~is_restocked & (labels["style"] != ""),
    )[~labels["is_new"] | (given["stock"] > 0) | is_restocked | is_due]


@dataclass(frozen=True, eq=False)
class Styles:
    """A style goes by the code of its *lead*, the size that sells most. A product that stands alone is its own.

    Attributes:
        products: by product, sorted: the columns of `labels_to_fit`; `lead`; `lines`, its order lines; and `ratio`,
            its price over its lead's.
    """

    products: pd.DataFrame

    @classmethod
    def of(cls, sales: pd.DataFrame, labels: pd.DataFrame | None) -> Self:
        """Of the products that were sold, and of the new ones among `labels` whose price can be told."""
        lines = sales.groupby("product")["choices"].sum()
        if labels is None:
            labels = pd.DataFrame(dict.fromkeys(LABELS, "") | {"price": np.nan, "is_out": False}, lines.index)
        products = labels.assign(lines=lines.reindex(labels.index, fill_value=0)).sort_index()
        style_lines = products.groupby("style")["lines"].transform("sum") * (products["style"] != "")
        products = products[(products["lines"] + style_lines > 0) | products["price"].notna()]
        products = products.assign(lead=leads(products["style"], products["lines"]))
        return cls(products.assign(ratio=_price_ratios(sales, products)))

    @cached_property
    def leads(self) -> pd.Index:
        return self.products.index[self.products.index == self.products["lead"]]

    @cached_property
    def member(self) -> IntArray:
        """Each product's style, as a position in `leads`."""
        return self.leads.get_indexer(self.products["lead"])

    @cached_property
    def lines(self) -> pd.Series:
        """By style."""
        return self.products.groupby("lead")["lines"].sum()

    def only(self, styles: pd.Index) -> Self:
        return type(self)(self.products[self.products["lead"].isin(styles)])

    def merged_sales(self, sales: pd.DataFrame) -> pd.DataFrame:
        """As if every size were its lead, at the lead's price."""
        sales = sales[sales["product"].isin(self.products.index)]
        if len(self.leads) == len(self.products):
            return sales
        own = self.products.loc[sales["product"], ["lead", "ratio"]].set_axis(sales.index)
        prices = {name: sales[name] / own["ratio"] for name in ("price", "shelf_price")}
        return sales.assign(product=own["lead"], **prices)

    def merged_shelf(self, stated: StatedShelf) -> StatedShelf:
        """A style has its sizes' middle price, and is known to be missing only where all of them are."""
        if len(self.leads) == len(self.products):
            return stated

        def by_style(values: FloatArray) -> "pd.api.typing.DataFrameGroupBy":
            return pd.DataFrame(values.T).groupby(self.member)

        # Of an even number of prices the median may be one that nobody charged.
        prices = by_style(stated.prices / self.products["ratio"].to_numpy()).quantile(0.5, "higher")
        available = by_style(np.nan_to_num(stated.available, nan=0.5)).max().replace(0.5, np.nan)
        return StatedShelf(prices.to_numpy().T, available.to_numpy().T)


def leads(style: pd.Series, merit: pd.Series) -> pd.Series:
    """For each product, the code of the one in its style with the highest merit."""
    codes = pd.Series(style.index, style.index)
    return merit.groupby(style).transform("idxmax").where(style != "", codes).astype(codes.dtype)


def _price_ratios(sales: pd.DataFrame, products: pd.DataFrame) -> pd.Series:
    """1, unless a size keeps costing more, or less, than its lead does at about the same time.

    One or two lines at another price may have met a promotion, so they count only if the lead never had that price.
    """
    lead = products["lead"]
    lines = sales.loc[sales["product"].map(products["style"]).fillna("") != "", ["day", "product", "price"]]
    lines = lines.assign(lead=lines["product"].map(lead)).sort_values("day", kind="stable")
    is_lead = lines["product"] == lines["lead"]
    ratio = (products["price"] / lead.map(products["price"])).fillna(1.0)
    if is_lead.all():
        return ratio
    led = lines.loc[is_lead, ["day", "lead", "price"]].rename(columns={"price": "led"})
    pairs = pd.merge_asof(lines[~is_lead], led, on="day", by="lead", direction="nearest")
    reach = led.groupby("lead")["led"].agg(["min", "max"]).reindex(pairs["lead"]).set_axis(pairs.index)
    own = pairs["price"] / pairs["led"]
    signs = pd.DataFrame(
        {
            "side": (own > 1 / priors.REAL_CUT) * 1.0 - (own < priors.REAL_CUT),
            "unseen": ~pairs["price"].between(reach["min"] * priors.REAL_CUT, reach["max"] / priors.REAL_CUT),
        }
    ).groupby(pairs["product"])
    shares = signs.mean()
    differs = (shares["side"].abs() > _MOST_LINES) & (
        (signs.size() >= _LINES_TO_SHOW_A_PRICE) | (shares["unseen"] == 1)
    )
    ratio.update(own.groupby(pairs["product"]).median()[differs])
    return ratio
