"""From the rows of each store to those of the stores that are planned, taken together."""

import logging
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from shelfwise.base.labels import fold, label_key
from shelfwise.base.text import listing
from shelfwise.errors import InputError
from shelfwise.ingest.layouts.spellings import PLAIN, listed
from shelfwise.ingest.product_tables.variant_codes import code_key
from shelfwise.ingest.sheets.sheet import TOTAL, Sheet

logger = logging.getLogger(__name__)

_CHANNELS = ("channel", "sales channel", "marketplace")
# Where the goods lie comes before where they are sold.
STORE_HEADERS = (
    *(header for header in PLAIN["store"] if header not in _CHANNELS),
    *listed(
        """branch name, branch id, branch code, location name, location id, location code, inventory location,
        stock location, site, warehouse, warehouse name, warehouse id, warehouse code, depot, source code"""
    ),
    *_CHANNELS,
)
_DEPOTS = "warehouse|depot|source"
_PLACES = f"location|site|{_DEPOTS}"
_ALL_STORES = re.compile(rf"{TOTAL.pattern}|all( (stores|shops|branches|locations|warehouses|channels))?")


@dataclass(frozen=True)
class Rows:
    """`table` has a `store` column, and is indexed by the position among all the rows of the `sheets`."""

    table: pd.DataFrame
    sheets: Sequence[Sheet]

    def only(self, is_kept: pd.Series) -> Self:
        return replace(self, table=self.table[is_kept])

    def is_headed(self, words: str) -> bool:
        """Whether the header of the store column has one of these words."""
        return any(
            re.search(words, fold(each.heading("store"))) for each in self.sheets if "store" in each.columns
        )

    def refuse(self, is_bad: pd.Series, fault: str, remedy: str) -> None:
        if is_bad.any():
            index = is_bad.idxmax()
            sheet, row = [(sheet, row) for sheet in self.sheets for row in range(len(sheet.rows))][index]
            raise InputError(
                f"Product {self.table['product'][index]!r} {fault}", remedy, sheet.name, sheet.place(row)
            )


def store_key(name: str) -> str:
    """Store 007 is store 7, as a spreadsheet leaves it."""
    return code_key(label_key(name)) or name[:1]


def joint_stock(rows: Rows, stores: Sequence[str], sold: Collection[str]) -> pd.DataFrame:
    """One row for each product. One that was `sold`, and is counted only in other stores, has none left."""
    rows = _without_totals(rows, ["product"], "stock")
    table, named = rows.table, set(rows.table["store"]) - {""}
    is_counted, is_repeated = table["stock"].notna(), table["product"].duplicated(keep=False)
    remedy = "Name the store on each row, or delete the row if it is a total."
    rows.refuse(is_repeated & is_counted & (table["store"] == ""), "has stock in no store", remedy)
    if rows.is_headed("channel|marketplace") and table["stock"][is_repeated].gt(0).any():
        is_shared = table[is_repeated].groupby("product")["stock"].nunique().le(1).all()
        fault = "has the same stock in every channel, as all products do, so the channels may share it"
        remedy = "If they do, keep one channel's rows. If not, head the column `store`."
        rows.refuse(is_repeated & (table["stock"] > 0) & (is_shared and not stores), fault, remedy)
    # With one row for each product, a "location" may as well be a shelf.
    if _chooses(rows, stores, "" if is_repeated.any() else _PLACES):
        missing = [name for name in stores if store_key(name) not in named]
        if missing and named - set(map(store_key, stores)):
            raise InputError(
                f"The stock table has no row for the store {listing(missing)}, only for {listing(sorted(named))}",
                "Spell the stores as in the sales, and give a row with 0 for one that has no stock of its own.",
                rows.sheets[0].name,
            )
        rows.refuse(is_counted & (table["store"] == ""), "has stock in no store", remedy)
        is_here = _is_among(table, stores)
        is_elsewhere = ~table["product"].isin(table["product"][is_here]) & table["product"].isin(sold)
        none_left = {"stock": table["stock"] * 0, "price": np.nan, "compare_at": np.nan, "counted": pd.NaT}
        table = table.assign(
            **{name: table[name].where(is_here, value) for name, value in none_left.items()},
            **{name: table[name] & is_here for name in ("restocked", "sells_on")},
        )
        rows = replace(rows, table=table).only(is_here | (is_elsewhere & is_counted))
    is_repeated = rows.table["product"].duplicated(keep=False)
    parts = [rows.table[~is_repeated], *([_added_up(rows.only(is_repeated))] if is_repeated.any() else [])]
    return pd.concat(parts).astype(table.dtypes)


def _added_up(rows: Rows) -> pd.DataFrame:
    table = rows.table.sort_values("store", kind="stable")
    product, stock = table["product"], table["stock"]
    is_blank = stock.isna() & (table["store"] != "") & stock.notna().groupby(product).transform("any")
    is_blank &= ~table["restocked"].groupby(product).transform("any")
    rows.refuse(is_blank, "has a stock in some stores only", "Fill it in, with 0 where there is none.")
    texts = table.select_dtypes("str").columns.drop("product")
    groups = table.assign(**{name: table[name].mask(table[name] == "") for name in texts}).groupby("product")
    for name in ("group", "space"):
        fault = f"has another {name} in each store"
        rows.refuse(groups[name].transform("nunique") > 1, fault, "Give it the same one in all of them.")

    def by_stock(name: str) -> pd.Series:
        weight = stock.fillna(0).where(table[name].notna())
        mean = (weight * table[name]).groupby(product).sum() / weight.groupby(product).sum()
        return mean.fillna(groups[name].mean()).where(groups[name].nunique() > 1, groups[name].first())

    # A mean price would be on no tag, and could not be exported as the one to go back to.
    tags = table.groupby(["product", "price"], as_index=False).agg(
        stock=("stock", "sum"), stores=("store", "size"), compare_at=("compare_at", "max")
    )
    usual = tags.sort_values(["stock", "stores", "price"]).drop_duplicates("product", keep="last")
    whole = groups.first().fillna(dict.fromkeys(texts, ""))
    whole.update(usual.set_index("product")[["price"]])
    whole.loc[usual["product"], "compare_at"] = usual["compare_at"].to_numpy()
    # Sales since the mean day, in all stores, are about those since each store's own count.
    days = table["counted"][stock.notna()].groupby(product)
    for name, taken in (("price", "the one with the most stock"), ("counted", "their mean")):
        if differing := listing(whole.index[groups[name].nunique() > 1]):
            what = "prices" if name == "price" else "count dates"
            logger.warning("The stores have different %s for %s, so %s is taken.", what, differing, taken)
    return whole.assign(
        stock=groups["stock"].sum(min_count=1),
        **{name: by_stock(name) for name in ("unit_cost", "salvage")},
        restocked=groups["restocked"].any(),
        sells_on=groups["sells_on"].any(),
        last_day=groups["last_day"].max(),
        price_changes=groups["price_changes"].min(),
        counted=days.mean().dt.floor("D").where(days.count() == days.size()),
    ).reset_index()


def joint_deliveries(rows: Rows, stores: Sequence[str]) -> pd.DataFrame:
    """One row for each product and day."""
    rows = _without_totals(rows, ["product", "day"], "quantity")
    if _chooses(rows, stores, _DEPOTS):
        rows.refuse(rows.table["store"] == "", "is delivered to no store", "Name the store on each row.")
        rows = rows.only(_is_among(rows.table, stores))
        if rows.table.empty:
            logger.warning("No delivery goes to %s, so nothing is on order.", listing(stores))
    return rows.table.groupby(["product", "day"], as_index=False)["quantity"].sum()


def joint_prices(rows: Rows, stores: Sequence[str]) -> pd.DataFrame:
    """One row for each product and day on which any store has one. A store's row holds until its own next one.

    A product is available if any store has it. While their prices differ, none is stated, so the sales tell each
    store's own.
    """
    table = rows.table.assign(store=rows.table["store"].mask(_is_total(rows.table), ""))
    has_several = table.groupby("product")["store"].nunique().gt(1).any()
    if _chooses(rows, stores, "" if has_several else _PLACES):
        table = table[_is_among(table, stores)]
        if table.empty:
            remedy = "Spell the stores as in the sales."
            raise InputError(f"The price table has no row for {listing(stores)}", remedy, rows.sheets[0].name)
    if not has_several:
        return table
    # 0 stands for a price that is not given, which also ends the one before it.
    wide = table.fillna({"price": 0}).astype({"available": float})
    wide = wide.pivot_table(["price", "available"], ["product", "day"], "store").groupby("product").ffill()
    prices, is_on_sale = wide["price"].where(wide["price"] > 0), wide["available"] > 0
    available = is_on_sale.any(axis=1)
    prices = prices.where(is_on_sale.to_numpy() | ~available.to_numpy()[:, None])
    lowest = prices.min(axis=1)
    joint = pd.DataFrame({"price": lowest.where(lowest == prices.max(axis=1)), "available": available})
    stated = table.groupby(["product", "day"])["states_availability"].all()
    return joint.assign(states_availability=stated, store="").reset_index()


def _chooses(rows: Rows, stores: Sequence[str], not_stores: str) -> bool:
    """Whether `stores` picks among the rows. A column headed by one of `not_stores` must name one of them."""
    named = set(rows.table["store"]) - {""}
    if not stores or not named:
        return False
    if not_stores and rows.is_headed(not_stores) and named.isdisjoint(map(store_key, stores)):
        logger.warning("%s names none of the stores planned, so all its rows count.", rows.sheets[0].label)
        return False
    return True


def _is_among(table: pd.DataFrame, stores: Sequence[str]) -> pd.Series:
    """A row that names no store is about all of them."""
    return table["store"].isin(["", *map(store_key, stores)])


def _is_total(table: pd.DataFrame) -> pd.Series:
    return table["store"].isin([name for name in table["store"].unique() if _ALL_STORES.fullmatch(name)])


def _without_totals(rows: Rows, key: list[str], amount: str) -> Rows:
    """A total that stands alone is kept, as a row of no store."""
    table, is_total = rows.table, _is_total(rows.table)
    parts = table[amount].mask(is_total).groupby([table[name] for name in key])
    repeats = is_total & table[amount].notna() & (parts.transform("count") > 0)
    fault = "has a total that is not the sum of its stores"
    rows.refuse(
        repeats & (parts.transform("sum") != table[amount]), fault, "List every store, or only the total."
    )
    return replace(rows, table=table.assign(store=table["store"].mask(is_total, ""))).only(~repeats)
