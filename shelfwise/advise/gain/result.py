"""The gain. Every page, file and message states this one, and no other figure is called so."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from shelfwise.base.arrays import FloatArray
from shelfwise.base.ranges import RANGE
from shelfwise.base.text import percent

# A share of next to nothing would mean nothing, so no scenario's baseline is taken below this part of the mean.
_LEAST_BASELINE = 0.2


@dataclass(frozen=True)
class Gain:
    """Of a plan over its baseline, `today`. `tables.TABLES["gain"]` explains the fields; a share may be NaN."""

    expected: float
    low: float
    high: float
    chance_of_loss: float
    today: float
    amount: float
    amount_low: float
    amount_high: float
    write_down: float = 0.0
    today_write_down: float = 0.0

    @classmethod
    def of_scenarios(cls, amount: float, amounts: FloatArray, today: FloatArray) -> Self:
        """`amount` is the mean gain. `amounts`, (…, K), also hold one season's chance; `today` has shape (K,)."""
        baseline = float(today.mean())
        low, high = map(float, np.quantile(shares_of(amounts, today), RANGE))
        expected, risk = amount / baseline if baseline > 0 else math.nan, float((amounts < -1e-9).mean())
        return cls(expected, low, high, risk, baseline, amount, *map(float, np.quantile(amounts, RANGE)))

    @classmethod
    def total(cls, gains: Sequence["Gain"], draws: Sequence[pd.DataFrame]) -> Self:
        """Of several plans, from each one's `gain_draws`.

        The same scenario of every plan has the same errors in what holds for a whole category, such as its stock or
        its traffic. So the scenarios are added first, and only chance and the errors of single products cancel out.
        """
        amounts, today = (np.sum([each[name] for each in draws], axis=0) for name in ("amount", "today"))
        return replace(
            cls.of_scenarios(sum(each.amount for each in gains), amounts, today),
            write_down=sum(each.write_down for each in gains),
            today_write_down=sum(each.today_write_down for each in gains),
        )

    @classmethod
    def from_table(cls, table: pd.DataFrame) -> Self:
        return cls(*(float(table.at[0, each.name]) for each in fields(cls)))

    @classmethod
    def from_summary(cls, summary: dict[str, Any]) -> Self:
        return cls(
            *(math.nan if (value := summary.get(each.name)) is None else value for each in fields(cls))
        )

    @property
    def risk_words(self) -> str:
        """No loss among a few hundred scenarios does not make one impossible."""
        is_remote = self.chance_of_loss < 0.01 and self.amount_low != self.amount_high
        return "under 1%" if is_remote else percent(self.chance_of_loss, 0)

    def to_table(self) -> pd.DataFrame:
        return pd.DataFrame([asdict(self)])

    def summary(self) -> dict[str, float | None]:
        """The `gain` object of a summary."""
        return {name: value if math.isfinite(value) else None for name, value in asdict(self).items()}


def shared_out(amount: float, own: pd.Series) -> pd.Series:
    """What each change adds with the others made, with what those figures miss of `amount` shared by their size."""
    return own + (amount - own.sum()) * own.abs() / (own.abs().sum() or 1.0)


def shares_of(amounts: FloatArray, today: FloatArray) -> FloatArray:
    """Each scenario's gain as a share of its baseline; NaN if the baseline earns nothing on average."""
    return amounts / np.maximum(today, _LEAST_BASELINE * today.mean() if today.mean() > 0 else np.nan)
