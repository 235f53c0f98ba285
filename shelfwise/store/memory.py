"""A run that no file holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self

from shelfwise.base.arrays import Tables
from shelfwise.store.files import parquet_of, read_table
from shelfwise.store.manifest import Manifest
from shelfwise.store.run import Run

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class MemoryRun(Run):
    """Tables are kept as Parquet, so each reader gets its own copy, and just what a stored run would give."""

    about: Manifest
    stages: Mapping[str, Mapping[str, bytes]] = field(default_factory=dict, repr=False)

    @property
    def manifest(self) -> Manifest:
        return self.about

    @property
    def stage_names(self) -> list[str]:
        return list(self.stages)

    def with_stage(self, stage: str, tables: Tables) -> Self:
        packed = {name: parquet_of(tables[name]) for name in sorted(tables)}
        return replace(self, stages={**self.stages, stage: packed})

    def amended(self, **changes: object) -> Self:
        """The run with these fields of its manifest changed."""
        return replace(self, about=replace(self.about, **changes))  # type: ignore[arg-type]

    def has(self, stage: str) -> bool:
        return stage in self.stages

    def table_names(self, stage: str) -> list[str]:
        return list(self.stages[stage])

    def table(self, stage: str, name: str) -> "pd.DataFrame":
        return read_table(self.stages[stage][name])
