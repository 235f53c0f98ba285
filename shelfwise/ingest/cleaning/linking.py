"""Brings the returns of every kind into one table, beside the sales that stay."""

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.base.findings import Finding
from shelfwise.ingest.cleaning import doubts
from shelfwise.ingest.cleaning.matching import match_returns, returns_visible
from shelfwise.ingest.rows.kinds import RETURN, SALE, is_kind
from shelfwise.ingest.rows.totals import TOTALS
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.dates import SECONDS_PER_DAY

# Sorting on everything that a row says makes the result independent of the order of rows and files.
_TIE_BREAKS = [
    "price",
    "quantity",
    "customer",
    "ticket",
    "order",
    "store",
    "returned",
    "shelf_price",
    "compare_at",
]
_NOT_NEEDED = [
    "row",
    "file",
    "kind",
    "subcategory",
    "refund",
    "may_be_refund",
    "shows_returns",
    "is_applied",
    "is_loose",
]
_LINKS = ["product", "customer", "ticket"]
_LEAST_REFUND = 0.6  # of the usual price; less is a credit on an item that was kept


def mark_refund_rows(rows: pd.DataFrame) -> None:
    """A row with a negative price is a return if its product was sold at about that price."""
    is_open = rows["may_be_refund"].to_numpy() & is_kind(rows, "adjustment")
    if not is_open.any():
        return
    paid = rows["price"].where(is_kind(rows, SALE)).groupby(rows["product"], observed=True)
    least = np.minimum(_LEAST_REFUND * paid.transform("median"), paid.transform("min") - 0.005)
    is_refund = is_open & (-rows["price"] >= least).to_numpy()
    rows.loc[is_refund, ["price", "quantity"]] *= -1
    rows.loc[is_refund, "kind"] = RETURN


def mark_links(rows: pd.DataFrame) -> None:
    """Sets `is_loose` on the returns that can name no sale, and `returns_visible` on the sales.

    Both are facts about the whole shop, so they are settled before the product filters.
    """
    is_sale, is_return = is_kind(rows, SALE), is_kind(rows, RETURN)
    sales, returns = rows.loc[is_sale, _LINKS], rows.loc[is_return, _LINKS]
    tickets = returns["ticket"].cat.codes[returns["ticket"] != ""]
    names_orders = len(tickets) > 0 and tickets.isin(sales["ticket"].cat.codes).mean() >= 0.2
    has_link = ((returns["customer"] != "") & (sales["customer"] != "").any()) | (
        (returns["ticket"] != "") & names_orders
    )
    is_loose = is_return & (rows["grain"] == TOTALS).to_numpy()
    # Where returns have a link about as often as sales do, the sales with one give the better rate.
    if has_link.mean() < max(0.25, 0.65 * (sales["customer"] != "").mean()):
        is_loose[is_return] |= ~has_link.to_numpy()
    visible = rows["shows_returns"].to_numpy() | is_loose.any()
    if len(returns) or not rows["returned"].any():
        visible[is_sale] |= returns_visible(sales, returns)
    rows["is_loose"], rows["returns_visible"] = is_loose, visible


def link_returns(
    rows: pd.DataFrame, is_left_out: BoolArray, settings: IngestSettings, warnings: list[Finding]
) -> tuple[pd.DataFrame, pd.DataFrame, BoolArray]:
    """The sales that stay, in order; their returns (sale, day, quantity, product); and the rows to filter.

    Sales that are left out, like those before `start`, take part, so that their returns are not pinned on
    others. Marks corrections, and returns without a sale, in `rows`.
    """
    is_pending = is_kind(rows, RETURN) & ~rows["is_applied"].to_numpy()
    is_loose = is_pending & rows["is_loose"].to_numpy()
    sales, returns = _in_order(rows, is_kind(rows, SALE)), _in_order(rows, is_pending & ~is_loose)
    pieces = match_returns(sales, returns)
    sale, refund, quantity = (pieces[column].to_numpy() for column in ("sale", "refund", "quantity"))
    day, sale_day = returns["day"].to_numpy()[refund], sales["day"].to_numpy()[sale]
    day = _without_copied_dates(day, sale_day, returns["is_listed"].to_numpy()[refund])

    is_corrected = np.isclose(np.bincount(sale, quantity * (day == sale_day), len(sales)), sales["quantity"])
    is_corrected &= settings.same_day_returns == "correction"
    stays = ~is_corrected & ~is_left_out[sales.index]
    rows.loc[sales.index[is_corrected], "kind"] = "correction"
    # A return row counts once, under the last of these that applies to any of its pieces.
    rows.loc[returns.index, "kind"] = "return_without_sale"
    rows.loc[returns.index[refund[is_corrected[sale]]], "kind"] = "correction"
    rows.loc[returns.index[refund[stays[sale]]], "kind"] = RETURN
    is_left_out = is_left_out.copy()
    is_left_out[returns.index[refund]] = is_left_out[sales.index[sale]]
    is_left_out[returns.index[refund[stays[sale]]]] = False
    unmatched = -returns["quantity"].to_numpy() - np.bincount(refund, quantity, len(returns))
    warnings += doubts.about_excess(unmatched[np.unique(refund[stays[sale]])].round(6))

    number, product = np.cumsum(stays) - 1, sales["product"].array
    tables = [
        _table(number[sale], day, quantity, product[sale])[stays[sale]],
        _on_their_rows(sales, np.bincount(sale, quantity, len(sales)), number, stays, settings),
        _loose(rows, is_loose & ~is_left_out, sales[["product", "day"]][stays]),
    ]
    table = pd.concat([each for each in tables if len(each)] or tables[:1])
    return (
        sales[stays],
        table.sort_values(list(table), ignore_index=True),
        is_left_out,
    )


def _in_order(rows: pd.DataFrame, wanted: BoolArray) -> pd.DataFrame:
    """Day, product and time settle nearly every row, so only their ties are sorted further."""
    position = np.flatnonzero(wanted)
    day, time = (np.nan_to_num(rows[name].to_numpy()[position]).astype(np.int64) for name in ("day", "time"))
    product = day * len(rows["product"].cat.categories) + rows["product"].cat.codes.to_numpy()[position]
    key = product * SECONDS_PER_DAY + time % SECONDS_PER_DAY
    order = np.argsort(key, kind="stable")
    position, key = position[order], key[order]
    is_tied = (np.diff(key, prepend=-1) == 0) | (np.diff(key, append=-1) == 0)
    tied = rows[_TIE_BREAKS].take(position[is_tied]).assign(key=key[is_tied])
    position[is_tied] = tied.sort_values(["key", *_TIE_BREAKS]).index
    return rows.drop(columns=_NOT_NEEDED).take(position)


def _table(sale: np.ndarray, day: FloatArray, quantity: FloatArray, product: pd.Categorical) -> pd.DataFrame:
    return pd.DataFrame({"sale": sale, "day": day, "quantity": quantity, "product": product})


def _without_copied_dates(day: FloatArray, sale_day: FloatArray, is_listed: BoolArray) -> FloatArray:
    """A list of returns that all bear the date of their sale has no dates of return."""
    if is_listed.any() and np.mean((day == sale_day)[is_listed]) > 0.9:
        return np.where(is_listed, np.nan, day)
    return day


def _on_their_rows(
    sales: pd.DataFrame, matched: np.ndarray, number: np.ndarray, stays: BoolArray, settings: IngestSettings
) -> pd.DataFrame:
    """What a sale's own row says came back, less what rows of returns have already told."""
    is_total, stated = (sales["grain"] == TOTALS).to_numpy(), sales["returned"].to_numpy()
    # The returns of a total are those that came in its period, whenever they were sold.
    quantity = np.where(is_total, stated, np.minimum(stated, sales["quantity"].to_numpy()) - matched)
    day = np.where(is_total, sales["day"], sales["return_day"])
    is_late = day > (np.datetime64(settings.end, "D").astype(int) if settings.end else np.inf)
    wanted = stays & (quantity > 0) & ~is_late
    return _table(
        np.where(is_total, -1, number)[wanted], day[wanted], quantity[wanted], sales["product"].array[wanted]
    )


def _loose(rows: pd.DataFrame, is_loose: BoolArray, sales: pd.DataFrame) -> pd.DataFrame:
    """Returns that name no sale count for their product, once it has been sold."""
    loose = rows[is_loose]
    first_sale = np.full(len(rows["product"].cat.categories), np.inf)
    if len(loose):
        np.minimum.at(first_sale, sales["product"].cat.codes.to_numpy(), sales["day"].to_numpy())
    since = first_sale[loose["product"].cat.codes.to_numpy()]
    has_sale = np.isfinite(since) & ~(loose["day"].to_numpy() < since)
    rows.loc[loose.index[~has_sale], "kind"] = "return_without_sale"
    loose = loose[has_sale]
    return _table(
        np.full(len(loose), -1),
        loose["day"].to_numpy(),
        -loose["quantity"].to_numpy(),
        loose["product"].array,
    )
