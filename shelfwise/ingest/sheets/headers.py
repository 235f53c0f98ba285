"""Finds the header row of a table, and the role of each column."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import lru_cache
from typing import Any

from shelfwise.errors import InputError
from shelfwise.ingest.sheets.cells import clean_text, fold

ROWS_SEARCHED = 100


class NoHeaderError(InputError):
    """The table is not of the kind that was asked for."""


class Habit(Enum):
    """What a layout's rows mean, beyond its headers."""

    HOME_MADE = auto()  # no system is known, so the columns' meanings are checked against their cells
    RESEARCH = auto()  # a public data set, read by its own conventions alone
    RETURNS = auto()  # every row is a return
    TOTALS = auto()  # a row without an order is a period's total
    ORDER_CELLS = auto()  # statuses, tax, shipping and subtotals are those of the order
    DISCOUNT_OF_ORDER = auto()  # the discount column is the order's, unless its lines show otherwise
    CLOSED_IS_REFUNDED = auto()
    MONTH_FIRST = auto()  # in dates that fit both orders


@dataclass(frozen=True)
class Layout:
    """The headers that mark a kind of table.

    `headers` lists, for each role, the headers that it may have, best first. The layout applies when at
    least one role in each group of `required` is found, every header in `marks` is there ("a | b" stands
    for either), and the name of the file or sheet fits `file_names`. `mapped` has the roles that the
    settings give.
    """

    name: str
    headers: Mapping[str, Sequence[str]]
    required: Sequence[Sequence[str]]
    remedy: str = ""
    marks: Sequence[str] = ()
    habits: frozenset[Habit] = frozenset()
    file_names: re.Pattern[str] | None = None
    mapped: frozenset[str] = frozenset()
    guess: "Callable[[Header], str] | None" = None


@dataclass(frozen=True)
class Header:
    """A row read as the header of one layout."""

    layout: Layout
    index: int
    cells: Sequence[str]
    columns: dict[str, int] = field(default_factory=dict)
    sample: Sequence[Sequence[Any]] = field(default=(), repr=False)  # the first rows below it

    @property
    def missing(self) -> list[str]:
        return [roles[0] for roles in self.layout.required if not any(role in self.columns for role in roles)]

    @property
    def merit(self) -> tuple[bool, int, int]:
        return not self.missing, len(self.columns), sum(map(bool, self.cells))


def header_key(text: Any) -> str:
    """`Customer ID`, `customer_id` and `CustomerID` are one header."""
    return _key(text) if isinstance(text, str) else _key(clean_text(text))


@lru_cache(maxsize=4096)
def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", fold(text).replace("%", "percent"))


def last_name(name: str) -> str:
    """The name of the file, sheet or archive member itself, in lower case. `Sheet1` goes by its file's."""
    name = re.sub(
        r" \[(sheet|tabelle|feuil|hoja|foglio|blad|data|export|report) ?\d*\]$", "", name.casefold()
    )
    return re.split(r"[/\\]| \[", name)[-1]


def best_header(rows: Sequence[Sequence[Any]], layouts: Sequence[Layout], name: str = "") -> Header:
    """The first row that fits a layout; failing that, the nearest miss for the one that has a remedy."""
    general = next(layout for layout in layouts if layout.remedy)
    layouts = [each for each in layouts if not each.file_names or each.file_names.search(last_name(name))]
    known = {header_key(each) for layout in layouts for names in layout.headers.values() for each in names}
    misses = [Header(general, 0, [])]
    for index, row in enumerate(rows[:ROWS_SEARCHED]):
        cells = [clean_text(cell) for cell in row]
        keys: dict[str, int] = {}
        # A unit in brackets, as in `price (GBP)`, is ignored unless that makes two headers alike.
        for spellings in (cells, [re.sub(r"[(\[].*", "", cell) for cell in cells]):
            for position, cell in enumerate(spellings):
                keys.setdefault(header_key(cell), position)
        below = rows[index + 1 : ROWS_SEARCHED]
        if known.isdisjoint(keys):
            misses.append(Header(general, index, cells, {}, below))
            continue
        for layout in layouts:
            if all(any(header_key(each) in keys for each in mark.split("|")) for mark in layout.marks):
                header = Header(layout, index, cells, _assign_roles(keys, layout), below)
                if not header.missing:
                    return header
                misses += [header] if layout is general else []
    return max(misses, key=lambda miss: miss.merit)


def _assign_roles(keys: dict[str, int], layout: Layout) -> dict[str, int]:
    columns: dict[str, int] = {}
    for role, names in layout.headers.items():
        found = [keys[key] for key in map(header_key, names) if key and key in keys]
        if free := [position for position in found if position not in columns.values()]:
            columns[role] = free[0]
    return columns


def check_header(header: Header, name: str) -> Header:
    """Returns the header if the table can be read by it."""
    if not any(header.cells):
        raise NoHeaderError("The file is empty", "Export it again.", file=name)
    if header.missing:
        wanted = " or ".join(
            f"{role} (looked for {', '.join(map(repr, header.layout.headers[role][:3]))})"
            for role in header.missing
        )
        # A row of data could hold a customer's id, and is never quoted.
        is_data = any(re.search(r"\d\D?\d|^\d|@", cell) for cell in header.cells)
        shown = ", ".join(cell[:40] for cell in header.cells[:40] if cell)
        found = "" if is_data else f". The headers found are: {shown}"
        place = None if is_data else f"row {header.index + 1}"
        guess = header.layout.guess(header) if header.layout.guess and not is_data else ""
        remedy = f"{header.layout.remedy} {guess}".strip()
        raise NoHeaderError(f"There is no column for {wanted}{found}", remedy, name, place)
    keys = [header_key(cell) for cell in header.cells]
    for position in header.columns.values():
        if keys.count(keys[position]) > 1:
            raise InputError(
                f"Two columns are headed {header.cells[position]!r}",
                "Rename or delete one of them.",
                file=name,
                place=f"row {header.index + 1}",
            )
    return header
