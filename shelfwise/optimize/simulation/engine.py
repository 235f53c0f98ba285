"""Runs many paths: compiled and in parallel where it can, and otherwise with Python filling each page."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial

import numba
import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.model.choice.kernel import new_scratch
from shelfwise.model.policy.policy import Policy
from shelfwise.model.policy.static import SEARCH_WORK, show_popular
from shelfwise.model.problem import Problem
from shelfwise.optimize.simulation.kernel import FROM_THE_START, run_paths
from shelfwise.optimize.simulation.layout import Record, State, Tally, new_state, new_tally
from shelfwise.optimize.simulation.modelled import new_pages, run_modelled_paths
from shelfwise.optimize.simulation.packing import models_of, policy_clock, rule_of, world_of

# Periods × offers in one call of the kernel: about a tenth of a second, so that Ctrl-C is heard.
_BATCH = 20_000_000
# Below this a second thread costs more than it saves.
_WORTH_A_THREAD = 1_000_000
# What a static solve adds to a period. It is far below its cost, as many pages are remembered.
_WORK_PER_MICROSECOND = 10
_REMEMBERED_PAGES = 4096
# A period with a mended page costs as much as this many offers, however wide the range.
_MENDED_WORK = 200


class Engine:
    """One policy in one season. `problem` must have the policy's offers, in its order.

    Engines meet the same customers if their problems were cut from the same `whole`.
    """

    def __init__(
        self, problem: Problem, policy: Policy, edges: IntArray | None = None, whole: Problem | None = None
    ) -> None:
        self._problem, self._policy = problem, policy
        edges = np.array([0, problem.periods]) if edges is None else edges
        self._world = world_of(problem, policy, edges, whole or problem)
        self._rule = rule_of(problem, policy, self._world)
        self._models = models_of(problem, policy)
        self._clock = policy_clock(problem, policy)

    def run(
        self,
        paths: int,
        seed: np.uint64,
        *,
        snapshots: IntArray | None = None,
        threads: int | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> tuple[Record, Tally]:
        """Simulates `paths` paths, and records the stock in the periods of `snapshots` (see `Record`)."""
        periods = np.zeros(0, np.int64) if snapshots is None else snapshots
        shape = (len(periods), len(self._problem.pools))
        record = Record(np.zeros(paths), periods, np.zeros(shape, np.int64), np.zeros(shape))
        rule = self._rule._replace(counts_out=self._rule.counts_out or snapshots is not None)
        total = new_tally(self._world)
        report = progress or (lambda share: None)
        if rule.asks_python and self._models is None:
            state, scratch = new_state(self._world, rule), new_scratch(rule.limits, 1)
            resume = partial(run_paths, self._world, rule, state, scratch, total, record, seed)
            fill_page = self._page_filler(state)
            for path in range(paths):
                period = FROM_THE_START
                while (period := resume(path, path + 1, period)) < self._problem.periods:
                    fill_page(period)
                report((path + 1) / paths)
            return record, total

        def run_batch(first: int) -> Tally:
            state, tally = new_state(self._world, rule), new_tally(self._world)
            season = self._world, rule, state, new_scratch(rule.limits, SEARCH_WORK), tally, record, seed
            last = min(first + batch, paths)
            if self._models is None:
                run_paths(*season, first, last, FROM_THE_START)
            else:
                types, limits = len(problem.customer_types), tuple(problem.limits.packed_for_search)
                run_modelled_paths(*season, first, last, new_pages(offers), self._models, types, limits)
            return tally

        problem, offers = self._problem, len(self._problem.offers)
        path_work = problem.periods * (min(offers, _MENDED_WORK) if rule.mends else offers)
        if self._models is not None:
            solving = _WORK_PER_MICROSECOND * problem.customer_types[0].static_cost(problem.limits)
            path_work += int(problem.periods * solving)
        threads = max(min(threads or numba.config.NUMBA_NUM_THREADS, paths * path_work // _WORTH_A_THREAD), 1)
        batch = max(min(_BATCH // path_work, -(-paths // threads)), 1)
        firsts = range(0, paths, batch)
        pool = ThreadPoolExecutor(threads)
        try:
            for done, tally in enumerate((pool.map if threads > 1 else map)(run_batch, firsts), start=1):
                total.events[:] += tally.events
                total.offers[:] += tally.offers
                report(done / len(firsts))
        finally:
            pool.shutdown(cancel_futures=True)
        return record, total

    def _page_filler(self, state: State) -> Callable[[int], None]:
        """Does for any choice model and any policy what compiled code does for the built-in ones."""
        problem, policy, rule = self._problem, self._policy, self._rule

        @lru_cache(_REMEMBERED_PAGES)
        def best_page(expected: int, margins: bytes) -> BoolArray:
            model = policy.counted_on.customer_types[expected]
            return model.best_assortment(np.frombuffer(margins).copy(), problem.limits).shown

        @lru_cache(_REMEMBERED_PAGES)
        def rates(actual: int, shown: bytes) -> FloatArray:
            sales = problem.customer_types[actual].probabilities(np.frombuffer(shown, np.bool_).copy())
            return np.append(sales, max(1 - sales.sum(), 0.0))

        def fill_page(period: int) -> None:
            expected, shown = rule.arrivals[period], state.shown
            if rule.asks_always:
                shown, _ = policy.decide(
                    int(self._clock[period]), np.maximum(state.stock, 0), state.out.copy(), expected
                )
            elif len(rule.ranking.order):
                show_popular(rule.ranking, expected, problem.pool_of_offer, state.stock, state.room, shown)
            else:
                shown = best_page(expected, state.margins.tobytes())
            # No solver is trusted with this: a unit that is away cannot be sold.
            state.shown[:] = shown & (state.stock[problem.pool_of_offer] > 0)
            state.rates[:] = rates(problem.arrivals[period], state.shown.tobytes())

        return fill_page
