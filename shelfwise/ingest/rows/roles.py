"""Corrects the roles of a plain sheet's columns where their cells belie their headers."""

import re
from dataclasses import replace

import numpy as np

from shelfwise.base.findings import Finding, Severity
from shelfwise.base.labels import clean_text, fold
from shelfwise.ingest.layouts.hints import hints_of
from shelfwise.ingest.rows.statuses import NO, YES
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import Cells
from shelfwise.ingest.sheets.headers import Habit
from shelfwise.ingest.sheets.sheet import Sheet

_LINE_KINDS = {"", "simple", "configurable", "bundle", "virtual", "downloadable", "grouped"}


def correct_roles(sheet: Sheet, settings: IngestSettings, warnings: list[Finding]) -> Sheet:
    if not sheet.has(Habit.HOME_MADE):
        return sheet
    found = sheet.columns.keys() - sheet.header.layout.mapped
    if (
        "store" in found
        and "location" in fold(sheet.heading("store"))
        and not _are_stores(sheet.cells("store"))
    ):
        sheet = _moved(sheet, "store")
    if "discount" in found and not _are_amounts(sheet.cells("discount")):
        sheet = _moved(sheet, "discount")
    if "status" in sheet.columns and _marks_cancellations(sheet):
        sheet = _moved(sheet, "status", "cancelled")
    for role in found & {"category", "type"}:
        if (
            "configurable" in (kinds := set(map(fold, sheet.cells(role).values)))
            or {"simple", "bundle"} <= kinds
        ):
            sheet = _moved(sheet, role, "line_kind") if kinds <= _LINE_KINDS else sheet
    if "price" in sheet.columns and "quantity" not in sheet.columns:
        sheet = _with_quantity(_moved(sheet, "gross"), settings, warnings)
    return sheet


def _moved(sheet: Sheet, role: str, new_role: str | None = None, cells: Cells | None = None) -> Sheet:
    """The sheet with a column under another role, or under none."""
    columns = {name: column for name, column in sheet.columns.items() if name != role}
    if new_role is None:
        return replace(sheet, columns=columns)
    header = replace(sheet.header, columns=sheet.header.columns | {new_role: sheet.header.columns[role]})
    return replace(sheet, columns=columns | {new_role: cells or sheet.columns[role]}, header=header)


def _are_stores(cells: Cells) -> bool:
    """A "location" may as well be where the customer lives."""
    is_address = any(re.search(r"^\d+\w? \w|@", clean_text(place)) for place in cells.values)
    return not is_address and len(cells.values) <= max(5, len(cells.positions) / 50)


def _marks_cancellations(sheet: Sheet) -> bool:
    """A flag or a date of cancellation, for which the settings have only `status`."""
    return "cancel" in hints_of(sheet.heading("status")) and all(
        fold(cell) in YES | NO or re.search(r"\d\W\w+\W\d", str(cell))
        for cell in sheet.cells("status").values
    )


def _are_amounts(cells: Cells) -> bool:
    """Not a flag, nor the codes of coupons."""
    words = set(map(fold, cells.values)) - NO
    return not words or (
        not words <= YES and any(re.fullmatch(r"\W*\d[\d\W]*\w{0,3}", word) for word in words)
    )


def _with_quantity(sheet: Sheet, settings: IngestSettings, warnings: list[Finding]) -> Sheet:
    """Beside a price and no quantity, a column such as "sales" is the line's total, or else the units."""
    if "amount" not in sheet.columns:
        return sheet
    numbers, _ = sheet.numbers(["price", "amount"], settings)
    amount, heading = numbers["amount"], sheet.heading("amount")
    with np.errstate(all="ignore"):
        units = amount / np.abs(numbers["price"])
    remedy = "If that is wrong, name the `quantity` under [ingest.columns]."
    if _are_whole(units):
        if (np.abs(units) > 1.5).any():
            cause = f"There is no quantity column, so it was taken as {heading!r} over {sheet.heading('price')!r}."
            warnings.append(
                Finding("quantity_from_amount", Severity.CAVEAT, f"{sheet.label}: {cause} {remedy}")
            )
        return _moved(
            sheet, "amount", "quantity", Cells.of(np.rint(np.nan_to_num(units, nan=1, posinf=1)).tolist())
        )
    if _are_whole(amount) and fold(heading) in ("sales", "amount") and not _are_whole(numbers["price"]):
        warnings.append(
            Finding(
                "read_as_quantity",
                Severity.CAVEAT,
                f"{sheet.label}: {heading!r} was read as the quantity. {remedy}",
            )
        )
        return _moved(sheet, "amount", "quantity")
    return _moved(sheet, "amount")


def _are_whole(numbers: np.ndarray) -> bool:
    known = numbers[np.isfinite(numbers)]
    return bool(len(known) and np.mean(np.abs(known - np.rint(known)) < 0.005) > 0.99)
