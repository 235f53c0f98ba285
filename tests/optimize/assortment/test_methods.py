"""Each method's fast path against a slow, obvious one."""

from dataclasses import replace

import numpy as np
import pytest

import shelfwise as sw
from benchmarks.problems import large_problem
from shelfwise.model.choice.mnl import Logit
from shelfwise.model.policy.static import StaticSolver
from shelfwise.optimize.assortment import PolicySettings
from shelfwise.optimize.assortment.methods import best, decomposition, myopic, vfa
from shelfwise.optimize.assortment.methods.decomposition import gain_lines
from tests.support import assortments, random_gam, random_logit, random_problem


def best_value(problem, customer_type, margins):
    model, everything = problem.customer_types[customer_type], range(len(margins))
    return max(0, *(model.probabilities(shown) @ margins for shown in assortments(problem, everything)))


def test_vfa_in_rows_stays_close_to_vfa_in_periods():
    problem = large_problem(products=8, designs=1, periods=1900)
    exact, coarse = vfa.build(problem), vfa.build(problem, most_rows=150)
    assert len(exact.table.base) == 1900
    assert len(coarse.table.base) <= 150
    assert coarse.estimate == pytest.approx(exact.estimate, rel=1e-3)
    middles = (coarse.table.edges[:-1] + coarse.table.edges[1:]) // 2
    assert np.abs((coarse.table.base - exact.table.base[middles]) / problem.revenue).max() < 0.01


def test_tables_stay_small_when_season_stock_and_return_curve_are_all_long():
    curve = np.full(20_000, 1e-5)
    offers = [sw.Offer(name, "d", price, 4000, curve) for name, price in {"A": 10, "B": 25}.items()]
    problem = sw.Problem(offers, [Logit([0.5, 0.5])], np.zeros(30_000, int))
    for method in ("vfa", "decomposition"):
        tables = sw.build_policy(problem, dict(problem.pools), method).to_tables()
        assert sum(len(table) for name, table in tables.items() if name != "season_arrivals") < 70_000


@pytest.mark.parametrize("stock", [1, 16, 17, 333, 5000])
def test_balance_follows_its_formula_at_any_stock(stock):
    problem = sw.Problem([sw.Offer("A", "d", 10, 5000)], [Logit([1.0])], [0])
    margin = sw.build_policy(problem, {"A": "d"}, "balance").offer(0, {"A": stock})["A"].margin
    assert margin == pytest.approx(10 * (1 - np.exp(-stock / 5000)), rel=1e-4)


def test_show_all_shows_regular_prices_and_the_most_popular_that_fit():
    offers = [
        sw.Offer("A", "d", 8, 1),
        sw.Offer("A", "d", 10, 1),
        sw.Offer("B", "d", 99, 1, space=2),
        sw.Offer("C", "d", 1, 1, unit_cost=2),
        sw.Offer("D", "d", 50, 1),
    ]
    problem = sw.Problem(offers, [Logit([9, 0.3, 0.4, 0.5, 0.1])], [0])

    def page(stock=None, **limits):
        policy = sw.build_policy(replace(problem, **limits), dict(problem.pools), "show-all")
        return {shown.product: shown.price for shown in policy.offer(0, stock)}

    assert page() == {"A": 10, "B": 99, "C": 1, "D": 50}
    assert page(max_assortment_size=2) == {"B": 99, "C": 1}
    assert page({"A": 1, "B": 1, "D": 1}, max_assortment_size=2) == {"A": 10, "B": 99}
    assert page(space_budget=2) == {"A": 10, "C": 1}
    assert page(quotas=(sw.Quota("q", ("A", "B", "D"), 1),)) == {"B": 99, "C": 1}


@pytest.mark.parametrize("options", [{}, {"prices": 2}, {"max_assortment_size": 2}])
def test_gain_lines_lie_under_the_true_gain_and_touch_it_at_full_revenue(options):
    rng = np.random.default_rng(0)
    problem = random_problem(rng, designs=1, **options)
    margins = problem.revenue * rng.uniform(-0.2, 1, (5, len(problem.offers)))
    types = rng.integers(2, size=5)
    height, slope = gain_lines(problem, StaticSolver(problem), types, margins)
    for state, pool in np.ndindex(5, len(problem.pools)):
        own = problem.pool_of_offer == pool
        without = best_value(problem, types[state], np.where(own, 0, margins[state]))
        for charge in (0, 5, 15, 30):
            charged = np.where(own, problem.revenue - charge, margins[state])
            gain = best_value(problem, types[state], charged) - without
            outline = max((height - slope * charge)[state][:, own].max(), 0)
            assert outline == pytest.approx(gain, abs=1e-9) if charge == 0 else outline <= gain + 1e-9


@pytest.mark.parametrize("model", [random_logit, random_gam])
def test_trials_by_sorting_agree_with_solving_each(model, monkeypatch):
    rng = np.random.default_rng(1)
    problem = random_problem(rng, products=12, designs=1, model=model)
    margins = problem.revenue * rng.uniform(-0.3, 1, (20, 12)) * (rng.random((20, 12)) < 0.8)
    question = problem, StaticSolver(problem), rng.integers(2, size=20), margins
    solved = gain_lines(*question)
    monkeypatch.setattr(decomposition, "_SORTED_FROM", 0)
    np.testing.assert_allclose(gain_lines(*question), solved, atol=1e-9)


@pytest.mark.parametrize(
    ("length", "stock", "work", "error"), [(1, 12, 1e7, 1e-9), (50, 600, 1e7, 0.03), (50, 600, 1e6, 0.12)]
)
def test_the_value_of_a_unit_is_its_price_times_the_chance_that_it_sells(length, stock, work, error):
    from scipy.stats import binom

    rows, price, chance = 40, 10.0, 0.25
    gains = np.tile(chance * price * np.linspace(1, 0, 65), (rows, 1))
    lengths, levels = np.full(rows, length), np.arange(1.0, stock + 1)
    values = decomposition.unit_values(
        gains, np.full(rows, price), 1.0 * lengths, lengths, levels, 0 * lengths, work
    )
    periods_left = rows * length - (length + 1) // 2
    np.testing.assert_allclose(
        values[0], price * binom.sf(levels - 1, periods_left, chance), atol=error * price
    )


def test_units_that_are_due_back_raise_the_margin(reference_problem):
    problem = reference_problem("retail-10x2")
    policy = sw.build_policy(problem, dict.fromkeys(problem.products, "returnable-100"), "decomposition")

    def margin(stock, out):
        return policy.offer(150, {"item-5": stock}, out={"item-5": out})["item-5"].margin

    assert margin(4, 0) < margin(4, 7) < margin(5, 0)


def test_a_race_picks_a_clear_winner_over_the_favourite(reference_problem):
    problem = reference_problem("retail-10x2")
    problem = problem.restrict(dict.fromkeys(problem.products, "returnable-100"))
    assert best._race(problem, [myopic.build(problem), vfa.build(problem)], seed=0).rule == "vfa"


def test_pilot_seasons_are_never_the_scored_ones(reference_problem, monkeypatch):
    from shelfwise.optimize.simulation.engine import Engine

    seeds, run = [], Engine.run
    monkeypatch.setattr(
        Engine, "run", lambda self, n, seed, **more: seeds.append(seed) or run(self, n, seed, **more)
    )
    problem = reference_problem("retail-10x2")
    policy = sw.build_policy(problem, dict(problem.pools), seed=1)
    pilots = set(seeds)
    seeds.clear()
    for seed in range(4):
        sw.simulate(problem, policy, 2, seed)
    assert len(pilots) > 3
    assert len(set(seeds) - pilots) == 4


def test_a_seed_gives_one_policy(reference_problem):
    problem = reference_problem("retail-10x2")
    first, again, other = (
        sw.build_policy(problem, dict(problem.pools), "decomposition", seed=s) for s in (1, 1, 2)
    )
    assert np.array_equal(first.table.unit_value, again.table.unit_value)
    assert not np.array_equal(first.table.unit_value, other.table.unit_value)


def test_an_unknown_method_is_refused_with_the_choices(reference_problem):
    problem = reference_problem("small-mnl")
    with pytest.raises(sw.InputError, match="decomposition"):
        sw.build_policy(problem, dict(problem.pools), "greedy")
    with pytest.raises(ValueError, match="decomposition"):
        PolicySettings(method="greedy")
