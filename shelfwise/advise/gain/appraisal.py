"""What a plan is worth: the result of the stress stage."""

import math
from dataclasses import dataclass
from typing import Self

from shelfwise.base.arrays import Tables


@dataclass(frozen=True, eq=False)
class Appraisal:
    """`tables.TABLES` explains the tables. A run of the first release has only `stress`."""

    tables: Tables

    def summary(self) -> dict[str, float | None]:
        """The `gain` object of a run's summary."""
        row = self.tables["gain"].iloc[0]
        return {name: float(value) if math.isfinite(value) else None for name, value in row.items()}

    def to_tables(self) -> Tables:
        return self.tables

    @classmethod
    def from_tables(cls, tables: Tables) -> Self:
        return cls(tables)
