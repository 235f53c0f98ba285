"""Finds the header row of a table, and the role of each column."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from shelfwise.errors import InputError
from shelfwise.ingest.cells import clean_text, fold

ROWS_SEARCHED = 100


class NoHeaderError(InputError):
    """The table is not of the kind that was asked for."""


@dataclass(frozen=True)
class Layout:
    """The headers that mark a kind of table.

    `headers` lists, for each role, the headers that it may have, best first. The layout applies when at
    least one role in each group of `required` is found.
    """

    name: str
    headers: Mapping[str, Sequence[str]]
    required: Sequence[Sequence[str]]
    remedy: str = ""


@dataclass(frozen=True)
class Header:
    """A row read as the header of one layout."""

    layout: Layout
    index: int
    cells: Sequence[str]
    columns: dict[str, int] = field(default_factory=dict)

    @property
    def missing(self) -> list[str]:
        return [roles[0] for roles in self.layout.required if not any(role in self.columns for role in roles)]

    @property
    def merit(self) -> tuple[bool, int, int]:
        return not self.missing, len(self.columns), sum(map(bool, self.cells))


def header_key(text: Any) -> str:
    """`Customer ID`, `customer_id` and `CustomerID` are one header."""
    return re.sub(r"[\W_]", "", fold(text))


def best_header(rows: Sequence[Sequence[Any]], layouts: Sequence[Layout]) -> Header:
    """The first row that fits a layout; failing that, the nearest miss for the last, most general one."""
    misses = [Header(layouts[-1], 0, [])]
    for index, row in enumerate(rows[:ROWS_SEARCHED]):
        cells = [clean_text(cell) for cell in row]
        keys: dict[str, int] = {}
        # A unit in brackets, as in `price (GBP)`, is ignored unless that makes two headers alike.
        for spellings in (cells, [re.sub(r"[(\[].*", "", cell) for cell in cells]):
            for position, cell in enumerate(spellings):
                keys.setdefault(header_key(cell), position)
        for layout in layouts:
            header = Header(layout, index, cells, _assign_roles(keys, layout))
            if not header.missing:
                return header
        misses.append(header)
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
        raise NoHeaderError(f"There is no column for {wanted}{found}", header.layout.remedy, name, place)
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
