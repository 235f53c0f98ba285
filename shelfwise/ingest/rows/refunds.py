"""Returns that stand on the sale's own row, and files and sheets that hold only returns."""

import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.labels import fold
from shelfwise.errors import InputError
from shelfwise.ingest.layouts.choosing import OF_RETURNS, return_names
from shelfwise.ingest.layouts.spellings import LINE_IDS
from shelfwise.ingest.rows.discounts import SheetLines
from shelfwise.ingest.rows.statuses import RETURNED, YES, Statuses, is_set, meaning_of
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.headers import Habit, Layout, best_header, check_header, header_key, last_name
from shelfwise.ingest.sheets.sheet import Sheet
from shelfwise.ingest.tables import RETURN, SALE, is_kind

_MOST_COMBINATIONS = 2_000
# A refund may lack a return fee, or include a tax that the file does not show.
_LEAST_REFUNDED, _MOST_REFUNDED = 0.85, 1.25
_COUNTS = re.compile("q(uanti)?ty|units|items|returns")


def units_refunded(
    prices: FloatArray,
    units: FloatArray,
    refund: float,
    tax_rate: float = 0.0,
    shipping: float = 0.0,
    unsent: BoolArray | None = None,
) -> FloatArray:
    """The units of each line that a refund pays for; none if it fits no set of them, like a goodwill gesture.

    Of sets that fit alike, that with the fewest units that were sent is taken.
    """
    price, most = np.nan_to_num(prices), np.array(units, dtype=float)
    if refund >= price @ most * (1 + tax_rate) - 0.011 or abs(refund - price @ most) < 0.011:
        return most
    counts = [
        range(int(min(count, refund / max(each, 0.01) / _LEAST_REFUNDED)) + 1)
        for each, count in zip(price, most, strict=True)
    ]
    if math.prod(map(len, counts)) <= _MOST_COMBINATIONS:
        sets = np.array(list(itertools.product(*counts)), dtype=float)
    else:
        sets = _greedy_sets(price, most, refund)
    sent = sets if unsent is None else sets[:, ~unsent]
    sets = sets[np.lexsort((sets.sum(axis=1), sent.sum(axis=1)))]
    worth = sets @ price
    for goods in (refund, refund - shipping):
        for factor in (1 + tax_rate, 1.0):
            if (is_exact := np.abs(worth * factor - goods) <= 0.011 + 0.005 * sets.sum(axis=1)).any():
                return sets[is_exact.argmax()]
    ratio = refund / (worth * (1 + tax_rate)).clip(1e-9)
    nearest = int(np.abs(np.log(ratio)).argmin())
    return sets[nearest] * (_LEAST_REFUNDED <= ratio[nearest] <= _MOST_REFUNDED)


def _greedy_sets(price: FloatArray, most: FloatArray, refund: float) -> FloatArray:
    """For a large order: each line alone, and the dearest items first."""
    alone = np.diag(np.minimum(np.rint(refund / price.clip(0.01)), most))
    dearest_first = np.zeros(len(price))
    for line in np.argsort(-price):
        dearest_first[line] = min(
            most[line], (refund + 0.011 - dearest_first @ price) // max(price[line], 0.01)
        )
    return np.vstack([alone, dearest_first])


def flagged_units(sheet: Sheet, units: FloatArray, settings: IngestSettings) -> tuple[FloatArray, bool]:
    """What the `returned` column says, and whether its numbers are money rather than units."""
    cells = sheet.cells("returned")
    number = np.nan_to_num(np.abs(sheet.numbers(["returned"], settings)[0]["returned"]))
    is_yes = cells.where(
        lambda cell: (
            fold(cell) in YES
            or meaning_of(cell, settings) == RETURNED
            or bool(re.search(r"\d[-/.]\w+[-/.]\d", str(cell)))
        )
    )
    heading = fold(sheet.heading("returned"))
    if number.max(initial=0) <= 1 and not (number % 1).any() and not _COUNTS.search(heading):
        return np.where(is_yes | (number == 1), units, 0.0), False
    is_money = not re.search("q(uanti)?ty|units|items", heading) and (
        (number > units)[number > 0].sum() > 0.5 * (number > 0).sum() and number.max() > 5
    )
    return np.where(is_yes & (number == 0), units, number), bool(
        is_money and ((number % 1).any() or (units > 0).all())
    )


def sold_before_returns(numbers: Mapping[str, FloatArray], product: IntArray, time: FloatArray) -> FloatArray:
    """The units sold on rows that give them net of returns: gross sales over the price of nearby rows."""
    net = numbers["net_quantity"]
    if "refund" not in numbers:
        return net.clip(0)
    refund = np.nan_to_num(np.abs(numbers["refund"]))
    gross = numbers["gross"] if "gross" in numbers else numbers["amount"] + refund
    order = np.lexsort((time, product))
    is_pure = (refund == 0) & (net > 0) & (gross > 0)
    price = pd.Series(np.where(is_pure, gross / np.where(is_pure, net, 1), np.nan)[order], index=order)
    before, after = (
        each.sort_index().to_numpy()
        for each in (price.groupby(product[order]).ffill(), price.groupby(product[order]).bfill())
    )
    with np.errstate(all="ignore"):
        guesses = np.array([gross / before, gross / after, gross * net / (gross - refund)])
    # Across a change of price, the right one is that which gives whole units.
    misfit = np.where(
        np.isfinite(guesses) & (guesses > net), np.abs(guesses - np.rint(guesses)).round(3), np.inf
    )
    best = np.take_along_axis(guesses, misfit.argmin(axis=0)[None], axis=0)[0]
    sold = np.where(np.isfinite(misfit.min(axis=0)), np.rint(best), net + 1).clip(net.clip(1))
    is_goodwill = refund < 0.5 * gross / sold
    sold = np.where((refund == 0) | is_goodwill, net.clip(0), sold)
    return np.where(gross > 0.005, sold, net.clip(0))


def units_returned(
    lines: SheetLines,
    price: FloatArray,
    statuses: Statuses,
    settings: IngestSettings,
    warnings: list[Finding],
) -> FloatArray:
    """The units that came back of each row. The most exact column that the sheet has decides."""
    sheet, units = lines.sheet, np.nan_to_num(lines.units)
    back, refund, of_order = np.zeros(len(units)), lines.size("refund"), lines.size("order_refund")
    if "returned" in sheet.columns:
        back, is_money = flagged_units(sheet, units, settings)
        back, refund = (np.zeros(len(units)), back) if is_money else (back, refund)
    elif "net_quantity" in lines.numbers:
        back = np.nan_to_num(units - lines.numbers["net_quantity"]).clip(0)
    if "return_date" in sheet.columns and "returned" not in sheet.columns:
        back = np.where(sheet.cells("return_date").where(is_set) & (refund == 0), units, back)

    if not back.any() and (refund.any() or of_order.any()):
        if not of_order.any() and _is_of_order(lines, refund, price):
            of_order = refund
        group = lines.orders.code if of_order.any() else np.arange(len(units))
        refund = lines.orders.stated(of_order) if of_order.any() else refund
        back = _by_amount(lines, price, refund * ~statuses.returned, group, statuses.unsent, warnings)
        # An order's status may say "refunded" after only a part of it was.
        is_part = statuses.returned & (refund > 0) & sheet.has(Habit.HOME_MADE)
        back += _by_amount(lines, price, refund * is_part, group, statuses.unsent, [])
    else:
        refund = np.zeros(len(units))
    is_told = lines.orders.total(back) > 0
    if (untold := statuses.partly & ~is_told & (refund == 0) & lines.is_sale).any():
        warnings.append(
            Finding(
                "partly_refunded",
                Severity.CAUTION,
                f"{sheet.label}: {untold.sum():,} rows are marked as partly refunded or cancelled, with no amount "
                "or quantity, and count as kept. Name a `refund` or `returned` column under [ingest.columns].",
            )
        )
    is_whole = statuses.returned & (back == 0)
    return np.where(is_whole & ~is_told if sheet.has(Habit.HOME_MADE) else is_whole, units, back)


def _is_of_order(lines: SheetLines, refund: FloatArray, price: FloatArray) -> bool:
    total = price * lines.units
    exceeds_line = ((refund > _MOST_REFUNDED * total) & (lines.orders.total(lines.is_sale) > 1)).any()
    repeats = lines.orders.repeats(refund, total)
    return bool(repeats or (repeats is None and exceeds_line))


def _by_amount(
    lines: SheetLines,
    price: FloatArray,
    refund: FloatArray,
    group: IntArray,
    unsent: BoolArray,
    warnings: list[Finding],
) -> FloatArray:
    back, orders = np.zeros(len(price)), lines.orders
    rows = np.flatnonzero((refund > 0) & lines.is_sale & (price > 0) & (lines.units > 0))
    rows = rows[np.lexsort((lines.product[rows], group[rows]))]
    if not len(rows):
        return back
    total = price * lines.units
    tax_rate = lines.size("tax") / total.clip(0.01)
    if lines.sheet.has(Habit.ORDER_CELLS):
        tax_rate = orders.stated(lines.size("tax")) / orders.total(total).clip(0.01)
    shipping, unexplained = orders.stated(lines.size("shipping")), 0
    for own in np.split(rows, np.flatnonzero(np.diff(group[rows])) + 1):
        first = own[0]
        back[own] = units_refunded(
            price[own], lines.units[own], refund[first], tax_rate[first], shipping[first], unsent[own]
        )
        unexplained += not back[own].any()
    if unexplained:
        warnings.append(
            Finding(
                "unexplained_refunds",
                Severity.CAVEAT,
                f"{lines.sheet.label}: {unexplained:,} refund(s) match the price of none of the items bought, "
                "as with refunded postage, and do not count as returns.",
            )
        )
    return back


def restore_refunded(lines: SheetLines, price: FloatArray, is_refunded: BoolArray) -> FloatArray:
    """The units that a quantity net of refunds leaves out, where only the order's amounts tell of them."""
    orders, net = lines.orders, np.nan_to_num(lines.units)
    refund = orders.stated(lines.size("order_refund"))
    missing = refund
    if "subtotal_before_discount" in lines.numbers:
        ordered = orders.stated(lines.size("subtotal_before_discount")) - orders.stated(
            lines.size("included_discount")
        )
        missing = np.minimum(ordered - orders.total(net * price), refund)
    else:
        # A refund of the whole order at once leaves the quantities as they were.
        missing = np.where(is_refunded & (orders.total(net == 0) == 0), 0, missing)
    gone = ((net == 0) & lines.is_sale & (price > 0)).astype(float)
    missing = missing - orders.total(gone * price)
    rows = np.flatnonzero((missing > 0.011) & lines.is_sale & (price > 0))
    # Of lines at one price, that which is known to have lost a unit comes last, and so is preferred.
    rows = rows[np.lexsort((gone[rows], orders.code[rows]))]
    for own in np.split(rows, np.flatnonzero(np.diff(orders.code[rows])) + 1) if len(rows) else ():
        gone[own] += units_refunded(price[own], missing[own] // price[own] + 2, missing[own[0]])
    return gone


def mark_return_tables(
    sheets: list[Sheet], layouts: list[Layout], settings: IngestSettings, warnings: list[Finding]
) -> list[Sheet]:
    """The sheets, with `Habit.RETURNS` on those that have the headers of sales but hold returns."""
    names = return_names(settings.return_files)
    is_named = [bool(names.search(last_name(sheet.name))) for sheet in sheets]
    holds_returns = [
        sheet.has(Habit.RETURNS)
        or (named and (settings.return_files is not None or not _tells_returns_apart(sheet, settings)))
        or (len(sheets) > 1 and _all_came_back(sheet))
        for sheet, named in zip(sheets, is_named, strict=True)
    ]
    if all(holds_returns):
        if all(sheet.has(Habit.RETURNS) for sheet in sheets):
            raise _no_sales_table(sheets[0], layouts)
        warnings += [
            Finding(
                "read_as_sales",
                Severity.CAVEAT,
                f"{sheet.label} was read as sales, despite its name. If it holds returns, give the sales too.",
            )
            for sheet, named in zip(sheets, is_named, strict=True)
            if named and not sheet.has(Habit.RETURNS)
        ]
        return sheets
    marked = []
    for sheet, holds in zip(sheets, holds_returns, strict=True):
        if holds and not sheet.has(Habit.RETURNS):
            if settings.return_files is None and not _all_came_back(sheet):
                remedy = "If it holds sales, set `return_files` under [ingest] to []."
                warnings.append(
                    Finding(
                        "read_as_returns",
                        Severity.CAVEAT,
                        f"{sheet.label} was read as returns, because of its name. {remedy}",
                    )
                )
            layout = replace(sheet.header.layout, habits=frozenset({Habit.RETURNS}))
            sheet = replace(sheet, header=replace(sheet.header, layout=layout))
        marked.append(sheet)
    return marked


def _tells_returns_apart(sheet: Sheet, settings: IngestSettings) -> bool:
    """Whether the sheet marks some of its rows as returns and not the others, or is a system's own export."""
    marks = [sheet.cells(role).where(is_set) for role in ("returned", "return_date")]
    marks += [
        sheet.cells(role).where(lambda cell: re.search(r"^\W*[-(]\W*\d", fold(cell)))
        for role in ("quantity", "price", "amount")
    ]
    marks.append(sheet.cells("type").where(lambda cell: meaning_of(cell, settings) == RETURNED))
    is_mixed = any(0 < mark.sum() < 0.9 * len(mark) for mark in marks)
    return is_mixed or not sheet.has(Habit.HOME_MADE)


def _all_came_back(sheet: Sheet) -> bool:
    """Every sale of a very short file can come back by chance."""
    marks = (sheet.cells(role).where(is_set) for role in ("returned", "return_date"))
    return sheet.has(Habit.HOME_MADE) and len(sheet.rows) >= 3 and any(mark.all() for mark in marks)


def _no_sales_table(sheet: Sheet, layouts: list[Layout]) -> InputError:
    of_sales = [layout for layout in layouts if Habit.RETURNS not in layout.habits]
    advice = "If it holds only returns, give the file of sales with it."
    try:
        check_header(best_header([sheet.header.cells, *sheet.header.sample], of_sales), sheet.name)
    except InputError as error:
        return InputError(error.cause, f"{advice} {error.remedy}", sheet.name)
    return InputError("There are no sales", advice, sheet.name)


def check_named_columns(sheets: list[Sheet], settings: IngestSettings) -> None:
    """Those that either the sales or the returns may have."""
    for role in OF_RETURNS:
        header = getattr(settings.columns, role)
        keys = (header_key(sheet.heading(role)) for sheet in sheets if role in sheet.columns)
        if header and not any(key.startswith(header_key(header)) for key in keys):
            remedy = f"Correct or remove `{role}` under [ingest.columns]."
            raise InputError(
                f"No file has a column {header!r}", remedy, sheets[0].name if len(sheets) == 1 else None
            )


def line_role(sheet: Sheet) -> str:
    """The role of the column that numbers the lines, or "". Without a number of the order, it stands for that too."""
    is_order = "order" in sheet.columns and header_key(sheet.heading("order")) in map(header_key, LINE_IDS)
    return "line" if "line" in sheet.columns else "order" * is_order


def name_returned_lines(rows: pd.DataFrame) -> None:
    """Gives a return that names its line that line's product and order. Without an amount, all of it came back."""
    if "line" not in rows:
        return
    keys = pd.DataFrame({name: rows[name].cat.codes for name in ("line", "ticket")})
    has_line = (rows["line"] != "").to_numpy()
    sold, returns = keys[has_line & is_kind(rows, SALE)], keys[has_line & is_kind(rows, RETURN)]
    # Some systems number the lines of each order from 1.
    on = ["line", "ticket"] if sold.drop_duplicates()["line"].duplicated().any() else ["line"]
    found = returns[on].join(
        sold.drop_duplicates(on).reset_index().set_index(on)["index"], on=on, how="inner"
    )
    own, sale = found.index.to_numpy(), found["index"].to_numpy()
    fits = (rows["product"].array[own] == "") | (rows["product"].array[own] == rows["product"].array[sale])
    own, sale = own[fits], sale[fits]
    for name in ("product", "ticket"):
        rows.loc[own, name] = rows[name].array[sale]
    is_whole = rows["quantity"].isna().to_numpy()[own] & ~(rows["refund"].to_numpy()[own] > 0)
    rows.loc[own[is_whole], "quantity"] = -rows["quantity"].to_numpy()[sale[is_whole]]


def apply_to_orders(rows: pd.DataFrame) -> BoolArray:
    """Puts the returns that name an order, but not its product or quantity, on the lines of that order.

    Gives the rows that were dealt with. Without a refunded amount or a quantity, all of it came back.
    """
    is_open = is_kind(rows, RETURN) & ((rows["product"] == "") | rows["quantity"].isna()).to_numpy()
    if not is_open.any():
        return is_open
    ticket, product = (rows[name].cat.codes.to_numpy() for name in ("ticket", "product"))
    sold = np.flatnonzero(is_kind(rows, SALE) & np.isin(ticket, ticket[is_open]) & (rows["ticket"] != ""))
    lines_of = pd.Series(sold).groupby(ticket[sold]).indices
    quantity, price, day, refund = (rows[name].to_numpy() for name in ("quantity", "price", "day", "refund"))
    back, back_day, named = np.zeros(len(rows)), rows["return_day"].to_numpy().copy(), product.copy()
    no_product, found = (rows["product"] == "").to_numpy(), np.zeros(len(rows), dtype=bool)
    for row in np.flatnonzero(is_open):
        own = sold[lines_of.get(ticket[row], [])]
        own = own if no_product[row] else own[product[own] == product[row]]
        if not len(own):
            continue
        own = own[np.argsort(product[own], kind="stable")]
        units = quantity[own] - back[own]
        if refund[row] > 0 and not (len(own) == 1 and quantity[row] < 0):
            units = units_refunded(price[own], units, refund[row])
        elif quantity[row] < 0:
            units = np.diff(units.cumsum().clip(max=-quantity[row]), prepend=0)
        back[own] += units
        back_day[own] = np.where(units > 0, np.fmin(back_day[own], day[row]), back_day[own])
        named[row], found[row] = product[own[units.argmax()]], True
    rows["returned"], rows["return_day"] = np.maximum(rows["returned"], back), back_day
    rows["product"] = pd.Categorical.from_codes(named, dtype=rows["product"].dtype)
    rows.loc[is_open & ~found, "kind"] = "return_without_sale"
    return found
