"""Policies that count on only a share of the model's substitution, and pages for many states at once."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import shelfwise as sw
from tests.support import assortments, random_gam, random_logit, random_markov, random_problem

LIMITS = [{}, {"prices": 2}, {"max_assortment_size": 2}, {"space_budget": 2.5}]


def policy_for(method, **options):
    problem = random_problem(np.random.default_rng(3), products=4, designs=1, **options)
    return sw.build_policy(problem, dict(problem.pools), method)


@pytest.mark.parametrize("substitution", [0, 0.4, 1])
@pytest.mark.parametrize("model", [random_logit, random_gam])
@pytest.mark.parametrize("limits", LIMITS)
def test_the_page_is_the_best_under_the_share_of_substitution(limits, model, substitution):
    policy = replace(policy_for("balance", model=model, **limits), switching=substitution)
    problem = policy.problem
    form = problem.customer_types[0].attraction()
    shown, margins = policy.decide(0, problem.stock, np.zeros(4), 0)

    def worth(page):
        return (form.weights * margins) @ page / (1 + substitution * form.crowding @ page)

    assert worth(shown) == pytest.approx(max(map(worth, assortments(problem, range(len(margins))))))


@pytest.mark.parametrize("truth", [sw.Logit([3, 3]), sw.LogitMixture([1], [[3, 3]])])
@pytest.mark.parametrize(("substitution", "revenue"), [(1, 100 * 3 / 4), (0, 110 * 3 / 7)])
def test_the_share_holds_wherever_the_policy_goes(truth, substitution, revenue, tmp_path):
    problem = sw.Problem([sw.Offer("A", "d", 100, 1), sw.Offer("B", "d", 10, 1)], [sw.Logit([3, 3])], [0])
    built = replace(sw.build_policy(problem, dict(problem.pools), "myopic"), switching=substitution)
    sw.save_policy(built, tmp_path)
    policy = sw.load_policy(tmp_path).replan(0, stock={"A": 1, "B": 1})
    season = replace(problem, customer_types=[truth])
    assert ("B" in policy.offer(0)) == (substitution == 0)
    assert sw.expected_revenue(season, policy) == pytest.approx(revenue)
    result = sw.simulate(season, policy, 1000)
    assert result.revenue == pytest.approx(revenue, abs=4 * result.stderr)


@pytest.mark.parametrize("method", ["decomposition", "show-all"])
@pytest.mark.parametrize("options", [*LIMITS, {"model": random_markov}])
def test_pages_are_what_decide_shows(method, options):
    policy, rng = replace(policy_for(method, **options), switching=0.7), np.random.default_rng(0)
    stock, out = rng.integers(4, size=(40, 4)), rng.uniform(0, 2, (40, 4))
    for period in (0, 5):
        customer = policy.problem.arrivals[period]
        decided = [policy.decide(period, *state, customer)[0] for state in zip(stock, out, strict=True)]
        assert np.array_equal(policy.pages(period, stock, out), decided)
        for state, page in zip(stock.tolist(), policy.pages(period, stock), strict=True):
            offered = policy.offer(period, dict(zip(policy.problem.products, state, strict=True)))
            assert {policy.problem.offers[j].price for j in np.flatnonzero(page)} == {
                s.price for s in offered
            }


def test_bad_shares_and_states_are_refused():
    policy = policy_for("myopic")
    with pytest.raises(sw.InputError, match="from 0 to 1"):
        replace(policy, switching=1.5)
    with pytest.raises(sw.InputError, match="shape"):
        policy.pages(0, np.ones((2, 3), int))


def test_a_policy_of_format_1_counts_on_all_substitution():
    policy = sw.load_policy(Path(__file__).parent / "format-1")
    assert policy.switching == 1
    assert sw.expected_revenue(policy.problem, policy) == pytest.approx(90.3220343118765)
