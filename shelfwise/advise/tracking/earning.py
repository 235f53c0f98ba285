"""What following the plan has earned over today's practice."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from shelfwise.advise.tracking.controls import Groups, groups_so_far, result_row
from shelfwise.advise.tracking.followed import DailyTerms
from shelfwise.advise.tracking.so_far import SeasonSoFar
from shelfwise.advise.trials.trial import HOLDOUT
from shelfwise.base.arrays import FloatArray, Tables
from shelfwise.base.ranges import RANGE


@dataclass(frozen=True, eq=False)
class Earnings:
    season: SeasonSoFar

    def to_tables(self) -> Tables:
        """`season_gain`; and `group_results` and `group_sales` once an experiment has sales."""
        amounts, controlled = self._gains
        low, high = np.quantile(amounts, RANGE)
        amount, part = float(amounts.mean()), float(controlled.mean())
        gain = {"amount": amount, "amount_low": low, "amount_high": high}
        tables = {"season_gain": pd.DataFrame([gain | {"from_control": part, "from_model": amount - part}])}
        if not self._groups:
            return tables
        return tables | {
            "group_results": pd.DataFrame([result_row(self.season, each) for each in self._groups]),
            "group_sales": pd.concat([each.path for each in self._groups], ignore_index=True),
        }

    @property
    def lost_on_trials(self) -> float:
        is_of_trials = all(each.experiment.kind != HOLDOUT for each in self._groups)
        return max(-float(self._gains[1].mean()), 0.0) if is_of_trials else 0.0

    @cached_property
    def _gains(self) -> tuple[FloatArray, FloatArray]:
        """In each draw: the whole gain, and the part of it that was earned beside a control group."""
        nothing = np.zeros(1)
        if self.season.days.empty or self.season.products.empty:
            return nothing, nothing
        lived, settings = self.season.lived, self.season.plan.settings
        # Under a limit on the page, today's practice cannot show everything either.
        limits = (settings.max_shown, settings.space_budget, settings.quotas)
        as_planned = self.season.shown[lived.starts]
        shown = as_planned if any(limits) else np.ones_like(as_planned)
        if not lived.terms.is_changed.any() and np.array_equal(shown, as_planned):
            return nothing, nothing
        measured = [each for each in self._groups if each.comparison]
        # A holdout is the control group of the whole plan, its trials included.
        measured = [each for each in measured if each.experiment.kind == HOLDOUT] or measured
        appeal, regular = lived.appeal(lived.terms), DailyTerms.regular(lived.terms.ratio.shape)
        for each in measured:
            appeal = self._as_measured(appeal, each)
        amounts = lived.gain(appeal, regular, np.ones_like(appeal), shown)
        if not measured:
            return amounts, nothing
        if measured[0].experiment.kind == HOLDOUT:
            return amounts, amounts
        untried = lived.terms
        for each in measured:
            untried = untried.without(
                each.experiment.kind, self.season.cells(each.experiment, each.is_changed)
            )
        return amounts, lived.gain(appeal, untried, lived.appeal(untried), as_planned)

    def _as_measured(self, appeal: FloatArray, groups: Groups) -> FloatArray:
        """With the model's difference between the groups replaced by draws of the one that their sales show."""
        assert groups.comparison
        steps = groups.weights.any(axis=1)
        usual = self.season.lived.appeal(groups.without).mean(axis=1)
        expected = np.einsum("tkn,tn->kn", appeal, groups.weights / usual)
        changed, control = (
            np.log((expected @ each + 1e-12) / (groups.weights.sum(axis=0) @ each + 1e-12))
            for each in (groups.is_changed, groups.is_control)
        )
        error = groups.comparison.standard_error * stdtrit(
            groups.comparison.freedom, self.season.uniform()[:, 0]
        )
        shift = (groups.comparison.effect + error - (changed - control)).clip(-2, 2)
        is_shifted = np.outer(steps, groups.is_changed)
        if groups.experiment.kind != HOLDOUT:
            lived = self.season.lived
            is_shifted &= lived.terms.differ_from(groups.without)[lived.starts]
        return appeal * np.exp(is_shifted[:, None] * shift[:, None])

    @cached_property
    def _groups(self) -> list[Groups]:
        return groups_so_far(self.season)
