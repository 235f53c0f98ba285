"""The steps of the search for the best designs, and how the work is shared among them."""

from dataclasses import replace

import numpy as np

from shelfwise.arrays import BoolArray
from shelfwise.design.branching import branch_and_bound
from shelfwise.design.incumbent import Incumbent
from shelfwise.design.local_search import dive, prefer_first_designs, swap_designs
from shelfwise.design.open_program import OpenProgram
from shelfwise.design.program import BlockProgram
from shelfwise.design.refinement import SMALLEST_GAP, prove, refine
from shelfwise.design.request import Proposal, Request, round_by_revenue
from shelfwise.design.results import relative_gap

_WORK_PER_POOL = 2e6  # at effort 1; about 50 ms
_POOLS_PAID_FOR = (60, 600)
# Shares of the asked gap. Valuing the final designs takes up another fifth.
_BLOCK_ERROR, _PRUNING, _INDIFFERENCE = 0.4, 0.7, 0.1
_COARSE_GAP = 0.01


def search(request: Request, *starts: BoolArray) -> Proposal:
    """The best designs found, beginning with `starts`, and a proved bound on UB*."""
    instance, space = request.instance, request.space
    gap = SMALLEST_GAP if instance.is_short else max(request.gap, SMALLEST_GAP)
    work = request.effort * _WORK_PER_POOL * np.clip(len(space.product), *_POOLS_PAID_FOR)

    # Good designs are cheap to find on coarse blocks; only the proof needs fine ones.
    program = OpenProgram(BlockProgram(instance, space, instance.first_blocks(), tight=True), gap / 10, warm=True)
    root = refine(prove(program), max(gap, _COARSE_GAP), request.largest_program)
    incumbent = Incumbent(root.program, request, work / 2)
    for chosen in (round_by_revenue(space, root.plan.revenue), *starts):
        incumbent.consider(chosen)
    dive(incumbent, root.optimum)
    swap_designs(incumbent, root.ceiling, gap * _PRUNING)

    bound = root.ceiling.bound
    if request.effort and not request.out_of_time and relative_gap(incumbent.value, bound) > gap * _PRUNING:
        # Blocks need be no finer than a small part of the gap that branching has to close.
        to_close = relative_gap(incumbent.value, root.program.estimate(root.optimum))
        root = refine(root, max(gap * _BLOCK_ERROR, to_close / 8), request.largest_program)
        incumbent = incumbent.moved_to(root.program, work - incumbent.work_done)
        root = replace(root, ceiling=replace(root.ceiling, bound=min(bound, root.ceiling.bound)))
        bound = branch_and_bound(incumbent, root.ceiling.bound, gap * _PRUNING)
    return Proposal(prefer_first_designs(incumbent, gap * _INDIFFERENCE), bound)
