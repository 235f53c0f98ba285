"""Users' own policies, seasons that differ from the plan, and bad arguments."""

from dataclasses import replace

import numpy as np
import pytest

import shelfwise as sw
from shelfwise.model.choice.mnl import Logit
from tests.support import random_problem

PROBLEM = random_problem(np.random.default_rng(3), designs=1, periods=8)
DESIGNS = dict(PROBLEM.pools)


def test_a_function_that_shows_everything_is_show_all():
    policies = {
        "mine": lambda period, stock: list(stock),
        "ours": sw.build_policy(PROBLEM, DESIGNS, "show-all"),
    }
    comparison = sw.compare_policies(PROBLEM, policies, paths=100)
    assert np.array_equal(comparison["mine"].path_revenue, comparison["ours"].path_revenue)


def test_a_function_can_name_designs_and_prices():
    problem = random_problem(np.random.default_rng(3), products=1, prices=2)
    lowest = problem.offers[3]
    policy = sw.build_policy(problem, {"p0": "d1"}, lambda period, stock: [("p0", "d1", lowest.price)])
    result = sw.simulate(problem, policy, paths=20)
    assert result.offer_sales[0] == 0 < result.offer_sales[1]
    with pytest.raises(sw.InputError, match="which designs"):
        sw.simulate(problem, lambda period, stock: [])
    with pytest.raises(sw.InputError, match="cannot be stored"):
        policy.to_tables()


@pytest.mark.parametrize(
    ("answer", "message"),
    [(None, "list of products"), ("p0", "list of"), (["x"], "not on sale"), (["p0", "p1"], "limits")],
)
def test_a_function_that_answers_wrongly_is_told_where(answer, message):
    with pytest.raises(sw.InputError, match=rf"period \d.*{message}"):
        sw.simulate(replace(PROBLEM, max_assortment_size=1), lambda period, stock: answer, paths=5)


def test_customers_follow_the_truth_while_the_policy_follows_its_plan():
    offers = [sw.Offer("dear", "d", 100, 50), sw.Offer("cheap", "d", 10, 50)]
    plan = sw.Problem(offers, [Logit([1, 1])], [0] * 10)
    truth = replace(plan, customer_types=[Logit([0.01, 5])])
    result = sw.simulate(truth, sw.build_policy(plan, dict(plan.pools), "myopic"), paths=20_000)
    assert result.offer_sales[1] == 0
    assert abs(result.revenue - 10 * 100 * 0.01 / 1.01) < 4 * result.stderr


def test_the_policys_clock_is_stretched_over_a_longer_season():
    longer = replace(PROBLEM, arrivals=np.repeat(PROBLEM.arrivals, 2), arrival_probability=1.0)
    policy, asked = sw.build_policy(PROBLEM, DESIGNS, "vfa"), []
    sw.simulate(
        longer, sw.build_policy(PROBLEM, DESIGNS, lambda period, stock: asked.append(period) or []), 1
    )
    result = sw.simulate(longer, policy, paths=50_000)
    assert asked == np.repeat(range(8), 2).tolist()
    assert abs(result.revenue - sw.expected_revenue(longer, policy)) < 4 * result.stderr


@pytest.mark.parametrize(
    "arguments", [{"paths": 0}, {"paths": 2.5}, {"seed": "x"}, {"intervals": 0}, {"threads": 0}]
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(sw.InputError, match=next(iter(arguments))):
        sw.simulate(PROBLEM, sw.build_policy(PROBLEM, DESIGNS, "myopic"), **arguments)


def test_a_policy_that_does_not_belong_to_the_problem_is_refused():
    policy, rng = sw.build_policy(PROBLEM, DESIGNS, "myopic"), np.random.default_rng(0)
    with pytest.raises(sw.InputError, match="not a policy"):
        sw.simulate(PROBLEM, "vfa")
    with pytest.raises(sw.InputError, match="has no offer"):
        sw.simulate(random_problem(rng, products=2), policy)
    with pytest.raises(sw.InputError, match="price menus"):
        sw.simulate(random_problem(rng, prices=2), policy)
    with pytest.raises(sw.InputError, match="arrivals"):
        sw.simulate(replace(PROBLEM, arrivals=np.full(8, 9)), policy)
