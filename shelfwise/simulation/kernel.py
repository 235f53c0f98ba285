"""One season, customer by customer, following each unit through return, inspection and reprocessing."""

import numpy as np

from shelfwise.choice.compiled import in_place, inlined
from shelfwise.choice.kernel import Scratch, best_shown
from shelfwise.policies.compiling import calls_other_files
from shelfwise.policies.margins import margin
from shelfwise.policies.popularity import show_popular
from shelfwise.simulation import layout
from shelfwise.simulation.draws import branch, uniform
from shelfwise.simulation.layout import Curves, Record, Rule, State, Tally, World

FROM_THE_START = -1


@in_place
@calls_other_files
def run_path(
    world: World,
    rule: Rule,
    state: State,
    scratch: Scratch,
    tally: Tally,
    record: Record,
    seed: np.uint64,
    path: int,
    resume: int,
) -> int:
    """Runs until the season ends or Python has to fill `state.rates`, and returns the period reached.

    Args:
        resume: `FROM_THE_START`, or the period that the last call returned.
    """
    periods, paths = len(world.arrivals), len(record.revenue)
    customers, fates = branch(seed, 2 * path), branch(seed, 2 * path + 1)
    if resume == FROM_THE_START:
        _open_season(world, state)
    snapshot = path
    while snapshot < len(record.periods) and record.periods[snapshot] <= resume:
        snapshot += paths
    # The assortment is solved again only when a margin or the customer's type has changed.
    stale, row, expected, actual, value = True, -1, -1, -1, 0.0

    for period in range(max(resume, 0), periods):
        if period != resume:
            sale = state.first_due[period]
            while sale >= 0:
                pool = state.due_pool[sale]
                state.out[pool] -= 1
                if state.due_restocks[sale]:
                    _move_stock(world, state, tally, pool, 1, period, period)
                if row == rule.rows[period]:
                    stale |= _update_margins(world, rule, state, row, pool)
                sale = state.next_due[sale]
            while snapshot < len(record.periods) and record.periods[snapshot] == period:
                for pool in range(len(state.stock)):
                    record.stock[snapshot, pool], record.out[snapshot, pool] = (
                        state.stock[pool],
                        state.out[pool],
                    )
                snapshot += paths

        customer = branch(customers, period)
        if uniform(customer) >= world.arrival_probability[period]:
            continue
        if row != rule.rows[period]:
            row, stale = rule.rows[period], True
            for offer, pool in enumerate(world.pools):
                state.margins[offer] = margin(
                    rule.table, row, offer, pool, state.stock[pool], state.out[pool]
                )
        if stale or expected != rule.arrivals[period] or actual != world.arrivals[period]:
            stale, expected, actual = rule.asks_always, rule.arrivals[period], world.arrivals[period]
            if not rule.asks_python:
                value = _fill_page(world, rule, state, scratch, expected, actual, value)
            elif period != resume:
                return period

        offer = _choose(world, state, customer)
        if offer >= 0:
            record.revenue[path] += _sell(world, rule, state, tally, fates, offer, period)
            stale |= _update_margins(world, rule, state, row, world.pools[offer])
    return periods


@in_place
@calls_other_files
def run_paths(
    world: World,
    rule: Rule,
    state: State,
    scratch: Scratch,
    tally: Tally,
    record: Record,
    seed: np.uint64,
    first: int,
    last: int,
) -> None:
    """Runs the paths from `first` to `last` − 1, for a rule that never asks Python."""
    for path in range(first, last):
        run_path(world, rule, state, scratch, tally, record, seed, path, np.int64(FROM_THE_START))


@inlined
@calls_other_files
def _open_season(world: World, state: State) -> None:
    for pool, stock in enumerate(world.stock):
        state.stock[pool], state.out[pool], state.sold[pool] = stock, 0, 0
    for period in range(len(state.first_due)):
        state.first_due[period] = -1


@inlined
@calls_other_files
def _update_margins(world: World, rule: Rule, state: State, row: int, pool: int) -> bool:
    """Whether the assortment may have changed."""
    stock = state.stock[pool]
    changed = stock <= 1
    for member in range(world.member_starts[pool], world.member_starts[pool + 1]):
        offer = world.members[member]
        updated = margin(rule.table, row, offer, pool, stock, state.out[pool])
        changed |= updated != state.margins[offer]
        state.margins[offer] = updated
    return changed


@inlined
@calls_other_files
def _fill_page(
    world: World, rule: Rule, state: State, scratch: Scratch, expected: int, actual: int, value: float
) -> float:
    if len(rule.ranking.order):
        show_popular(rule.ranking, expected, world.pools, state.stock, state.room, state.shown)
    else:
        weights, crowding = rule.attractions.weights[expected], rule.attractions.crowding[expected]
        value, _ = best_shown(weights, crowding, state.margins, rule.limits, scratch, value, state.shown)
    weights, crowding = world.attractions.weights[actual], world.attractions.crowding[actual]
    leaving = 1.0
    for offer in range(len(weights)):
        state.rates[offer] = weights[offer] if state.shown[offer] else 0.0
        leaving += crowding[offer] - weights[offer] if state.shown[offer] else 0.0
    state.rates[len(weights)] = leaving
    return value


@inlined
@calls_other_files
def _choose(world: World, state: State, customer: np.uint64) -> int:
    """The offer bought, or −1: each option waits an exponential time over its rate, and the first wins.

    The waits belong to the customer and the product. So under the logit a customer has one ranking of the
    products, and switches between two assortments only if the favourite is missing from one.
    """
    offers = len(world.pools)
    bought, first = -1, -np.log(1 - uniform(branch(customer, 0))) / state.rates[offers]
    for offer in range(offers):
        draw = uniform(branch(customer, world.keys[offer]))
        # The wait, −log(1 − draw), is at least the draw, which spares most logarithms.
        if draw < first * state.rates[offer]:
            wait = -np.log(1 - draw) / state.rates[offer]
            if wait < first:
                bought, first = offer, wait
    return bought


@inlined
@calls_other_files
def _sell(
    world: World, rule: Rule, state: State, tally: Tally, fates: np.uint64, offer: int, period: int
) -> float:
    """Takes a unit off the shelf, settles what will become of it, and returns what the sale earns."""
    pool, periods = world.pools[offer], len(world.arrivals)
    _move_stock(world, state, tally, pool, -1, period, period + 1)
    tally.events[world.stretch_of_period[period], pool, layout.SALES] += 1
    tally.offers[offer, 0] += 1
    state.sold[pool] += 1
    earned, step = world.income[offer], world.return_step[offer]
    steps = world.returns.starts[offer + 1] - world.returns.starts[offer]
    if steps == 0:
        return earned

    fate = branch(branch(fates, world.keys[offer]), state.sold[pool])
    lag = _quantile(world.returns, offer, uniform(fate))
    restocks, ends = False, period + steps * step
    if lag < steps:
        returned = period + lag * step + int(uniform(branch(fate, 1)) * step)
        restocks, ends = uniform(branch(fate, 2)) < world.resalable[offer], returned + 1
        if restocks:
            ends += _quantile(world.reprocessing, offer, uniform(branch(fate, 3)))
        stretch = world.stretch_of_period[returned] if returned < periods else len(world.edges) - 1
        tally.events[stretch, pool, layout.RETURNS] += 1
        tally.offers[offer, 1 + restocks] += 1
        earned -= world.losses[offer, int(restocks)]
    if restocks or rule.counts_out:
        state.out[pool] += 1
        if ends < periods:
            state.due_pool[period], state.due_restocks[period] = pool, restocks
            state.next_due[period], state.first_due[ends] = state.first_due[ends], period
    return earned


@inlined
@calls_other_files
def _quantile(curves: Curves, offer: int, draw: float) -> int:
    """The first place where the offer's curve exceeds `draw`, or its length if there is none."""
    start, high = curves.starts[offer], curves.starts[offer + 1]
    low = high if draw >= curves.cdf[high - 1] else start
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if curves.cdf[middle] <= draw else (low, middle)
    return low - start


@inlined
@calls_other_files
def _move_stock(
    world: World, state: State, tally: Tally, pool: int, change: int, period: int, first_seen: int
) -> None:
    stretch = world.stretch_of_period[period]
    delay = first_seen - world.edges[stretch]
    emptied = int(state.stock[pool] + change == 0) - int(state.stock[pool] == 0)
    state.stock[pool] += change
    tally.events[stretch, pool, layout.STOCK_CHANGE] += change
    tally.events[stretch, pool, layout.STOCK_DELAY] += change * delay
    tally.events[stretch, pool, layout.EMPTY_CHANGE] += emptied
    tally.events[stretch, pool, layout.EMPTY_DELAY] += emptied * delay
