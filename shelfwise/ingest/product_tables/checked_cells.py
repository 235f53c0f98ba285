"""Numbers and days of a product table. A cell that cannot be read is an error that names its place."""

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.base.labels import fold
from shelfwise.errors import InputError
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import MISSING
from shelfwise.ingest.sheets.dates import SECONDS_PER_DAY
from shelfwise.ingest.sheets.sheet import Sheet

EMPTY = MISSING | {"na"}


def read_days(sheet: Sheet, role: str, settings: IngestSettings, required: bool = False) -> np.ndarray:
    time, _ = sheet.dates(role, settings)
    is_given = sheet.cells(role).where(lambda cell: required or fold(cell) not in EMPTY)
    refuse(sheet, is_given & np.isnan(time), role, "is not a date", "Write dates like 2024-01-31.")
    return (time // SECONDS_PER_DAY).astype("datetime64[D]").astype("datetime64[ms]")


def read_numbers(
    sheet: Sheet, roles: list[str], settings: IngestSettings, empty: frozenset[str] = EMPTY
) -> tuple[dict[str, FloatArray], str]:
    numbers, decimal_mark = sheet.numbers(roles, settings)
    for role, amounts in numbers.items():
        is_given = sheet.cells(role).where(lambda cell: fold(cell) not in empty)
        refuse(sheet, is_given & np.isnan(amounts), role, "is not a number", "Correct it, or leave it empty.")
    return numbers, decimal_mark


def read_amounts(
    sheet: Sheet, roles: list[str], settings: IngestSettings
) -> tuple[dict[str, FloatArray], str]:
    numbers, decimal_mark = read_numbers(sheet, roles, settings)
    for role, amounts in numbers.items():
        refuse(sheet, amounts < 0, role, "is negative", "Write 0 or more.")
    return numbers, decimal_mark


def refuse(sheet: Sheet, is_bad: BoolArray, role: str | None, fault: str, remedy: str) -> None:
    if is_bad.any():
        first = int(is_bad.argmax())
        subject = repr(sheet.text_at(role, first)[:40]) if role else "The row"
        raise InputError(f"{subject} {fault}", remedy, sheet.name, sheet.place(first, role))
