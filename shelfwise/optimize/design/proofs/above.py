"""A proved upper bound: the Lagrangian of the full LP at the block LP's multipliers.

    Σ_t ρ_t max_S Σ_j φ_jt(S) margin_jt  +  max_x Σ_p x_p (Σ_t C_p(t) θ_pt + Σ μ_p)

It holds for any multipliers ≥ 0, so it owes nothing to the solver's accuracy or to the blocks.
"""

from dataclasses import dataclass

import numpy as np

from shelfwise.base.arrays import FloatArray
from shelfwise.optimize.design.highs import WORK_PER_MICROSECOND, Optimum
from shelfwise.optimize.design.lp.block_lp import BlockLP, ShadowPrices, take
from shelfwise.optimize.design.space import DesignSpace

_SLICES = 2048  # over the season
_MICROSECONDS = 100_000  # for one bound; slow static solvers get fewer slices
_FEWEST_SLICES_PER_BLOCK = 8
_FEWEST_SLICES_IF_WIDE = 256  # since finer blocks, the other way to a better bound, cost far more there
_MARGINS_AT_ONCE = 2_000_000
_ROUNDING = 1e-12  # covers the floating-point error of the sums


@dataclass(frozen=True, eq=False)
class DualBound:
    """An upper bound over a design space.

    Attributes:
        regret: shape (P,). No choice that has pool p is worth more than bound − regret_p.
        slack: shape (B,), how much of the bound's excess over the LP arises in each block.
    """

    bound: float
    regret: FloatArray
    slack: FloatArray


class Lagrangian:
    """Evaluates the Lagrangian on thin slices of each block.

    Within a block a sale's cost in stock only rises with time, so a slice's first period has its best margins,
    and using them for the whole slice can only raise the bound.
    """

    def __init__(self, lp: BlockLP) -> None:
        problem, blocks = lp.data.problem, lp.blocks
        cost = max(customer.cost for customer in lp.customers)
        affordable = int(
            max(_MICROSECONDS / cost, _FEWEST_SLICES_IF_WIDE * lp.data.is_wide) / len(blocks.block)
        )
        pieces = min(max(affordable, _FEWEST_SLICES_PER_BLOCK), -(-_SLICES // len(blocks.ends)))
        self._lp = lp
        self._slices = blocks.subdivided(problem, pieces if lp.data.curves.restocks.any() else 1)
        self._periods = self._slices.first_period
        self._block = blocks.block[blocks.cell_of_period[self._periods]]
        self.work = len(self._periods) * cost * WORK_PER_MICROSECOND

    def dual_bound(self, optimum: Optimum, space: DesignSpace) -> DualBound:
        lp, slices = self._lp, self._slices
        prices = ShadowPrices(lp, optimum, space)
        earned, step = np.zeros(len(self._periods)), max(_MARGINS_AT_ONCE // lp.solo.shape[1], 1)
        for first in range(0, len(earned), step):
            some = slice(first, first + step)
            margins, types = prices.margins(self._periods[some]), slices.customer_type[some]
            for customer_type in np.unique(types):
                customer, own = lp.customers[customer_type], types == customer_type
                earned[some][own] = customer.model.best_bounds(margins[own], customer.limits)
        earned *= slices.arrivals

        scores, constant = prices.design_terms()
        top = space.top(scores)
        bound = earned.sum() + scores[top].sum() + constant
        scores = space.per_style(scores)
        # Another pool enters for free where its product has room, or in place of the weakest that may leave.
        weakest = np.where(space.per_product(top) < space.most, 0.0, np.inf)
        np.minimum.at(weakest, space.product[top & ~space.required], scores[top & ~space.required])
        regret = np.where(top, 0.0, np.maximum(weakest[space.product] - scores, 0.0))

        in_program = take(optimum.multipliers, lp.customer_rows) * lp.scale
        slack = np.bincount(self._block, earned) - np.bincount(lp.blocks.block, in_program)
        return DualBound(float(bound * (1 + _ROUNDING)), regret, slack.astype(np.float64))
