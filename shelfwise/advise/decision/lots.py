"""Splits a product's stock among several designs, where that clearly earns more than one design does."""

from dataclasses import replace

import numpy as np

from shelfwise.advise import thresholds
from shelfwise.advise.decision.display import best_display
from shelfwise.advise.decision.revision import revise_designs
from shelfwise.advise.scenarios.arrays import CHOOSING
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.sampling import draw_scenarios
from shelfwise.base.arrays import FloatArray
from shelfwise.formulate.assembly import SeasonInputs, one_at_a_time
from shelfwise.formulate.build import build_planning
from shelfwise.formulate.demand import Demand
from shelfwise.formulate.menu import Design
from shelfwise.model.problem import Designs, Problem
from shelfwise.model.rules import DesignRules
from shelfwise.optimize import design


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
