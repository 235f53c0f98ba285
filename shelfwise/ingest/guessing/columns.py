"""What the sampled cells of a column are: dates, numbers, flags or words."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.labels import fold
from shelfwise.ingest.layouts.hints import hints_of, plain_words
from shelfwise.ingest.rows.statuses import NO, YES, is_set
from shelfwise.ingest.sheets.cells import MISSING, CellError, Cells
from shelfwise.ingest.sheets.dates import SECONDS_PER_DAY, read_dates
from shelfwise.ingest.sheets.headers import Header
from shelfwise.ingest.sheets.numbers import NumberColumn

_MOSTLY = 0.85
_FIRST_LOOK = 30


@dataclass(eq=False)
class Column:
    """`role` is the one that the layout gives it, if any."""

    header: str
    role: str
    cells: Cells

    def says(self, *hints: str) -> bool:
        """Whether the header hints at any of these."""
        return not self.hints.isdisjoint(hints)

    @cached_property
    def hints(self) -> frozenset[str]:
        return hints_of(self.header)

    @cached_property
    def words(self) -> list[str]:
        """The distinct values that are not empty."""
        return [word for word in dict.fromkeys(map(fold, self.cells.values)) if word not in MISSING]

    @cached_property
    def filled(self) -> BoolArray:
        return self.cells.where(lambda cell: fold(cell) not in MISSING)

    @cached_property
    def is_set(self) -> BoolArray:
        return self.cells.where(is_set)

    @cached_property
    def codes(self) -> IntArray:
        """Equal for equal cells. Each empty cell has a code of its own."""
        return np.where(self.filled, self.cells.positions, -1 - np.arange(len(self.filled)))

    @cached_property
    def numbers(self) -> FloatArray | None:
        def read(cells: Cells) -> FloatArray:
            column = NumberColumn(cells, percent=True)
            return column.read("," if column.marks == {","} else ".")

        # A leading zero marks a code.
        return None if any(re.match(r"0\d", word) for word in self.words) else self._parsed(read)

    @cached_property
    def days(self) -> FloatArray | None:
        if self.numbers is not None and not (
            self.says("date") or all(re.fullmatch(r"20\d\d[01]\d[0-3]\d", word) for word in self.words)
        ):
            return None

        def read(cells: Cells) -> FloatArray:
            tries = [_or_nan(lambda: read_dates(cells, order)[0], cells) for order in ("dmy", "mdy")]  # noqa: B023
            return min(tries, key=lambda times: np.isnan(times).sum()) // SECONDS_PER_DAY

        return self._parsed(read)

    @property
    def is_flag(self) -> bool:
        return (
            bool(self.words)
            and len(self.words) < 9
            and all(word in YES | NO or plain_words(word) in YES for word in self.words)
        )

    @property
    def is_whole(self) -> bool:
        return self.numbers is not None and not (np.nan_to_num(self.numbers) % 1).any()

    @property
    def is_label(self) -> bool:
        """Whether it can name things: text or whole numbers, but no dates."""
        return bool(self.words) and self.days is None and (self.numbers is None or self.is_whole)

    def _parsed(self, read: Callable[[Cells], FloatArray]) -> FloatArray | None:
        """The parsed cells if most can be. A first look spares parsing every name and address."""
        if not self.words:
            return None
        first = Cells.of([value for value in self.cells.values[:_FIRST_LOOK] if fold(value) not in MISSING])
        if np.isfinite(_or_nan(lambda: read(first), first)).mean() < 0.5:
            return None
        values = _or_nan(lambda: read(self.cells), self.cells)
        return values if np.isfinite(values[self.filled]).mean() >= _MOSTLY else None


def _or_nan(read: Callable[[], FloatArray], cells: Cells) -> FloatArray:
    try:
        return read()
    except CellError:
        return np.full(len(cells.positions), np.nan)


def columns_of(header: Header, sample: Sequence[Sequence[Any]]) -> list[Column]:
    """The columns that the settings could name: those with a header of their own."""
    roles = {at: role for role, at in reversed(header.main_columns.items())}
    rows = [row for row in sample if sum(cell != "" for cell in row[:50]) > 1]
    return [
        Column(cell, roles.get(at, ""), Cells.of([row[at] if at < len(row) else "" for row in rows]))
        for at, cell in enumerate(header.cells)
        if cell and header.cells.count(cell) == 1
    ]


def best(columns: Iterable[Column], score: Callable[[Column], float]) -> Column | None:
    """The first of the columns with the highest score, if that is positive."""
    top, found = max(((score(each), each) for each in columns), key=lambda pair: pair[0], default=(0, None))
    return found if top > 0 else None


def neighbours(groups: IntArray) -> tuple[IntArray, IntArray]:
    """Each row that has an earlier row in its group, and the last such row."""
    order = np.argsort(groups, kind="stable")
    is_pair = np.diff(groups[order]) == 0
    return order[1:][is_pair], order[:-1][is_pair]


def share(holds: BoolArray, if_none: float = 0.0) -> float:
    return float(holds.mean()) if len(holds) else if_none


def follows(column: Column, key: Column | None, if_none: float = 0.0) -> float:
    """How often the column is the same, or left empty, on rows with the same key."""
    if key is None:
        return if_none
    later, earlier = neighbours(key.codes)
    values = column.codes if column.days is None else column.days
    return share((values[later] == values[earlier]) | ~column.filled[later], if_none)


def counts_lines(column: Column, order: Column | None) -> bool:
    """Whether the numbers count up, through the table or from one start within each order."""
    if column.numbers is None or not column.is_whole:
        return False
    steps = np.diff(column.numbers)
    if len(steps) >= 5 and share(steps == 1) > 0.8:
        return True
    if order is None or len((pairs := neighbours(order.codes))[0]) < 2:
        return False
    firsts = np.delete(column.numbers, pairs[0])
    start = pd.Series(firsts).mode().max()
    rises = column.numbers[pairs[0]] - column.numbers[pairs[1]] == max(start, 1)
    return share(rises) > 0.9 and share(firsts == start) > 0.9


# A guess for one table, as it is built up.

RETURN_ROLES = frozenset({"returned", "return_date", "refund", "order_refund", "net_quantity"})
DISCOUNT_ROLES = frozenset({"discount", "discount_rate", "order_discount", "included_discount"})


@dataclass
class Guess:
    """`choices` has the readings that fit each open question, and `lists` what to add to the settings' lists.

    `notes` are doubts that no reading can try out, each with the role that silences it if set to "".
    """

    columns: Sequence[Column]
    roles: dict[str, Column] = field(default_factory=dict)
    choices: list[list[dict[str, Column]]] = field(default_factory=list)
    lists: dict[str, list[str]] = field(default_factory=dict)
    notes: list[tuple[str, Finding]] = field(default_factory=list)
    further_statuses: list[Column] = field(default_factory=list)

    @property
    def known(self) -> dict[str, Column]:
        """The roles that the layout gives."""
        return {each.role: each for each in self.columns if each.role}

    @property
    def free(self) -> list[Column]:
        open_ = [each for choice in self.choices for reading in choice for each in reading.values()]
        return [
            each
            for each in self.columns
            if each not in (*self.roles.values(), *open_, *self.further_statuses)
        ]

    def has(self, *roles: str) -> bool:
        return any(role in self.roles or role in self.known for role in roles)

    def take(self, role: str, column: Column | None) -> Column | None:
        if column:
            self.roles[role] = column
        return column

    def offer(self, readings: Sequence[dict[str, Column]]) -> None:
        """Takes what the readings agree on, and leaves the rest open."""
        for role, column in readings[0].items() if readings else ():
            if all(other.get(role) is column for other in readings):
                self.roles[role] = column
        if len(readings) > 1:
            self.choices.append(
                [{role: each[role] for role in each if role not in self.roles} for each in readings]
            )

    def note(
        self, role: str, text: str, code: str = "doubtful_column", severity: Severity = Severity.CAVEAT
    ) -> None:
        self.notes.append((role, Finding(code, severity, text)))

    def list_as(self, setting: str, words: Sequence[str]) -> None:
        # Long values are notes, which could name a customer.
        self.lists.setdefault(setting, []).extend(
            word for word in words if len(word) <= 24 and "@" not in word
        )
