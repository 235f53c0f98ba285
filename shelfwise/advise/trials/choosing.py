"""Chooses the trial that is worth most, and draws its groups and the holdout."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import softmax

from shelfwise.advise import thresholds
from shelfwise.advise.decision.options import Options
from shelfwise.advise.decision.revision import Revision, lots_among
from shelfwise.advise.scenarios.arrays import DRAWING_HOLDOUT, DRAWING_TRIAL
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.thresholds import is_safe
from shelfwise.advise.trials.groups import draw_groups
from shelfwise.advise.trials.trial import CONTROL, HOLDOUT, TRIAL, Trial
from shelfwise.base.arrays import BoolArray, FloatArray, IntArray, Tables
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.ranges import RANGE
from shelfwise.estimate import priors
from shelfwise.formulate.assembly import SeasonInputs
from shelfwise.formulate.menu import CUT, FINAL, PAIR, RISE, TODAY

# What a trial's result would be worth, and what the trial may cost. docs/method/trials.md has the method.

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


_DRAWS = 20


@dataclass(frozen=True, eq=False)
class Trials:
    """The trials that a plan leaves open.

    Attributes:
        lost: what the season's trials have cost so far.
    """

    prospects: Prospects
    lost: float = 0.0

    @classmethod
    def beside(cls, forecast: Forecast, plan: Revision, lost: float = 0.0) -> "Trials":
        return cls(Prospects(Options(forecast), plan), lost)

    def best(self, earlier: Trial | None = None, other_than: str = "") -> Trial | None:
        """None if no trial is worth its while. An earlier night's stays while it is, so that the draw stands."""
        if (
            earlier
            and (groups := self._groups_of(earlier))
            and (kept := self._if_fit(*groups, earlier.facts["days"]))
        ):
            return kept
        found = [
            (outlook.worth, tried, count, days)
            for tried in self._changes(other_than)
            for count, days in product(_sizes(len(tried)), thresholds.TRIAL_DAYS)
            if self._is_fit(
                outlook := self.prospects.outlook(tried, np.full(len(tried), count / len(tried)), days)
            )
        ]
        for _, tried, count, days in sorted(found, key=lambda each: -each[0]):
            if trial := self._drawn(tried, count, days):
                return trial
        return None

    def worth_of_going_on(self, trial: Trial, days: int, days_run: int) -> float:
        """Below 0 if so many more days would make it too long or too dear, or its styles can no longer tell."""
        in_all = days_run + days
        if in_all > max(thresholds.TRIAL_DAYS) or not (groups := self._groups_of(trial)):
            return -np.inf
        outlook = self.prospects.outlook(groups[0], groups[1].astype(float), days)
        # Or else slices that are each within the budget would add up to far more.
        so_far = max(outlook.likely_cost * days_run / days - self.lost, 0.0)
        return outlook.worth if outlook.likely_cost + so_far <= self._budget else -np.inf

    @property
    def least_worth(self) -> float:
        return thresholds.TRIAL_LEAST_WORTH * self.prospects.earned

    @property
    def _options(self) -> Options:
        return self.prospects.options

    @property
    def _budget(self) -> float:
        share = self._options.forecast.demand_model.settings.trial_budget
        return share * self.prospects.earned - self.lost

    def _is_fit(self, outlook: Outlook) -> bool:
        return outlook.worth > self.least_worth > 0 and outlook.likely_cost <= self._budget

    def _changes(self, other_than: str) -> Iterator[IntArray]:
        """For each change, the options that make it on the styles where it might pay."""
        prospects, options = self.prospects, self._options
        kinds = _in_doubt(options.forecast) - {other_than}
        is_open = np.isin(prospects.kinds, list(kinds)) & prospects.can_tell[options.owner]
        if not is_open.any() or self._budget <= 0:
            return
        is_open &= np.quantile(prospects.gains, RANGE[1], axis=0) > 0
        changes = pd.Series(
            [self._change(option) for option in np.flatnonzero(is_open).tolist()], np.flatnonzero(is_open)
        )
        yield from (alike.index.to_numpy() for _, alike in changes.groupby(changes))

    def _change(self, option: int) -> str:
        is_final = self.prospects.kinds[option] == FINAL
        return FINAL if is_final else self._options.price_name(option)

    def _groups_of(self, trial: Trial) -> tuple[IntArray, BoolArray] | None:
        """The option that makes the trial's change on each of its styles, and whether the style was drawn."""
        options, products = self._options, self._options.forecast.products.index
        groups = trial.groups.reindex(products).groupby(options.style_of).first().to_numpy()[options.owner]
        is_open = (self.prospects.kinds == trial.facts["kind"]) & np.isin(groups, (TRIAL, CONTROL))
        tried = np.flatnonzero(is_open)
        tried = tried[[self._change(each) == trial.facts["change"] for each in tried.tolist()]]
        is_drawn = groups[tried] == TRIAL
        return (
            (tried, is_drawn)
            if min(is_drawn.sum(), (~is_drawn).sum()) >= thresholds.TRIAL_FEWEST_STYLES
            else None
        )

    def _drawn(self, tried: IntArray, count: int, days: int) -> Trial | None:
        """Styles are matched by their takings. A draw that would cost too much, or tell too little, is made again."""
        options, forecast = self._options, self._options.forecast
        takings = self.prospects.orders[options.owner[tried]] * forecast.paid[options.first_offers[tried]]
        chance = forecast.own_chance(DRAWING_TRIAL)
        draws = (self._if_fit(tried, draw_groups(takings, count, chance), days) for _ in range(_DRAWS))
        return next(filter(None, draws), None)

    def _if_fit(self, tried: IntArray, is_drawn: BoolArray, days: int) -> Trial | None:
        options, plan = self._options, self.prospects.plan.designs
        usual = options.among(plan)
        chosen, group = usual.copy(), np.full(len(usual), "", dtype=object)
        chosen[options.owner[tried[is_drawn]]] = tried[is_drawn]
        group[options.owner[tried]] = np.where(is_drawn, TRIAL, CONTROL)
        outlook = self.prospects.outlook(tried, is_drawn.astype(float), days)
        if not (self._is_fit(outlook) and options.keeps_caps(chosen, lots_among(plan))):
            return None
        table = pd.DataFrame(
            {
                "product": options.forecast.products.index,
                "group": group[options.style_of],
                "design": options.designs(chosen, {}).values(),
                "usual_design": options.designs(usual, {}).values(),
                "kind": str(self.prospects.kinds[tried[0]]),
                "change": self._change(tried[0]),
                "days": int(days),
                **outlook._asdict(),
                "seed": str(options.forecast.seed),
            }
        )
        return Trial(table[table["group"] != ""].astype({"group": "str"}).reset_index(drop=True))


def _in_doubt(forecast: Forecast) -> set[str]:
    """The kinds of change whose effect the user has not stated."""
    model = forecast.demand_model
    is_stated = dict.fromkeys((CUT, RISE), bool(model.settings.price_setting))
    is_stated |= {FINAL: model.is_set("final_sale_demand"), PAIR: model.is_set("second_unit_value")}
    return {kind for kind, stated in is_stated.items() if not stated}


def _sizes(styles: int) -> list[int]:
    counts = {max(round(share * styles), thresholds.TRIAL_FEWEST_STYLES) for share in thresholds.TRIAL_SHARES}
    return sorted(count for count in counts if 2 * count <= styles)


# Keeps a random share of the styles on today's terms.

_FEWEST = 2


def with_holdout(inputs: SeasonInputs, seed: int) -> tuple[SeasonInputs, Tables]:
    """Also the `holdout` table. A style whose rules forbid today's terms is in neither group."""
    if not (share := inputs.settings.holdout_share):
        return inputs, {}
    style, codes = inputs.style_of, inputs.products.index
    is_barred = np.bincount(style, [TODAY not in inputs.designs[code] for code in codes]) > 0
    styles = np.flatnonzero(~is_barred)
    if len(styles) < 2 * _FEWEST:
        warning = Finding(
            "no_holdout",
            Severity.NOTE,
            f"No style is held out: that takes at least {2 * _FEWEST} which may keep today's terms.",
        )
        return replace(inputs, warnings=(*inputs.warnings, warning)), {}
    orders = np.bincount(style, inputs.products["expected_orders"]).astype(float)[styles]
    count = max(round(share * len(styles)), _FEWEST)
    is_held = np.isin(
        style, styles[draw_groups(orders, count, np.random.default_rng([seed, DRAWING_HOLDOUT]))]
    )
    table = pd.DataFrame({"product": codes, "group": np.where(is_held, HOLDOUT, "")})[~is_barred[style]]
    designs = inputs.designs | {code: [TODAY] for code in codes[is_held]}
    return replace(inputs, designs=designs, has_holdout=True), {"holdout": table.reset_index(drop=True)}
