"""Finds the header row of a table, and the role of each column."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import lru_cache
from typing import Any

from shelfwise.base.labels import clean_text, fold
from shelfwise.errors import InputError

ROWS_SEARCHED = 100
# A long table is sampled in runs of rows, which keep the lines of an order together.
SAMPLE_RUNS, SAMPLE_RUN = 10, 200


class NoHeaderError(InputError):
    """The table is not of the kind that was asked for. `header` is the nearest miss."""

    header: "Header | None" = None

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        # The header's sample holds the user's rows, which must not be stored with a failed run.
        return type(self), self.args


class Habit(Enum):
    """What a layout's rows mean, beyond its headers."""

    HOME_MADE = auto()  # no system is known, so the columns' meanings are checked against their cells
    RESEARCH = auto()  # a public data set, read by its own conventions alone
    RETURNS = auto()  # every row is a return
    TOTALS = auto()  # a row without an order is a period's total
    ORDER_CELLS = auto()  # statuses, tax, shipping and subtotals are those of the order
    DISCOUNT_OF_ORDER = auto()  # the discount column is the order's, unless its lines show otherwise
    DISCOUNT_HAS_SHIPPING = auto()  # free shipping is charged, and then given back as a discount
    AS_SHOWN = auto()  # prices are the tags, so they include tax wherever tags do
    WITHOUT_TAX = auto()  # prices lack tax, even where the tags include it
    ONLINE = auto()  # sales are made online, unless their channel says otherwise
    CLOSED_IS_REFUNDED = auto()
    MONTH_FIRST = auto()  # in dates that fit both orders


@dataclass(frozen=True)
class Layout:
    """The headers that mark a kind of table.

    `headers` lists, for each role, the headers that it may have, best first. The layout applies when at
    least one role in each group of `required` is found, every header in `marks` is there ("a | b" stands
    for either), and the name of the file or sheet fits `file_names`. `mapped` has the roles that the
    settings give. The roles in `extras` only describe a product: they take no column from another role, and
    have no say in which rows or tables are read.
    """

    name: str
    headers: Mapping[str, Sequence[str]]
    required: Sequence[Sequence[str]]
    remedy: str = ""
    marks: Sequence[str] = ()
    habits: frozenset[Habit] = frozenset()
    file_names: re.Pattern[str] | None = None
    mapped: frozenset[str] = frozenset()
    extras: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Header:
    """A row read as the header of one layout."""

    layout: Layout
    index: int
    cells: Sequence[str]
    columns: dict[str, int] = field(default_factory=dict)
    sample: Sequence[Sequence[Any]] = field(default=(), repr=False)  # some of the rows below it

    @property
    def missing(self) -> list[str]:
        return [roles[0] for roles in self.layout.required if not any(role in self.columns for role in roles)]

    @property
    def main_columns(self) -> dict[str, int]:
        return {role: at for role, at in self.columns.items() if role not in self.layout.extras}

    @property
    def is_data(self) -> bool:
        """Whether a cell is a number, a date or an email, as no header is."""
        return any(re.search(r"^\W*\d[\d\W]*$|\d[-/.:]\d+[-/.:]\d|\w@\w", cell) for cell in self.cells)

    @property
    def merit(self) -> tuple[bool, bool, int, int]:
        """A title, or a row of data that says "Order", must not beat a row of unknown headers."""
        width = sum(map(bool, self.cells))
        fits = not self.missing
        return fits, fits or (width > 2 and not self.is_data), len(self.main_columns), width


def sample_positions(count: int) -> list[int]:
    """Which of a table's rows make its sample."""
    if count <= SAMPLE_RUNS * SAMPLE_RUN:
        return list(range(count))
    starts = (run * (count - SAMPLE_RUN) // (SAMPLE_RUNS - 1) for run in range(SAMPLE_RUNS))
    return [start + row for start in starts for row in range(SAMPLE_RUN)]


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
    for role in sorted(layout.headers, key=lambda role: role in layout.extras):
        found = [keys[key] for key in map(header_key, layout.headers[role]) if key and key in keys]
        if free := [position for position in found if position not in columns.values()]:
            columns[role] = free[0]
        elif found and role in layout.extras:
            columns[role] = found[0]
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
        error = NoHeaderError(f"There is no column for {wanted}{found}", header.layout.remedy, name, place)
        error.header = header
        raise error
    keys = [header_key(cell) for cell in header.cells]
    for position in header.main_columns.values():
        if keys.count(keys[position]) > 1:
            raise InputError(
                f"Two columns are headed {header.cells[position]!r}",
                "Rename or delete one of them.",
                file=name,
                place=f"row {header.index + 1}",
            )
    return header
