"""Returns that stand on the sale's own row: as a flag, a quantity, a net quantity or a refunded amount."""

import itertools
import math
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.labels import fold
from shelfwise.ingest.rows.discounts import SheetLines
from shelfwise.ingest.rows.statuses import RETURNED, YES, Statuses, is_set, meaning_of
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.headers import Habit
from shelfwise.ingest.sheets.sheet import Sheet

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
