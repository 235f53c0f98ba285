"""A block LP's solver that also turns each optimum into proofs about the full LP."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.optimize.design.highs import Optimum, solve
from shelfwise.optimize.design.lp.block_solver import BlockSolver
from shelfwise.optimize.design.proofs.above import DualBound, Lagrangian
from shelfwise.optimize.design.proofs.below import FeasibleSolution, feasible_solution
from shelfwise.optimize.design.space import DesignSpace

_RESERVE_ROUNDS = 3


class ProvingSolver(BlockSolver):
    """Gives a dual bound above the full LP's optimum, and a feasible solution below it."""

    @cached_property
    def _lagrangian(self) -> Lagrangian:
        return Lagrangian(self.lp)

    def dual_bound(self, optimum: Optimum, space: DesignSpace | None = None) -> DualBound:
        if self._is_simplex:
            self.highs.work += self._lagrangian.work
        return self._lagrangian.dual_bound(optimum, space or self.lp.space)

    def feasible_solution(self, optimum: Optimum) -> FeasibleSolution:
        return feasible_solution(self.lp, optimum, self._columns.supply(optimum) if self._generates else None)

    def solution_with_reserves(self, primal: FeasibleSolution, enough: float) -> FeasibleSolution:
        """For fixed designs, a solution that holds stock back at the ends of the blocks where `primal` ran out.

        Cutting sales loses them. Given a reserve, the LP moves them to a later block instead. It stops
        trying once it earns `enough`.
        """
        rows = self.lp.stock_rows
        reserves, last = np.zeros(rows.shape), primal
        for _ in range(_RESERVE_ROUNDS):
            reserves += np.maximum(last.excess, np.pad(last.excess[:, 1:], ((0, 0), (0, 1))))
            reserves *= self.lp.supply > 0  # nothing can be held back before the first delivery
            last = self.feasible_solution(
                self._solve_with(rows[rows >= 0], -np.minimum(reserves[rows >= 0], 1.0))
            )
            if last.value > primal.value:
                # The first solution's loss stays, since it shows which blocks are too coarse.
                primal = replace(last, loss=primal.loss)
            if primal.value >= enough:
                break
        if self._is_simplex:
            self.highs.set_limits(rows[rows >= 0], 0.0)
        return primal

    def _solve_with(self, rows: IntArray, limits: FloatArray) -> Optimum:
        if self._is_simplex:
            self.highs.set_limits(rows, limits)
            return self.highs.solve()
        changed = self.lp.matrix_form.limits.copy()
        changed[rows] = limits
        return solve(replace(self.lp.matrix_form, limits=changed), tolerance=self.tolerance)
