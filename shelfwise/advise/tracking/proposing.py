"""Proposes a change to the plan in force: to end a trial, to start one, or because it is clearly worth it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from shelfwise.advise import thresholds
from shelfwise.advise.decision.display import choose_policy, keeping_on_show
from shelfwise.advise.decision.options import Options
from shelfwise.advise.decision.revision import Revision, as_it_stands, lots_among, revise_designs
from shelfwise.advise.gain.measuring import gain_over, made_safe
from shelfwise.advise.gain.result import Gain, shared_out
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.rollout import contributions
from shelfwise.advise.stored import POLICY, PROPOSAL, SEASON, changed_designs, terms_table, under
from shelfwise.advise.tracking.comparing import forecast_tables
from shelfwise.advise.tracking.rejecting import respecting
from shelfwise.advise.tracking.remainder import Remainder
from shelfwise.advise.trials.choosing import Trials
from shelfwise.advise.trials.groups import errors_on_any_night
from shelfwise.advise.trials.trial import EXTEND, TAKE_BACK, Trial
from shelfwise.base.arrays import BoolArray, Tables
from shelfwise.base.ranges import RANGE
from shelfwise.formulate.build import build_planning
from shelfwise.formulate.menu import CUT, FINAL, PAIR, RISE
from shelfwise.model.policy.policy import MarginPolicy
from shelfwise.model.problem import Designs

# A plan, its gain over the plan in force, and that gain in each scenario.
Measured = tuple[Revision, Gain, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Proposal:
    """New designs.

    Attributes:
        tables: those of a `Decision`.
        beside: its policy and its season.
        verdict: what becomes of the trial in force; empty without one.
    """

    tables: Tables
    beside: Tables
    verdict: str

    def to_tables(self) -> dict[str, pd.DataFrame]:
        return {**under(PROPOSAL, self.tables), **self.beside}

    def summary(self, in_force: pd.DataFrame) -> dict[str, object]:
        """Against these terms."""
        return {
            "designs": changed_designs(in_force, self.tables["terms"]),
            "gain": Gain.from_table(self.tables["gain"]).summary(),
            "trial": Trial(self.tables["trial"]).summary() if "trial" in self.tables else None,
        }


@dataclass(frozen=True, eq=False)
class Proposer:
    """`forecast` has all the designs that are open for the rest of the season.

    Attributes:
        running, days_left: the trial in force, and what is left of its planned days; below 0 beyond them.
        lost: what the season's trials have cost so far.
        may_try: whether a trial may be started.
        earlier: the trial that an open proposal would start.
        on_show: the products that may not be hidden.
    """

    forecast: Forecast
    in_force: MarginPolicy
    running: Trial | None = None
    days_left: int = 0
    lost: float = 0.0
    may_try: bool = True
    earlier: Trial | None = None
    on_show: Sequence[str] = ()

    @classmethod
    def of(
        cls,
        remainder: Remainder,
        forecast: Forecast,
        in_force: MarginPolicy,
        lost: float,
        earlier: Trial | None,
    ) -> Self:
        """`forecast` is that of the designs in force."""
        plan, caution = remainder.plan, remainder.caution
        widened = replace(forecast, planning=build_planning(remainder.open_to_change()))
        running, days_run = plan.trials[-1], (remainder.transactions.last_day - plan.periods[-1][0]).days + 1
        days_left = int(running.facts["days"]) - days_run if running else 0
        may_try, widened = (
            bool(caution and caution.may_try),
            respecting(widened, in_force.designs, plan.rejections),
        )
        return cls(widened, in_force, running, days_left, lost, may_try, earlier, plan.kept_on_show)

    def proposal(self) -> Proposal | None:
        held, options = dict(self.in_force.designs), Options(self.forecast)
        if not options.keeps_caps(options.among(held), lots_among(held)):
            return None
        if self.running:
            if not (found := self._concluded(self.running, held)):
                return None
            if further := self._clearly_better(found[0].designs, found[0].designs):
                found = self._measured(further[0])
            plan, verdict = found[0], self._verdict(self.running, held, found[0].designs)
        else:
            standing = as_it_stands(self.forecast, held)
            found = self._clearly_better(held, self.in_force) or self._taken_back(standing)
            plan, verdict = found[0] if found else standing, ""
        ended = self.running.facts["kind"] if self.running else ""
        trial = (
            Trials.beside(self.forecast, plan, self.lost).best(self.earlier, ended) if self.may_try else None
        )
        if not (found or trial):
            return None
        _, gain, draws = found or self._measured(plan)
        designs = dict(plan.designs) | (trial.tried if trial else {})
        forecast = self.forecast.with_only(designs, held, plan.designs)
        policy = keeping_on_show(forecast, choose_policy(forecast, designs), self.on_show)
        ahead = forecast_tables(forecast, policy, self.in_force)
        tables = {
            **ahead,
            "forecast_products": ahead["forecast_products"].assign(gain=self._parts(plan, held, gain)),
            "terms": terms_table(forecast.planning, policy.designs),
            "gain": gain.to_table(),
            "gain_draws": draws,
            **({"trial": trial.table} if trial else {}),
        }
        beside = under(POLICY, policy.to_tables()) | under(SEASON, forecast.planning.to_tables())
        return Proposal(tables, beside, verdict)

    def _parts(self, plan: Revision, held: Designs, gain: Gain) -> pd.Series:
        """Of the gain, for each product that the plan changes."""
        forecast, problem = self.forecast, self.forecast.planning.problem
        new, old = (
            contributions(
                forecast, plan.scenarios, plan.rollout, offers[forecast.firsts(offers)], plan.wanted
            ).mean(axis=0)
            for offers in map(problem.offers_of, (plan.designs, held))
        )
        is_changed = [plan.designs[code] != held[code] for code in problem.products]
        return shared_out(gain.amount, pd.Series(new - old).where(is_changed))

    def _measured(self, plan: Revision) -> Measured:
        return plan, *gain_over(self.forecast, plan.designs, self.in_force)

    def _clearly_better(self, held: Designs, other: MarginPolicy | Designs) -> Measured | None:
        """The whole 90% range of the gain must be above 0, since it is looked for every night."""
        for caution in thresholds.PROPOSAL_CAUTIONS:
            if (plan := revise_designs(self.forecast, held, held, caution)).designs == held:
                break
            gain, draws = gain_over(self.forecast, plan.designs, other)
            if gain.amount_low > 0 and gain.amount > thresholds.PROPOSAL_LEAST_GAIN * abs(gain.today):
                return plan, gain, draws
        return None

    def _taken_back(self, standing: Revision) -> Measured | None:
        """Going back to today's terms needs no least gain, and only the certainty of any plan."""
        options, held = Options(self.forecast), standing.designs
        chosen = options.among(held)
        if np.array_equal(chosen, options.plainest):
            return None
        scores = options.scores(
            standing.scenarios, standing.rollout, standing.wanted, chosen, thresholds.CAUTION, alone=True
        )
        is_losing = (scores[options.plainest] > 0) & options.is_single[chosen]
        if not is_losing.any():
            return None
        designs = options.designs(np.where(is_losing, options.plainest, chosen), lots_among(held))
        found = self._measured(as_it_stands(self.forecast, designs))
        return found if found[1].chance_of_loss <= thresholds.MOST_CHANCE_OF_LOSS else None

    def _concluded(self, trial: Trial, held: Designs) -> Measured | None:
        """The plan after the trial, or None while going on is worth more. It ends early only on a clear result."""
        forecast, options = self.forecast, Options(self.forecast)
        usual = options.designs(options.among(_without(trial, held)), lots_among(held))
        tried = options.without(_is_beyond(trial, options, usual))
        revised = revise_designs(tried, usual, usual, thresholds.CAUTION_AGAINST_ADVICE)
        plan, gain, _ = found = self._measured(made_safe(tried, revised, usual))
        is_early = self.days_left > 0
        if (
            is_early and not is_clear(gain, 1 - self.days_left / trial.facts["days"])
        ) or gain.amount_high < 0:
            return None
        trials = Trials.beside(forecast, as_it_stands(forecast, usual), self.lost)
        days = self.days_left if is_early else thresholds.TRIAL_DAYS[0]
        forgone = plan.rollout.earned.mean() - trials.prospects.earned
        worth = trials.worth_of_going_on(trial, days, int(trial.facts["days"]) - self.days_left)
        worth -= forgone * min(days / trials.prospects.days, 1)
        return None if worth > trials.least_worth else found

    def _verdict(self, trial: Trial, held: Designs, designs: Designs) -> str:
        options = Options(self.forecast)
        has_kind = _kinds(options)[trial.facts["kind"]]
        before, after = (has_kind[options.among(each)] for each in (_without(trial, held), designs))
        return EXTEND if (after & ~before).any() else TAKE_BACK


def is_clear(gain: Gain, part_done: float) -> bool:
    """Whether the gain's range is above 0 once it is widened for a look on every night of a trial."""
    widening = errors_on_any_night(part_done) / ndtri(RANGE[1])
    return gain.amount_low > 0 and gain.amount > widening * (gain.amount - gain.amount_low)


def _kinds(options: Options) -> dict[str, BoolArray]:
    """The options that make each kind of change to today's terms."""
    return {
        CUT: options.ratio < 1,
        RISE: (options.ratio > 1) & ~options.is_bundle,
        FINAL: options.is_final,
        PAIR: options.is_bundle,
    }


def _is_beyond(trial: Trial, options: Options, usual: Designs) -> BoolArray:
    """The options that add to `usual` a kind of change of which the trial says nothing."""
    kinds, kind, reference = _kinds(options), trial.facts["kind"], options.among(usual)[options.owner]
    is_beyond = (kinds[CUT] | kinds[RISE] | kinds[PAIR]) & options.is_repriced(reference)
    if kind != FINAL:
        is_beyond = is_beyond & ~kinds[kind] | options.is_final & ~options.is_final[reference]
    is_beyond[options.plainest] = False
    return is_beyond


def _without(trial: Trial, designs: Designs) -> Designs:
    return {code: trial.usual.get(code, design) for code, design in designs.items()}
