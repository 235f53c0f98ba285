"""Branch and bound over designs.

A MILP solver's bound would hold only for the block LP, which is not a relaxation of the full one. Here each node's
bound is the Lagrangian of the full LP, so the result is proved however coarse the blocks are.
"""

import heapq
from itertools import count
from typing import Any

import numpy as np

from shelfwise.optimize.design.highs import InfeasibleError, Optimum
from shelfwise.optimize.design.search.incumbent import Incumbent
from shelfwise.optimize.design.space import DesignSpace

_SETTLED = 1e-7
_NODES_PER_ROUNDING = 8


def branch_and_bound(incumbent: Incumbent, root_bound: float, gap: float) -> float:
    """Improves the incumbent, largest bound first, and returns a proved bound on UB*."""
    solver, order = incumbent.solver, count()
    open_nodes: list[tuple[float, int, DesignSpace, Any]] = [
        (-root_bound, next(order), incumbent.space, None)
    ]
    closed_bound = 0.0  # the most that any discarded part could be worth
    for visited in count():
        good_enough = incumbent.value / (1 - gap)
        if not open_nodes or -open_nodes[0][0] <= good_enough or incumbent.exhausted:
            break
        inherited, _, space, basis = heapq.heappop(open_nodes)
        if basis is not None:
            solver.highs.resume(basis)
        try:
            optimum = solver.solve(space)
        except InfeasibleError:
            continue  # the rules leave no choice here
        dual = solver.dual_bound(optimum, space)
        bound, basis = min(-inherited, dual.bound), solver.highs.checkpoint()

        pool = _most_split(incumbent, optimum)
        if pool is None:
            incumbent.consider(optimum.point[solver.lp.shares] > 0.5)
        elif visited % _NODES_PER_ROUNDING == 0:
            incumbent.consider(space.top(solver.revenue(optimum)))
        # Once the LP itself is no better than the incumbent, what is left is the blocks' error.
        if pool is None or bound <= good_enough or solver.estimate(optimum) <= incumbent.value:
            closed_bound = max(closed_bound, bound)
            continue

        hopeless = space.undecided & (dual.bound - dual.regret <= good_enough)
        hopeless &= ~space.tied_to(pool)
        closed_bound = max(closed_bound, min(bound, (dual.bound - dual.regret[hopeless]).max(initial=0.0)))
        space = space.excluding(hopeless)
        for child in (space.requiring(pool), space.excluding(pool)):
            heapq.heappush(open_nodes, (-bound, next(order), child, basis))
    return max(closed_bound, -open_nodes[0][0] if open_nodes else 0.0)


def _most_split(incumbent: Incumbent, optimum: Optimum) -> int | None:
    """The fractional design with the most revenue at stake."""
    space, solver = incumbent.space, incumbent.solver
    shares, earned = optimum.point[solver.lp.shares], space.per_style(solver.revenue(optimum))
    split = (shares > _SETTLED) & (shares < 1 - _SETTLED)
    if not split.any():
        return None
    at_stake = np.minimum(earned, space.per_product(earned)[space.product] - earned) + 1e-6 * earned
    return int(np.argmax(np.where(split, at_stake, -1.0)))
