"""Policies, the exact program and the simulator with deliveries, restocking, leftover values and last periods."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import shelfwise as sw
from shelfwise.optimize.assortment import POLICY_METHODS
from tests.support import MODELS, assortments, is_on_sale, random_problem, supplied, with_random_supply


def problem_for(seed, **options):
    rng = np.random.default_rng(seed)
    return with_random_supply(rng, random_problem(rng, designs=1, **options))


def best_accounts(problem):
    """The most cash plus closing stock, by recursion. A unit comes back at once or never, and goes on the shelf."""
    offers = problem.offers
    pages = list(assortments(problem, range(len(offers))))

    @cache
    def worth(period, stock):
        if period == problem.periods:
            return sum(
                units * (o.unit_cost if o.leftover_value is None else o.leftover_value)
                for o, units in zip(offers, stock, strict=True)
            )
        stock = [
            units + sum(n for date, n in o.deliveries if date == period)
            for o, units in zip(offers, stock, strict=True)
        ]
        idle, gains = worth(period + 1, tuple(stock)), np.full(len(offers), -1e9)
        for j, offer in enumerate(offers):
            if is_on_sale(offer, period) and (stock[j] or offer.always_restocked):
                fewer = tuple(units - (i == j) for i, units in enumerate(stock))
                gone = idle - offer.unit_cost if offer.always_restocked else worth(period + 1, fewer)
                back = offer.resalable * (idle - offer.reprocess_cost) + (1 - offer.resalable) * (
                    gone + offer.salvage
                )
                returned = offer.return_pmf.sum()
                gains[j] = (
                    (1 - returned) * (offer.price + gone) + returned * (back - offer.return_cost) - idle
                )
        model = problem.customer_types[problem.arrivals[period]]
        return idle + problem.arrival_probability[period] * max(
            0, *(model.probabilities(page) @ gains for page in pages)
        )

    return worth(0, tuple(offer.stock for offer in offers))


@pytest.mark.parametrize("seed", range(10))
def test_the_optimum_is_what_the_accounts_gain_over_selling_nothing(seed):
    problem = problem_for(seed)
    at_once = [replace(o, return_pmf=[o.return_probability], reprocess_pmf=[1]) for o in problem.offers]
    problem = replace(problem, offers=at_once)
    gain = best_accounts(problem) - best_accounts(replace(problem, arrival_probability=0))
    assert sw.optimal_revenue(problem, dict(problem.pools)) == pytest.approx(gain)


@pytest.mark.parametrize("seed", range(10))
def test_policies_earn_what_is_simulated_and_no_more_than_the_optimum_and_the_bound(seed):
    problem = problem_for(
        seed, products=2, periods=7, prices=1 + (seed > 7), model=MODELS[seed if seed < 5 else 0]
    )
    designs = dict(problem.pools)
    optimum, bound = sw.optimal_revenue(problem, designs), sw.evaluate_designs(problem, designs, 1e-9).bound
    assert optimum <= bound + 1e-9

    def all_but_the_last_unit(period, stock, out):
        return [name for name, items in stock.items() if items + out[name] != 1 or period > 3]

    for method in (*POLICY_METHODS, all_but_the_last_unit):
        policy = sw.build_policy(problem, designs, method)
        exact = sw.expected_revenue(problem, policy)
        result = sw.simulate(
            problem, policy, 20_000 if seed not in (2, 3, 4) and method in POLICY_METHODS else 300
        )
        assert result.revenue == pytest.approx(exact, abs=4 * result.stderr + 1e-9)
        assert exact <= optimum + 1e-9
        if method == "vfa":
            assert exact + 1e-9 >= policy.estimate >= bound / 2 - 1e-9
        if method == "best":
            assert exact >= 0.97 * optimum


@pytest.mark.parametrize("seed", range(4))
def test_revenue_stays_below_the_bound_in_long_seasons(seed):
    rng = np.random.default_rng(seed)
    problem = with_random_supply(rng, random_problem(rng, products=5, periods=300))
    plan = sw.choose_designs(problem)
    result = sw.simulate(problem, sw.build_policy(problem, plan.designs), 400)
    assert 0.85 * plan.value <= result.revenue <= plan.upper_bound + 3 * result.stderr


def test_decomposition_is_the_exact_program_of_one_product():
    terms = {"stock": 2, "deliveries": [(12, 20), (20, 1)], "last_period": 25}
    offers = [sw.Offer("A", "d", 100, **terms), sw.Offer("A", "d", 50, **terms)]
    problem = sw.Problem(offers, [sw.Logit([0.25, 3])], [0] * 30)
    policy = sw.build_policy(problem, {"A": "d"}, "decomposition")
    # Two units are scarce until the delivery is near, and then no longer.
    assert [policy.offer(period, {"A": 2})["A"].price for period in (0, 11)] == [100, 50]
    assert sw.expected_revenue(problem, policy) == pytest.approx(
        sw.optimal_revenue(problem, {"A": "d"}), rel=2e-3
    )


SHOP = sw.Problem(
    [
        sw.Offer("late", "d", 10, 0, deliveries=[(4, 3)]),
        sw.Offer("staple", "d", 10, 0, always_restocked=True),
        sw.Offer("seasonal", "d", 10, 9, return_pmf=[0, 0, 0.5], last_period=2),
    ],
    [sw.Logit([0.1, 0.1, 0.1])],
    [0] * 8,
)


@pytest.mark.parametrize("method", POLICY_METHODS)
def test_what_is_offered_follows_the_supply(method, tmp_path):
    sw.save_policy(sw.build_policy(SHOP, dict(SHOP.pools), method), tmp_path)
    policy = sw.load_policy(tmp_path)
    assert set(policy.offer(0).products) == {"staple", "seasonal"}
    assert policy.pages(3, [[0, 1, 9]]).tolist() == [[False, True, False]]
    for each in (
        policy,
        policy.replan(1, stock={"late": 0, "seasonal": 9}),
        policy.replan(4, stock={"late": 3}),
    ):
        page = each.offer(4, {"late": 3})
        assert (set(page.products), page.notes) == ({"late", "staple"}, ())
        assert each.offer(5, {"late": 3, "staple": 0, "seasonal": 1}).products == ["late"]
        assert each.problem.supply.total[0] == 3
    assert "More stock than planned: 'late'" in policy.offer(3, {"late": 3, "staple": 500}).notes[0]


def test_the_simulator_counts_the_units():
    result = sw.simulate(SHOP, sw.build_policy(SHOP, dict(SHOP.pools), "show-all"), 2000)
    assert (result.sales > 0).tolist() == [[t >= 4 for t in range(8)], [True] * 8, [t <= 2 for t in range(8)]]
    kept = result.sales.sum(axis=1) - result.returns.sum(axis=1)
    assert result.final_stock == pytest.approx([3 - kept[0], 0, 9 - kept[2]])
    assert result.mean_stock[0, :5].tolist() == [supplied(SHOP.offers[0], t) for t in range(5)]
    assert result.stockout_share[:, :5].tolist() == [[1, 1, 1, 1, 0], [0] * 5, [0] * 5]
    assert math.isnan(result.mean_stock[1, 0])


@pytest.mark.parametrize("method", ["myopic", "show-all", lambda period, stock: list(stock)])
def test_a_product_goes_off_sale_when_the_truth_or_the_policy_says_so(method):
    open_ended = replace(SHOP, offers=[replace(offer, last_period=None) for offer in SHOP.offers])
    expected = sw.expected_revenue(SHOP, sw.build_policy(SHOP, dict(SHOP.pools), method))
    for truth, belief in ((SHOP, open_ended), (open_ended, SHOP)):
        policy = sw.build_policy(belief, dict(SHOP.pools), method)
        assert (sw.simulate(truth, policy, 200).sales[2] > 0).tolist() == [t <= 2 for t in range(8)]
        assert sw.expected_revenue(truth, policy) == pytest.approx(expected)
