"""A trial: one change, the styles that were drawn for it, and their control group."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import pandas as pd

TRIAL, CONTROL, HOLDOUT = "trial", "control", "holdout"
START, GO_ON, EXTEND, TAKE_BACK, ENDED = "start", "go on", "extend", "take back", "ended"


@dataclass(frozen=True, eq=False)
class Trial:
    """`table` is the `trial` table, which `tables.TRIAL_TABLE` explains."""

    table: pd.DataFrame

    @cached_property
    def facts(self) -> pd.Series:
        """What is the same in all rows."""
        return self.table.iloc[0]

    @property
    def tried(self) -> dict[str, str]:
        """The design of each product that was drawn."""
        return self._drawn["design"].to_dict()

    @property
    def usual(self) -> dict[str, str]:
        """The designs that these have outside the trial."""
        return self._drawn["usual_design"].to_dict()

    @property
    def groups(self) -> pd.Series:
        """By product."""
        return self.table.set_index("product")["group"]

    @property
    def _drawn(self) -> pd.DataFrame:
        return self.table[self.table["group"] == TRIAL].set_index("product")

    def without(self, products: Collection[str]) -> Self | None:
        """None if that leaves a group empty."""
        table = self.table[~self.table["product"].isin(list(products))].reset_index(drop=True)
        return type(self)(table) if set(table["group"]) == {TRIAL, CONTROL} else None

    def summary(self) -> dict[str, object]:
        """The `trial` object of a summary."""
        facts, groups = self.facts, self.groups
        return {
            "change": facts["change"],
            "days": int(facts["days"]),
            **{name: float(facts[name]) for name in ("worth", "likely_cost")},
            "designs": self.tried,
            "control": groups.index[groups == CONTROL].tolist(),
        }
