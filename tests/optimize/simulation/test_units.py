"""What becomes of each unit, and the accounts that are kept of it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import shelfwise as sw
from shelfwise.model.choice.mnl import Logit
from shelfwise.optimize.assortment import POLICY_METHODS
from shelfwise.optimize.simulation import TABLES, Comparison
from shelfwise.store.files import read_tables, write_tables
from tests.support import random_problem


def eager_customers(offer, periods):
    problem = sw.Problem([offer], [Logit([1e12])], np.zeros(periods, int))
    return problem, sw.build_policy(problem, dict(problem.pools), "show-all")


@pytest.mark.parametrize("method", POLICY_METHODS)
@pytest.mark.parametrize("prices", [1, 2])
def test_no_unit_is_sold_while_it_is_away(method, prices):
    problem = random_problem(np.random.default_rng(prices), designs=1, periods=40, prices=prices)
    slow = [replace(offer, reprocess_pmf=[0, 0, 0.5, 0.5]) for offer in problem.offers]
    problem = replace(problem, offers=slow)
    policy, resales = sw.build_policy(problem, dict(problem.pools), method), 0
    for seed in range(40):
        path = sw.simulate(problem, policy, paths=1, seed=seed, intervals=40)
        could_be_back = np.pad(path.returns.cumsum(axis=1), [(0, 0), (3, 0)])[:, :40]
        assert (path.sales.cumsum(axis=1) <= problem.stock[:, None] + could_be_back).all()
        assert (path.sales <= path.mean_stock).all()
        assert np.array_equal(path.stockout_share, path.mean_stock == 0)
        resales += (path.sales.sum(axis=1) > problem.stock).sum()
    assert resales > 0


def test_a_unit_sells_again_after_its_return_its_reprocessing_and_one_period():
    problem, policy = eager_customers(sw.Offer("A", "d", 10, 1, [0, 0, 1 - 1e-12], reprocess_pmf=[0, 1]), 10)
    result = sw.simulate(problem, policy, paths=3, intervals=10)
    assert np.flatnonzero(result.sales).tolist() == [0, 4, 8]
    assert np.flatnonzero(result.returns).tolist() == [2, 6]
    assert (result.late_returns, result.final_stock, result.revenue) == (1, 0, 0)


def test_returns_are_spread_evenly_over_each_step_of_the_curve():
    problem, policy = eager_customers(sw.Offer("A", "d", 10, 1, [0.3, 0.15], return_step=3, resalable=0), 8)
    result = sw.simulate(problem, policy, paths=100_000, intervals=8)
    np.testing.assert_allclose(result.returns[0], [0.1] * 3 + [0.05] * 3 + [0, 0], atol=0.004)


def test_money_follows_the_inspection():
    costs = {"refund": 80, "return_cost": 3, "reprocess_cost": 2, "salvage": 11, "unit_cost": 40}
    problem, policy = eager_customers(sw.Offer("A", "d", 100, 1, [0, 0, 0.5], resalable=0.6, **costs), 1)
    outcomes, counts = np.unique(sw.simulate(problem, policy, paths=20_000).path_revenue, return_counts=True)
    assert outcomes.tolist() == [60 - 80 - 3 + 11, 60 - 80 - 3 - 2 + 40, 60]
    assert stats.chisquare(counts, [4000, 6000, 10_000]).pvalue > 1e-3


def test_a_policy_sees_the_units_that_may_still_come_back():
    seen = []
    problem, _ = eager_customers(sw.Offer("A", "d", 10, 2, [0, 0, 1e-12], items_per_sale=2), 6)
    sw.simulate(problem, lambda period, stock, out: seen.append((stock["A"], out["A"])) or ["A"], paths=1)
    assert seen == [(4, 0), (2, 2), (0, 4), (0, 2), (0, 0), (0, 0)]


@pytest.fixture(scope="module")
def season():
    problem = random_problem(np.random.default_rng(7), periods=23, prices=2)
    designs = {"today": dict.fromkeys(problem.products, "d0"), "new": dict.fromkeys(problem.products, "d1")}
    return problem, {name: sw.build_policy(problem, each, "vfa") for name, each in designs.items()}


def test_stretches_add_up_the_periods(season):
    problem, policies = season
    fine, coarse = (sw.simulate(problem, policies["new"], 200, intervals=count) for count in (1000, 4))
    assert fine.edges.tolist() == list(range(24))
    for name, is_mean in {
        "sales": False,
        "returns": False,
        "mean_stock": True,
        "stockout_share": True,
    }.items():
        summed = np.add.reduceat(getattr(fine, name), coarse.edges[:-1], axis=1)
        np.testing.assert_allclose(
            getattr(coarse, name) * np.diff(coarse.edges) ** is_mean, summed, atol=1e-12
        )
    assert coarse.pool_revenue.sum() == pytest.approx(coarse.revenue)
    np.testing.assert_allclose(np.bincount(coarse.offer_pools, coarse.offer_sales), coarse.sales.sum(axis=1))


def test_a_comparison_has_paired_intervals_and_survives_storage(season, tmp_path):
    shares = []
    comparison = sw.compare_policies(*season, paths=30, intervals=5, progress=shares.append)
    assert shares == [0.5, 1.0]
    gain = comparison.difference("new", "today")
    paired = stats.ttest_rel(comparison["new"].path_revenue, comparison["today"].path_revenue)
    assert (gain.low, gain.high) == pytest.approx(tuple(paired.confidence_interval()))

    tables = comparison.to_tables()
    assert {name: list(table) for name, table in tables.items()} == {
        n: list(c) for n, (_, c) in TABLES.items()
    }
    write_tables(tmp_path, tables)
    loaded = Comparison.from_tables(read_tables(tmp_path))
    assert loaded.summary() == comparison.summary()
    assert all(table.equals(tables[name]) for name, table in loaded.to_tables().items())
