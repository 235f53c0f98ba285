"""One block LP being solved: once, or again and again over parts of its design space."""

from functools import cached_property
from typing import Self

import numpy as np

from shelfwise.base.arrays import FloatArray
from shelfwise.optimize.design.highs import Optimum, WarmSolver, solve
from shelfwise.optimize.design.lp.block_lp import BlockLP
from shelfwise.optimize.design.lp.columns import Columns
from shelfwise.optimize.design.lp.shadow_prices import take
from shelfwise.optimize.design.space import DesignSpace


class BlockSolver:
    """Solves a block LP to a relative `tolerance`, generating columns where it must.

    Without `warm`, and with no columns to generate, each solve starts from scratch.
    """

    def __init__(self, lp: BlockLP, tolerance: float, warm: bool = False) -> None:
        self.lp, self.tolerance = lp, tolerance
        self._generates = bool((lp.link_rows >= 0).any())
        self._warm = warm
        self._is_simplex = warm or self._generates

    @cached_property
    def highs(self) -> WarmSolver:
        return WarmSolver(self.lp.matrix_form)

    @cached_property
    def _columns(self) -> Columns:
        return Columns(self.lp, self.highs)

    def solve(self, space: DesignSpace | None = None) -> Optimum:
        """The optimum over a part of the LP's design space, by default all of it."""
        lp = self.lp
        if not self._is_simplex and space is None:
            return solve(lp.matrix_form, tolerance=self.tolerance)
        space = space or lp.space
        leads = lp.space.leads
        lower, upper = space.required[leads].astype(np.float64), space.allowed[leads].astype(np.float64)
        self.highs.set_bounds(lp.shares[leads], lower, upper)
        optimum = self.highs.solve()
        for_sale = space.allowed[lp.data.problem.pool_of_offer]
        while self._generates and self._columns.improve(optimum, for_sale, self.tolerance):
            optimum = self.highs.solve()
        return optimum

    @property
    def static_error(self) -> float:
        """The part of a bound, in money, that comes from approximate static solvers and that no block can remove."""
        return self._columns.static_error if self._generates else 0.0

    def estimate(self, optimum: Optimum) -> float:
        """The LP's own value in money, which is near the full LP's but proves nothing."""
        return optimum.objective * self.lp.scale

    def revenue(self, optimum: Optimum) -> FloatArray:
        """What each pool earns in the LP, in the objective's units."""
        lp, problem = self.lp, self.lp.data.problem
        earned = take(optimum.point[: len(lp.matrix_form.objective)] * lp.matrix_form.objective, lp.sales)
        return np.bincount(problem.pool_of_offer, earned.sum(axis=0), len(problem.pools)).astype(np.float64)

    def refined(self, errors: FloatArray, optimum: Optimum) -> Self | None:
        """The same LP with its worst blocks halved, starting with the assortments that `optimum` uses."""
        old = self.lp
        if (blocks := old.blocks.refined(old.data.problem, errors)) is None:
            return None
        finer = type(self)(BlockLP(old.data, old.space, blocks, old.tight), self.tolerance, self._warm)
        if self._generates:
            finer._columns.add(self._columns.inherited_by(finer.lp, optimum))
        return finer
