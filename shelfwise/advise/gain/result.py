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


# The tables of a decision's gain, and of the stress test. Money is in the plan's objective.

TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "gain": (
        "The plan's gain over today's practice, on scenarios that it was not chosen on. The range covers the errors "
        "of the estimates, the assumptions that you have not set, and one season's chance. It "
        "leaves out a trial that the plan starts.",
        {
            "expected": "The mean gain, as a fraction of what today's practice earns; empty if that is no gain.",
            "low": "The lower end of the 90% range of each scenario's gain as a fraction of its own baseline.",
            "high": "The upper end.",
            "chance_of_loss": "The share of the scenarios in which the plan earns less than today's practice.",
            "today": "What today's practice earns on average.",
            "amount": "The mean gain in money.",
            "amount_low": "The lower end of its 90% range.",
            "amount_high": "The upper end.",
            "write_down": "The mean write-down of the plan's leftovers. The margin is after it.",
            "today_write_down": "The same under today's practice.",
        },
    ),
    "steps": (
        "How the LP's bound becomes the gain. All rows count from the gain's baseline, and the last is the gain.",
        {
            "step": "`bound`, `rounded`, `searched`, `advised` or `display`.",
            "changes": "The products that leave today's terms, for `bound` in part; in the last, or are shown less.",
            "gain": "In money. For `rounded`, `searched` and `advised`, everything is shown.",
            "share": "The same as a fraction of the baseline; empty if that earns nothing.",
        },
    ),
    "gain_draws": (
        "The same in each scenario. With one seed, the rows of different plans belong together, and can be added.",
        {"today": "What today's practice earns.", "amount": "The gain.", "share": "The gain as a fraction."},
    ),
    "earnings": (
        "What each design on sale earns, as means over the gain's scenarios. `today` adds up to the gain's baseline, "
        "and `planned` to that and the gain. Leftovers count at their salvage value.",
        {
            "product": "The product's code.",
            "design": "The design, or the lot.",
            "items_sold": "Items sold under the plan, returns sold again included.",
            "today": "What its stock earns under today's practice.",
            "planned": "What it earns under the plan.",
        },
    ),
    "product_gains": (
        "What each product's design and display add, with the rest of the plan kept. Changes take customers from "
        "each other, so these need not sum to the plan's gain. `recommendations.csv` scales them so that they do.",
        {
            "product": "The product's code.",
            "gain": "The mean, against today's terms and display; empty for a price menu or lots.",
            "low": "The lower end of its 90% range.",
            "high": "The upper end.",
            "appeal": "What its design multiplies its weight by.",
            "margin": "What one order line earns on today's terms, net of returns.",
            "runs_out": "The chance that it ends the season sold out.",
        },
    ),
    "opening_buy": (
        "How much to hold on the first day, if you can still choose. Empty without unit costs, "
        "and missing in an adopted season.",
        {
            "product": "The product's code. One that is always restocked has no row.",
            "buy": "The items that earn most, stock in hand included and deliveries apart.",
            "salvage": "What an item left over was taken to be worth: half its cost, unless you have said.",
        },
    ),
}
STRESS = {
    "stress": (
        "The unchanged recommendation when one assumption or estimate is held at another value.",
        {
            "setting": "The setting that would state it, under `[planning]`.",
            "assumption": "What it stands for, in plain words.",
            "direction": "`down` or `up`; `none` in the first row, which is the plan's own gain.",
            "value": "The value held; for `price_sensitivity`, the elasticity.",
            "case": "That case in a few words.",
            "today": "What today's practice earns in it.",
            "gain": "What the recommended designs and policy earn beyond that.",
            "low": "The lower end of the gain's 90% range, from all that is still uncertain.",
            "high": "The upper end.",
            "designs_changed": "Products for which another design would then be clearly better; empty if the "
            "problem is too large to ask.",
            "replanning_gain": "What those changes would add, each counted alone and cautiously.",
        },
    ),
}
