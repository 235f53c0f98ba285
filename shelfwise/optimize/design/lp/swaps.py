"""Values a change of design for every product at once, in a range so wide that no one product moves the others.

Given a solved plan, each cell's no-purchase share is held, and the rows that products share are charged at their
multipliers. What is left is one small LP for each product, and the difference between two of them is the
first-order effect of a change. It is an estimate: it steers the search and proves nothing.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.optimize.design.highs import LinearProgram, WarmSolver, solve, solving_work
from shelfwise.optimize.design.lp.block_lp import BlockLP

_TOLERANCE = 1e-5


class Solved(NamedTuple):
    """Designs, their value in money, and each cell's no-purchase share and each row's multiplier under them."""

    chosen: BoolArray
    value: float
    leaving: FloatArray
    multipliers: FloatArray


class Swaps(NamedTuple):
    """Putting the pool `entering` in the place of `leaving` gains this much money. Shapes (swaps,).

    Both are leaders, and the gain is that of their whole style.
    """

    leaving: IntArray
    entering: IntArray
    gain: FloatArray


class SwapLP:
    """The parts of one block LP, for customer types that have an attraction form and a compact LP.

    Attributes:
        work: as in `WarmSolver`.
    """

    def __init__(self, lp: BlockLP, tolerance: float = 0.0) -> None:
        self.lp, self.work, self._tolerance = lp, 0.0, max(tolerance, _TOLERANCE)
        problem, program = lp.data.problem, lp.matrix_form
        self._cell, offer = np.nonzero(lp.sales >= 0)
        self._pool = problem.pool_of_offer[offer]
        self._product = lp.space.product[self._pool]
        sales = lp.sales[self._cell, offer]
        self._income, self._upper = program.objective[sales], program.upper[sales]
        self._matrix = program.matrix[:, sales]
        self._cells = np.flatnonzero(lp.levels >= 0)
        self._level_matrix = program.matrix[:, lp.levels[self._cells]]
        self._limits = program.limits - program.matrix[:, lp.shares[lp.space.leads]].sum(axis=1)
        forms = [model.attraction() for model in problem.customer_types]
        weights = np.array([form.weights for form in forms if form is not None])
        self._most_per_level = (
            weights[lp.blocks.customer_type[self._cell], offer] / lp.solo[self._cell, offer]
        )

        entries, rows = self._matrix.tocoo(), len(self._limits)
        owner = np.zeros(rows, dtype=np.int64)
        owner[entries.row] = self._product[entries.col]
        self._is_shared = np.bincount(entries.row, owner[entries.row] != self._product[entries.col], rows) > 0
        self._is_shared[lp.customer_rows[self._cells]] = True
        # w ≤ v · w_0 is a bound once w_0 is held.
        is_bound = (np.bincount(entries.row, minlength=rows) == 1) & (self._level_matrix.sum(axis=1) != 0)
        self._is_own = ~self._is_shared & ~is_bound

    def solve(self, chosen: BoolArray) -> Solved:
        """UB(x) on these blocks."""
        selling = np.flatnonzero(chosen[self._pool])
        multipliers, leaving = np.zeros(len(self._limits)), np.ones(len(self.lp.levels))
        if not len(selling):
            return Solved(chosen, 0.0, leaving, multipliers)
        sales, levels, totals = self._matrix[:, selling], len(self._cells), self.lp.customer_rows[self._cells]
        rows = np.union1d(sales.indices, totals)
        program = LinearProgram(
            np.append(self._income[selling], np.zeros(levels)),
            sparse.csc_array(sparse.hstack([sales, self._level_matrix], format="csr")[rows]),
            self._limits[rows],
            np.zeros(len(selling) + levels),
            np.append(self._upper[selling], np.full(levels, np.inf)),
        )
        self.work += solving_work(program)
        optimum = solve(program, tolerance=self._tolerance, interior=True)
        multipliers[rows] = optimum.multipliers
        leaving[self._cells] = np.maximum(1 - (sales @ optimum.point[: len(selling)])[totals], 0.0)
        return Solved(chosen, optimum.objective * self.lp.scale, leaving, multipliers)

    def swaps(self, solved: Solved) -> Swaps:
        """Every change of one design that the rules on single products allow."""
        space, chosen = self.lp.space, solved.chosen
        is_open = space.allowed & ~chosen
        pairs = [
            (pool, other)
            for pool in np.flatnonzero(chosen & ~space.required & space.leads).tolist()
            for other in space.rivals(pool).tolist()
            if is_open[other]
        ]
        leaving, entering = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        product = space.product[leaving]
        trial = _turns(product)
        trials = np.tile(chosen, (trial.max(initial=0) + 1, 1))
        trials[trial, leaving], trials[trial, entering] = False, True
        is_changed = np.zeros((len(trials), len(space.most)), dtype=np.bool_)
        is_changed[0, product] = is_changed[trial, product] = True
        trials = (trials & is_changed[:, space.product])[:, space.leader]
        first_of_style = np.arange(len(space.most))
        first_of_style[space.product[chosen]] = space.product[space.leader[chosen]]
        values = np.zeros(is_changed.shape)
        np.add.at(values.T, first_of_style, self._values(solved, trials, np.zeros_like(trials)).T)
        return Swaps(leaving, entering, self._cleaned(values[trial, product] - values[0, product]))

    def unit_values(self, solved: Solved) -> FloatArray:
        """Shape (P,), what stock for one more sale adds to each chosen pool."""
        pools = np.flatnonzero(solved.chosen)
        product, gains = self.lp.space.product[pools], np.zeros(len(solved.chosen))
        trial = _turns(product)
        stocked = np.zeros((trial.max() + 1, len(gains)), dtype=np.bool_)
        stocked[trial, pools] = True
        values = self._values(solved, np.tile(solved.chosen, (len(stocked), 1)), stocked)
        gains[pools] = self._cleaned(values[trial, product] - values[0, product])
        return np.maximum(gains, 0.0)

    def _values(self, solved: Solved, trials: BoolArray, stocked: BoolArray) -> FloatArray:
        """Each product's worth in each row of `trials`, with one more unit in the `stocked` pools."""
        lp, values = self.lp, np.zeros((len(trials), len(self.lp.space.most)))
        income = self._income - (solved.multipliers * self._is_shared) @ self._matrix
        upper = np.minimum(self._upper, self._most_per_level * solved.leaving[self._cell])
        limits = self._limits - self._level_matrix @ solved.leaving[self._cells]
        for value, trial, more in zip(values, trials, stocked, strict=True):
            selling = np.flatnonzero(trial[self._pool] & (income > 0) & (upper > 0))
            if not len(selling):
                continue
            matrix, raised, added = (
                self._matrix[:, selling],
                limits.copy(),
                more[:, None] & (lp.stock_rows >= 0),
            )
            raised[lp.stock_rows[added]] += 1 / lp.stock_unit[added]
            sales = upper[selling]
            # No entry is negative, so a row that holds with everything sold never binds.
            if len(rows := np.flatnonzero(self._is_own & (matrix @ sales > np.maximum(raised, 0.0)))):
                binding = sparse.csc_array(matrix.tocsr()[rows])
                free = np.flatnonzero(np.diff(binding.indptr))
                program = LinearProgram(
                    income[selling[free]], binding[:, free], raised[rows], np.zeros(len(free)), sales[free]
                )
                self.work += solving_work(program)
                sales[free] = WarmSolver(program).solve().point
            value += np.bincount(self._product[selling], income[selling] * sales, len(value))
        return values * lp.scale

    def _cleaned(self, gains: FloatArray) -> FloatArray:
        """Without the solver's noise."""
        return np.where(np.abs(gains) > _TOLERANCE / 10 * self.lp.scale, gains, 0.0)


def _turns(product: IntArray) -> IntArray:
    """1, 2, … among the entries of each product."""
    order = np.argsort(product, kind="stable")
    turns = np.empty_like(order)
    turns[order] = 1 + np.arange(len(order)) - product[order].searchsorted(product[order])
    return turns
