"""One table of a file, whatever its format: the columns that have a role, and where each row came from."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.findings import Finding
from shelfwise.base.labels import clean_text
from shelfwise.errors import InputError
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import MISSING, CellError, Cells, read_ids, read_names
from shelfwise.ingest.sheets.dates import read_dates
from shelfwise.ingest.sheets.headers import Habit, Header
from shelfwise.ingest.sheets.numbers import NumberColumn

FRAME = "DataFrame"
TOTAL = re.compile(r"(grand |sub-? ?)?totals?:?|sum(me)?:?|gesamt")


@dataclass(frozen=True)
class Sheet:
    """`rows` numbers a file's rows as a spreadsheet would, and a frame's from 0. A `malformed` row has lost
    its cells.

    Errors give the full `name`. What is stored gives the short `label`, so that moving the files changes
    no result.
    """

    name: str
    format: str
    header: Header
    columns: dict[str, Cells]
    rows: IntArray
    malformed: BoolArray
    encoding: str = ""
    separator: str = ""
    warnings: tuple[Finding, ...] = ()
    label: str = ""

    @property
    def product_role(self) -> str:
        """The role that names the product on most rows."""
        has_names = "description" in self.columns and self.is_blank("product").mean() > 0.5
        return "description" if has_names else "product"

    @property
    def main_columns(self) -> dict[str, Cells]:
        """Without the layout's `extras`."""
        return {role: cells for role, cells in self.columns.items() if role not in self.header.layout.extras}

    def has(self, habit: Habit) -> bool:
        return habit in self.header.layout.habits

    def take(self, rows: BoolArray) -> Self:
        columns = {role: cells.take(rows) for role, cells in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[rows], malformed=self.malformed[rows])

    def cells(self, role: str) -> Cells:
        """The role's column; all empty if the table has none."""
        return self.columns.get(role) or Cells([""], np.zeros(len(self.rows), dtype=np.int32))

    def heading(self, role: str) -> str:
        return self.header.cells[self.header.columns[role]]

    def text_at(self, role: str, index: int) -> str:
        cells = self.cells(role)
        return clean_text(cells.values[cells.positions[index]])

    def is_blank(self, role: str) -> BoolArray:
        return self.cells(role).where(
            lambda value: isinstance(value, str) and not value.strip(" \t\xa0\0\x1a")
        )

    def names(self, role: str) -> pd.Categorical:
        return read_names(self.cells(role))

    def ids(self, role: str, missing: frozenset[str] = MISSING) -> pd.Categorical:
        with self._locating(role):
            return read_ids(self.cells(role), missing)

    def dates(self, role: str, settings: IngestSettings) -> tuple[FloatArray, str]:
        order = settings.date_order or ("mdy" if self.has(Habit.MONTH_FIRST) else None)
        with self._locating(role):
            return read_dates(self.cells(role), order, from_sas=self.format == "sas")

    def numbers(self, roles: list[str], settings: IngestSettings) -> tuple[dict[str, FloatArray], str]:
        """The numbers of each role, and the decimal mark.

        A cell such as 1,234 is decided by its own column, else by the other columns, else by the setting.
        """
        columns = {role: NumberColumn(self.cells(role), percent="discount" in role) for role in roles}
        proved = set().union(*(column.marks for column in columns.values()))
        sheet_mark = next(iter(proved)) if len(proved) == 1 else settings.decimal_mark
        numbers = {}
        for role, column in columns.items():
            mark = next(iter(column.marks)) if len(column.marks) == 1 else sheet_mark
            if not mark and not proved and self.separator == "," and not self._has_comma(role):
                # Where commas separate the cells, 1.250 has a decimal point.
                mark = "."
            with self._locating(role):
                numbers[role] = column.read(mark)
        return numbers, sheet_mark or "."

    def place(self, index: int, role: str | None = None) -> str:
        row = f"row at position {self.rows[index]}" if self.format == FRAME else f"row {self.rows[index]}"
        return row + (f", column {self.heading(role)!r}" if role else "")

    def _has_comma(self, role: str) -> bool:
        return any("," in str(value) for value in self.cells(role).values)

    @contextmanager
    def _locating(self, role: str) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            index = int(np.argmax(self.cells(role).positions == error.position))
            raise InputError(error.cause, error.remedy, self.name, self.place(index, role)) from None


def check_row_count(rows: int, name: str, settings: IngestSettings) -> None:
    if rows > settings.max_rows:
        raise InputError(
            f"The input has more than {settings.max_rows:,} rows",
            "Export fewer products or dates, or raise `max_rows` under [ingest] if there is memory for it.",
            file=name,
        )
