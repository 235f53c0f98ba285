"""What one product adds to the worth of a customer, as a function of what its units are worth.

Let z be the value of the best assortment. With the other products as they stand in some state, a pool whose
unit is worth c adds g(c) = z(its offers at margins r − share · c) − z(without it). This is convex in c, and
every assortment gives a line below it. A few assortments, solved for well-spread margins, outline it.
"""

import numpy as np

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.base.compiled import in_place
from shelfwise.model.policy.static import StaticSolver
from shelfwise.model.problem import Problem
from shelfwise.optimize.assortment.methods.trials import try_margins

# An offer that is not shown is tried this far along the way from z to its full revenue.
_JUST_WORTH_SHOWING = 0.1


def gain_lines(
    problem: Problem, solver: StaticSolver, customer_types: IntArray, margins: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Two lines for each offer in N states, shapes (N, 2, J): at a margin r − y it adds height − slope · y."""
    revenue, pools = problem.revenue, problem.pool_of_offer
    sales = solver.sales(customer_types, margins)
    value, shown = (sales * margins).sum(axis=1, keepdims=True), sales > 0

    # Each offer is tried at its full revenue, and then hidden if it is shown, or barely worth showing if not.
    tried = np.empty((len(margins), 2, len(pools)))
    tried[:, 0] = revenue
    tried[:, 1] = np.where(shown, 0.0, value + _JUST_WORTH_SHOWING * (revenue - value))
    values, slope = try_margins(problem, solver, customer_types, margins, tried)

    added = np.zeros((len(margins), len(problem.pools)))
    np.add.at(added.T, pools, (shown * (value - values[:, 1])).T)
    without_pool = value - added[:, pools]
    for line, as_it_stands in ((values, value), (slope, sales), (tried, margins)):
        line[:, 1] = np.where(shown, as_it_stands, line[:, 1])
    height = values - without_pool[:, None] + slope * (revenue - tried)
    return np.where(slope > 0, height, 0.0), np.ascontiguousarray(slope)


@in_place
def add_gains(
    gains: FloatArray,
    ceilings: FloatArray,
    rows: IntArray,
    weights: FloatArray,
    pools: IntArray,
    share: FloatArray,
    height: FloatArray,
    slope: FloatArray,
    outline: FloatArray,
) -> None:
    """Adds each state's g, times its weight, to the state's row.

    Args:
        gains: shape (R, P, G), g at unit values spread evenly from 0 to `ceilings`, shape (R, P).
        rows, weights: shape (N,).
        share: shape (R, J).
        outline: scratch, shape (P, G).
    """
    points = gains.shape[2]
    for state, row in enumerate(rows):
        for pool in range(len(outline)):
            for point in range(points):
                outline[pool, point] = 0.0
        for offer, pool in enumerate(pools):
            step = share[row, offer] * ceilings[row, pool] / (points - 1)
            for line in range(2):
                start, fall = height[state, line, offer], slope[state, line, offer] * step
                for point in range(points):
                    before, gain = outline[pool, point], start - fall * point
                    outline[pool, point] = gain if gain > before else before
        for pool in range(len(outline)):
            for point in range(points):
                gains[row, pool, point] += weights[state] * outline[pool, point]
