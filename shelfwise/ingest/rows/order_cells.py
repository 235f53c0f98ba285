"""Cells that belong to a whole order, and stand on its first line only or on each of its lines."""

from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.labels import fold
from shelfwise.ingest.sheets.cells import MISSING, Cells, has_digit
from shelfwise.ingest.sheets.headers import Habit
from shelfwise.ingest.sheets.sheet import TOTAL, Sheet

_OF_THE_ORDER = (
    *("date", "customer", "store", "currency", "type"),
    *("status", "payment_status", "delivery_status", "payment_method", "delivered", "cancelled"),
)


def fill_order_cells(sheet: Sheet, warnings: list[Finding]) -> Sheet:
    """The sheet with an order's date, status and the like on all of its lines."""
    if sheet.has(Habit.RESEARCH) or sheet.has(Habit.RETURNS):
        return sheet
    sheet = _fill_continued_rows(sheet, warnings)
    gaps = {role: sheet.is_blank(role) for role in _OF_THE_ORDER if role in sheet.columns}
    gaps = {role: is_blank for role, is_blank in gaps.items() if is_blank.any()}
    if not gaps or "order" not in sheet.columns:
        return sheet
    cells = sheet.cells("order")
    order = np.where(cells.where(lambda cell: fold(cell) in MISSING), -1, cells.positions)
    is_later = pd.Series(order).duplicated().to_numpy() & (order >= 0)
    if not is_later.any():
        return sheet
    filled: dict[str, Cells] = {}
    for role, is_blank in gaps.items():
        # A column that is mostly empty, such as one that only marks returns, speaks of its own line.
        is_usual = is_blank[~is_later].mean() < 0.5 or (
            role == "cancelled" and (bool(filled) or sheet.cells(role).where(has_digit).any())
        )
        if sheet.has(Habit.ORDER_CELLS) or role == "date" or (is_usual and is_blank[is_later].all()):
            source = np.full(len(cells.values) + 1, -1)
            source[order[~is_blank][::-1]] = np.flatnonzero(~is_blank)[::-1]
            takes = is_blank & (order >= 0) & (source[order] >= 0)
            filled[role] = _copied(sheet.cells(role), np.where(takes, source[order], np.arange(len(order))))
    return replace(sheet, columns=sheet.columns | filled)


def _fill_continued_rows(sheet: Sheet, warnings: list[Finding]) -> Sheet:
    """Rows with neither a date nor an order continue the row above, as under a merged cell."""
    continues = sheet.is_blank("date")
    if continues.sum() < 2:
        return sheet
    names = sheet.cells(sheet.product_role)
    continues &= sheet.is_blank("order") & names.where(
        lambda cell: fold(cell) and not TOTAL.fullmatch(fold(cell))
    )
    if continues[0] or continues.sum() < max(2, 0.05 * len(continues)):
        return sheet
    above = np.maximum.accumulate(np.where(continues, 0, np.arange(len(continues))))
    filled = {
        role: _copied(sheet.cells(role), np.where(sheet.is_blank(role), above, np.arange(len(above))))
        for role in (("order", *_OF_THE_ORDER) if "order" in sheet.columns else ("date",))
        if role in sheet.columns
    }
    warnings.append(
        Finding(
            "continued_rows",
            Severity.CAVEAT,
            f"{sheet.label}: {continues.sum():,} rows without a date were taken to continue the row above, the "
            f"first being {sheet.place(int(continues.argmax()))}. If they do not, fill in their dates.",
        )
    )
    return replace(sheet, columns=sheet.columns | filled)


def _copied(cells: Cells, source: IntArray) -> Cells:
    return Cells(cells.values, cells.positions[source])


class Orders:
    """Sums and shares over the lines of each order. A line without a number is an order of its own."""

    def __init__(self, numbers: pd.Categorical) -> None:
        alone = len(numbers.categories) + np.arange(len(numbers))
        self.code: IntArray = np.where(numbers == "", alone, numbers.codes)

    def total(self, values: FloatArray | BoolArray) -> FloatArray:
        """For each line, the sum over its order."""
        return np.bincount(self.code, np.nan_to_num(values)).astype(float)[self.code]

    def stated(self, values: FloatArray) -> FloatArray:
        """For each line, the size of the amount that its order states, once or on every line; else NaN."""
        return pd.Series(np.abs(values)).groupby(self.code).transform("max").to_numpy()

    def spread(self, amount: FloatArray, weight: FloatArray) -> FloatArray:
        """Each order's amount, shared among its lines."""
        return np.nan_to_num(amount * weight / self.total(weight).clip(1e-12))

    def repeats(self, values: FloatArray, size: FloatArray) -> bool | None:
        """Whether an amount is that of the order: alike on lines of unlike `size`, or on first lines only.

        None where no order with several lines has an amount.
        """
        table = pd.DataFrame({"value": np.nan_to_num(np.abs(values)), "size": np.nan_to_num(size)})
        has_some = (self.total(table["value"].to_numpy()) > 0) & (self.total(np.ones(len(table))) > 1)
        if not has_some.any():
            return None
        orders = table[has_some].groupby(self.code[has_some])
        is_alike, sizes_differ = orders["value"].nunique() == 1, orders["size"].nunique() > 1
        is_first_only = orders["value"].first() == orders["value"].sum()
        if (~is_alike & ~is_first_only).mean() > 0.1:
            return False
        return True if (is_alike & sizes_differ).mean() > 0.7 or is_first_only.sum() >= 10 else None
