"""Generated shops whose customers have habits that shelfwise does not model. It imports nothing from shelfwise.

The parameters were fixed before shelfwise was run on these shops. Do not tune them: add a kind instead.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.customer_habits import (
    Comparers,
    Customers,
    Followers,
    Regulars,
    Sceptics,
    Stockpilers,
    Waiters,
)
from benchmarks.shops import HANDLING, HISTORY, RESALABLE, RETURN_DELAY

SEASON = 126
DAYS = pd.date_range("2023-01-02", periods=HISTORY + SEASON)
DELAYS = np.arange(1, len(RETURN_DELAY) + 1)
RESTOCKING_DAYS = 2
PROMOTION_CHANCE = 0.04  # that one starts, for a style and week
CALM_WEEKS = 6  # without a new promotion, before the season

# For a day of the season and the items on hand, by style: the price, whether on final sale, whether shown.
Page = Callable[[int, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Kind:
    customers: type[Customers]
    styles: int
    lines_a_day: float
    cost_share: tuple[float, float]
    returns: tuple[float, float]
    cover: tuple[float, float] = (1.5, 2.5)  # the range of stock over the season's usual sales
    switching: float = 0.15  # share of what a style gains or loses that comes from or goes to the others


KINDS = {
    "stockpiling": Kind(Stockpilers, styles=20, lines_a_day=60, cost_share=(0.4, 0.6), returns=(0.02, 0.08)),
    "slow-to-leave": Kind(Regulars, styles=18, lines_a_day=55, cost_share=(0.4, 0.6), returns=(0.1, 0.35)),
    "sceptical": Kind(Sceptics, styles=24, lines_a_day=70, cost_share=(0.3, 0.5), returns=(0.1, 0.35)),
    "comparing": Kind(Comparers, styles=20, lines_a_day=60, cost_share=(0.35, 0.55), returns=(0.05, 0.25)),
    "waiting": Kind(Waiters, styles=22, lines_a_day=65, cost_share=(0.3, 0.5), returns=(0.1, 0.3)),
    "following": Kind(Followers, styles=18, lines_a_day=55, cost_share=(0.4, 0.6), returns=(0.1, 0.3)),
}


class HabitShop:
    def __init__(self, kind: Kind, seed: int) -> None:
        self.kind, self.rng = kind, np.random.default_rng(seed)
        n, rng, day = kind.styles, self.rng, np.arange(len(DAYS))
        self.names = [f"P{j:02d}" for j in range(n)]
        self.price = np.round(np.exp(rng.normal(3.3, 0.6, n))) - 0.01
        self.cost = np.round(self.price * rng.uniform(*kind.cost_share, n), 2)
        self.return_rate = rng.uniform(*kind.returns, n)
        self.customers = kind.customers(self.price, rng)

        year, weeks = 2 * np.pi * day[:, None] / 364, (len(DAYS) // 7, n)
        level = rng.normal(0, 0.6, n) + rng.uniform(0, 0.25, n) * np.sin(year + rng.uniform(0, 7, n))
        level += (rng.normal(0, 0.025, weeks).cumsum(axis=0) + rng.normal(0, 0.1, weeks)).repeat(7, axis=0)
        weekdays = np.array([1.05, 1, 0.95, 0.95, 0.9, 1, 1.15])[day % 7, None]
        self.usual_demand = weekdays * np.exp(level + 0.2 * np.sin(year + rng.uniform(0, 7)))
        self.usual_demand *= kind.lines_a_day / self.usual_demand[:HISTORY].sum(axis=1).mean()
        self.stock = np.ceil(self.usual_demand[HISTORY:].sum(axis=0) * rng.uniform(*kind.cover, n))

        self.lines: list[tuple] = []
        self.opening_habit = self._live_history()
        unchanged = self.price, np.zeros(n, dtype=bool), np.ones(n, dtype=bool)
        self.today = self.base = self.live(lambda day, stock: unchanged, is_recorded=False)[0]

    def _demand(self, day: int, response: np.ndarray) -> np.ndarray:
        usual = self.usual_demand[day]
        overall = usual @ response / usual.sum()
        return usual * response / (1 + self.kind.switching * (overall - 1))

    def _live_history(self) -> np.ndarray:
        """Records the past's order lines, and returns the customers' habit at its end."""
        rng, n, weeks = self.rng, self.kind.styles, HISTORY // 7
        off = np.zeros((weeks, n))
        for week, style in np.argwhere(rng.random((weeks - CALM_WEEKS, n)) < PROMOTION_CHANCE):
            off[week : week + rng.integers(1, 4), style] = rng.choice([0.05, 0.1, 0.2, 0.3, 0.4])
        habit = np.zeros(n)
        for day in range(HISTORY):
            price = np.round(self.price * (1 - off[day // 7]), 2)
            response, habit = self.customers.respond(habit, price, np.zeros(n, dtype=bool))
            self._record(day, self._demand(day, response), price, self.return_rate)
        return habit

    def _record(self, day: int, expected: np.ndarray, price: np.ndarray, return_rate: np.ndarray) -> None:
        rng = self.rng
        counts = rng.poisson(expected * rng.gamma(50, 1 / 50))
        for style in rng.permutation(np.repeat(np.arange(len(counts)), counts)):
            number = len(self.lines)
            bought = f"C{number}", self.names[style], price[style]
            self.lines.append((day, f"S{number}", *bought, 1))
            if rng.random() < return_rate[style]:
                self.lines.append((day + rng.choice(DELAYS, p=RETURN_DELAY), f"R{number}", *bought, -1))

    def live(self, page: Page, is_recorded: bool = True) -> tuple[float, np.ndarray]:
        """The season's margin, and the stock at its end. Leftovers are worth their cost.

        Sales flow at their expected rates, so only the export has luck in it. A pantry still full or a regular
        still gone after the last day is not charged for.
        """
        stock, habit, margin = self.stock.copy(), self.opening_habit, 0.0
        due = np.zeros((SEASON + RESTOCKING_DAYS + len(DELAYS), len(stock)))
        for day in range(SEASON):
            stock += due[day]
            price, is_final, is_shown = page(day, np.ceil(stock))
            is_offered = is_shown & (stock > 0)
            # Terms that nobody sees form no habit.
            seen = np.where(is_offered, price, self.price), is_final & is_offered
            response, habit = self.customers.respond(habit, *seen)
            sold = np.minimum(self._demand(HISTORY + day, response * is_offered), stock)
            return_rate = np.where(is_final, 0.0, self.return_rate)
            if is_recorded:
                self._record(HISTORY + day, sold, price, return_rate)
            refund = price + HANDLING * self.price - RESALABLE * self.cost
            margin += sold @ (price - self.cost - return_rate * refund)
            stock -= sold
            due[day + RESTOCKING_DAYS + DELAYS] += RETURN_DELAY[:, None] * RESALABLE * sold * return_rate
        return float(margin), np.ceil(stock)

    def write(self, folder: Path, day: int, stock: np.ndarray) -> Path:
        """Writes what the merchant knows on the morning of a day of the season, and returns the settings file."""
        folder.mkdir(parents=True, exist_ok=True)
        sales = pd.DataFrame(
            self.lines, columns=["date", "order", "customer", "product", "price", "quantity"]
        )
        sales = sales[sales["date"] < HISTORY + day].sort_values("date", kind="stable")
        sales.assign(date=DAYS[sales["date"]]).to_csv(folder / "sales.csv", index=False)
        table = {
            "product": self.names,
            "stock": stock.astype(int),
            "price": self.price,
            "unit cost": self.cost,
        }
        counted = DAYS[HISTORY + day - 1].date()
        pd.DataFrame(table).assign(counted=counted).to_csv(folder / "stock.csv", index=False)
        (folder / "shop.toml").write_text(
            'files = ["sales.csv"]\njob = "generated"\n[nightly]\nstale_after_days = 0\n'
            f'[planning]\nstock_table = "stock.csv"\nbundle = false\ndays = {SEASON}\nsalvage_share = 1.0\n'
            f"resalable_share = {RESALABLE}\nreturn_cost_share = {HANDLING}\n"
        )
        return folder / "shop.toml"
