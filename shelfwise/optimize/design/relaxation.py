"""The paper's two LPs, Z^LP and UB(x), each proved from both sides."""

from dataclasses import replace

from shelfwise.errors import InputError
from shelfwise.model.fingerprint import fingerprint
from shelfwise.model.problem import Designs, Problem
from shelfwise.model.problem_file import check_problem
from shelfwise.optimize.design.lp.data import LPData
from shelfwise.optimize.design.proofs.refinement import bracket
from shelfwise.optimize.design.results import DesignPlan, Relaxation
from shelfwise.optimize.design.space import DesignSpace, design_space


def solve_relaxation(problem: Problem, gap: float = 1e-3) -> Relaxation:
    """Solves Z^LP, in which a product may be split among its designs: value ≤ Z^LP ≤ bound.

    The two are within the relative `gap` of each other (1e-9 at the least), unless a static assortment solver
    is approximate, whose error then stays in the bound. The problem's rules on designs apply.
    """
    check_gap(gap)
    check_problem(problem)
    solved = bracket(LPData(problem), design_space(problem), gap).result()
    return replace(solved, fingerprint=fingerprint(problem))


def evaluate_designs(problem: Problem, designs: Designs, gap: float = 1e-3) -> Relaxation:
    """Solves UB(x), which no policy can beat with these designs: value ≤ UB(x) ≤ bound. Rules are not checked."""
    check_gap(gap)
    check_problem(problem)
    space = DesignSpace.of_one(problem.product_of_pool, problem.pools_among(designs))
    solved = bracket(LPData(problem), space, gap).result()
    # UB(x) bounds the season with these designs only, so it must not pass for Z^LP.
    return replace(solved, fingerprint=fingerprint(problem.restrict(designs)))


def check_plan(problem: Problem, plan: DesignPlan) -> None:
    if plan.fingerprint and plan.fingerprint != fingerprint(problem):
        raise InputError(
            "The plan belongs to another problem",
            "Choose designs for this one, or value these with evaluate_designs.",
        )


def check_gap(gap: float) -> None:
    if not 0 <= gap < 1:
        raise InputError(f"gap is {gap}", "Give a share from 0 to below 1, such as 0.001 for 0.1%.")
