"""The entry point to the design methods."""

import time
from importlib import import_module

import numpy as np

from shelfwise.design.instance import Instance
from shelfwise.design.registry import DESIGN_METHODS
from shelfwise.design.relaxation import check_gap
from shelfwise.design.request import Proposal, Request
from shelfwise.design.results import DesignPlan
from shelfwise.design.rulebook import design_space
from shelfwise.design.space import named_designs
from shelfwise.errors import InputError
from shelfwise.problem import Problem
from shelfwise.problem_file import check_problem


def choose_designs(
    problem: Problem,
    method: str = "best",
    *,
    gap: float = 1e-3,
    effort: float = 1.0,
    time_limit: float | None = None,
    seed: int = 0,
) -> DesignPlan:
    """Chooses designs x to maximise UB(x), under the problem's rules.

    Args:
        method: "best", "rounding", "ignore-returns", "ignore-stock", "enumeration", "submodular" or "coordinate".
        gap: the relative accuracy of the LPs, and the proved gap at which "best" stops.
        effort: scales the work that a method may do, which is counted and not timed. With 0, "best" only rounds.
        time_limit: seconds after which no further search starts. The answer then depends on the machine.
        seed: for "submodular" and "coordinate", which sample.
    """
    if method not in DESIGN_METHODS:
        raise InputError(f"There is no design method {method!r}", f"Choose among {list(DESIGN_METHODS)}.")
    if not 0 <= effort < np.inf:
        raise InputError(f"effort is {effort}", "Give a number of 0 or more; 1 is the default.")
    check_gap(gap)
    check_problem(problem)
    deadline = np.inf if time_limit is None else time.monotonic() + time_limit
    request = Request(Instance(problem), design_space(problem), gap, effort, deadline, seed)
    proposal: Proposal = import_module(f"shelfwise.design.methods.{DESIGN_METHODS[method]}").choose(request)
    value = request.value(proposal.chosen)
    bound = request.relaxation.ceiling.bound if proposal.upper_bound is None else proposal.upper_bound
    return DesignPlan(method, named_designs(problem, proposal.chosen), value, max(bound, value))
