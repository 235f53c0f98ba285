"""Bounds and designs with deliveries, restocking, leftover values and last periods."""

from dataclasses import replace

import numpy as np
import pytest

import shelfwise as sw
from shelfwise.optimize.design import DESIGN_METHODS
from tests.support import MODELS, all_design_values, choice_lp, pools_of, random_problem, with_random_supply


def problem_for(seed, **options):
    rng = np.random.default_rng(seed)
    return with_random_supply(rng, random_problem(rng, **options))


@pytest.mark.parametrize("periods", [8, 60])
@pytest.mark.parametrize("seed", range(10))
def test_the_proofs_bracket_the_lp_written_out(seed, periods):
    problem = problem_for(seed, products=2, periods=periods, model=MODELS[seed % 5], prices=1 + (seed == 5))
    if seed > 7:
        problem = replace(problem, offers=[replace(offer, return_pmf=[]) for offer in problem.offers])
    designs = dict(problem.pools)
    relaxed, fixed = choice_lp(problem), choice_lp(problem, pools_of(problem, designs))
    for gap in (0.2, 1e-3):
        solved = sw.solve_relaxation(problem, gap), sw.evaluate_designs(problem, designs, gap)
        for result, truth in zip(solved, (relaxed, fixed), strict=True):
            assert result.value - 1e-6 <= truth <= result.bound + 1e-6
            assert result.gap <= gap


@pytest.mark.parametrize(("seed", "periods"), [(0, 8), (1, 8), (2, 8), (3, 40), (4, 40)])
def test_every_method_keeps_its_proofs_and_best_finds_the_best(seed, periods):
    problem = problem_for(seed, periods=periods)
    values = all_design_values(problem)
    best = max(values.values())
    for method in DESIGN_METHODS:
        plan = sw.choose_designs(problem, method)
        value = values[pools_of(problem, plan.designs)]
        assert plan.value == pytest.approx(value, rel=1e-3)
        assert plan.value <= value + 1e-6
        assert best <= plan.upper_bound + 1e-6
        assert value >= best * {"best": 0.999, "rounding": 0.5, "enumeration": 0.999}.get(method, 0)


@pytest.mark.parametrize("seed", range(4))
def test_explanations_are_the_changes_in_the_lp(seed):
    problem = problem_for(seed)
    plan = sw.choose_designs(problem)
    pools = pools_of(problem, plan.designs)
    value = choice_lp(problem, pools)
    for row in sw.explain_designs(problem, plan).itertuples():
        swapped = choice_lp(problem, pools_of(problem, plan.designs | {row.product: row.runner_up}))
        more = [
            replace(offer, stock=offer.stock + (offer.product == row.product)) for offer in problem.offers
        ]
        assert row.runner_up_loss == pytest.approx(value - swapped, abs=1e-5)
        assert row.unit_value == pytest.approx(
            choice_lp(replace(problem, offers=more), pools) - value, abs=1e-5
        )


@pytest.mark.parametrize(
    ("leftover", "design", "value"), [(None, "full", 2 * 20), (10, "clearance", 10 * 15)]
)
def test_a_clearance_below_cost_pays_once_leftovers_lose_their_worth(leftover, design, value):
    terms = {"stock": 30, "unit_cost": 30, "leftover_value": leftover}
    offers = [sw.Offer("A", "full", 50, **terms), sw.Offer("A", "clearance", 25, **terms)]
    plan = sw.choose_designs(sw.Problem(offers, [sw.Logit([1 / 9, 1])], [0] * 20))
    assert (plan.designs["A"], plan.value) == (design, pytest.approx(value))


@pytest.mark.parametrize("leftover", [-3, 0, 9])
def test_the_odd_item_that_a_bundle_cannot_count_does_not_tip_the_choice(leftover):
    single = sw.Offer("A", "single", 20, 21, unit_cost=5, leftover_value=leftover)
    pair = sw.Offer("A", "pair", 40, 10, unit_cost=10, leftover_value=2 * leftover, items_per_sale=2)
    problem = sw.Problem([single, pair], [sw.Logit([1, 1 / 3])], [0] * 8)
    for design in ("single", "pair"):  # either sells four items
        assert sw.evaluate_designs(problem, {"A": design}).value == pytest.approx(4 * (20 - leftover))
