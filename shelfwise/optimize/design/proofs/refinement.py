"""Refines a block LP until its proofs from below and above meet."""

from dataclasses import dataclass, replace

import numpy as np

from shelfwise.errors import SolverError
from shelfwise.optimize.design.highs import Optimum
from shelfwise.optimize.design.lp.block_lp import BlockLP
from shelfwise.optimize.design.lp.data import LPData
from shelfwise.optimize.design.proofs.above import DualBound
from shelfwise.optimize.design.proofs.below import FeasibleSolution
from shelfwise.optimize.design.proofs.proving_solver import ProvingSolver
from shelfwise.optimize.design.results import ACCURACY, Relaxation, checked_bound, relative_gap
from shelfwise.optimize.design.space import DesignSpace

SMALLEST_GAP = 1e-9  # the solver's own tolerance


@dataclass(frozen=True, eq=False)
class Bracket:
    """primal.value ≤ the full LP's optimum ≤ dual.bound, and the block LP that shows it."""

    solver: ProvingSolver
    optimum: Optimum
    primal: FeasibleSolution
    dual: DualBound

    @property
    def gap(self) -> float:
        return relative_gap(self.primal.value, self.dual.bound)

    @property
    def reducible_gap(self) -> float:
        return relative_gap(self.primal.value + 2 * self.solver.static_error, self.dual.bound)

    def result(self) -> Relaxation:
        primal, lp = self.primal, self.solver.lp
        bound, pools = checked_bound(self.dual.bound, primal.value), lp.data.problem.pools
        return Relaxation(primal.value, bound, pools, primal.shares, primal.revenue, len(lp.blocks.ends))


def bracket(
    data: LPData, space: DesignSpace, gap: float, largest: float = np.inf, floor: float = 0.0
) -> Bracket:
    """Brackets the relaxation over `space` within `gap`, or as well as an LP of size `largest` can.

    It stops early once the optimum is proved to be below `floor`.
    """
    gap = max(gap, SMALLEST_GAP)
    first = BlockLP(data, space, data.first_blocks())
    warm = not space.undecided.any() and not data.is_wide
    proved = _prove(ProvingSolver(first, gap / 4, warm), gap, floor)
    while proved.reducible_gap > gap and proved.solver.lp.size <= largest and proved.dual.bound >= floor:
        if (finer := proved.solver.refined(proved.primal.loss + proved.dual.slack, proved.optimum)) is None:
            _check_accuracy(proved, gap)
            break
        proved = _prove(finer, gap, floor)
    return proved


def _prove(solver: ProvingSolver, gap: float, floor: float) -> Bracket:
    optimum = solver.solve()
    proved = Bracket(solver, optimum, solver.feasible_solution(optimum), solver.dual_bound(optimum))
    within_reach = relative_gap(solver.estimate(optimum), proved.dual.bound) < gap < proved.gap
    if within_reach and proved.dual.bound >= floor and not solver.lp.space.undecided.any():
        enough = proved.dual.bound * (1 - gap) if solver.lp.data.is_wide else np.inf
        proved = replace(proved, primal=solver.solution_with_reserves(proved.primal, enough))
    checked_bound(proved.dual.bound, proved.primal.value)
    return proved


def _check_accuracy(proved: Bracket, gap: float) -> None:
    """With nothing left to refine, only an approximate static solver excuses a gap."""
    compact = all(customer.polytope is not None for customer in proved.solver.lp.customers)
    is_noise = proved.dual.bound - proved.primal.value < ACCURACY * proved.solver.lp.scale
    if compact and proved.gap > max(gap, ACCURACY) and not is_noise:
        raise SolverError(
            f"The LP's solution is inaccurate: it proves a gap of {proved.gap:.1e} only. "
            "Ask for a wider gap, or check the problem for extreme prices, stocks or weights."
        )
