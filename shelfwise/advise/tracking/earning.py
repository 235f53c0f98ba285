"""What following the plan has earned over today's practice."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from shelfwise.advise import thresholds
from shelfwise.advise.scenarios.arrays import REVIEWING
from shelfwise.advise.scenarios.sampling import Responses, draw_no_purchase
from shelfwise.advise.tracking.adopted import DAY, AdoptedPlan, Experiment
from shelfwise.advise.tracking.counterfactual import Lived
from shelfwise.advise.tracking.followed import DailyTerms, Followed, by_day
from shelfwise.advise.trials.groups import BASELINE_DAYS, Comparison, compare_groups, usual_rates
from shelfwise.advise.trials.trial import ENDED, GO_ON, HOLDOUT
from shelfwise.base.arrays import BoolArray, FloatArray, Tables
from shelfwise.base.ranges import RANGE
from shelfwise.estimate import priors
from shelfwise.formulate.assembly import style_numbers
from shelfwise.formulate.demand import Demand

# The days of an adopted season that have passed: what was on the shelf, on which terms, and what sold.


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


# How the random groups of an adopted season compare so far.

_WEEKS_CHARTED_BEFORE = 8


@dataclass(frozen=True, eq=False)
class Groups:
    """An experiment's two groups so far. Masks are by product, and `weights` by step and product.

    Attributes:
        without: the terms that would have held without the change.
        weights: what each product was expected to sell on those, in the experiment's steps.
        path: its rows of the `group_sales` table.
    """

    experiment: Experiment
    days: int
    is_changed: BoolArray
    is_control: BoolArray
    without: DailyTerms
    weights: FloatArray
    comparison: Comparison | None
    path: pd.DataFrame


def groups_so_far(season: SeasonSoFar) -> list[Groups]:
    if season.days.empty or season.products.empty:
        return []
    begun = (
        each for each in season.plan.experiments if each.first_day <= min(each.last_day, season.days[-1])
    )
    return [_compared(season, each) for each in begun]


def _compared(season: SeasonSoFar, experiment: Experiment) -> Groups:
    lived, codes, style = season.lived, season.products.index, style_numbers(season.products)
    is_changed, is_control = codes.isin(experiment.changed), codes.isin(experiment.control)
    without = DailyTerms.regular(lived.terms.ratio.shape)
    counts = np.ones_like(season.on_shelf)
    if experiment.kind != HOLDOUT:
        cells = season.cells(experiment, is_changed)
        without = lived.terms.without(experiment.kind, cells)
        # A change that is not in the shop is not on trial.
        possible = season.followed.terms(season.days, codes, or_too_early=True)
        counts[cells & ~possible.differ_from(possible.without(experiment.kind, cells))] = 0.0
    lengths = np.diff(lived.starts, append=len(season.days))
    days = pd.date_range(season.days[0] - BASELINE_DAYS * DAY, season.days[-1], unit="ms")
    fit = season.model.choice_fit
    before = pd.DataFrame(fit.available, fit.days, fit.products).reindex(
        days[:BASELINE_DAYS], fill_value=False
    )
    # The shelf's own record counts a silence as an absence, which would hide a change that stops the sales.
    during = counts * season.on_shelf * lived.appeal(without).mean(axis=1).repeat(lengths, axis=0)
    exposure = np.vstack([before.reindex(columns=codes, fill_value=False).to_numpy(float), during])
    lines = season.daily("choices", days)
    lines[BASELINE_DAYS:] *= counts
    is_before, is_during = (
        days < experiment.first_day,
        (days >= experiment.first_day) & (days <= experiment.last_day),
    )
    usual = exposure * usual_rates(lines[is_before], exposure[is_before]) * (is_changed | is_control)
    traffic = (lines @ (is_changed | is_control)) / usual.sum(axis=1).clip(1e-12)
    expected = usual * (traffic * is_during)[:, None]
    sold, foreseen = (
        np.bincount(style, each).astype(float) for each in (is_during @ lines, expected.sum(axis=0))
    )
    week = (days - experiment.first_day).days // 7
    is_charted = (week >= -_WEEKS_CHARTED_BEFORE) & (is_before | is_during)
    named = {"change": experiment.change, "first_day": experiment.first_day}
    path = pd.DataFrame(named | {"week": days.to_series().groupby(week).min()})
    for name, members in (("changed", is_changed), ("control", is_control)):
        seen, due = (pd.Series(each @ members * is_charted).groupby(week).sum() for each in (lines, usual))
        path[name] = seen / (due * traffic[is_before & is_charted].mean()).where(lambda each: each > 0)
    return Groups(
        experiment,
        int(is_during.sum()),
        is_changed,
        is_control,
        without,
        np.add.reduceat(expected[BASELINE_DAYS:], lived.starts),
        compare_groups(sold, foreseen, np.bincount(style, is_changed) > 0),
        path.dropna(subset=["changed", "control"], how="all"),
    )


def result_row(season: SeasonSoFar, groups: Groups) -> dict[str, object]:
    experiment, found, style = groups.experiment, groups.comparison, style_numbers(season.products)
    logs = (found.effect, *found.range(groups.days / experiment.days)) if found else (np.nan,) * 3
    return {
        "change": experiment.change,
        "first_day": experiment.first_day,
        "days": groups.days,
        "planned_days": experiment.days,
        "changed_styles": len(set(style[groups.is_changed])),
        "control_styles": len(set(style[groups.is_control])),
        **dict(zip(("effect", "low", "high"), np.expm1(np.clip(logs, -10, 10)), strict=True)),
        "verdict": GO_ON if experiment.last_day == season.plan.last_day > season.days[-1] else ENDED,
    }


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
