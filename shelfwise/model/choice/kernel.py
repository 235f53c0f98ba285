"""The best assortment for φ_j(S) = weights_j / (1 + Σ_{i∈S} crowding_i), callable from compiled loops.

    scratch = new_scratch(limits.packed)      # once per thread
    value, bound = best_shown(weights, crowding, margins, limits.packed, scratch, value, shown)

An assortment earns more than z exactly if Σ_{j∈S} (weights_j · margins_j − z · crowding_j) > z. So each pass
maximises that sum and sets z to what its assortment earns (Dinkelbach's method), which ends in a few passes.
"""

from typing import Any, NamedTuple

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.base.compiled import compiled, in_place, inlined, summing
from shelfwise.model.choice import tree as search
from shelfwise.model.choice.greedy import keep_best
from shelfwise.model.choice.knapsack import fill_knapsack, is_knapsack
from shelfwise.model.choice.linear import JUST_ABOVE, Workspace, fits_rows, hide_misfits, new_workspace, relax
from shelfwise.model.choice.packing import PackedLimits

# Work limits, in nodes × offers. A row of a batch gets less, since only its bound is wanted.
_WORK = 400_000
_WORK_PER_ROW = 40_000
_BISECTIONS = 24


class Scratch(NamedTuple):
    """What `best_shown` overwrites. It keeps nothing from one call to the next."""

    gains: FloatArray
    work: Workspace
    tree: search.Tree


@compiled
def new_scratch(limits: PackedLimits, work: int = _WORK) -> Scratch:
    """Room for `best_shown` under these limits; `work` caps the nodes × offers of its branch and bound."""
    rows, offers = limits.rows.shape
    nodes = max(work // offers, 1) if rows else 1
    return Scratch(np.zeros(offers), new_workspace(limits), search.new_tree(offers, nodes))


@inlined
def best_shown(
    weights: FloatArray,
    crowding: FloatArray,
    margins: FloatArray,
    limits: PackedLimits,
    scratch: Scratch,
    guess: float,
    shown: BoolArray,
) -> tuple[float, float]:
    """Fills `shown` with the best allowed assortment, without allocating.

    Args:
        guess: any finite number; one near the optimum, such as the previous customer's, saves passes.

    Returns:
        What `shown` earns, and a proved bound on the optimum. They agree to ten digits unless a space
        budget or crossing groups exhaust the work limit.
    """
    value = _fixed_point(weights, crowding, margins, limits, scratch, guess, shown)
    return _obey_rows(limits.has_rows, weights, crowding, margins, limits, scratch, guess, value, shown)


@inlined
def _fixed_point(
    weights: FloatArray,
    crowding: FloatArray,
    margins: FloatArray,
    limits: PackedLimits,
    scratch: Scratch,
    guess: float,
    shown: BoolArray,
) -> float:
    """The optimum under the laminar groups alone."""
    gains, level, best = scratch.gains, max(guess, 0.0), -1.0
    while True:
        above = level * JUST_ABOVE
        for offer in range(len(shown)):
            gains[offer] = weights[offer] * margins[offer] - above * crowding[offer]
        keep_best(gains, shown, limits, scratch.work.values, scratch.work.places)
        value = earned_by(gains, weights, crowding, margins)
        if not value >= best:
            return best
        for offer in range(len(shown)):
            shown[offer] = gains[offer] > 0
        if value == level:
            return value
        level = best = value


@summing
def earned_by(shown: np.ndarray, weights: FloatArray, crowding: FloatArray, margins: FloatArray) -> float:
    """Σ φ_j(S) margins_j, where S has the offers whose entry in `shown` is true or positive."""
    earned, crowd = 0.0, 1.0
    for offer in range(len(shown)):
        income, load = weights[offer] * margins[offer], crowding[offer]
        earned += income if shown[offer] > 0 else 0.0
        crowd += load if shown[offer] > 0 else 0.0
    return earned / crowd


@in_place
def _obey_rows(
    has_rows: bool | None,
    weights: FloatArray,
    crowding: FloatArray,
    margins: FloatArray,
    limits: PackedLimits,
    scratch: Scratch,
    guess: float,
    ceiling: float,
    shown: BoolArray,
) -> tuple[float, float]:
    """Takes the optimum under the laminar groups, in `shown` and worth `ceiling`, to one under all limits.

    Branch and bound, with the best value so far as the level of every node's linear problem.
    """
    # Numba drops the rest only for a test on an argument.
    if has_rows is None or fits_rows(shown, limits):
        return ceiling, ceiling
    tree, picked = scratch.tree, scratch.work.picked
    best = 0.0
    for offer in range(len(shown)):
        shown[offer] = False
    level, gains = max(min(guess, ceiling), 0.0), scratch.gains
    while is_knapsack(limits):
        for offer in range(len(shown)):
            gains[offer] = weights[offer] * margins[offer] - level * JUST_ABOVE * crowding[offer]
        finished = fill_knapsack(gains, limits, scratch.work)
        value = earned_by(picked, weights, crowding, margins)
        if finished and level == best and not value > best:
            return best, best
        level = best = search.keep_better(picked, value, shown, best)
        if not finished:
            break

    search.start(tree, ceiling)
    while True:
        hide_misfits(tree.decided, limits)
        total, split = _relax_at(best * JUST_ABOVE, weights, crowding, margins, limits, scratch)
        value, least_crowd = earned_by(picked, weights, crowding, margins), 1.0
        for offer in range(len(shown)):
            least_crowd += crowding[offer] * (tree.decided[offer] == search.SHOWN)
        if value > best:
            best = search.keep_better(picked, value, shown, best)
        elif not search.advance(tree, best + (total - best) / least_crowd, split, best):
            break

    bound = search.proved_bound(tree, best)
    if bound > best * (1 + 1e-9):
        # The nodes' bounds assume the least crowding. A level that the root cannot exceed is often lower.
        search.start(tree, bound)
        hide_misfits(tree.decided, limits)
        low = best
        for _ in range(_BISECTIONS):
            level = (low + bound) / 2
            if _relax_at(level, weights, crowding, margins, limits, scratch)[0] <= level:
                bound = level
            else:
                low = level
    return best, bound


@in_place
def _relax_at(
    level: float,
    weights: FloatArray,
    crowding: FloatArray,
    margins: FloatArray,
    limits: PackedLimits,
    scratch: Scratch,
) -> tuple[float, int]:
    for offer in range(len(weights)):
        scratch.gains[offer] = weights[offer] * margins[offer] - level * crowding[offer]
    return relax(scratch.gains, scratch.tree.decided, limits, scratch.work)


@compiled
def solve_one(
    weights: FloatArray,
    crowding: FloatArray,
    margins: FloatArray,
    shown: BoolArray,
    *limits: Any,
) -> tuple[float, float]:
    """`best_shown` for Python, which passes plain arrays much faster than a named tuple of them."""
    packed = PackedLimits(*limits)
    return best_shown(weights, crowding, margins, packed, new_scratch(packed, _WORK), 0.0, shown)


@compiled
def bound_rows(weights: FloatArray, crowding: FloatArray, margins: FloatArray, *limits: Any) -> FloatArray:
    """A proved bound for each row of margins, shape (N, J) → (N,)."""
    packed = PackedLimits(*limits)
    scratch, shown = new_scratch(packed, _WORK_PER_ROW), np.zeros(len(weights), np.bool_)
    bounds, value = np.empty(len(margins)), 0.0
    for row in range(len(margins)):
        value, bounds[row] = best_shown(weights, crowding, margins[row], packed, scratch, value, shown)
    return bounds
