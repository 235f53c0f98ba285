"""The search for a wide range, where one simplex pivot for each product would already take too long.

Every LP here is solved from scratch by an interior point method, and every step changes many products.
"""

from dataclasses import replace

import numpy as np

from shelfwise.base.arrays import BoolArray
from shelfwise.optimize.design.lp.swaps import Solved, SwapLP, Swaps
from shelfwise.optimize.design.search.state import Search
from shelfwise.optimize.design.space import Choice, DesignSpace

# Each retry makes only this share of the changes, since too many at once get in each other's way.
_RETRY_SHARE = 0.3
_FEWEST_ROUNDS = 2


def swap_many(
    lp: SwapLP, solved: Solved, search: Search, work: float, negligible: float
) -> tuple[Solved, Swaps]:
    """Makes the changes that look good, in rounds, until they gain under a `negligible` share of the value.

    Returns the best designs, and the changes that could be made to them.
    """
    swaps, rounds = lp.swaps(solved), 0
    while search.effort > 0 and (rounds < _FEWEST_ROUNDS or lp.work < work) and not search.out_of_time:
        if (better := _improved(lp, solved, swaps, negligible * solved.value)) is None:
            break
        gained = better.value - solved.value
        solved, swaps, rounds = better, lp.swaps(better), rounds + 1
        if gained < negligible * solved.value:
            break
    return solved, swaps


def _improved(lp: SwapLP, solved: Solved, swaps: Swaps, negligible: float) -> Solved | None:
    space, hurdle = lp.lp.space, 0.0
    best = np.zeros(len(space.most))
    np.maximum.at(best, space.product[swaps.leaving], swaps.gain)
    while best[best > hurdle].sum() > negligible:
        chosen = _swapped(space, solved.chosen, swaps, hurdle)
        changed = space.per_product((chosen != solved.chosen) & space.leads) > 0
        if not changed.any():
            break
        if (trial := lp.solve(chosen)).value > solved.value:
            return trial
        # A little above the gain of the best change that is dropped, so that each retry has fewer.
        hurdle = max(np.sort(best[changed])[::-1][int(_RETRY_SHARE * changed.sum())], hurdle) * (1 + 1e-6)
        if hurdle == 0:
            break
    return None


def _swapped(space: DesignSpace, chosen: BoolArray, swaps: Swaps, hurdle: float) -> BoolArray:
    """The allowed designs, with at most one change to a product, that gain most if each change costs `hurdle`."""
    order = np.argsort(-swaps.gain, kind="stable")
    strongest = order[np.unique(space.product[swaps.leaving[order]], return_index=True)[1]]
    may_leave = space.tied_to(swaps.leaving[strongest])
    usable = may_leave[swaps.leaving]
    scores, allowed = np.zeros(len(chosen)), chosen.copy()
    scores[swaps.entering[usable]], allowed[swaps.entering[usable]] = swaps.gain[usable] - hurdle, True
    size = np.abs(scores).max(initial=0.0) or 1.0
    # Positive scores keep every place filled, and a tie keeps the design that is there.
    scores += size * (2 + 1e-9 * chosen)
    return replace(space, required=chosen & ~may_leave, allowed=allowed[space.leader]).best(scores)


def prefer_first_many(lp: SwapLP, solved: Solved, swaps: Swaps, allowance: float) -> BoolArray:
    """Gives up at most this share of the value to keep products on the design listed first, the cheapest first."""
    space = lp.lp.space
    first = space.filled(space.top(np.zeros(len(space.product))))
    back = np.flatnonzero(first[swaps.entering] & ~first[swaps.leaving])
    back = back[np.argsort(-swaps.gain[back], kind="stable")]
    for share in (0.8, 0.2, 0.0):
        choice, left = Choice(space, solved.chosen), share * allowance * solved.value
        for leaving, entering, gain in zip(*(each[back].tolist() for each in swaps), strict=True):
            if -gain <= left and choice.allows(leaving, entering):
                choice.change(leaving, entering)
                left += min(gain, 0.0)
        chosen = choice.chosen
        if np.array_equal(chosen, solved.chosen) or lp.solve(chosen).value >= solved.value * (1 - allowance):
            return chosen
    return solved.chosen
