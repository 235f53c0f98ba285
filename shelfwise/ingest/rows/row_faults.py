"""Warnings and errors about the rows and columns of one sheet."""

import re

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.labels import clean_text, fold
from shelfwise.errors import InputError
from shelfwise.ingest.rows.money import money_role
from shelfwise.ingest.rows.statuses import is_set
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import has_digit
from shelfwise.ingest.sheets.headers import Habit
from shelfwise.ingest.sheets.sheet import Sheet

# Past this share the column is probably not what we take it for, and what is left would mislead.
_MOST_UNREADABLE = 0.25
_WORDS_REMEDY = "List the words that mean a return in `return_types` under [ingest]."


def about_unreadable(sheet: Sheet, rows: pd.DataFrame) -> list[Finding]:
    """A warning for each column with cells that cannot be read, or an error if there are too many."""
    kind = rows["kind"]
    bad_number, bad_quantity = kind == "bad_number", rows["quantity"].isna()
    faults = [
        (kind == "malformed_row", None, "do not fit the header", "Put quotes around cells with separators."),
        (kind == "bad_date", "date", "have no readable date", "Write dates like 2024-01-31."),
        (kind == "no_product", "product", "have no product", "Fill in the products' codes."),
        (
            bad_number & bad_quantity,
            "quantity",
            "have no readable quantity",
            "Write quantities like 2 or -1.",
        ),
        (
            bad_number & ~bad_quantity,
            money_role(sheet.columns),
            "have no readable price",
            "Write prices like 12.50.",
        ),
    ]
    warnings = []
    for is_faulty, role, fault, remedy in faults:
        if not (count := int(is_faulty.sum())):
            continue
        first, role = int(is_faulty.argmax()), role if role in sheet.columns else None
        cause = f"{count:,} of {len(rows):,} rows {fault}"
        text = sheet.text_at(role, first) if role else ""
        if role and text and _is_safe_to_quote(text) and not _could_be_customer(sheet, role, first):
            cause += f", such as {text[:40]!r}"
        if count > max(_MOST_UNREADABLE * len(rows), 1) or count == len(rows):
            raise InputError(cause, remedy, sheet.name, sheet.place(first, role))
        warnings.append(
            Finding(
                "unreadable_rows",
                Severity.NOTE,
                f"{sheet.label}, {sheet.place(first, role)}: {cause}. They were set aside. {remedy}",
            )
        )
    return warnings


def _could_be_customer(sheet: Sheet, role: str, index: int) -> bool:
    """Whether a cell may hold a customer's id, through a wrong column map or cells that have slipped."""
    if "customer" not in sheet.columns:
        return bool(re.search("customer|household", fold(sheet.heading(role))))
    customers = map(clean_text, sheet.cells("customer").values)
    return not sheet.text_at("customer", index) or sheet.text_at(role, index) in customers


def _is_safe_to_quote(text: str) -> bool:
    """Not an email, nor words that could be a name or a street."""
    return "@" not in text and not re.search(r"[^\W\d]{2,}\W+[^\W\d]{2,}", text)


def about_odd_cells(sheet: Sheet, numbers: dict[str, FloatArray], returned: FloatArray) -> list[Finding]:
    """Discounts, refunds and return flags that could not be read. Their text may be a note, so is not quoted."""
    is_odd: dict[str, BoolArray] = {
        role: np.isnan(numbers[role]) & sheet.cells(role).where(is_set)
        for role in ("discount", "discount_rate", "order_discount", "refund", "order_refund")
        if role in numbers
    }
    if "returned" in sheet.columns:
        is_word = sheet.cells("returned").where(
            lambda cell: is_set(cell) and not has_digit(cell) and fold(cell) != "kept"
        )
        is_odd["returned"] = is_word & (returned == 0)
    return [
        Finding(
            "unreadable_cells",
            Severity.CAVEAT,
            f"{sheet.label}, {sheet.place(int(rows.argmax()), role)}: {rows.sum():,} cell(s) could not be read, and "
            f"count as none. {_WORDS_REMEDY if role == 'returned' else 'Write amounts like 2.50.'}",
        )
        for role, rows in is_odd.items()
        if rows.any()
    ]


def about_columns(sheet: Sheet, settings: IngestSettings) -> list[Finding]:
    if not len(sheet.rows):
        return [Finding("no_rows", Severity.NOTE, f"{sheet.label} has a header but no rows.")]
    header, warnings = sheet.header, list[Finding]()
    used = {header.columns[role] for role in sheet.columns}
    unused = [cell for at, cell in enumerate(header.cells) if cell and at not in used]
    if unused and not sheet.columns.keys() & {"quantity", "net_quantity"} and not sheet.has(Habit.RETURNS):
        warnings.append(
            Finding(
                "no_quantity",
                Severity.CAVEAT,
                f"{sheet.label} has no quantity column, so each row counts as one unit. If it is one of "
                f"{', '.join(unused[:20])}, name it under [ingest.columns].",
            )
        )
    return warnings
