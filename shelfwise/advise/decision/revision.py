"""Revises the LP's designs, so that each change has a gain that survives the scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from shelfwise.advise import thresholds
from shelfwise.advise.decision.display import best_display
from shelfwise.advise.decision.options import Options
from shelfwise.advise.scenarios.arrays import CHOOSING, FEWEST_STEPS, Scenarios
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.rollout import Rollout, contributions, roll_out, wanted_products
from shelfwise.advise.scenarios.sampling import draw_scenarios
from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.formulate.assembly import SeasonInputs, one_at_a_time
from shelfwise.formulate.build import build_planning
from shelfwise.formulate.demand import Demand
from shelfwise.formulate.menu import Design
from shelfwise.model.problem import DesignRules, Designs, Problem
from shelfwise.optimize import design

_DISPLAYS, _ROUNDS = 2, 10


@dataclass(frozen=True, eq=False)
class Revision:
    """The revised designs, and their last rollout, in which each product is shown as `wanted` says."""

    designs: Designs
    scenarios: Scenarios
    rollout: Rollout
    wanted: BoolArray


def lp_candidates(forecast: Forecast, worth: FloatArray, kept: Sequence[Designs]) -> BoolArray:
    """For each pool: whether the LP proposes it to the scenarios.

    It does unless, at its shadow prices, the design is clearly worse than its style's plainest.

    Args:
        worth: as `design.worth_at_shadow_prices` gives it.
        kept: designs that are candidates whatever they are worth.
    """
    options, pool_of = Options(forecast), forecast.planning.problem.pool_of_offer
    of_option, products = worth[pool_of[options.first_offers]], forecast.products
    takings = (products["expected_orders"] * products["items_per_order"] * products["price"]).to_numpy()
    loss = of_option[options.plainest[options.owner]] - of_option
    is_open = ~(loss > thresholds.MOST_LOSS_IN_LP * np.bincount(options.style_of, takings)[options.owner])
    for designs in kept:
        is_open[options.among(designs)] = True
    is_candidate = np.zeros(len(worth), dtype=bool)
    is_candidate[pool_of[options.offers]] = is_open[options.option_of]
    return is_candidate


def among_candidates(forecast: Forecast, is_candidate: BoolArray) -> Forecast:
    options = Options(forecast)
    return options.without(~is_candidate[forecast.planning.problem.pool_of_offer[options.first_offers]])


def decide_designs(forecast: Forecast, solved: Designs, last_advice: Designs) -> Revision:
    """Revises the last advice if there is any that the rules still allow, and else the LP's designs."""
    options = Options(forecast)
    kept, lots = options.among(last_advice), lots_among(solved)
    if not last_advice or not options.keeps_caps(kept, lots):
        return revise_designs(forecast, solved)
    return revise_designs(
        forecast, options.designs(kept, lots), last_advice, thresholds.CAUTION_AGAINST_ADVICE, alone=True
    )


def can_keep_advice(forecast: Forecast, last_advice: Designs) -> bool:
    """Whether `decide_designs` would take nothing from the LP's designs."""
    options, problem = Options(forecast), forecast.planning.problem
    has_lots = any(problem.rules.most_designs(code) > 1 for code in problem.products)
    return not has_lots and options.keeps_caps(options.among(last_advice), {})


def lots_among(designs: Designs) -> Designs:
    return {code: named for code, named in designs.items() if not isinstance(named, str)}


def as_it_stands(forecast: Forecast, designs: Designs) -> Revision:
    """These designs, unrevised."""
    scenarios = draw_scenarios(forecast, CHOOSING, thresholds.DESIGN_SCENARIOS, FEWEST_STEPS)
    _, shown = best_display(forecast, scenarios, designs, "vfa")
    return Revision(designs, scenarios, shown, wanted_products(forecast, shown))


def revise_designs(
    forecast: Forecast,
    designs: Designs,
    anchor: Designs | None = None,
    caution: float = thresholds.CAUTION,
    alone: bool = False,
) -> Revision:
    """Starts from `designs`, and moves each style to its best option given the others and the display.

    Args:
        anchor: what a style keeps unless a change is worth it; by default today's practice.
        alone: as in `Options.scores`.
    """
    options, scenarios = (
        Options(forecast),
        draw_scenarios(forecast, CHOOSING, thresholds.DESIGN_SCENARIOS, FEWEST_STEPS),
    )
    kept = options.among(anchor or {})
    designs = options.judged(designs, kept)
    for _ in range(_DISPLAYS):
        _, shown = best_display(forecast, scenarios, designs, "vfa")
        held, wanted = _held(forecast, scenarios, designs, shown), wanted_products(forecast, shown)
        if len(options.owner) == len(kept):
            return Revision(designs, scenarios, shown, wanted)
        revised, rollout = _settle(options, scenarios, shown, wanted, designs, held, kept, caution, alone)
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
    lots = forecast.planning.allowed_designs
    return held | {code: lots[code] for code in problem.products if problem.rules.most_designs(code) > 1}


def _settle(
    options: Options,
    scenarios: Scenarios,
    shown: Rollout,
    wanted: BoolArray,
    designs: Designs,
    held: Designs,
    anchor: IntArray,
    caution: float,
    alone: bool,
) -> tuple[Designs, Rollout]:
    """Each round makes the better half of the moves that pay, since every move changes what the others are worth."""
    forecast, problem = options.forecast, options.forecast.planning.problem
    chosen, is_held = options.among(designs), np.array([code in held for code in problem.products])
    is_free = np.bincount(options.style_of, is_held)[options.owner] == 0
    is_last = False
    for round_ in range(_ROUNDS + 1):
        settled = options.designs(chosen, held)
        rollout = _roll_out_as_shown(forecast, scenarios, shown, wanted, problem.offers_of(settled), is_held)
        if is_last or round_ == _ROUNDS:
            break
        scores = options.scores(scenarios, rollout, wanted, anchor, caution, alone)
        better = np.where(is_free, scores - scores[chosen[options.owner]], 0.0)
        best = np.maximum.reduceat(better, options.plainest)
        # Moves that hardly matter hardly move each other, and so are made all at once.
        is_last = best.sum() < thresholds.SETTLED * np.abs(rollout.earned).mean()
        most = (
            np.count_nonzero(best) if is_last or round_ + 1 == _ROUNDS else (np.count_nonzero(best) + 1) // 2
        )
        moved = _moved(options, chosen, better, int(most), options.room(chosen, held))
        if np.array_equal(moved, chosen):
            break
        chosen = moved
    return settled, rollout


def _moved(options: Options, chosen: IntArray, better: FloatArray, most: int, room: IntArray) -> IntArray:
    """With the best moves of at most so many styles, as far as the caps have room."""
    moved, count = chosen.copy(), 0
    for option in np.argsort(-better, kind="stable")[: np.count_nonzero(better > 0)].tolist():
        style = options.owner[option]
        if count < most and moved[style] == chosen[style]:
            left = room + options.tagged[chosen[style]] - options.tagged[option]
            if (left >= 0).all():
                moved[style], room, count = option, left, count + 1
    return moved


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


# Each design's runner-up, and the worth of more stock, as means over the scenarios.


def explain_revised(forecast: Forecast, revision: Revision) -> pd.DataFrame:
    """The table of `explain_designs`. A loss below 0 marks a gain that is too small or unsure to act on."""
    designs, scenarios, rollout, wanted = (
        revision.designs,
        revision.scenarios,
        revision.rollout,
        revision.wanted,
    )
    options = Options(forecast)
    chosen = options.among(designs)
    by_offer = contributions(forecast, scenarios, rollout, options.offers, wanted).mean(axis=0)
    added, is_chosen = options.by_option(by_offer), np.isin(options.option_of, chosen)
    more = replace(scenarios, stock=scenarios.stock + 1)
    worth = contributions(forecast, scenarios, rollout, options.offers[is_chosen], wanted, more).mean(axis=0)
    worth = (worth - by_offer[is_chosen]).clip(0)
    others = np.where(np.isin(np.arange(len(added)), chosen), -np.inf, added)
    second = np.lexsort((-others, options.owner))[options.plainest]
    rows = []
    for index, product in enumerate(forecast.planning.problem.products):
        style = options.style_of[index]
        if not isinstance(named := designs[product], str):
            rows += [(product, lot, "", np.nan, np.nan) for lot in named]
        elif second[style] == chosen[style]:
            rows.append((product, named, "", np.nan, worth[index]))
        else:
            loss = added[chosen[style]] - added[second[style]]
            rows.append((product, named, options.names[second[style]], loss, worth[index]))
    return pd.DataFrame(rows, columns=["product", "design", "runner_up", "runner_up_loss", "unit_value"])


# Splits a product's stock among several designs, where that clearly earns more than one design does.


def with_best_splits(inputs: SeasonInputs, demand_model: Demand, seed: int) -> SeasonInputs:
    """Tries 2, 3, … equal lots of each product. A finer split must beat the best so far in most scenarios."""
    whole, _ = inputs.assemble()
    best, earned = inputs, None
    for parts in range(2, inputs.settings.designs_per_product + 1):
        trial = replace(inputs, splits=_splits(inputs, whole, parts, seed))
        if trial.splits and trial.splits != best.splits:
            earned = _earned(inputs, demand_model, seed) if earned is None else earned
            gain = _earned(trial, demand_model, seed) - earned
            if gain.mean() > thresholds.CAUTION_FOR_LOTS * gain.std():
                best, earned = trial, earned + gain
    return best


def _splits(inputs: SeasonInputs, whole: Problem, parts: int, seed: int) -> dict[str, dict[Design, float]]:
    """The products whose equal lots do not all get the same design."""
    chosen = _choose(_in_lots(whole, parts), seed)
    splits = {}
    for product, designs in inputs.designs.items():
        lots = [] if isinstance(named := chosen[product], str) else named
        names = {each: each.named(float(inputs.products.at[product, "markdown"])) for each in designs}
        counts = {each: sum(_lot(name, lot) in lots for lot in range(parts)) for each, name in names.items()}
        if len(used := {each: count / len(lots) for each, count in counts.items() if count}) > 1:
            splits[product] = used
    return splits


def _lot(design: str, number: int) -> str:
    return f"{design}#{number}"


def _in_lots(whole: Problem, parts: int) -> Problem:
    """Each design that may be chosen, `parts` times over with that share of the stock. Only for the search."""
    rules = whole.rules
    offers, copied = [], []
    replenished = {offer.product for offer in whole.offers if offer.deliveries or offer.always_restocked}
    sizes = {code for codes in rules.styles.values() for code in codes}
    divisible = {code: parts for code in whole.products if code not in replenished and code not in sizes}
    for index, offer in enumerate(whole.offers):
        is_fixed_otherwise = rules.fixed.get(offer.product, offer.design) != offer.design
        if is_fixed_otherwise or offer.design in rules.forbidden.get(offer.product, ()):
            continue
        if offer.product not in divisible:
            offers.append(offer)
            copied.append(index)
        else:
            offers += [
                replace(offer, design=_lot(offer.design, lot), stock=(offer.stock + lot) // parts)
                for lot in range(parts)
            ]
            copied += [index] * parts
    return replace(
        whole,
        offers=tuple(offers),
        customer_types=tuple(model.restrict(np.array(copied)) for model in whole.customer_types),
        quotas=whole.quotas + one_at_a_time(divisible),
        rules=DesignRules(
            max_products=rules.max_products, designs_per_product=divisible or 1, styles=rules.styles
        ),
    )


def _choose(problem: Problem, seed: int) -> Designs:
    return design.choose_designs(
        problem, gap=thresholds.SEARCH_GAP, effort=thresholds.SEARCH_EFFORT, seed=seed
    ).designs


def _earned(inputs: SeasonInputs, demand_model: Demand, seed: int) -> FloatArray:
    """In each scenario, by the plan that a run would make."""
    forecast = Forecast(build_planning(inputs), demand_model, seed)
    designs = revise_designs(forecast, _choose(forecast.planning.problem, seed)).designs
    return best_display(
        forecast, draw_scenarios(forecast, CHOOSING, thresholds.DISPLAY_SCENARIOS), designs, "best"
    )[1].earned
