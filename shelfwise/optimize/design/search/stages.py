"""The steps of the search for the best designs, and how the work is shared among them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.optimize.design.highs import Optimum
from shelfwise.optimize.design.lp.block_lp import BlockLP
from shelfwise.optimize.design.lp.swaps import SwapLP
from shelfwise.optimize.design.proofs.above import DualBound
from shelfwise.optimize.design.proofs.proving_solver import ProvingSolver
from shelfwise.optimize.design.proofs.refinement import SMALLEST_GAP
from shelfwise.optimize.design.results import relative_gap
from shelfwise.optimize.design.search.branching import branch_and_bound
from shelfwise.optimize.design.search.incumbent import Incumbent
from shelfwise.optimize.design.search.local import dive, prefer_first_designs, swap_designs
from shelfwise.optimize.design.search.state import Search, Selection, round_by_revenue
from shelfwise.optimize.design.search.wide import prefer_first_many, swap_many

_WORK_PER_POOL = 2e6  # at effort 1; about 50 ms
_POOLS_PAID_FOR = (60, 600)
# Shares of the asked gap. Valuing the final designs takes up another fifth.
_BLOCK_ERROR, _PRUNING, _INDIFFERENCE = 0.4, 0.7, 0.1
_SOLVER_ERROR, _NEGLIGIBLE = 0.125, 0.01
_COARSE_GAP = 0.01
_BULK_GAP, _BULK_TOLERANCE = 1e-3, 1e-4
_FEWEST_SOLVES = 20
_PRICING_MICROSECONDS = 500_000  # for one static solve in every cell, at effort 1


def find_best(search: Search, *starts: BoolArray) -> Selection:
    """The best designs found, beginning with `starts`, and a proved bound on UB*."""
    work = search.effort * _WORK_PER_POOL * np.clip(len(search.space.product), *_POOLS_PAID_FOR)
    return _in_bulk(search, work, starts) if search.data.is_wide else _one_by_one(search, work, starts)


def _in_bulk(search: Search, work: float, starts: Sequence[BoolArray]) -> Selection:
    """Changes many products at a time, and goes on one by one only if the work left pays for that."""
    data, space, gap = search.data, search.space, max(search.gap, SMALLEST_GAP)
    tight = BlockLP(data, space, data.first_blocks(), tight=True)
    solver = ProvingSolver(tight, max(gap * _SOLVER_ERROR, _BULK_TOLERANCE))
    root = _sharpened(_Root.of(solver), max(gap * _BLOCK_ERROR, _BULK_GAP), search)
    lp = SwapLP(BlockLP(data, space, root.solver.lp.blocks), gap * _NEGLIGIBLE)
    solved = map(lp.solve, (round_by_revenue(space, root.solver.revenue(root.optimum)), *starts))
    best, swaps = swap_many(lp, max(solved, key=lambda each: each.value), search, work, gap * _NEGLIGIBLE)
    chosen, bound = space.filled(prefer_first_many(lp, best, swaps, gap * _INDIFFERENCE)), root.dual.bound
    work -= lp.work
    if work < _FEWEST_SOLVES * _simplex_work(tight) or search.out_of_time:
        return Selection(chosen, bound)
    if relative_gap(search.value(chosen), bound) <= gap:
        return Selection(chosen, bound)
    found = _one_by_one(search, work, [best.chosen])
    assert found.upper_bound is not None
    return Selection(max(chosen, found.chosen, key=search.value), min(bound, found.upper_bound))


def _simplex_work(lp: BlockLP) -> float:
    """Of a solve from scratch, which takes about a pivot for each variable."""
    return len(lp.matrix_form.objective) * lp.matrix_form.size


def _one_by_one(search: Search, work: float, starts: Sequence[BoolArray]) -> Selection:
    """Local search and then branch and bound, with each LP solved from the basis of the last."""
    data, space = search.data, search.space
    gap = SMALLEST_GAP if data.is_short else max(search.gap, SMALLEST_GAP)

    # Good designs are cheap to find on coarse blocks; only the proof needs fine ones.
    solver = ProvingSolver(BlockLP(data, space, data.first_blocks(), tight=True), gap / 10, warm=True)
    root = _sharpened(_Root.of(solver), max(gap, _COARSE_GAP), search)
    incumbent = Incumbent(root.solver, search, work / 2)
    for chosen in (round_by_revenue(space, root.solver.revenue(root.optimum)), *starts):
        incumbent.consider(chosen)
    dive(incumbent, root.optimum)
    swap_designs(incumbent, root.dual, gap * _PRUNING)

    bound, work_left, branched = root.dual.bound, work - incumbent.work_done, False
    while work_left > 0 and not search.out_of_time and not _is_proved(incumbent, bound, gap, search):
        if not branched:
            # Blocks need be no finer than a small part of the gap that branching has to close.
            to_close = relative_gap(incumbent.value, root.estimate)
            root = _sharpened(root, max(gap * _BLOCK_ERROR, to_close / 8), search)
        elif finer := root.refined(np.diff(root.solver.lp.blocks.ends, prepend=0.0), search):
            root = finer  # the tree was finished, so the gap that is left comes from the blocks
        else:
            break
        incumbent = incumbent.moved_to(root.solver, work_left)
        bound = branch_and_bound(incumbent, min(bound, root.dual.bound), gap * _PRUNING)
        work_left, branched = work_left - root.solver.highs.work, True
    incumbent = incumbent.moved_to(root.solver, work / 4)
    if relative_gap(incumbent.value, bound) > max(gap, _COARSE_GAP) and (limited := _fully_limited(search)):
        incumbent.consider(round_by_revenue(space, limited.solver.revenue(limited.optimum)))
        bound = min(bound, limited.dual.bound)
    return Selection(space.filled(prefer_first_designs(incumbent, gap * _INDIFFERENCE)), bound)


def _is_proved(incumbent: Incumbent, bound: float, gap: float, search: Search) -> bool:
    """Coarse blocks can flatter the incumbent, so its proved value has the last word."""
    if relative_gap(incumbent.value, bound) > gap * _PRUNING:
        return False
    return relative_gap(search.value(incumbent.chosen), bound) <= max(search.gap, 10 * SMALLEST_GAP)


class _Root(NamedTuple):
    """The tight relaxation, solved over the whole design space."""

    solver: ProvingSolver
    optimum: Optimum
    dual: DualBound

    @classmethod
    def of(cls, solver: ProvingSolver) -> "_Root":
        optimum = solver.solve()
        return cls(solver, optimum, solver.dual_bound(optimum))

    @property
    def estimate(self) -> float:
        return self.solver.estimate(self.optimum)

    def refined(self, errors: FloatArray, search: Search) -> "_Root | None":
        if search.out_of_time or self.solver.lp.size > search.largest_lp:
            return None
        finer = self.solver.refined(errors, self.optimum)
        return None if finer is None else _Root.of(finer)


def _fully_limited(search: Search) -> _Root | None:
    """The root with the limits that a Markov chain's compact LP leaves out, if there are any and effort pays."""
    data = search.data
    if data.tight_customers == data.limited_customers or search.out_of_time:
        return None
    blocks = data.first_blocks()
    microseconds = sum(data.limited_customers[kind].cost for kind in blocks.customer_type)
    if microseconds > search.effort * _PRICING_MICROSECONDS:
        return None
    lp = BlockLP(data.fully_limited(), search.space, blocks, tight=True)
    return _Root.of(ProvingSolver(lp, _COARSE_GAP / 10))


def _sharpened(root: _Root, gap: float, search: Search) -> _Root:
    """Refines the blocks until the bound is within `gap` of the LP's own value."""
    while relative_gap(root.estimate + 2 * root.solver.static_error, root.dual.bound) > gap:
        if (finer := root.refined(root.dual.slack, search)) is None:
            break
        root = finer
    return root
