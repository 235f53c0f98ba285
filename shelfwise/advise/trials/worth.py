"""What a trial's result would be worth, and what the trial may cost. docs/method/trials.md has the method."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from shelfwise.advise.decision.options import Options
from shelfwise.advise.decision.revision import Revision
from shelfwise.advise.decision.safety import is_safe
from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.ranges import RANGE
from shelfwise.estimate import priors
from shelfwise.formulate.menu import CUT, FINAL, PAIR, RISE

_RESULTS = 21
_ALWAYS_SHOWN = 0.9


class Outlook(NamedTuple):
    """In money. `worth` is what the result adds to the rest of the season, and what the trial itself gains."""

    worth: float
    likely_cost: float


@dataclass(frozen=True, eq=False)
class Prospects:
    """What each option would do in place of its style's in a plan. Arrays are by option, unless they say otherwise."""

    options: Options
    plan: Revision

    @cached_property
    def usual(self) -> IntArray:
        """The option that the style has in the plan."""
        return self.options.among(self.plan.designs)[self.options.owner]

    @cached_property
    def kinds(self) -> np.ndarray:
        """The one thing that the option changes; empty unless that is a single price, or the right to return."""
        options, usual = self.options, self.usual
        is_repriced = options.is_repriced(usual)
        is_plain = (options.ratio[usual] == 1) & ~options.is_bundle[usual]
        reprices = is_repriced & is_plain & (options.is_final == options.is_final[usual])
        # Without costs, a lower price that adds revenue may still lose margin.
        lowers = reprices & (options.forecast.planning.objective == "margin")
        kinds = np.select(
            [
                ~is_repriced & options.is_final & ~options.is_final[usual],
                lowers & options.is_bundle,
                lowers & (options.ratio < 1),
                reprices & (options.ratio > 1) & ~options.is_bundle,
            ],
            [FINAL, PAIR, CUT, RISE],
            "",
        )
        return np.where(options.is_single & options.is_single[usual], kinds, "")

    @cached_property
    def gains(self) -> FloatArray:
        """Over the whole season; (K, options)."""
        return self._added - self._added[:, self.usual]

    @cached_property
    def _added(self) -> FloatArray:
        return self.options.added(self.plan.scenarios, self.plan.rollout, self.plan.wanted)

    @cached_property
    def earned(self) -> float:
        return float(self.plan.rollout.earned.mean())

    @property
    def days(self) -> int:
        return int(self.plan.scenarios.days[-1])

    @cached_property
    def orders(self) -> FloatArray:
        """By style: the order lines of a day under the plan."""
        options, months = self.options, self.options.forecast.planning.demand
        usual = (
            np.bincount(options.style_of, options.forecast.products["expected_orders"]) / months["days"].sum()
        )
        return usual * self._appeal[:, self.usual[options.plainest]].mean(axis=0) + 1e-9

    @cached_property
    def can_tell(self) -> BoolArray:
        """By style: whether it is on show, and sells enough for the demand stage to learn from it."""
        forecast, style = self.options.forecast, self.options.style_of
        fit, products = forecast.demand_model.choice_fit, forecast.products
        is_fitted = products.index.isin(np.array(fit.products, dtype=object)[fit.in_logit])
        is_there = (products["stock"] > 0) | products["restocked"]
        is_shown = self.plan.wanted.mean(axis=(0, 1)) > _ALWAYS_SHOWN
        return np.bincount(style, is_fitted & is_shown & is_there.to_numpy()) > 0

    @cached_property
    def _appeal(self) -> FloatArray:
        """Without the drift, which a trial cannot show."""
        scenarios, offers = self.plan.scenarios, self.options.first_offers
        drifted = scenarios.drift * self.options.forecast.deterring[offers]
        return (scenarios.appeal[:, offers] * np.exp(-drifted)).clip(1e-3)

    def outlook(self, tried: IntArray, drawn: FloatArray, days: int) -> Outlook:
        """Of trying these options, all of one kind, for so many days.

        Args:
            drawn: the chance that each is tried. The rest of it is in the control group.
        """
        part = min(days / self.days, 1.0)
        own = part * (self.gains[:, tried] @ drawn)
        shown, error = self._measurement(tried, drawn, days)
        noise = np.random.default_rng(0).standard_normal((8, len(shown)))
        results = np.quantile(shown + error * noise, (np.arange(_RESULTS) + 0.5) / _RESULTS)
        beliefs = softmax(-(((results[:, None] - shown) / error) ** 2) / 2, axis=1)
        kind, untold = self.kinds[tried[0]], np.full((1, len(shown)), 1 / len(shown))
        informed = self._gain_if_believed(kind, beliefs).mean() - self._gain_if_believed(kind, untold)[0]
        # A change that is merely too risky for the plan must not come in under the name of a trial.
        worth = (1 - part) * informed + min(own.mean(), (1 - part) * informed)
        return Outlook(float(worth), max(-float(np.quantile(own, RANGE[0])), 0.0))

    def _measurement(self, tried: IntArray, drawn: FloatArray, days: int) -> tuple[FloatArray, float]:
        """The log of the one group's sales over the other's in each scenario, and its standard error."""
        options, forecast = self.options, self.options.forecast
        category, styles, weeks = forecast.demand_model.demand_fit.category, options.owner[tried], days / 7
        first = forecast.product_of_offer[options.first_offers[tried]]
        # So soon, a cut still has much of the effect that fades.
        fresh = priors.MEMORY_DAYS / days * -np.expm1(-days / priors.MEMORY_DAYS)
        move = np.log(options.ratio[self.usual[tried]] / options.ratio[tried])
        effects = np.log(self._appeal[:, tried] / self._appeal[:, self.usual[tried]])
        effects += fresh * move.clip(0) * self.plan.scenarios.fading[:, first]
        strayed = forecast.products["level_sd"].to_numpy()[first] ** 2
        strayed += category.weekly_shock / weeks + category.weekly_drift * weeks / 3
        counted = category.overdispersion / (days * self.orders[styles])
        changed, kept = (
            drawn / (counted / np.exp(effects.mean(axis=0)) + strayed),
            (1 - drawn) / (counted + strayed),
        )
        return effects @ changed / changed.sum(), float(np.sqrt(1 / changed.sum() + 1 / kept.sum()))

    def _gain_if_believed(self, kind: str, beliefs: FloatArray) -> FloatArray:
        """For each row of chances of the scenarios: what the changes of this kind gain, if they are safe enough."""
        open_ = np.flatnonzero(self.kinds == kind)
        gains, owner = self.gains[:, open_], self.options.owner[open_]
        worth = beliefs @ gains - self._charges[open_]
        is_first = np.diff(owner, prepend=-1) != 0
        best = np.maximum.reduceat(worth, np.flatnonzero(is_first), axis=1)[:, is_first.cumsum() - 1]
        totals = ((worth == best) & (worth > 0)) @ gains.T
        expected, risk = ((beliefs * each).sum(axis=1) for each in (totals, totals < 0))
        return expected * is_safe(expected, risk, self.plan.rollout.earned)

    @cached_property
    def _charges(self) -> FloatArray:
        return self.options.charges(self._added, self.usual, self.plan.rollout)
