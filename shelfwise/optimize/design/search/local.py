"""Heuristics that improve an incumbent."""

import numpy as np

from shelfwise.base.arrays import BoolArray
from shelfwise.optimize.design.highs import InfeasibleError, Optimum
from shelfwise.optimize.design.proofs.above import DualBound
from shelfwise.optimize.design.search.incumbent import Incumbent
from shelfwise.optimize.design.space import DesignSpace

_WHOLE_WITHIN = 1e-6
_DIVE_STEP = 0.25  # the share of the split products that each step settles


def dive(incumbent: Incumbent, optimum: Optimum) -> None:
    """Rounds a few products at a time, the clearest first, so that the others can adjust."""
    solver, space = incumbent.solver, incumbent.space
    while not incumbent.exhausted:
        shares = optimum.point[solver.lp.shares]
        split = np.flatnonzero((shares > _WHOLE_WITHIN) & (shares < 1 - _SETTLED) & space.leads)
        if not split.size:
            incumbent.consider(shares > 0.5)
            return
        earned = space.per_style(solver.revenue(optimum))
        clarity = earned / np.maximum(space.per_product(earned)[space.product], np.finfo(float).tiny)
        split = split[np.argsort(-clarity[split], kind="stable")]
        clearest = split[np.sort(np.unique(space.product[split], return_index=True)[1])]
        count = int(np.ceil(_DIVE_STEP * len(clearest)))
        # A cap can rule out the step; then one product is settled, or else kept from its leading design.
        for narrower in (
            space.requiring(clearest[:count]),
            space.requiring(clearest[0]),
            space.excluding(clearest[0]),
        ):
            try:
                optimum, space = solver.solve(narrower), narrower
                break
            except InfeasibleError:
                continue
        else:
            return


def swap_designs(incumbent: Incumbent, dual: DualBound, gap: float) -> None:
    """Changes one product at a time until no change helps, trying first the designs that the bound likes best."""
    space = incumbent.space
    order = np.argsort(dual.regret, kind="stable")
    candidates = order[(space.undecided & space.leads)[order]].tolist()
    improved = True
    while improved:
        improved = False
        for pool in candidates:
            if incumbent.exhausted or incumbent.value >= dual.bound * (1 - gap):
                return
            if dual.bound - dual.regret[pool] > incumbent.value:
                improved |= any(map(incumbent.consider, space.swaps(incumbent.chosen, pool)))


def prefer_first_designs(incumbent: Incumbent, allowance: float) -> BoolArray:
    """Gives up at most this share of the value to keep products on the design listed first, which is today's."""
    space, chosen, solver = incumbent.space, incumbent.chosen, incumbent.solver
    revenue = solver.revenue(solver.solve(DesignSpace.of_one(space.product, chosen)))
    earned = space.per_product(space.per_style(revenue))
    first = space.filled(space.top(np.zeros(len(chosen))))
    for pool in sorted(
        np.flatnonzero(first & space.leads).tolist(), key=lambda pool: earned[space.product[pool]]
    ):
        for swapped in () if incumbent.exhausted else space.swaps(chosen, pool):
            closer = (swapped & first).sum() > (chosen & first).sum()
            if closer and incumbent.estimate(swapped) >= incumbent.value * (1 - allowance):
                chosen = swapped
    return chosen
