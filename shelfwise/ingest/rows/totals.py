"""Tells totals by day, week or month from order lines."""

import re
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.labels import fold
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import Cells
from shelfwise.ingest.sheets.dates import SECONDS_PER_DAY
from shelfwise.ingest.sheets.headers import Habit
from shelfwise.ingest.sheets.sheet import Sheet
from shelfwise.ingest.tables import RETURN, SALE, is_kind

LINES, EITHER, TOTALS = range(3)
_ISO_WEEK = re.compile(r"(\d{4})[- ]?w(\d\d?)")
_MONTH = re.compile(r"\d{4}[-/]\d\d?|(\d\d?)[-/](\d{4})|([^\W\d]{3,})[- ](\d{4})")
_CLEAR_REPEATS = 8  # rows that would share a product and a day by chance, if they were order lines
_SLIPS = 0.01  # the share of totals that may be repeated all the same
_LARGE_QUANTITY = 5


def period_dates(sheet: Sheet, role: str, settings: IngestSettings) -> tuple[FloatArray, str]:
    """`Sheet.dates`, with a week or a month read as its first day."""
    heading = fold(sheet.heading(role)) if role in sheet.columns else ""
    if re.search("week|month", heading):
        cells = Cells([_first_day(value) for value in sheet.cells(role).values], sheet.cells(role).positions)
        sheet = replace(sheet, columns=sheet.columns | {role: cells})
    time, spelling = sheet.dates(role, settings)
    return time - 6 * SECONDS_PER_DAY * bool(re.search("week.?end", heading)), spelling


def _first_day(value: Any) -> Any:
    text = fold(value)
    if (week := _ISO_WEEK.fullmatch(text)) and 1971 <= int(week[1]) < 2099 and 1 <= int(week[2]) <= 53:
        return date.fromordinal(date.fromisocalendar(int(week[1]), 1, 1).toordinal() + 7 * (int(week[2]) - 1))
    if month := _MONTH.fullmatch(text):
        return f"1 {text}" if month[3] else f"{month[2]}-{month[1]}-01" if month[1] else f"{text}-01"
    return value


def grain_of(sheet: Sheet, rows: pd.DataFrame, settings: IngestSettings) -> int:
    """Whether the sheet's rows are LINES or TOTALS, or EITHER if its columns leave that open."""
    if sheet.has(Habit.RETURNS):
        return LINES
    if settings.rows_are != "auto":
        return TOTALS if settings.rows_are == "totals" else LINES
    if sheet.has(Habit.RESEARCH) or (rows["order"] != "").any() or (rows["customer"] != "").any():
        return LINES
    if sheet.has(Habit.TOTALS) or (
        "quantity" in sheet.columns and re.search("week|month", fold(sheet.heading("date")))
    ):
        return TOTALS
    has_times = (rows["time"].dropna() % SECONDS_PER_DAY).nunique() > 2
    return EITHER if "quantity" in sheet.columns and not has_times else LINES


def mark_periods(rows: pd.DataFrame) -> None:
    """Finds totals by week or month, and gives each row a `span`. Files are judged together: each may be one week."""
    rows["span"] = np.int16(1)
    is_open = (rows["grain"] == EITHER).to_numpy()
    sales = rows[is_open & is_kind(rows, SALE)]
    has_periods = sales["day"].nunique() >= 4 and _periods(sales["day"].to_numpy(np.int64))[1].max() > 1
    is_unique = _repeats(sales) <= _SLIPS * len(sales)
    if has_periods and (sales["quantity"] > 1).any() and (is_unique or _is_large(sales)):
        rows.loc[is_open, "grain"] = TOTALS
    is_total: BoolArray = (rows["grain"] == TOTALS).to_numpy() & is_kind(rows, SALE, RETURN, "zero_quantity")
    if is_total.any():
        first_day, span = _periods(rows.loc[is_total, "day"].to_numpy(np.int64))
        rows.loc[is_total, "day"], rows.loc[is_total, "span"] = first_day, span.astype(np.int16)


def _periods(day: IntArray) -> tuple[IntArray, IntArray]:
    """Each row's first day and length, from the spacing of the dates."""
    days = np.unique(day)
    if len(days) >= 3:
        dates = pd.DatetimeIndex(day.astype("datetime64[D]"))
        if dates.is_month_start.all() or dates.is_month_end.all():
            return day - dates.day.to_numpy() + 1, dates.days_in_month.to_numpy()
        if np.gcd.reduce(np.diff(days)) in (7, 14):
            return day, np.full(len(day), np.gcd.reduce(np.diff(days)))
        # A report by week may begin, or start each year, with part of one.
        if len(days) >= 6 and np.mean(np.diff(days) == 7) >= 0.8:
            return day, np.append(np.diff(days), 7).clip(max=7)[np.searchsorted(days, day)]
    return day, np.ones(len(day), dtype=np.int64)


def mark_daily_totals(rows: pd.DataFrame, is_wanted: BoolArray, warnings: list[Finding]) -> None:
    """Settles the `grain` that is still open, on the rows that the filters keep: a file of those alone reads alike."""
    is_open = (rows["grain"] == EITHER).to_numpy()
    if is_open.any():
        are_totals = _look_like_totals(rows[is_open & is_wanted & is_kind(rows, SALE)], warnings)
        rows.loc[is_open, "grain"] = TOTALS if are_totals else LINES


def _repeats(sales: pd.DataFrame) -> int:
    return int(sales.duplicated(["file", "day", "store", "product", "price"]).sum())


def _is_large(sales: pd.DataFrame) -> bool:
    return bool(sales["quantity"].median() >= _LARGE_QUANTITY)


def _look_like_totals(sales: pd.DataFrame, warnings: list[Finding]) -> bool:
    """Order lines of one product often fall on the same day. Totals never do."""
    if not (sales["quantity"] > 1).any():
        return False
    count = sales.groupby(["file", "store", "product"], observed=True).size()
    by_chance = (count * (count - 1) / 2).sum() / sales["day"].nunique()
    if by_chance >= _CLEAR_REPEATS and _repeats(sales) <= min(_SLIPS * len(sales), by_chance / 5):
        warnings.append(
            Finding(
                "read_as_totals",
                Severity.CAVEAT,
                "No product has two rows on one day, so the rows were read as daily totals, with each unit one "
                'customer\'s choice. If they are order lines, set `rows_are` under [ingest] to "lines".',
            )
        )
        return True
    if _is_large(sales):
        warnings.append(
            Finding(
                "read_as_lines",
                Severity.CAVEAT,
                f"The rows have no order or customer, and usually {sales['quantity'].median():,.0f} units. Each was "
                'read as one customer\'s order line. If they are totals, set `rows_are` under [ingest] to "totals".',
            )
        )
    return False
