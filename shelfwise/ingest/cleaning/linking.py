"""Brings the returns of every kind into one table, beside the sales that stay."""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.findings import Finding
from shelfwise.ingest.cleaning import doubts
from shelfwise.ingest.rows.totals import TOTALS
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.dates import SECONDS_PER_DAY
from shelfwise.ingest.tables import RETURN, SALE, is_kind

# Matches returns to the sales that they undo.


def match_returns(sales: pd.DataFrame, returns: pd.DataFrame) -> pd.DataFrame:
    """Pieces (`refund`, `sale`, `quantity`), where `refund` and `sale` are positions in the two tables.

    A return that names an order with its product takes from that order alone. The others then take from
    the same customer's earlier sales of the product. Ties fall to the tables' order, and a return without a
    date comes after every sale.
    """
    units_left = sales["quantity"].to_numpy(dtype=float, copy=True)
    sale_keys, return_keys = _keys(sales, "ticket"), _keys(returns, "ticket")
    names_order = (return_keys >= 0) & np.isin(return_keys, sale_keys)
    # Order numbers may be reused, so where both rows name a customer it must be the same one.
    pairs = pd.DataFrame({"key": sale_keys, "customer": _codes(sales, "customer")})
    pairs = pairs[np.isin(sale_keys, return_keys[names_order])]
    buyers = set(zip(pairs["key"].tolist(), pairs["customer"].tolist(), strict=True))
    for position, customer in zip(
        np.flatnonzero(names_order), _codes(returns, "customer")[names_order], strict=True
    ):
        key = return_keys[position]
        names_order[position] = customer < 0 or (key, customer) in buyers or (key, -1) in buyers

    # An order number settles which came first within a day; so does a return without a time of day.
    end_of_day = (returns["day"].to_numpy() + 1) * SECONDS_PER_DAY - 1
    time = returns["time"].to_numpy()
    time = np.where(names_order | (time % SECONDS_PER_DAY == 0), end_of_day, time)
    returns = returns.assign(time=np.where(np.isnan(time), np.inf, time))
    pieces = _sweep(sales, sale_keys, returns, np.where(names_order, return_keys, -1), units_left)
    by_customer = np.where(names_order, -1, _keys(returns, "customer"))
    pieces += _sweep(sales, _keys(sales, "customer"), returns, by_customer, units_left)
    table = pd.DataFrame(np.array(pieces, dtype=float).reshape(-1, 3), columns=["refund", "sale", "quantity"])
    return table.astype({"refund": np.int64, "sale": np.int64})


def returns_visible(sales: pd.DataFrame, returns: pd.DataFrame) -> BoolArray:
    """Whether a return of each sale could be matched: by its customer, or by an order that returns name."""
    sale_keys, return_keys = _keys(sales, "ticket"), _keys(returns, "ticket")
    orders_are_named = returns.empty or bool(np.isin(return_keys[return_keys >= 0], sale_keys).any())
    return (_codes(sales, "customer") >= 0) | ((sale_keys >= 0) & orders_are_named)


def _codes(rows: pd.DataFrame, column: str) -> IntArray:
    return np.where(rows[column] == "", -1, rows[column].cat.codes.to_numpy(dtype=np.int64))


def _keys(rows: pd.DataFrame, column: str) -> IntArray:
    """One number for each pair of the column and the product; -1 where the column is empty."""
    codes = _codes(rows, column)
    return np.where(codes < 0, -1, codes * len(rows["product"].cat.categories) + _codes(rows, "product"))


def _sweep(
    sales: pd.DataFrame,
    sale_keys: IntArray,
    returns: pd.DataFrame,
    return_keys: IntArray,
    units_left: FloatArray,
) -> list[tuple[int, int, float]]:
    """Walks through time, stacking sales and letting each return take from the stacks of its key."""
    wanted = return_keys >= 0
    events = pd.concat(
        [
            _events(sales, sale_keys, np.isin(sale_keys, return_keys[wanted]), is_return=False),
            _events(returns, return_keys, wanted, is_return=True),
        ]
    ).sort_values(["key", "time", "is_return", "position"])
    pieces = []
    stacks: dict[Hashable, list[int]] = defaultdict(list)
    current_key = None
    for key, _, is_return, position, customer, day, price, units in events.itertuples(index=False, name=None):
        if key != current_key:
            current_key = key
            stacks.clear()
        # Best first: the very line on the same day, a sale at the refunded price, any sale.
        likenesses = [(day, price, units), (price,), ()]
        if not is_return:
            for likeness in likenesses:
                stacks[customer, likeness].append(position)
                stacks[None, likeness].append(position)
            continue
        for buyer in (customer, -1) if customer >= 0 else (None,):
            for likeness in likenesses:
                stack = stacks[buyer, likeness]
                while units and stack:
                    if taken := min(units, round(float(units_left[stack[-1]]), 6)):
                        pieces.append((position, stack[-1], taken))
                        units_left[stack[-1]] -= taken
                        units = round(units - taken, 6)
                    else:
                        stack.pop()
    return pieces


def _events(rows: pd.DataFrame, keys: IntArray, wanted: BoolArray, is_return: bool) -> pd.DataFrame:
    rows = rows[wanted]
    return pd.DataFrame(
        {
            "key": keys[wanted],
            "time": rows["time"].to_numpy(),
            "is_return": np.full(len(rows), is_return),
            "position": np.flatnonzero(wanted),
            "customer": _codes(rows, "customer"),
            "day": rows["day"].to_numpy(),
            "price": rows["price"].to_numpy(),
            "units": rows["quantity"].abs().to_numpy(),
        }
    )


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
