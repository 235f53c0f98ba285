"""A bound below a proved value is an error, wherever the two meet."""

from dataclasses import replace

import pytest

import shelfwise as sw
from shelfwise.optimize.design import revise_plan


def test_a_false_bound_is_not_raised_to_the_plans_value(reference_problem):
    problem = reference_problem("small-mnl")
    relaxation = sw.solve_relaxation(problem)
    value = sw.choose_designs(problem, "rounding", relaxation=relaxation).value
    with pytest.raises(sw.SolverError, match="above the bound"):
        sw.choose_designs(problem, "rounding", relaxation=replace(relaxation, bound=value * (1 - 1e-4)))
    within_tolerance = replace(relaxation, bound=value * (1 - 1e-8))
    assert sw.choose_designs(problem, "rounding", relaxation=within_tolerance).upper_bound == value


def test_nor_to_that_of_revised_designs(reference_problem):
    problem = reference_problem("small-mnl")
    plan = sw.choose_designs(problem)
    others = {product: design for product, design in problem.pools if design != plan.designs[product]}
    with pytest.raises(sw.SolverError, match="above the bound"):
        revise_plan(problem, replace(plan, upper_bound=1e-3), plan.designs | others, "best")
