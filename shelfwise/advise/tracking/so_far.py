"""The days of an adopted season that have passed: what was on the shelf, on which terms, and what sold."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from shelfwise.advise import thresholds
from shelfwise.advise.scenarios.arrays import REVIEWING
from shelfwise.advise.scenarios.responses import Responses, draw_no_purchase
from shelfwise.advise.tracking.adopted import AdoptedPlan, Experiment
from shelfwise.advise.tracking.counterfactual import Lived
from shelfwise.advise.tracking.followed import Followed
from shelfwise.advise.tracking.signs import by_day
from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.estimate import priors
from shelfwise.formulate.assembly import style_numbers
from shelfwise.formulate.demand import Demand


@dataclass(frozen=True, eq=False)
class SeasonSoFar:
    """`stock` is the season's days by products, at the end of each day, for those with a count."""

    followed: Followed
    model: Demand
    stock: pd.DataFrame
    seed: int

    @property
    def plan(self) -> AdoptedPlan:
        return self.followed.plan

    @property
    def days(self) -> pd.DatetimeIndex:
        return self.followed.days

    @cached_property
    def products(self) -> pd.DataFrame:
        estimates = self.model.demand_fit.products.drop(columns="price")
        return self.plan.products.join(estimates, how="inner")

    @cached_property
    def _chance(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, REVIEWING])

    def uniform(self, columns: int = 1) -> FloatArray:
        count = thresholds.EARNED_SCENARIOS
        return self._chance.permuted(np.tile((np.arange(count)[:, None] + 0.5) / count, columns), axis=0)

    def daily(self, column: str, days: pd.DatetimeIndex) -> FloatArray:
        """Days × products."""
        sales = self.followed.transactions.sales
        return by_day(sales, sales[column], days, self.products.index)

    @cached_property
    def shown(self) -> FloatArray:
        """Days × products: 0 while the plan hid it."""
        return self.followed.shown(self.products.index)

    @cached_property
    def _left(self) -> FloatArray:
        """Days × products; without end where the stock is not counted."""
        left = self.stock.reindex(index=self.days, columns=self.products.index).fillna(np.inf).to_numpy(float)
        return np.where(self.products["restocked"], np.inf, left.clip(0))

    @cached_property
    def on_shelf(self) -> FloatArray:
        """Days × products. The day on which the stock ran out still counts."""
        had_stock = np.vstack([self._left[:1], self._left[:-1]]) + self._left >= 1
        is_over = self.days.to_numpy()[:, None] > self.products["last_day"].to_numpy("datetime64[ms]")
        return (had_stock | is_over) * self.shown

    @cached_property
    def lived(self) -> Lived:
        days, products, style = self.days, self.products, style_numbers(self.products)
        terms = self.followed.terms(days, products.index)
        is_start = np.diff(np.hstack([terms.ratio, terms.units, terms.is_final, self.shown]), axis=0).any(
            axis=1
        )
        is_start = np.append(True, is_start) | days.isin([first for first, *_ in self.plan.periods])
        starts = np.union1d(np.arange(0, len(days), 7), np.flatnonzero(is_start))

        def common() -> FloatArray:
            return ndtri(self.uniform())

        def own() -> FloatArray:
            return ndtri(self.uniform(style.max() + 1))[:, style]

        shares = products["share"].to_numpy() * np.exp(products["level_sd"].to_numpy().clip(max=1) * own())
        return Lived(
            self.model,
            self.plan.settings,
            products,
            terms,
            starts,
            np.add.reduceat(self.daily("quantity", days), starts),
            np.add.reduceat(self.on_shelf, starts) / np.diff(starts, append=len(days))[:, None],
            self._left[np.append(starts[1:], len(days)) - 1],
            Responses.draw(self.model, products, common, own),
            draw_no_purchase(self.model, self.uniform(), common()),
            shares / shares.sum(axis=1, keepdims=True),
            priors.RESPONSE_DRIFT * common(),
        )

    def cells(self, experiment: Experiment, is_changed: BoolArray) -> BoolArray:
        is_during = (self.days >= experiment.first_day) & (self.days <= experiment.last_day)
        return np.outer(is_during, is_changed)
