"""What holds on every problem, tried on seeded random ones."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import shelfwise as sw
from shelfwise.model.choice.mnl import Logit
from shelfwise.optimize.assortment import POLICY_METHODS
from tests.support import MODELS, choice_lp, random_logit, random_problem

SHAPES = {
    "free": {},
    "menus": {"products": 2, "prices": 2},
    "size": {"max_assortment_size": 2},
    "space": {"space_budget": 2.5},
    "quota": {"quotas": (sw.Quota("pair", ("p0", "p1"), 1),)},
}


def small_problem(seed, model, shape):
    rng = np.random.default_rng(seed)
    problem = random_problem(rng, designs=1, periods=7, model=model, **SHAPES[shape])
    if shape == "space":
        problem = replace(
            problem, offers=[replace(o, space=0.9 + 0.4 * n) for n, o in enumerate(problem.offers)]
        )
    return problem, dict(problem.pools)


@pytest.mark.parametrize(("model", "shape"), list(product(MODELS, SHAPES)))
def test_bound_over_optimum_over_vfa_over_estimate_over_half_the_bound(model, shape):
    for seed in range(6 if model is random_logit else 2):
        problem, designs = small_problem(seed, model, shape)
        policy = sw.build_policy(problem, designs, "vfa")
        bound = choice_lp(problem, range(len(problem.pools)))
        chain = [bound, sw.optimal_revenue(problem, designs), sw.expected_revenue(problem, policy)]
        assert (np.diff([*chain, policy.estimate, bound / 2]) <= 1e-7).all()


@pytest.mark.parametrize(("model", "shape"), list(product(MODELS, SHAPES)))
def test_best_is_simulated_as_it_decides(model, shape):
    problem, designs = small_problem(10, model, shape)
    best = sw.build_policy(problem, designs)
    earned, result = sw.expected_revenue(problem, best), sw.simulate(problem, best, paths=600)
    assert earned >= 0.97 * sw.optimal_revenue(problem, designs)
    assert abs(result.revenue - earned) < 4 * result.stderr


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", POLICY_METHODS)
def test_offer_obeys_the_limits_and_the_stock(method, shape):
    problem, designs = small_problem(3, random_logit, shape)
    policy = sw.build_policy(problem, designs, method)
    for counts in product([0, 1, 3], repeat=len(problem.products)):
        stock = dict(zip(problem.products, counts, strict=True))
        page = policy.offer(problem.periods - 1, stock)
        labels = {(shown.product, shown.price) for shown in page}
        assert problem.limits.allows(np.array([(o.product, o.price) in labels for o in problem.offers]))
        assert all(stock[name] > 0 for name in page.products)
        assert bool(page) == any(counts)


@pytest.mark.parametrize("method", POLICY_METHODS)
def test_degenerate_products_do_no_harm(method):
    offers = [
        sw.Offer("sold out", "d", 50, 0, [0.1]),
        sw.Offer("unwanted", "d", 50, 2),
        sw.Offer("loses money", "d", 5, 10**12, unit_cost=9),
        sw.Offer("huge weight", "d", 20, 1),
        sw.Offer("tiny weight", "d", 30, 1),
    ]
    problem = sw.Problem(offers, [Logit([1, 0, 1e-9, 1e9, 1e-12])], [0, 0, 0], [1, 0, 1])
    result = sw.simulate(problem, sw.build_policy(problem, dict(problem.pools), method), paths=50)
    assert result.revenue == 20


@pytest.mark.parametrize("method", POLICY_METHODS)
@pytest.mark.parametrize(("periods", "arrival"), [(1, 1.0), (40, 0.0)])
def test_one_period_or_nobody_comes(method, periods, arrival):
    problem = sw.Problem([sw.Offer("A", "d", 10, 90, [0.2, 0.1])], [Logit([1.0])], [0] * periods, arrival)
    result = sw.simulate(problem, sw.build_policy(problem, {"A": "d"}, method), paths=4000)
    assert abs(result.revenue - 3.5 * arrival) <= 4 * result.stderr


@pytest.mark.parametrize("method", ["vfa", "balance", "decomposition"])
def test_prices_in_pence_change_no_decision(method, reference_problem):
    problem = reference_problem("retail-10x2")
    pence = replace(problem, offers=[replace(offer, price=offer.price * 100) for offer in problem.offers])
    designs = dict.fromkeys(problem.products, "returnable-100")
    pounds, hundreds = (
        sw.simulate(each, sw.build_policy(each, designs, method), 50) for each in (problem, pence)
    )
    np.testing.assert_allclose(hundreds.path_revenue, 100 * pounds.path_revenue)


def test_several_designs_of_a_product_keep_separate_stock():
    problem = random_problem(np.random.default_rng(5), products=2, periods=6)
    designs = {"p0": ("d0", "d1"), "p1": "d1"}
    policy = sw.build_policy(problem, designs, "decomposition")
    result = sw.simulate(problem, policy, paths=50_000)
    assert policy.designs == designs
    assert result.pools == (("p0", "d0"), ("p0", "d1"), ("p1", "d1"))
    assert abs(result.revenue - sw.expected_revenue(problem, policy)) < 4 * result.stderr


def test_the_exact_program_refuses_a_large_problem(reference_problem):
    problem = reference_problem("retail-10x2")
    with pytest.raises(sw.InputError, match="too many states"):
        sw.optimal_revenue(problem, dict(problem.pools))
