"""Revises the LP's designs, so that each change has a gain that survives the scenarios."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shelfwise.advise import thresholds
from shelfwise.advise.decision.display import best_display
from shelfwise.advise.scenarios.arrays import CHOOSING, FEWEST_STEPS, Scenarios
from shelfwise.advise.scenarios.contributions import contributions, wanted_products
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.rollout import Rollout, roll_out
from shelfwise.advise.scenarios.sampling import draw_scenarios
from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.model.problem import Designs

_DISPLAYS, _ROUNDS = 2, 10


@dataclass(frozen=True, eq=False)
class Options:
    """The designs that the rules allow. A design with a menu of prices is stood for by its first."""

    forecast: Forecast

    @cached_property
    def offers(self) -> IntArray:
        planning = self.forecast.planning
        first = ~planning.menu.duplicated(["product", "design"]) & planning.menu["allowed"]
        return np.flatnonzero(first)

    @cached_property
    def owner(self) -> IntArray:
        return self.forecast.product_of_offer[self.offers]

    @cached_property
    def names(self) -> list[tuple[str, str]]:
        offers = self.forecast.planning.problem.offers
        return [(offers[index].product, offers[index].design) for index in self.offers]

    @cached_property
    def plainest(self) -> IntArray:
        """For each product, its option nearest to today's practice."""
        return self.forecast.firsts(self.offers)

    def among(self, designs: Designs) -> IntArray:
        """For each product, its option in `designs`; the plainest where it has none there, or several."""
        place = {name: index for index, name in enumerate(self.names)}
        products = self.forecast.planning.problem.products
        return np.array(
            [
                place.get((code, str(designs.get(code))), plain)
                for code, plain in zip(products, self.plainest, strict=True)
            ]
        )

    def keeps_caps(self, chosen: IntArray, held: Designs) -> bool:
        problem = self.forecast.planning.problem
        on_sale = [problem.offers[index] for index in problem.offers_of(self.designs(chosen, held))]
        return all(
            len({offer.product for offer in on_sale if tag in offer.tags}) <= limit
            for tag, limit in problem.rules.max_products.items()
        )

    def designs(self, chosen: IntArray, held: Designs) -> Designs:
        return dict(self.names[option] for option in chosen) | dict(held)

    def scores(
        self, added: FloatArray, anchor: IntArray, scale: float, caution: float = thresholds.CAUTION
    ) -> FloatArray:
        """What each option counts for against its product's option in `anchor`, from their contributions.

        An offer that takes more from the others than it earns counts as hidden. That is for the display to
        do, and not for a design that drives customers off.
        """
        added, reference = added * (added.mean(axis=0) > 0), anchor[self.owner]
        gain = added - added[:, reference]
        charge = (
            thresholds.OWN_CHARGE * np.abs(added[:, reference].mean(axis=0))
            + thresholds.COMMON_CHARGE * scale
        )
        return (
            gain.mean(axis=0) - caution * gain.std(axis=0) - charge * (np.arange(len(reference)) != reference)
        )


@dataclass(frozen=True, eq=False)
class Revision:
    """The revised designs, and their last rollout, in which each product is shown as `wanted` says."""

    designs: Designs
    scenarios: Scenarios
    rollout: Rollout
    wanted: BoolArray


def decide_designs(forecast: Forecast, solved: Designs, last_advice: Designs) -> Revision:
    """Revises the last advice if there is any that the rules still allow, and else the LP's designs."""
    options = Options(forecast)
    kept, lots = options.among(last_advice), lots_among(solved)
    if not last_advice or not options.keeps_caps(kept, lots):
        return revise_designs(forecast, solved)
    return revise_designs(
        forecast, options.designs(kept, lots), last_advice, thresholds.CAUTION_AGAINST_ADVICE
    )


def can_keep_advice(forecast: Forecast, last_advice: Designs) -> bool:
    """Whether `decide_designs` would take nothing from the LP's designs."""
    options, problem = Options(forecast), forecast.planning.problem
    has_lots = any(problem.rules.most_designs(code) > 1 for code in problem.products)
    return not has_lots and options.keeps_caps(options.among(last_advice), {})


def lots_among(designs: Designs) -> Designs:
    return {code: named for code, named in designs.items() if not isinstance(named, str)}


def revise_designs(
    forecast: Forecast, designs: Designs, anchor: Designs | None = None, caution: float = thresholds.CAUTION
) -> Revision:
    """Starts from `designs`, and moves each product to its best option given the others and the display.

    Args:
        anchor: what a product keeps unless a change is worth it; by default today's practice.
    """
    options, scenarios = (
        Options(forecast),
        draw_scenarios(forecast, CHOOSING, thresholds.DESIGN_SCENARIOS, FEWEST_STEPS),
    )
    kept = options.among(anchor or {})
    for _ in range(_DISPLAYS):
        _, shown = best_display(forecast, scenarios, designs, "vfa")
        held, wanted = _held(forecast, scenarios, designs, shown), wanted_products(forecast, shown)
        if len(options.offers) == len(kept):
            return Revision(designs, scenarios, shown, wanted)
        revised, rollout = _settle(options, scenarios, shown, designs, held, kept, caution)
        if revised == designs:
            return Revision(designs, scenarios, shown, wanted)
        designs = revised
    return Revision(designs, scenarios, rollout, wanted)


def _held(forecast: Forecast, scenarios: Scenarios, designs: Designs, rollout: Rollout) -> Designs:
    """The products in lots, which were settled before, and those whose menu of prices is really used."""
    problem = forecast.planning.problem
    owner, sold = forecast.product_of_offer[rollout.offers], rollout.sold.mean(axis=0)
    uses_more = sold[forecast.firsts(rollout.offers)] < 0.95 * np.bincount(owner, sold)
    held = {code: designs[code] for code, used in zip(problem.products, uses_more, strict=True) if used}
    lots = forecast.planning.menu.loc[lambda menu: menu["allowed"]].groupby("product")["design"].unique()
    return held | {
        code: tuple(lots[code]) for code in problem.products if problem.rules.most_designs(code) > 1
    }


def _settle(
    options: Options,
    scenarios: Scenarios,
    shown: Rollout,
    designs: Designs,
    held: Designs,
    anchor: IntArray,
    caution: float,
) -> tuple[Designs, Rollout]:
    """Each round makes the better half of the moves that pay, since every move changes what the others are worth."""
    forecast, problem = options.forecast, options.forecast.planning.problem
    wanted, chosen = wanted_products(forecast, shown), options.among(designs)
    is_held = np.isin(problem.products, list(held))
    for round_ in range(_ROUNDS + 1):
        settled = options.designs(chosen, held)
        rollout = _roll_out_as_shown(forecast, scenarios, shown, wanted, problem.offers_of(settled), is_held)
        if round_ == _ROUNDS:
            break
        added = contributions(forecast, scenarios, rollout, options.offers, wanted)
        scores = options.scores(added, anchor, float(np.abs(rollout.earned).mean()), caution)
        better = (scores - scores[chosen[options.owner]]) * ~is_held[options.owner]
        moves = [option for option in np.argsort(-better, kind="stable") if better[option] > 0]
        room, moved = (len(set(options.owner[moves])) + 1) // 2, set[int]()
        for option in moves:
            if len(moved) < room and options.owner[option] not in moved:
                trial = np.where(np.arange(len(chosen)) == options.owner[option], option, chosen)
                if not problem.rules.max_products or options.keeps_caps(trial, held):
                    chosen = trial
                    moved.add(options.owner[option])
        if not moved:
            break
    return settled, rollout


def _roll_out_as_shown(
    forecast: Forecast,
    scenarios: Scenarios,
    shown: Rollout,
    wanted: BoolArray,
    offers: IntArray,
    is_held: BoolArray,
) -> Rollout:
    """These offers, with each product on show when it was in `shown`."""
    owner = forecast.product_of_offer[offers]
    pages = np.zeros((*wanted.shape[:2], len(offers)), dtype=bool)
    pages[:, :, forecast.firsts(offers)] = wanted
    as_before = is_held[owner] & np.isin(offers, shown.offers)
    pages[:, :, as_before] = shown.wanted[:, :, np.searchsorted(shown.offers, offers[as_before])]
    return roll_out(forecast, scenarios, offers, lambda step, _: pages[step])
