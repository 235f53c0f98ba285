"""A proved lower bound: the block LP's sales, cut until they are feasible in every period."""

from dataclasses import dataclass

import numpy as np

from shelfwise.base.arrays import FloatArray
from shelfwise.model.choice.model import SalesPolytope
from shelfwise.optimize.design.highs import Optimum
from shelfwise.optimize.design.lp.block_lp import BlockLP, take
from shelfwise.optimize.design.lp.data import UnitsAway
from shelfwise.optimize.design.space import DesignSpace


@dataclass(frozen=True, eq=False)
class FeasibleSolution:
    """A feasible point of the full relaxation.

    Attributes:
        shares, revenue: x_p and what each pool earns, shape (P,).
        excess: shape (P, B), how far each pool ran out inside each block, as a share of its supply.
        loss: shape (B,), the revenue cut for running out of stock inside each block.
    """

    shares: FloatArray
    revenue: FloatArray
    excess: FloatArray
    loss: FloatArray

    @property
    def value(self) -> float:
        return float(self.revenue.sum())


def feasible_solution(lp: BlockLP, optimum: Optimum, supply: FloatArray | None) -> FeasibleSolution:
    """Cutting one offer's sales keeps the rest achievable, because offers substitute.

    `supply` is what the generated assortments give, where there are any.
    """
    problem, blocks = lp.data.problem, lp.blocks
    sales = _achievable_sales(lp, optimum, supply)
    revenue = np.bincount(
        problem.pool_of_offer, blocks.arrivals @ sales * problem.revenue, len(problem.pools)
    )

    selling = np.flatnonzero(sales.any(axis=0) & (revenue > 0)[problem.pool_of_offer])
    highest, last = UnitsAway(lp.data.curves, blocks).of(selling, sales)
    peaks, at_ends = highest / lp.stock_unit, (last / lp.stock_unit).max(axis=1)

    needed = peaks.max(axis=1)
    shares = _fitted_shares(lp.space, optimum.point[lp.shares], needed)
    kept = np.divide(shares, needed, out=np.ones_like(needed), where=needed > shares)
    excess = np.maximum(peaks - np.maximum(shares, at_ends)[:, None], 0.0)
    blame = excess / np.maximum(excess.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    return FeasibleSolution(shares, revenue * kept, excess, (revenue * (1 - kept)) @ blame)


def _achievable_sales(lp: BlockLP, optimum: Optimum, supply: FloatArray | None) -> FloatArray:
    """w by cell and offer, without the solver's tolerance on the choice rows."""
    sales = np.maximum(take(optimum.point, lp.sales), 0.0) * lp.solo * lp.sellable[lp.blocks.block]
    for customer_type in np.unique(lp.blocks.customer_type):
        cells = lp.blocks.customer_type == customer_type
        if (polytope := lp.customers[customer_type].polytope) is not None:
            sales[cells] = _scaled_into(polytope, sales[cells])
        elif supply is not None:
            sales[cells] = np.minimum(sales[cells], supply[cells])
    return sales


def _scaled_into(polytope: SalesPolytope, sales: FloatArray) -> FloatArray:
    level = (polytope.exposure @ sales.T).max(axis=0, initial=0.0)
    return sales / np.maximum(sales @ polytope.usage + polytope.idle * level, 1.0)[:, None]


def _fitted_shares(space: DesignSpace, shares: FloatArray, needed: FloatArray) -> FloatArray:
    """The LP's x, moved between designs that no rule tells apart, in proportion to the stock that each needs."""
    shares = np.clip(shares, space.required, space.allowed)
    # Only the leaders' shares count in the end, and each must serve the product of its style that needs most.
    needed = needed.copy()
    np.maximum.at(needed, space.leader, needed.copy())
    shares /= np.maximum(space.per_product(shares) / space.most, 1.0)[space.product]
    # With K > 1 a share could be moved past 1, so there each design gets just what it needs, if all fit.
    single = (space.most == 1)[space.product]
    traits = [
        np.where(single, space.product, -1 - np.arange(len(shares))),
        *(space.per_style(cap.pools) for cap in space.caps),
    ]
    alike = np.unique(np.column_stack(traits), axis=0, return_inverse=True)[1].ravel()
    if not space.caps:
        wanted = np.maximum(np.minimum(needed, 1.0), space.required)
        total = space.per_product(wanted)[space.product]
        fits = ~single & (total > 0) & (total <= space.most[space.product])
        np.divide(wanted, np.minimum(total, 1.0), out=shares, where=fits)
    total_needed = np.bincount(alike, needed)[alike]
    np.divide(np.bincount(alike, shares)[alike] * needed, total_needed, out=shares, where=total_needed > 0)
    return shares[space.leader]
