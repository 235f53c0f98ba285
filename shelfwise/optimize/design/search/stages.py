"""The steps of the search for the best designs, and how the work is shared among them."""

import heapq
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.optimize.design.highs import InfeasibleError, Optimum
from shelfwise.optimize.design.lp.block_lp import BlockLP
from shelfwise.optimize.design.lp.swaps import Solved, SwapLP, Swaps
from shelfwise.optimize.design.proofs.above import DualBound
from shelfwise.optimize.design.proofs.proving_solver import ProvingSolver
from shelfwise.optimize.design.proofs.refinement import SMALLEST_GAP
from shelfwise.optimize.design.results import relative_gap
from shelfwise.optimize.design.search.state import Search, Selection, round_by_revenue
from shelfwise.optimize.design.space import Choice, DesignSpace

# The best designs seen so far in a search, and the work that the search has left.

_IMPROVEMENT = 1e-9


class Incumbent:
    """Compares designs by their value in one block LP: an estimate, which steers the search and proves nothing."""

    def __init__(self, solver: ProvingSolver, search: Search, work: float) -> None:
        self.solver, self.space = solver, search.space
        self.chosen = np.zeros(len(search.space.product), dtype=np.bool_)
        self.value = -np.inf
        self._search = search
        self._work_at_start, self._work_allowed = solver.highs.work, work
        self._estimates: dict[bytes, float] = {}

    @property
    def work_done(self) -> float:
        return self.solver.highs.work - self._work_at_start

    @property
    def exhausted(self) -> bool:
        return self.work_done >= self._work_allowed or self._search.out_of_time

    def estimate(self, chosen: BoolArray) -> float:
        if (key := chosen.tobytes()) not in self._estimates:
            optimum = self.solver.solve(DesignSpace.of_one(self.space.product, chosen))
            self._estimates[key] = self.solver.estimate(optimum)
        return self._estimates[key]

    def consider(self, chosen: BoolArray) -> bool:
        """Takes these designs if they keep the rules and are better."""
        if not self.space.contains(chosen) or self.estimate(chosen) * (1 - _IMPROVEMENT) <= self.value:
            return False
        self.chosen, self.value = chosen, self.estimate(chosen)
        return True

    def moved_to(self, solver: ProvingSolver, work: float) -> "Incumbent":
        """The same designs in another LP, with a new allowance of work."""
        moved = Incumbent(solver, self._search, work)
        moved.consider(self.chosen)
        return moved


# Branch and bound over designs.
#
# A MILP solver's bound would hold only for the block LP, which is not a relaxation of the full one. Here each node's
# bound is the Lagrangian of the full LP, so the result is proved however coarse the blocks are.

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


# Heuristics that improve an incumbent.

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


# The search for a wide range, where one simplex pivot for each product would already take too long.
#
# Every LP here is solved from scratch by an interior point method, and every step changes many products.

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
