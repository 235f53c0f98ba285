from dataclasses import replace

import cvxpy
import numpy as np
import pytest
from scipy import sparse

import shelfwise as sw
from shelfwise.model.choice.mnl import Logit
from shelfwise.optimize.design import DESIGN_METHODS, DesignPlan, Relaxation, check_rules, highs
from shelfwise.optimize.design.results import TABLES
from tests.support import all_design_values, choice_lp, pools_of, random_problem


def changed(problem, **fields):
    """The problem with each offer's fields replaced by a function of the offer."""
    offers = [
        replace(offer, **{name: new(offer) for name, new in fields.items()}) for offer in problem.offers
    ]
    return replace(problem, offers=offers)


def base(periods=10):
    return random_problem(np.random.default_rng(7), periods=periods)


ODD_PROBLEMS = {
    "no stock of one product": lambda: changed(base(), stock=lambda o: o.stock * (o.product != "p0")),
    "no stock at all": lambda: changed(base(), stock=lambda o: 0),
    "some zero weights": lambda: replace(
        base(), customer_types=[Logit(np.arange(6.0) % 3), Logit(np.zeros(6))]
    ),
    "only zero weights": lambda: replace(base(), customer_types=[Logit(np.zeros(6))] * 2),
    "an offer that loses money": lambda: changed(base(), unit_cost=lambda o: 100.0 * (o.design == "d0")),
    "every offer loses money": lambda: changed(base(), unit_cost=lambda o: 100.0),
    "nobody comes": lambda: replace(base(), arrival_probability=0.0),
    "nobody comes at first": lambda: replace(base(30), arrival_probability=np.arange(30) > 15),
    "one product": lambda: random_problem(np.random.default_rng(1), products=1),
    "one design": lambda: random_problem(np.random.default_rng(1), designs=1),
    "one period": lambda: base(periods=1),
}


@pytest.mark.parametrize("name", ODD_PROBLEMS)
def test_odd_problems_get_right_answers_from_every_method(name):
    problem = ODD_PROBLEMS[name]()
    values, relaxation = all_design_values(problem), sw.solve_relaxation(problem, gap=0)
    assert (relaxation.value, relaxation.bound) == pytest.approx((choice_lp(problem),) * 2, abs=1e-6)
    for method in DESIGN_METHODS:
        plan = sw.choose_designs(problem, method, gap=0)
        assert plan.value == pytest.approx(values[pools_of(problem, plan.designs)], abs=1e-6)
        assert plan.upper_bound >= max(values.values()) - 1e-6
    best = sw.choose_designs(problem, gap=0)
    assert best.value == pytest.approx(max(values.values()), abs=1e-6)
    assert (sw.explain_designs(problem, best)["runner_up_loss"].dropna() >= -1e-6).all()


@pytest.mark.parametrize("seed", range(24))
def test_weights_across_eighteen_orders_of_magnitude(seed):
    low, high = [(-12, 6), (-12, -10), (4, 6)][seed % 3]
    rng = np.random.default_rng(seed)
    periods = 30 if seed % 2 else 8
    problem = random_problem(
        rng, periods=periods, model=lambda rng, n: Logit(10 ** rng.uniform(low, high, n))
    )
    relaxation, plan = sw.solve_relaxation(problem, gap=1e-6), sw.choose_designs(problem, gap=1e-6)
    best = max(all_design_values(problem).values())
    assert (relaxation.value, relaxation.bound) == pytest.approx((choice_lp(problem),) * 2, rel=2e-6, abs=0)
    assert (plan.value, plan.upper_bound) == pytest.approx((best, best), rel=2e-6, abs=0)


def test_tiny_weights_with_several_designs_at_once():
    rng, rules = np.random.default_rng(0), sw.DesignRules(designs_per_product=2)
    problem = random_problem(rng, 2, 3, model=lambda rng, n: Logit(1e-12 * rng.random(n)), rules=rules)
    assert sw.solve_relaxation(problem).value == pytest.approx(choice_lp(problem), rel=1e-6, abs=0)


def test_a_cap_that_leaves_only_designs_without_stock():
    problem = changed(base(), stock=lambda o: 3 * (o.design == "d1"), tags=lambda o: {o.design})
    plan = sw.choose_designs(replace(problem, rules=sw.DesignRules(max_products={"d1": 0})), gap=0)
    assert (set(plan.designs.values()), plan.value, plan.upper_bound, plan.gap) == ({"d0"}, 0, 0, 0)


@pytest.mark.parametrize("unit", [1e-4, 100, 1e7])
def test_the_unit_of_money_changes_nothing(unit, reference_problem):
    problem = reference_problem("retail-10x2")
    plan, scaled = (
        sw.choose_designs(problem),
        sw.choose_designs(changed(problem, price=lambda o: o.price * unit)),
    )
    assert scaled.designs == plan.designs
    assert scaled.value == pytest.approx(plan.value * unit, rel=2e-4)


def test_a_return_curve_in_steps_equals_the_same_curve_by_period():
    stepped = changed(base(30), return_step=lambda o: 4)
    spelled_out = changed(base(30), return_pmf=lambda o: np.repeat(o.return_pmf / 4, 4))
    assert sw.solve_relaxation(stepped, gap=0).value == pytest.approx(choice_lp(spelled_out))


def test_a_product_whose_design_does_not_matter_keeps_the_first():
    problem = changed(base(), stock=lambda o: o.stock * (o.product != "p1"))
    assert {sw.choose_designs(problem, method).designs["p1"] for method in ("best", "rounding")} == {"d0"}


def test_so_does_one_with_several_designs_at_once():
    problem = random_problem(np.random.default_rng(5), designs=3, rules=sw.DesignRules(designs_per_product=2))
    problem = changed(problem, stock=lambda o: o.stock * (o.product != "p1"))
    assert sw.choose_designs(problem).designs["p1"] == ("d0", "d1")


def test_work_and_not_the_clock_ends_the_search(reference_problem):
    problem = reference_problem("retail-22x8")
    first, second = (sw.choose_designs(problem, gap=5e-3, effort=0.05) for _ in range(2))
    assert first == second
    assert first.gap > 5e-3  # so it was the work that ran out
    assert sw.choose_designs(problem, gap=5e-3, time_limit=1e-9).upper_bound >= 7854


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"fixed": {"nothing": "d0"}}, "nothing"),
        ({"forbidden": {"p0": ("d9",)}}, "d9"),
        ({"max_products": {"glittery": 1}}, "glittery"),
        ({"fixed": {"p0": "d0"}, "forbidden": {"p0": ("d0",)}}, "both fixed and forbidden for 'p0'"),
        ({"forbidden": {"p0": ("d0", "d1")}}, "Every design of 'p0' is forbidden"),
        (
            {
                "fixed": {"p0": "d1", "p2": "d0"},
                "forbidden": {"p1": ("d0",)},
                "max_products": {"discounted": 1},
            },
            r"kept: at most 1 products are discounted; 'p0' is fixed to 'd1'; 'p1' must not be \['d0'\]\. ",
        ),
    ],
)
def test_rules_that_cannot_be_kept_are_named(rules, message):
    problem = changed(base(), tags=lambda o: {"discounted"} if o.design == "d1" else set())
    with pytest.raises(sw.InputError, match=message):
        check_rules(replace(problem, rules=sw.DesignRules(**rules)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: sw.choose_designs(p, "guess"), "no design method 'guess'"),
        (lambda p: sw.choose_designs(p, effort=-1), "effort is -1"),
        (lambda p: sw.solve_relaxation(p, gap=float("nan")), "gap is nan"),
        (lambda p: sw.evaluate_designs(p, {"p0": "d0"}), r"No design is given for \['p1', 'p2'\]"),
        (lambda p: sw.evaluate_designs(p, {"p0": "d7"}), "has no design 'd7'"),
        (lambda p: sw.choose_designs(replace(p, max_assortment_size=1), "submodular"), "needs no limits"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(sw.InputError, match=message):
        call(base())


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_an_unfinished_solve_raises(monkeypatch):
    monkeypatch.setitem(highs._TOLERANCES, "simplex_iteration_limit", 1)
    with pytest.raises(sw.SolverError):
        sw.solve_relaxation(base())
    with pytest.raises(sw.SolverError):
        sw.evaluate_designs(base(), {"p0": "d0", "p1": "d0", "p2": "d0"})


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_an_inaccurate_solution_raises(factor, monkeypatch):
    honest = cvxpy.Problem.solve

    def distorted(problem, **options):
        honest(problem, **options)
        problem.variables()[0].save_value(problem.variables()[0].value * factor)

    monkeypatch.setattr(cvxpy.Problem, "solve", distorted)
    with pytest.raises(sw.SolverError):
        sw.solve_relaxation(base())


def test_an_unbounded_program_raises():
    one = np.ones(1)
    program = highs.LinearProgram(one, sparse.csc_array(-np.eye(1)), one, 0 * one, np.inf * one)
    with pytest.raises(sw.SolverError):
        highs.WarmSolver(program).solve()


def test_results_survive_storage_and_every_column_is_documented():
    problem = replace(base(), rules=sw.DesignRules(designs_per_product={"p1": 2}))
    relaxation, plan = sw.solve_relaxation(problem), sw.choose_designs(problem)
    assert DesignPlan.from_tables(plan.to_tables()) == plan
    assert sw.choose_designs(problem, relaxation=Relaxation.from_tables(relaxation.to_tables())) == plan
    stored = relaxation.to_tables() | plan.to_tables() | {"explanation": sw.explain_designs(problem, plan)}
    assert {name: list(table) for name, table in stored.items()} == {
        n: list(c) for n, (_, c) in TABLES.items()
    }
