import numpy as np
import pytest
from scipy.optimize import linprog

from shelfwise.model.choice.limits import Limits
from shelfwise.model.choice.mnl import Logit
from tests.model.choice.cases import (
    by_definition,
    every_assortment,
    random_limits,
    random_margins,
    random_model,
)


def maximum_over(polytope, model, margins):
    """Solves the compact LP, with each offer's sales as a share of the most that it can sell."""
    most, exposure = model.solo_probabilities(), polytope.exposure.toarray()
    rows = (polytope.usage + polytope.idle * np.vstack([exposure, 0 * most])) * most
    scale = max(np.abs(margins * most).max(), 1e-300)
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    solved = linprog(-margins * most / scale, rows, np.ones(len(rows)), bounds=(0, None), options=tight)
    return -solved.fun * scale, scale


def assert_exact(model, limits, rng, style="plain"):
    """Every assortment is inside the polytope, and in no direction does it reach beyond them."""
    polytope, sales = model.sales_polytope(limits), by_definition(model, every_assortment(limits))
    exposed = (polytope.exposure @ sales.T).max(axis=0, initial=0)
    assert (sales @ polytope.usage + polytope.idle * exposed).max() <= 1 + 1e-6
    assert (polytope.exposure.data >= 0).all()
    for _ in range(3):
        margins = random_margins(rng, model.offer_count, style)
        maximum, scale = maximum_over(polytope, model, margins)
        assert maximum == pytest.approx((sales @ margins).max(), abs=1e-6 * scale)


@pytest.mark.parametrize("style", ["plain", "extreme", "ties"])
@pytest.mark.parametrize("kind", ["mnl", "gam", "markov"])
def test_polytope_without_limits(kind, style):
    rng = np.random.default_rng(0)
    for offers in range(1, 11):
        assert_exact(random_model(rng, kind, offers, style), Limits.none(offers), rng, style)


@pytest.mark.parametrize("limit", ["size", "menus", "nested quotas", "crossing quotas"])
@pytest.mark.parametrize("kind", ["mnl", "gam"])
def test_any_polytope_under_limits_is_exact(kind, limit):
    rng, checked = np.random.default_rng(1), 0
    for offers in [*range(2, 10)] * 4:
        model, limits = random_model(rng, kind, offers), random_limits(rng, limit, offers)
        if model.sales_polytope(limits) is not None:
            assert_exact(model, limits, rng)
            checked += 1
    assert checked == 32 if limit in ("size", "menus") else checked > 0


def grouped(*groups, capacity=1):
    return Limits.none(6).with_groups((np.array(members), capacity) for members in groups)


@pytest.mark.parametrize(
    "limits",
    [
        grouped([0, 2, 4], [1, 3, 5], [0, 1], [2, 3], [4, 5]),
        grouped([0, 1, 2], [1, 2, 3], [2, 3, 4], [3, 4, 5]),
        Limits(np.full(6, 0.1), 0.3),
    ],
    ids=["two partitions", "intervals", "equal spaces"],
)
def test_unimodular_limits_have_a_polytope(limits):
    rng = np.random.default_rng(2)
    assert_exact(random_model(rng, "gam", 6), limits, rng)


@pytest.mark.parametrize(
    "limits",
    [grouped([0, 1], [1, 2], [0, 2]), grouped([0, 1], capacity=0), Limits(np.arange(6.0), 7)],
    ids=["triangle", "closed group", "knapsack"],
)
def test_other_limits_have_none(limits):
    assert Logit(np.ones(6)).sales_polytope(limits) is None


def test_a_chain_under_limits_has_none():
    assert random_model(np.random.default_rng(3), "markov", 6).sales_polytope(grouped([0, 1])) is None
