"""The multipliers of a solved block LP, in money, and the margins that they give each offer."""

import numpy as np

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.optimize.design.highs import Optimum
from shelfwise.optimize.design.lp.block_lp import BlockLP
from shelfwise.optimize.design.space import DesignSpace


def take(values: FloatArray, indices: IntArray) -> FloatArray:
    """`values` at `indices`, and zero where an index is −1."""
    return np.append(values, 0.0)[indices]


class ShadowPrices:
    """Any multipliers ≥ 0 give a valid bound; those of an optimum give a good one.

    Attributes:
        stock: θ, shape (P, B), for a unit at each block's end.
        solo: μ, shape (types, P), for the tight LP's rows.
    """

    def __init__(self, lp: BlockLP, optimum: Optimum, space: DesignSpace) -> None:
        self._lp, self._space = lp, space
        self._multipliers = optimum.multipliers * lp.scale
        self.stock = take(self._multipliers, lp.stock_rows) / lp.stock_unit
        self.solo = take(self._multipliers, lp.solo_rows)

    def margins(self, periods: IntArray) -> FloatArray:
        """r_j − Σ_{τ≥t} α_j(τ − t) θ_τ − μ / (customers · φ_j({j})), shape (periods, J); zero if not for sale."""
        lp = self._lp
        problem, pool_of_offer = lp.data.problem, lp.data.problem.pool_of_offer
        for_sale = self._space.allowed[pool_of_offer] & lp.sellable.any(axis=0) & lp.solo.any(axis=0)
        demand = problem.expected_customers[:, None] * lp.data.solo
        toll = np.divide(self.solo[:, pool_of_offer], demand, out=np.zeros_like(demand), where=demand > 0)
        margins = np.where(for_sale & (demand > 0), problem.revenue - toll, 0.0)[problem.arrivals[periods]]
        margins -= lp.data.curves.stock_cost(
            lp.blocks.ends, self.stock[pool_of_offer] * for_sale[:, None], periods
        )
        if not lp.sellable.all():
            margins *= lp.sellable[lp.blocks.ends.searchsorted(periods, "right")]
        return margins

    def design_terms(self) -> tuple[FloatArray, float]:
        """The Lagrangian's coefficient of each x_p, and the most that the caps' own terms can add."""
        lp = self._lp
        on_caps = np.zeros_like(lp.matrix_form.limits)
        on_caps[lp.cap_rows] = self._multipliers[lp.cap_rows]
        charge = on_caps @ lp.matrix_form.matrix
        scores = (lp.supply * self.stock).sum(axis=1) + self.solo.sum(axis=0)
        constant = on_caps @ lp.matrix_form.limits + np.maximum(-charge[lp.cap_variables], 0.0).sum()
        return scores - charge[lp.shares] * lp.space.leads, float(constant)
