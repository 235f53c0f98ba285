import numpy as np
import pytest

import shelfwise as sw
from shelfwise.model.choice.mnl import Logit
from tests.support import SMALL


@pytest.mark.parametrize("name", SMALL)
def test_relaxation_matches_the_lp_over_all_assortments(name, reference_problem, answers):
    relaxation = sw.solve_relaxation(reference_problem(name), gap=0)
    assert relaxation.value == pytest.approx(answers[name]["relaxation"], abs=1e-6)
    assert relaxation.bound == pytest.approx(answers[name]["relaxation"], abs=1e-6)


@pytest.mark.parametrize("name", SMALL)
def test_best_finds_and_proves_the_best_designs(name, reference_problem, answers):
    plan = sw.choose_designs(reference_problem(name))
    assert plan.designs == answers[name]["best_designs"]
    assert plan.value == pytest.approx(answers[name]["best_value"], abs=1e-6)
    assert plan.upper_bound == pytest.approx(answers[name]["best_value"], abs=1e-6)


@pytest.mark.parametrize(("designs", "epsilon"), [(2, 0.1), (3, 0.05), (5, 0.001)])
def test_the_papers_worst_case_for_rounding(designs, epsilon):
    """D.3: Z^LP = D, while the best single design earns (1 + Dε) / (1 + ε)."""
    offers = [sw.Offer("A", f"d{design}", 1.0, designs) for design in range(designs)]
    problem = sw.Problem(offers, [Logit(np.full(designs, epsilon))], np.zeros(round(1 / epsilon) + designs))
    relaxation, plan = sw.solve_relaxation(problem, gap=0), sw.choose_designs(problem)
    best = (1 + designs * epsilon) / (1 + epsilon)
    assert (relaxation.value, relaxation.bound) == pytest.approx((designs, designs), rel=1e-8)
    assert (plan.value, plan.upper_bound) == pytest.approx((best, best), rel=1e-8)


@pytest.mark.parametrize("gap", [1e-2, 1e-3, 1e-4, 1e-7])
def test_blocks_bracket_the_value_of_the_lp_written_out(gap, reference_problem):
    written_out, printed_to = 5188.407, 5e-4
    relaxation = sw.solve_relaxation(reference_problem("retail-10x2"), gap)
    assert relaxation.value - printed_to <= written_out <= relaxation.bound + printed_to
    assert relaxation.gap <= gap


@pytest.mark.parametrize(
    ("name", "best", "rounded", "gap"),
    [
        ("retail-10x2", 4797, 4781, 0.001),
        ("retail-22x2", 10355, 10313, 0.001),
        ("retail-22x8", 7854, 7332, 0.02),
    ],
)
def test_paper_sized_problems(name, best, rounded, gap, reference_problem):
    problem = reference_problem(name)
    relaxation = sw.solve_relaxation(problem)
    plan = sw.choose_designs(problem, relaxation=relaxation)
    assert plan.value >= best * 0.999
    assert plan.gap <= gap
    assert sw.choose_designs(problem, "rounding", relaxation=relaxation).value == pytest.approx(
        rounded, rel=1e-3
    )
