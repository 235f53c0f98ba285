"""What makes long seasons and wide ranges quick, against sums over every period and every choice of designs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import toeplitz

import shelfwise as sw
from benchmarks.problems import large_problem
from shelfwise.optimize.design import explain, highs
from shelfwise.optimize.design.lp import data
from shelfwise.optimize.design.lp.blocks import Blocks
from shelfwise.optimize.design.lp.data import AwayCurves, UnitsAway
from shelfwise.optimize.design.proofs import above
from shelfwise.optimize.design.search import stages
from tests.support import (
    all_design_values,
    away,
    choice_lp,
    pools_of,
    random_gam,
    random_logit,
    random_problem,
    with_random_supply,
)

PERIODS = 150


def stepped_season(rng, step, delays, runs):
    """Two prices of one pool, each with its own returns."""
    offers = []
    for price in (10, 8):
        reprocess = np.zeros(20)
        reprocess[rng.choice(20, delays, replace=False)] = rng.dirichlet(np.ones(delays))
        curve = rng.dirichlet(np.ones(4)) * [0.9, 0, 0.9, 0.9]
        offers.append(sw.Offer("A", "d", price, 5, curve, step, resalable=0.9, reprocess_pmf=reprocess))
    run = np.arange(PERIODS) * runs // PERIODS
    return sw.Problem(offers, [sw.Logit([1, 1])] * 2, run % 2, rng.random(runs)[run])


@pytest.mark.parametrize(
    ("step", "delays", "runs"), [(1, 1, 3), (17, 1, 3), (17, 3, PERIODS), (5, 20, 3), (40, 2, 3), (160, 1, 3)]
)
def test_sums_over_corners_equal_sums_over_periods(step, delays, runs):
    rng = np.random.default_rng([step, delays, runs])
    problem = stepped_season(rng, step, delays, runs)
    curves, blocks = AwayCurves(problem), Blocks.ending_at(problem, np.array([1, 40, 113, PERIODS]))
    sales, prices = rng.random((len(blocks.block), 2)) ** 4, rng.random((2, 4))
    in_cell = np.eye(len(blocks.block))[blocks.cell_of_period] * problem.arrival_probability[:, None]
    total, every = np.zeros(PERIODS), np.arange(PERIODS)
    for index, offer in enumerate(problem.offers):
        alpha = np.array([away(offer, lag) for lag in every])
        weights = np.tril(toeplitz(alpha))
        total += weights @ in_cell @ sales[:, index]
        at_ends = weights[blocks.ends - 1]
        assert curves.exposure(blocks)[index] == pytest.approx(at_ends @ in_cell, abs=1e-10)
        assert curves.stock_cost(blocks.ends, prices, every)[:, index] == pytest.approx(
            prices[index] @ at_ends
        )
        assert problem.restock_curves[index].summed(every + 1) == pytest.approx(
            np.cumsum(1 - alpha), abs=1e-10
        )
    (peaks,), (last,) = UnitsAway(curves, blocks).of(np.arange(2), sales)
    assert peaks == pytest.approx(np.maximum.reduceat(total, blocks.starts), rel=1e-10)
    assert last == pytest.approx(total[blocks.ends - 1], rel=1e-10)


def test_a_peak_between_corners_is_found():
    """Slow sales after a rush: the units away rise until the rush's returns overtake them."""
    chance = np.where(np.arange(PERIODS) < 40, 1.0, 0.3)
    offer = sw.Offer("A", "d", 1, 5, [0, 1.0], 47)
    problem = sw.Problem([offer], [sw.Logit([1])], np.zeros(PERIODS, int), chance)
    total = np.convolve(chance, [away(offer, lag) for lag in range(PERIODS)])[:PERIODS]
    assert 48 < total.argmax() < 80
    peaks, _ = UnitsAway(AwayCurves(problem), Blocks.even(problem, 1)).of(np.arange(1), np.ones((1, 1)))
    assert peaks[0, 0] == pytest.approx(total.max(), rel=1e-12)


def capped_range(limit):
    problem = large_problem(120, 4, 600)
    offers = [replace(offer, tags={offer.design[-2:]}) for offer in problem.offers]
    rules = sw.DesignRules(fixed={"item-0": "returnable-90"}, max_products={"90": limit})
    return replace(problem, offers=offers, rules=rules)


@pytest.mark.parametrize("limit", [1, 10])
def test_the_interior_point_method_brackets_the_same_optimum(limit, monkeypatch):
    """With a limit of 1 the fixed product fills the cap, and an interior point has no room to move into."""
    problem = capped_range(limit)
    near = sw.solve_relaxation(problem, 0.005)
    assert near.gap <= 0.005
    assert near.shares[[design.endswith("90") for _, design in near.pools]].sum() <= limit + 1e-6
    monkeypatch.setattr(highs, "_LARGE_FROM", np.inf)
    exact = sw.solve_relaxation(problem, 0.005)
    assert max(near.value, exact.value) <= min(near.bound, exact.bound)


def treat_as_wide(monkeypatch):
    monkeypatch.setattr(data, "_WIDE_FROM", 0)
    monkeypatch.setattr(highs, "_LARGE_FROM", 0)
    monkeypatch.setattr(above, "_MARGINS_AT_ONCE", 50)
    monkeypatch.setattr(stages, "_FEWEST_SOLVES", np.inf)
    monkeypatch.setattr(explain, "_MOST_SOLVED_AGAIN", 0)


CASES = {
    "free": {},
    "attraction": {"model": random_gam},
    "one shown": {"max_assortment_size": 1},
    "menus": {"prices": 2},
    "two designs": {"rules": sw.DesignRules(designs_per_product={"p0": 2}, fixed={"p1": "d1"})},
    "cap": {"rules": sw.DesignRules(max_products={"d1": 1}, forbidden={"p0": ("d0",)})},
}


@pytest.mark.parametrize("with_supply", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_bounds_and_rules_hold_in_bulk(case, with_supply, monkeypatch):
    treat_as_wide(monkeypatch)
    rng = np.random.default_rng(list(CASES).index(case))
    problem = random_problem(rng, 2, 3, 26, **{"model": random_logit} | CASES[case])
    problem = replace(problem, offers=[replace(offer, tags={offer.design}) for offer in problem.offers])
    problem = with_random_supply(rng, problem) if with_supply else problem
    values, plan = all_design_values(problem), sw.choose_designs(problem, gap=0.005)
    worth = values[pools_of(problem, plan.designs)]
    assert 0.995 * worth <= plan.value <= worth * (1 + 1e-9)
    assert plan.upper_bound * (1 + 1e-9) >= max(values.values())
    assert plan.value >= sw.choose_designs(problem, "rounding", gap=0.005).value
    assert len(sw.explain_designs(problem, plan)) == len(pools_of(problem, plan.designs))
    if "rules" not in CASES[case]:
        relaxation = sw.solve_relaxation(problem, 0.005)
        assert relaxation.value / (1 + 1e-9) <= choice_lp(problem) <= relaxation.bound * (1 + 1e-9)
        assert relaxation.gap <= 0.005


@pytest.mark.parametrize("most_shown", [None, 20])
def test_changes_in_bulk_come_close_to_changes_one_by_one(most_shown, monkeypatch):
    problem = replace(large_problem(40, 4, 2000), max_assortment_size=most_shown)
    searched = sw.choose_designs(problem, effort=0.1)
    solved_again = sw.explain_designs(problem, searched)
    treat_as_wide(monkeypatch)
    assert sw.choose_designs(problem, effort=0.1).value >= 0.999 * searched.value
    first_order = sw.explain_designs(problem, searched)
    for column in ("runner_up_loss", "unit_value"):
        error = (first_order[column] - solved_again[column]).abs().sum()
        assert error < 0.15 * solved_again[column].abs().sum()
