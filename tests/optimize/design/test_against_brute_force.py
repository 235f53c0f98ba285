"""Seeded random problems, against LPs that list every assortment and every choice of designs."""

from dataclasses import replace

import numpy as np
import pytest

import shelfwise as sw
from shelfwise.optimize.design.lp import data
from shelfwise.optimize.design.search import stages
from tests.support import (
    MODELS,
    all_design_values,
    choice_lp,
    pools_of,
    random_gam,
    random_logit,
    random_markov,
    random_problem,
)

SLACK = 1 + 1e-8


LIMITS = {
    "free": {},
    "size": {"max_assortment_size": 2},
    "space": {"space_budget": 2.0},
    "quotas": {"quotas": (sw.Quota("left", ("p0", "p1"), 1), sw.Quota("right", ("p1", "p2"), 1))},
    "menus": {"products": 2, "prices": 2},
}


def with_spaces(problem, rng):
    return replace(problem, offers=[replace(offer, space=rng.uniform(0.5, 1.5)) for offer in problem.offers])


def check_relaxation(problem, gap):
    truth, relaxation = choice_lp(problem), sw.solve_relaxation(problem, gap)
    assert relaxation.value / SLACK <= truth <= relaxation.bound * SLACK
    assert relaxation.gap <= max(gap, 1e-6)


def check_plan(problem, values, method, guarantee, **options):
    plan, best = sw.choose_designs(problem, method, **options), max(values.values())
    worth = values[pools_of(problem, plan.designs)]
    assert worth * (1 - options.get("gap", 1e-3)) <= plan.value <= worth * SLACK
    assert plan.upper_bound * SLACK >= best
    assert worth * SLACK >= guarantee * best
    return plan


@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("model", MODELS)
def test_every_model_under_every_limit(model, limit):
    rng = np.random.default_rng([MODELS.index(model), list(LIMITS).index(limit)])
    problem = with_spaces(random_problem(rng, model=model, **LIMITS[limit]), rng)
    values = all_design_values(problem)
    check_relaxation(problem, gap=0)
    check_plan(problem, values, "rounding", 1 / 2)
    assert check_plan(problem, values, "best", 1 - 1e-6).gap < 1e-6


@pytest.mark.parametrize("seed", range(15))
def test_bounds_hold_on_coarse_blocks(seed):
    """Long enough that blocks span many periods, with every model, and a wide gap that leaves them coarse."""
    rng = np.random.default_rng(seed)
    prices = 1 + seed % 2
    problem = random_problem(rng, 2, 2, 40, prices, model=MODELS[seed % 5])
    problem = replace(problem, offers=[replace(offer, stock=offer.stock * 3) for offer in problem.offers])
    values = all_design_values(problem)
    for gap in (0.2, 0.01, 1e-5):
        check_relaxation(problem, gap)
        for effort in (0, 1):
            check_plan(problem, values, "best", (1 - gap) / 2, gap=gap, effort=effort)


@pytest.mark.parametrize("seed", range(8))
def test_each_methods_guarantee(seed):
    problem = random_problem(np.random.default_rng(100 + seed), products=3, designs=3, periods=6)
    values = all_design_values(problem)
    rounded = check_plan(problem, values, "rounding", 1 / 3)
    check_plan(problem, values, "submodular", (1 - 1 / np.e) / 2, seed=seed)
    check_plan(problem, values, "enumeration", 1 / 3, effort=0)
    check_plan(problem, values, "enumeration", 1, effort=2)  # all 27 choices are listed
    for method in ("ignore-returns", "ignore-stock", "coordinate"):
        check_plan(problem, values, method, 0)
    assert check_plan(problem, values, "best", 1).value >= rounded.value
    assert check_plan(problem, values, "best", 1 / 3, effort=0).value >= rounded.value


@pytest.mark.parametrize("seed", range(6))
def test_several_designs_at_once(seed):
    rules = sw.DesignRules(designs_per_product=2 if seed % 2 else {"p0": 2})
    problem = random_problem(
        np.random.default_rng(200 + seed), products=2, designs=3, periods=10, rules=rules
    )
    values = all_design_values(problem)
    check_relaxation(problem, gap=0)
    check_plan(problem, values, "rounding", 2 / 3 if seed % 2 else 1 / 3)
    check_plan(problem, values, "enumeration", 1)
    plan = check_plan(problem, values, "best", 1)
    assert isinstance(plan.designs["p0"], tuple)
    result = sw.simulate(problem, sw.build_policy(problem, plan.designs, "vfa"), paths=2000)
    assert plan.value / 2 <= result.revenue <= plan.upper_bound + 4 * result.stderr


@pytest.mark.parametrize("seed", range(10))
def test_rules_are_kept_and_the_best_under_them_is_found(seed):
    rules = sw.DesignRules(
        fixed={"p0": "d1"} if seed % 3 == 0 else {},
        forbidden={"p1": ("d0",)} if seed % 3 == 1 else {},
        max_products={"discounted": 1, "final-sale": 1},
        designs_per_product={"p2": 1 + seed % 2},
    )
    problem = random_problem(np.random.default_rng(300 + seed), products=3, designs=3, periods=6)
    tags = {"d0": set(), "d1": {"discounted"}, "d2": {"final-sale"}}
    problem = replace(problem, offers=[replace(o, tags=tags[o.design]) for o in problem.offers], rules=rules)
    values = all_design_values(problem)  # holds only the choices that keep the rules
    assert check_plan(problem, values, "best", 1).gap < 1e-6
    for method in ("rounding", "enumeration", "ignore-returns", "ignore-stock"):
        check_plan(problem, values, method, 0)


def test_a_customer_type_for_every_period():
    problem = random_problem(np.random.default_rng(1), products=2, periods=60, types=60)
    problem = replace(problem, arrivals=np.arange(60))
    check_relaxation(problem, 1e-3)
    check_relaxation(problem, 0)
    check_plan(problem, all_design_values(problem), "best", 0.999)


@pytest.mark.parametrize("model", [random_logit, random_gam, random_markov])
def test_column_generation_equals_the_compact_lp(model, monkeypatch):
    problem = random_problem(np.random.default_rng(2), products=6, periods=30, model=model)
    compact = sw.solve_relaxation(problem, gap=0)
    customer = data.CustomerType
    monkeypatch.setattr(data, "CustomerType", lambda model, limits, _: customer(model, limits, None))
    generated = sw.solve_relaxation(problem, gap=0)
    assert (generated.value, generated.bound) == pytest.approx((compact.value, compact.bound), rel=1e-7)


def test_the_baselines_are_best_in_the_worlds_that_they_assume():
    problem = random_problem(np.random.default_rng(3), products=3, designs=3, periods=12)
    unlimited = all_design_values(replace(problem, offers=[replace(o, stock=12) for o in problem.offers]))
    chosen = pools_of(problem, sw.choose_designs(problem, "ignore-stock").designs)
    assert unlimited[chosen] == pytest.approx(max(unlimited.values()))
    kept = replace(problem, offers=[replace(offer, return_pmf=[]) for offer in problem.offers])
    assert sw.choose_designs(problem, "ignore-returns").designs == sw.choose_designs(kept, "rounding").designs


@pytest.mark.parametrize("seed", range(4))
def test_runner_up_and_the_worth_of_a_unit(seed):
    problem = random_problem(np.random.default_rng(400 + seed), products=2, designs=3, periods=10)
    problem = replace(
        problem, offers=[replace(o, stock=o.stock * (o.product == "p0" or seed > 0)) for o in problem.offers]
    )
    values, plan = all_design_values(problem), sw.choose_designs(problem)
    chosen = pools_of(problem, plan.designs)
    for row in sw.explain_designs(problem, plan).itertuples():
        others = {
            design: values[pools_of(problem, plan.designs | {row.product: design})]
            for design in {"d0", "d1", "d2"} - {row.design}
        }
        assert others[row.runner_up] == pytest.approx(max(others.values()))
        assert row.runner_up_loss == pytest.approx(values[chosen] - others[row.runner_up], abs=1e-6)
        more = [
            replace(offer, stock=offer.stock + (offer.product == row.product)) for offer in problem.offers
        ]
        gain = choice_lp(replace(problem, offers=more), chosen) - values[chosen]
        assert row.unit_value == pytest.approx(gain, abs=1e-6)


def test_a_markov_chains_bound_counts_one_design_of_a_product_at_a_time(monkeypatch):
    """Each design is a first choice, so showing all of a product's would sell far more. Branching is switched off."""
    monkeypatch.setattr(stages, "branch_and_bound", lambda incumbent, bound, gap: bound)
    offers = [sw.Offer(name, design, 10, 100) for name in "AB" for design in "xy"]
    moves = 0.45 * np.kron(1 - np.eye(2), np.ones((2, 2)))
    problem = sw.Problem(offers, [sw.MarkovChain(np.full(4, 0.25), moves)], np.zeros(30, int))
    best = max(all_design_values(problem).values())
    assert sw.choose_designs(problem, effort=0).upper_bound > 1.03 * best
    assert best <= sw.choose_designs(problem).upper_bound <= 1.002 * best
