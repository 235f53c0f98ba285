"""One block LP being solved: once, or again and again over parts of its design space."""

from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.optimize.design.highs import WORK_PER_MICROSECOND, Optimum, WarmSolver, solve
from shelfwise.optimize.design.lp.block_lp import BlockLP, take
from shelfwise.optimize.design.lp.data import QUICK_COST
from shelfwise.optimize.design.space import DesignSpace

# Column generation, for customer types that have no compact LP (F.1 and F.2 of the paper).


class Columns:
    """The assortments that each cell may mix, added to a solver as variables y_S.

    Attributes:
        static_error: the money that the static solvers could not rule out when last asked; zero if they are exact.
    """

    def __init__(self, lp: BlockLP, highs: WarmSolver) -> None:
        self._lp, self._highs = lp, highs
        self.static_error = 0.0
        self._assortments: list[tuple[int, BoolArray]] = []
        self._known: set[tuple[int, bytes]] = set()
        self._probabilities: list[FloatArray] = []

    def add(self, assortments: list[tuple[int, BoolArray]]) -> int:
        """Adds the (cell, assortment) pairs that are new, and returns how many were."""
        lp = self._lp
        rows, coefficients = [], []
        for cell, wanted in assortments:
            shown = wanted & (lp.link_rows[cell] >= 0)
            if not shown.any() or (cell, shown.tobytes()) in self._known:
                continue
            probabilities = lp.customers[lp.blocks.customer_type[cell]].model.probabilities(shown)
            self._known.add((cell, shown.tobytes()))
            self._assortments.append((cell, shown))
            self._probabilities.append(probabilities)
            rows.append(np.append(lp.link_rows[cell, shown], lp.customer_rows[cell]))
            coefficients.append(np.append(-probabilities[shown] / lp.solo[cell, shown], 1.0))
        if count := len(rows):
            entries = np.concatenate(coefficients), np.concatenate(rows), np.cumsum([0, *map(len, rows)])
            matrix = sparse.csc_array(entries, (len(lp.matrix_form.limits), count))
            self._highs.add_variables(np.zeros(count), matrix, np.zeros(count), np.full(count, np.inf))
        return count

    def improve(self, optimum: Optimum, for_sale: BoolArray, tolerance: float) -> bool:
        """Adds each cell's best assortment, unless all together could gain under `tolerance` of the objective."""
        lp = self._lp
        # A sale's income less what every row but its own link charges for it.
        multipliers = optimum.multipliers.copy()
        multipliers[lp.link_rows[lp.link_rows >= 0]] = 0.0
        worth = take(lp.matrix_form.objective - multipliers @ lp.matrix_form.matrix, lp.sales) * for_sale
        margins = np.divide(worth, lp.solo, out=np.zeros_like(worth), where=lp.solo > 0)
        cells = np.flatnonzero((lp.link_rows >= 0).any(axis=1)).tolist()
        customers = [lp.customers[lp.blocks.customer_type[cell]] for cell in cells]
        # Slow static solvers are called only once their quick forms find nothing more.
        for quick in (True, False) if any(customer.is_slow for customer in customers) else (False,):
            found, gain, self.static_error = [], 0.0, 0.0
            for cell, customer in zip(cells, customers, strict=True):
                search = customer.model.quick_assortment if quick else customer.model.best_assortment
                best = search(margins[cell], customer.limits)
                self._highs.work += min(customer.cost, QUICK_COST if quick else np.inf) * WORK_PER_MICROSECOND
                self.static_error += (best.bound - best.value) * lp.scale
                if (surplus := best.value - multipliers[lp.customer_rows[cell]]) > 0:
                    found.append((cell, best.shown))
                    gain += surplus
            if gain > tolerance * optimum.objective and self.add(found):
                return True
        return False

    def supply(self, optimum: Optimum) -> FloatArray:
        """Σ_S y_S φ_j(S) for each cell and offer, with each cell's y scaled to sum to at most 1."""
        supply, total = np.zeros_like(self._lp.solo), np.zeros(len(self._lp.solo))
        for column, weight in self._in_use(optimum):
            cell = self._assortments[column][0]
            supply[cell] += weight * self._probabilities[column]
            total[cell] += weight
        return supply / np.maximum(total, 1.0)[:, None]

    def inherited_by(self, finer: BlockLP, optimum: Optimum) -> list[tuple[int, BoolArray]]:
        """The assortments in use here, for the cells of finer blocks."""
        parent = self._lp.blocks.cell_of_period[finer.blocks.first_period]
        in_use = (self._assortments[column] for column, _ in self._in_use(optimum))
        return [(int(child), shown) for cell, shown in in_use for child in np.flatnonzero(parent == cell)]

    def _in_use(self, optimum: Optimum) -> list[tuple[int, float]]:
        weights = optimum.point[len(self._lp.matrix_form.objective) :]
        return [(int(column), weights[column]) for column in np.flatnonzero(weights > 0)]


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
