"""Refines a block LP until its proofs from below and above meet."""

from dataclasses import dataclass, replace

import numpy as np

from shelfwise.design.instance import Instance
from shelfwise.design.open_program import OpenProgram
from shelfwise.design.program import BlockProgram
from shelfwise.design.proof_above import Ceiling
from shelfwise.design.proof_below import FeasiblePlan
from shelfwise.design.results import Relaxation, relative_gap
from shelfwise.design.solver import Optimum
from shelfwise.design.space import DesignSpace
from shelfwise.errors import SolverError

SMALLEST_GAP = 1e-9  # the solver's own tolerance
_ACCURATE = 1e-6


@dataclass(frozen=True, eq=False)
class Bracket:
    """plan.value ≤ the full LP's optimum ≤ ceiling.bound, and the block LP that shows it."""

    program: OpenProgram
    optimum: Optimum
    plan: FeasiblePlan
    ceiling: Ceiling

    @property
    def gap(self) -> float:
        return relative_gap(self.plan.value, self.ceiling.bound)

    @property
    def reducible_gap(self) -> float:
        return relative_gap(self.plan.value + 2 * self.program.static_error, self.ceiling.bound)

    def result(self) -> Relaxation:
        plan, program = self.plan, self.program.program
        bound, pools = max(self.ceiling.bound, plan.value), program.instance.problem.pools
        return Relaxation(plan.value, bound, pools, plan.shares, plan.revenue, len(program.blocks.ends))


def bracket(instance: Instance, space: DesignSpace, gap: float, largest: float = np.inf) -> Bracket:
    """Brackets the relaxation over `space` within `gap`, or as well as an LP of size `largest` can."""
    gap = max(gap, SMALLEST_GAP)
    first = BlockProgram(instance, space, instance.first_blocks())
    proved = _prove(OpenProgram(first, gap / 4, warm=not space.undecided.any()), gap)
    while proved.reducible_gap > gap and proved.program.program.size <= largest:
        if (finer := proved.program.refined(proved.plan.loss + proved.ceiling.slack, proved.optimum)) is None:
            _check_accuracy(proved, gap)
            break
        proved = _prove(finer, gap)
    return proved


def _prove(program: OpenProgram, gap: float) -> Bracket:
    optimum = program.solve()
    proved = Bracket(program, optimum, program.feasible_plan(optimum), program.ceiling(optimum))
    within_reach = relative_gap(program.estimate(optimum), proved.ceiling.bound) < gap < proved.gap
    if within_reach and not program.program.space.undecided.any():
        proved = replace(proved, plan=program.plan_with_reserves(proved.plan))
    if proved.plan.value > proved.ceiling.bound * (1 + _ACCURATE):
        raise SolverError(
            f"A feasible plan earns {proved.plan.value:g}, above the bound of {proved.ceiling.bound:g}. "
            "Check that the choice model's offers substitute and that its static solver's bound is true."
        )
    return proved


def _check_accuracy(proved: Bracket, gap: float) -> None:
    """With nothing left to refine, only an approximate static solver excuses a gap."""
    compact = all(customer.polytope is not None for customer in proved.program.program.customers)
    is_noise = proved.ceiling.bound - proved.plan.value < _ACCURATE * proved.program.program.scale
    if compact and proved.gap > max(gap, _ACCURATE) and not is_noise:
        raise SolverError(
            f"The LP's solution is inaccurate: it proves a gap of {proved.gap:.1e} only. "
            "Ask for a wider gap, or check the problem for extreme prices, stocks or weights."
        )
