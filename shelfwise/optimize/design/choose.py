"""The entry point to the design methods."""

import time
from dataclasses import replace
from importlib import import_module

import numpy as np

from shelfwise.errors import InputError
from shelfwise.model.fingerprint import fingerprint
from shelfwise.model.problem import Designs, Problem
from shelfwise.model.problem_file import check_problem
from shelfwise.optimize.design.lp.data import LPData
from shelfwise.optimize.design.relaxation import check_gap, check_plan
from shelfwise.optimize.design.results import ACCURACY, DesignPlan, Relaxation, checked_bound
from shelfwise.optimize.design.search.state import Search, Selection, round_by_revenue
from shelfwise.optimize.design.settings import DESIGN_METHODS, check_method
from shelfwise.optimize.design.space import design_space, named_designs


def choose_designs(
    problem: Problem,
    method: str = "best",
    *,
    gap: float = 1e-3,
    effort: float = 1.0,
    time_limit: float | None = None,
    seed: int = 0,
    relaxation: Relaxation | None = None,
) -> DesignPlan:
    """Chooses designs x to maximise UB(x), under the problem's rules.

    Args:
        method: "best", "rounding", "ignore-returns", "ignore-stock", "enumeration", "submodular" or "coordinate".
        gap: the relative accuracy of the LPs, and the proved gap at which "best" stops.
        effort: scales the work that a method may do, which is counted and not timed. With 0, "best" only rounds.
        time_limit: seconds after which no further search starts. The answer then depends on the machine.
        seed: for "submodular" and "coordinate", which sample.
        relaxation: what `solve_relaxation` gave for this very problem, to save solving it again. One that
            belongs to another problem is refused.
    """
    check_method(method)
    if not 0 <= effort < np.inf:
        raise InputError(f"effort is {effort}", "Give a number of 0 or more; 1 is the default.")
    check_gap(gap)
    check_problem(problem)
    deadline = np.inf if time_limit is None else time.monotonic() + time_limit
    search = Search(LPData(problem), design_space(problem), gap, effort, deadline, seed)
    own = fingerprint(problem)
    if relaxation is not None:
        search = _starting_from(relaxation, search, own)
    selection: Selection = import_module(
        f"shelfwise.optimize.design.methods.{DESIGN_METHODS[method]}"
    ).choose(search)
    value = search.value(selection.chosen)
    bound = search.relaxation.bound if selection.upper_bound is None else selection.upper_bound
    return DesignPlan(
        method, named_designs(problem, selection.chosen), value, checked_bound(bound, value), own
    )


def round_designs(problem: Problem, relaxation: Relaxation) -> Designs:
    """Those of the method "rounding", without the proof of their value."""
    return named_designs(problem, round_by_revenue(design_space(problem), relaxation.revenue))


def revise_plan(
    problem: Problem, plan: DesignPlan, designs: Designs, method: str, *, gap: float = 1e-3
) -> DesignPlan:
    """A plan for other designs, under any name of a method, with their proved value and the bound of `plan`.

    The designs must keep the rules, since the bound holds for no others.
    """
    check_gap(gap)
    space = design_space(problem)
    check_plan(problem, plan)
    chosen = problem.pools_among(designs)
    if not space.contains(chosen):
        raise InputError("The revised designs break the problem's rules", "Give designs that keep them.")
    if np.array_equal(chosen, problem.pools_among(plan.designs)):
        return replace(plan, method=method)
    value = Search(LPData(problem), space, gap).value(chosen)
    named = named_designs(problem, chosen)
    return DesignPlan(method, named, value, checked_bound(plan.upper_bound, value), plan.fingerprint)


def _starting_from(relaxation: Relaxation, search: Search, own: str) -> Search:
    """A relaxation that cannot name its problem is solved again, so that no bound rests on it."""
    if relaxation.pools == search.problem.pools:
        if relaxation.fingerprint:
            if relaxation.fingerprint == own:
                return replace(search, solved=relaxation)
        else:
            fresh = search.relaxation
            if max(relaxation.value, fresh.value) <= min(relaxation.bound, fresh.bound) * (1 + ACCURACY):
                return search
    raise InputError(
        "The relaxation belongs to another problem",
        "Give what solve_relaxation gave for this one, or leave it out.",
    )
