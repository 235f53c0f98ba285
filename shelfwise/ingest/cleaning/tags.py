"""Puts a shop's prices on the basis of its tags: with tax where it shows them with tax, and else without."""

from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.base.arrays import FloatArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.ingest.rows.tax import ADDED, INCLUDED, TAKEN_OUT
from shelfwise.ingest.tables import SALE, is_kind
from shelfwise.ingest.tax import (
    CURRENCIES_WITHOUT,
    MOSTLY_TAGS,
    UNKNOWN_BASIS,
    USUAL_RATES,
    look_like_tags,
    rounding,
    taxed_at,
    without_tax,
)
from shelfwise.ingest.transactions import Transactions

_RATES = np.append(0.0, USUAL_RATES)


def mark_tags(rows: pd.DataFrame) -> None:
    """Sets `tax_to_add`, the rate that turns a price into its tag; NaN where that cannot be told.

    It is settled for all files at once, since one night's export may have too few prices to tell.
    """
    if "tax_basis" not in rows:
        return
    rows["tax_to_add"] = 0.0
    for basis in (ADDED, TAKEN_OUT):
        is_own = (rows["tax_basis"] == basis).to_numpy()
        if (sales := rows[is_own & is_kind(rows, SALE)]).empty:
            continue
        rate = _rates_of_products(sales)
        prices = _commonest(sales["shelf_price"].round(2), sales["product"])
        is_added = bool({name.upper() for name in sales["currency"].unique()} & CURRENCIES_WITHOUT)
        is_shown = False if is_added else _is_shown_with_tax(prices, rate)
        if is_shown:
            rows.loc[is_own, "tax_to_add"] = rate.reindex(rows["product"][is_own]).fillna(0.0).to_numpy()
        elif is_shown is None and basis == TAKEN_OUT:
            rows.loc[is_own, "tax_to_add"] = np.nan


def _commonest(values: pd.Series, product: pd.Series) -> pd.Series:
    counts = values.groupby([product.astype("str"), values.rename("value")]).size().sort_values(kind="stable")
    return counts.reset_index(name="lines").groupby("product")["value"].last()


def _rates_of_products(sales: pd.DataFrame) -> pd.Series:
    """The usual rate at home. An order may mix rates, and one from abroad may have none."""
    product, rate = sales["product"], sales["tax_rate"]
    highest = rate.groupby(product.astype("str")).max()
    if not (is_usual := rate.isin(USUAL_RATES)).any():
        return highest.where(highest == 0)
    own = _commonest(rate[is_usual], product[is_usual])
    common = own.value_counts(normalize=True)
    # A mixture of two rates fits a third now and then.
    own = own.where(
        own.isin(common.index[common > 0.1]) | (rate[is_usual].groupby(product.astype("str")).size() > 2)
    )
    return own.reindex(highest.index).fillna(rate[is_usual].mode().iloc[-1]).mask(highest == 0, 0.0)


def _is_shown_with_tax(prices: pd.Series, rate: pd.Series) -> bool | None:
    if (rate == 0).all():
        return False
    table = pd.DataFrame({"price": prices, "rate": rate})
    net, rates = table[table["rate"] != 0].drop_duplicates().to_numpy().T
    without, with_tax = look_like_tags(net).mean(), look_like_tags(net, rates).mean()
    return None if max(without, with_tax) < MOSTLY_TAGS or without == with_tax else bool(with_tax > without)


def with_tax(table: pd.DataFrame, sales: pd.DataFrame) -> pd.DataFrame:
    """The table of these working rows, with its column `tax` and the prices that customers saw."""
    if "tax_basis" not in sales:
        return table
    included = np.where(sales["tax_basis"] == INCLUDED, sales["tax_rate"].fillna(0.0), 0.0)
    table = table.assign(tax=table["price"] * included / (1 + included))
    return _retaxed(table, sales["tax_to_add"].to_numpy(), sales["tax_to_add"].to_numpy() != 0)


def _retaxed(sales: pd.DataFrame, rate: FloatArray, is_changed: np.ndarray) -> pd.DataFrame:
    sales, columns = sales.copy(), ["price", "shelf_price", "tax"]
    if is_changed.any():
        sales.loc[is_changed, columns] = taxed_at(sales[is_changed], rate[is_changed])[columns]
    return sales


def about_basis(sales: pd.DataFrame) -> list[Finding]:
    remedy = "Give its product export as planning.stock_table, if you have not."
    return [Finding("unknown_tax_basis", Severity.CAVEAT, f"{UNKNOWN_BASIS}. {remedy}")] * bool(
        sales["tax"].isna().any()
    )


def on_basis_of(stock_table: pd.DataFrame | None, transactions: Transactions) -> Transactions:
    """With the tax that the stock table's prices have, where they are the sales' own at another rate."""
    sales = transactions.sales
    if stock_table is None or stock_table["price"].isna().all():
        return transactions
    net = (sales["shelf_price"] * without_tax(sales) / sales["price"]).round(4)
    seen = sales[["product", "shelf_price"]].assign(net=net).drop_duplicates()
    tags = stock_table.melt("product", ["price", "compare_at"], value_name="tag").dropna(subset="tag")
    pairs = seen.merge(tags, on="product")
    compared = pairs["product"].nunique()
    is_same = (pairs["shelf_price"] - pairs["tag"]).abs() < 0.011
    agreeing = pairs["product"][is_same].nunique()
    if not compared or (2 * agreeing > compared and sales["tax"].notna().all()):
        return transactions
    fits = _fitting_rates(pairs)
    main = fits.sum().idxmax()
    if 2 * fits[main].sum() < compared or not (main == 0 or _lack_tax(transactions, pairs, main)):
        return transactions
    others = fits[~fits[main]].loc[:, :main]
    others = others.loc[:, (others.sum() > 1) | (others.columns == 0)]
    reduced = (others * others.sum()).idxmax(axis=1)[others.any(axis=1)]
    rate = sales["product"].map(reduced).fillna(main).to_numpy(float)
    return replace(transactions, sales=_retaxed(sales, rate, np.ones(len(sales), dtype=bool)))


def _fitting_rates(pairs: pd.DataFrame) -> pd.DataFrame:
    """Products × rates: whether that rate turns a price at which it sold into one of the table's."""
    net, tag = pairs["net"].to_numpy(), pairs["tag"].to_numpy()
    fits = {rate: np.abs(net * (1 + rate) - tag) <= rounding(rate) + 0.005 * (rate > 0) for rate in _RATES}
    return pd.DataFrame(fits).groupby(pairs["product"].to_numpy()).any()


def _lack_tax(transactions: Transactions, pairs: pd.DataFrame, rate: float) -> bool:
    """A table that raises every price by a tenth is not one with tax, unless the sales' prices were no tags."""
    if any(file.layout == "woocommerce" for file in transactions.files):
        return True
    net = pairs["net"][(pairs["net"] * (1 + rate) - pairs["tag"]).abs() < 0.012].unique()
    return bool(look_like_tags(net).mean() < 0.5 and look_like_tags(net, rate).mean() >= MOSTLY_TAGS)
