"""What following the plan has earned over today's practice, and how its random groups compare."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from shelfwise.advise import thresholds
from shelfwise.advise.scenarios.arrays import REVIEWING
from shelfwise.advise.scenarios.responses import Responses, draw_no_purchase
from shelfwise.advise.tracking.adopted import DAY, AdoptedPlan, Experiment
from shelfwise.advise.tracking.counterfactual import Lived
from shelfwise.advise.tracking.followed import DailyTerms
from shelfwise.advise.trials.groups import BASELINE_DAYS, Comparison, compare_groups, usual_rates
from shelfwise.advise.trials.trial import ENDED, GO_ON, HOLDOUT
from shelfwise.base.arrays import BoolArray, FloatArray, Tables
from shelfwise.base.ranges import RANGE
from shelfwise.formulate.assembly import style_numbers
from shelfwise.formulate.demand_models import LearntDemand
from shelfwise.ingest.transactions import Transactions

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


@dataclass(frozen=True, eq=False)
class Earnings:
    """`stock` is the season's days by products, at the end of each day, for those with a count."""

    plan: AdoptedPlan
    transactions: Transactions
    model: LearntDemand
    stock: pd.DataFrame
    seed: int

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
            "group_results": pd.DataFrame([self._result(each) for each in self._groups]),
            "group_sales": pd.concat([each.path for each in self._groups], ignore_index=True),
        }

    @property
    def lost_on_trials(self) -> float:
        is_of_trials = all(each.experiment.kind != HOLDOUT for each in self._groups)
        return max(-float(self._gains[1].mean()), 0.0) if is_of_trials else 0.0

    @cached_property
    def _days(self) -> pd.DatetimeIndex:
        return pd.date_range(
            self.plan.first_day, min(self.plan.last_day, self.transactions.last_day), unit="ms"
        )

    @cached_property
    def _products(self) -> pd.DataFrame:
        estimates = self.model.demand_fit.products.drop(columns="price")
        products = self.plan.products.join(estimates, how="inner")
        return products.assign(style=products.get("style", ""))

    @cached_property
    def _chance(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, REVIEWING])

    def _uniform(self, columns: int = 1) -> FloatArray:
        count = thresholds.EARNED_SCENARIOS
        return self._chance.permuted(np.tile((np.arange(count)[:, None] + 0.5) / count, columns), axis=0)

    def _daily(self, column: str, days: pd.DatetimeIndex) -> FloatArray:
        """Days × products."""
        sales = self.transactions.sales.loc[lambda rows: rows["day"].isin(days)]
        sold = sales.groupby(["day", "product"])[column].sum().unstack(fill_value=0)
        return sold.reindex(index=days, columns=self._products.index, fill_value=0).to_numpy(float)

    @cached_property
    def _shown(self) -> FloatArray:
        """The share of the time for which the opening plan shows each product."""
        shown = self.plan.shown.reindex(self._products.index)
        return np.where(shown.index.isin(self.plan.held_back), shown, 1.0)

    @cached_property
    def _left(self) -> FloatArray:
        """Days × products; without end where the stock is not counted."""
        left = (
            self.stock.reindex(index=self._days, columns=self._products.index).fillna(np.inf).to_numpy(float)
        )
        return np.where(self._products["restocked"], np.inf, left.clip(0))

    @cached_property
    def _on_shelf(self) -> FloatArray:
        """Days × products. The day on which the stock ran out still counts."""
        had_stock = np.vstack([self._left[:1], self._left[:-1]]) + self._left >= 1
        is_over = self._days.to_numpy()[:, None] > self._products["last_day"].to_numpy("datetime64[ms]")
        return (had_stock | is_over) * self._shown

    @cached_property
    def _lived(self) -> Lived:
        days, products, style = self._days, self._products, style_numbers(self._products)
        changes = days.searchsorted([first for first, *_ in self.plan.periods])
        starts = np.union1d(np.arange(0, len(days), 7), changes[changes < len(days)])

        def common() -> FloatArray:
            return ndtri(self._uniform())

        def own() -> FloatArray:
            return ndtri(self._uniform(style.max() + 1))[:, style]

        shares = products["share"].to_numpy() * np.exp(products["level_sd"].to_numpy().clip(max=1) * own())
        return Lived(
            self.model,
            self.plan.settings,
            products,
            DailyTerms.followed(self.plan, self.transactions.sales, days, products.index),
            starts,
            np.add.reduceat(self._daily("quantity", days), starts),
            np.add.reduceat(self._on_shelf, starts) / np.diff(starts, append=len(days))[:, None],
            self._left[np.append(starts[1:], len(days)) - 1],
            Responses.draw(self.model, products, common, own),
            draw_no_purchase(self.model, self._uniform(), common()),
            shares / shares.sum(axis=1, keepdims=True),
        )

    @cached_property
    def _gains(self) -> tuple[FloatArray, FloatArray]:
        """In each draw: the whole gain, and the part of it that was earned beside a control group."""
        nothing = np.zeros(1)
        if self._days.empty or self._products.empty:
            return nothing, nothing
        lived = self._lived
        # Under a limit on the page, today's practice cannot show everything either.
        limits = (self.plan.settings.max_shown, self.plan.settings.space_budget, self.plan.settings.quotas)
        shown = self._shown if any(limits) else np.ones(len(self._shown))
        if not lived.terms.is_changed.any() and np.array_equal(shown, self._shown):
            return nothing, nothing
        measured = [each for each in self._groups if each.comparison]
        # A holdout is the control group of the whole plan, its trials included.
        measured = [each for each in measured if each.experiment.kind == HOLDOUT] or measured
        appeal, regular = lived.appeal(lived.terms), DailyTerms.regular(lived.terms.ratio.shape)
        for each in measured:
            appeal = self._as_measured(appeal, each)
        amounts = lived.gain(appeal, regular, np.ones_like(appeal), shown)
        if measured and measured[0].experiment.kind == HOLDOUT:
            return amounts, amounts
        untried = lived.terms
        for each in measured:
            untried = untried.without(each.experiment.kind, self._cells(each.experiment, each.is_changed))
        return amounts, lived.gain(
            appeal, untried, lived.appeal(untried), self._shown
        ) if measured else nothing

    def _as_measured(self, appeal: FloatArray, groups: Groups) -> FloatArray:
        """With the model's difference between the groups replaced by draws of the one that their sales show."""
        assert groups.comparison
        steps = groups.weights.any(axis=1)
        usual = self._lived.appeal(groups.without).mean(axis=1)
        expected = np.einsum("tkn,tn->kn", appeal, groups.weights / usual)
        changed, control = (
            np.log((expected @ each + 1e-12) / (groups.weights.sum(axis=0) @ each + 1e-12))
            for each in (groups.is_changed, groups.is_control)
        )
        error = groups.comparison.standard_error * stdtrit(groups.comparison.freedom, self._uniform()[:, 0])
        shift = (groups.comparison.effect + error - (changed - control)).clip(-2, 2)
        return appeal * np.exp(np.multiply.outer(steps, np.outer(shift, groups.is_changed)))

    def _cells(self, experiment: Experiment, is_changed: BoolArray) -> BoolArray:
        is_during = (self._days >= experiment.first_day) & (self._days <= experiment.last_day)
        return np.outer(is_during, is_changed)

    @cached_property
    def _groups(self) -> list[Groups]:
        if self._days.empty or self._products.empty:
            return []
        begun = (
            each for each in self.plan.experiments if each.first_day <= min(each.last_day, self._days[-1])
        )
        return [self._compared(each) for each in begun]

    def _compared(self, experiment: Experiment) -> Groups:
        lived, codes, style = self._lived, self._products.index, style_numbers(self._products)
        is_changed, is_control = codes.isin(experiment.changed), codes.isin(experiment.control)
        without = DailyTerms.regular(lived.terms.ratio.shape)
        if experiment.kind != HOLDOUT:
            without = lived.terms.without(experiment.kind, self._cells(experiment, is_changed))
        lengths = np.diff(lived.starts, append=len(self._days))
        days = pd.date_range(self._days[0] - BASELINE_DAYS * DAY, self._days[-1], unit="ms")
        fit = self.model.choice_fit
        before = pd.DataFrame(fit.available, fit.days, fit.products).reindex(
            days[:BASELINE_DAYS], fill_value=False
        )
        # The shelf's own record counts a silence as an absence, which would hide a change that stops the sales.
        during = self._on_shelf * lived.appeal(without).mean(axis=1).repeat(lengths, axis=0)
        exposure = np.vstack([before.reindex(columns=codes, fill_value=False).to_numpy(float), during])
        lines = self._daily("choices", days)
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
            seen, due = (
                pd.Series(each @ members * is_charted).groupby(week).sum() for each in (lines, usual)
            )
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

    def _result(self, groups: Groups) -> dict[str, object]:
        experiment, found, style = groups.experiment, groups.comparison, style_numbers(self._products)
        logs = (found.effect, *found.range(groups.days / experiment.days)) if found else (np.nan,) * 3
        return {
            "change": experiment.change,
            "first_day": experiment.first_day,
            "days": groups.days,
            "planned_days": experiment.days,
            "changed_styles": len(set(style[groups.is_changed])),
            "control_styles": len(set(style[groups.is_control])),
            **dict(zip(("effect", "low", "high"), np.expm1(np.clip(logs, -10, 10)), strict=True)),
            "verdict": GO_ON if experiment.last_day == self.plan.last_day > self._days[-1] else ENDED,
        }
