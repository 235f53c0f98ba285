"""What the platforms' product imports have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from shelfwise.report.export.catalog import Catalog, Row
from shelfwise.report.export.changes import Change

Table = list[list[str]]
Match = tuple[Change, Row]


class Unmatched(Exception):
    """A change cannot be tied to its rows in the shop. The message says why, as in "no SKU"."""


class Importer(ABC):
    """One platform's product import, for one shop."""

    title: ClassVar[str]
    how_to_export: ClassVar[str]
    how_to_import: ClassVar[str]
    how_it_ends: ClassVar[str]

    @abstractmethod
    def __init__(self, catalog: Catalog | None, repricings: Sequence[Change], today: str) -> None: ...

    @staticmethod
    @abstractmethod
    def recognises(catalog: Catalog) -> bool:
        """Whether this platform wrote the product export."""

    @abstractmethod
    def rows_of(self, change: Change) -> list[Row]:
        """The variants that the product stands for: at least one, or `Unmatched`."""

    @abstractmethod
    def price_of(self, row: Row, change: Change) -> float | None:
        """What the shop would charge without the change; None without its product export."""

    def recent_prices(self, row: Row, change: Change) -> list[float]:
        """Those since `change.prior_since` that the product export shows."""
        return [] if (price := self.price_of(row, change)) is None else [price]

    @abstractmethod
    def tables(self, matches: Sequence[Match]) -> tuple[Table, Table]:
        """The import and its undo, each with its header."""

    @abstractmethod
    def warnings(self, matches: Sequence[Match]) -> list[str]: ...
