"""One path, customer by customer, following each unit through return, inspection and reprocessing."""

import numpy as np

from shelfwise.base.arrays import FloatArray
from shelfwise.base.compiled import in_place, part, trailing_zeros
from shelfwise.model.choice.kernel import Scratch, best_shown
from shelfwise.model.policy.margins import margin
from shelfwise.model.policy.static import show_popular
from shelfwise.optimize.simulation import layout
from shelfwise.optimize.simulation.draws import TASTES, branch, taste, uniform
from shelfwise.optimize.simulation.layout import LANES, Curves, Record, Rule, State, Tally, World

# What a customer buys: each option waits an exponential time over its rate, and the first wins.
#
# The waits belong to the customer and the product. So under the logit a customer ranks the products in one way
# whatever is shown, and acts differently under two policies only if one of them hides the favourite.
#
# `shortlist` and `choose` draw every offer's wait. In a wide range, `search` draws only the first few.

_BITS = 1 << np.arange(LANES, dtype=np.uint32)


@part
def shortlist(world: World, state: State, customer: np.uint64, customer_type: int, patience: float) -> int:
    """Lists the offers in stock that might beat leaving, and returns how many there are.

    A wait, −log(1 − u), is at least u, so this needs no logarithm, and the processor tests many offers at once.
    """
    reach, count = world.reach[customer_type], 0
    rough_patience, bits = np.float32(patience), _BITS
    for first in range(0, len(reach), LANES):
        keys, limits, passed = world.keys[first : first + LANES], reach[first : first + LANES], np.uint32(0)
        for lane in range(len(keys)):
            passes = np.float32(taste(customer, keys[lane])) < rough_patience * limits[lane]
            passed = np.uint32(passed | (bits[lane] if passes else np.uint32(0)))
        while passed:
            offer = first + np.int64(trailing_zeros(passed))
            passed = np.uint32(passed & (passed - np.uint32(1)))
            state.contenders[count] = offer
            state.speeds[count] = world.attractions.weights[customer_type, offer]
            count += state.stock[world.pools[offer]] > 0
    return count


@part
def list_all(state: State) -> int:
    """`shortlist` for the rates that Python has filled in."""
    for offer in range(len(state.shown)):
        state.contenders[offer], state.speeds[offer] = offer, state.rates[offer]
    return len(state.shown)


@part
def choose(world: World, state: State, customer: np.uint64, contenders: int, leaves_at: float) -> int:
    """The offer bought among the contenders that are shown, or −1."""
    bought, first = -1, leaves_at
    for place in range(contenders):
        offer, rate = state.contenders[place], state.speeds[place]
        draw = (taste(customer, world.keys[offer]) + 0.5) / TASTES
        if state.shown[offer] & (draw < first * rate):
            wait = -np.log(1 - draw) / rate
            bought, first = (offer, wait) if wait < first else (bought, first)
    return bought


@part
def search(world: World, state: State, customer: np.uint64, customer_type: int, patience: float) -> int:
    """The offer that a logit customer buys, or −1.

    Glances fall on the line of `Shelves` as a Poisson process, and each offer shown covers as much of its product's
    stretch as its weight. So its first glance comes after just such a wait as `choose` would draw.
    """
    ends, starts = world.shelves.ends[customer_type], world.shelves.starts
    length, draw = ends[len(ends) - 1], 0
    left = patience * length
    while True:
        draw += 2
        left += np.log(1 - uniform(branch(customer, draw - 1)))
        if not left > 0:
            return -1
        place, product, count = uniform(branch(customer, draw)) * length, 0, len(ends) - 1
        while count > 1:
            half = count >> 1
            product += half * (ends[np.uint64(product + half)] <= place)
            count -= half
        place -= ends[product]
        for member in range(starts[product], starts[product + 1]):
            offer = world.shelves.offers[member]
            place -= world.attractions.weights[customer_type, offer] * state.shown[offer]
            if place < 0:
                return offer


# Keeps the best page right as single offers change, without a pass over the whole range.
#
# With no limits, a page that earns z is the best if it shows just the offers with weight · margin / crowding above z.
# So it is enough to keep z's two sums, and bounds on the highest such ratio hidden and the lowest shown.

# The entries of `State.page`.
_INCOME, _CROWD, _HIGHEST_HIDDEN, _LOWEST_SHOWN = range(4)


@part
def note_page(state: State, weights: FloatArray, crowding: FloatArray) -> None:
    """Takes the measure of a page that has just been filled."""
    income, crowd, highest, lowest = 0.0, 1.0, 0.0, np.inf
    for offer in range(len(weights)):
        own, load = weights[offer] * state.margins[offer], crowding[offer]
        if state.shown[offer]:
            income, crowd = income + own, crowd + load
            if own < lowest * load:
                lowest = own / load
        elif own > highest * load:
            highest = own / load
    page = state.page
    page[_INCOME], page[_CROWD], page[_HIGHEST_HIDDEN], page[_LOWEST_SHOWN] = income, crowd, highest, lowest


@part
def mend_page(rule: Rule, state: State, customer_type: int, offer: int, before: float, stock: int) -> bool:
    """Shows or hides the offer, whose margin was `before`, and returns whether the page is then the best."""
    if len(rule.ranking.order):
        state.shown[offer] = stock > 0
        return True
    page, weight = state.page, rule.attractions.weights[customer_type, offer]
    own, load = weight * state.margins[offer], rule.attractions.crowding[customer_type, offer]
    if state.shown[offer]:
        page[_INCOME] -= weight * before
        page[_CROWD] -= load
    state.shown[offer] = own > 0 and own * page[_CROWD] > page[_INCOME] * load
    if state.shown[offer]:
        page[_INCOME] += own
        page[_CROWD] += load
        if own < page[_LOWEST_SHOWN] * load:
            page[_LOWEST_SHOWN] = own / load
    elif own > page[_HIGHEST_HIDDEN] * load:
        page[_HIGHEST_HIDDEN] = own / load
    return page[_HIGHEST_HIDDEN] <= page[_INCOME] / page[_CROWD] < page[_LOWEST_SHOWN]


FROM_THE_START = -1


@part
def _run_path(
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
    periods, paths = len(world.arrivals), len(record.revenue)
    customers, fates = branch(seed, 2 * path), branch(seed, 2 * path + 1)
    if resume == FROM_THE_START:
        _open_season(world, state)
    snapshot = path
    while snapshot < len(record.periods) and record.periods[snapshot] <= resume:
        snapshot += paths
    change = 0
    while world.changes[change, 0] <= resume:
        change += 1
    next_change = world.changes[change, 0]
    # The assortment is solved again only when a margin or the customer's type has changed.
    stale, row, expected, actual, leaving = True, -1, -1, -1, 1.0
    is_wide = len(world.shelves.ends) > 0

    for period in range(resume + (resume == FROM_THE_START), periods):
        if period != resume:
            while next_change == period:
                _move_stock(
                    world, state, tally, world.changes[change, 1], world.changes[change, 2], period, period
                )
                change, next_change, row = change + 1, world.changes[change + 1, 0], -1
            sale = state.first_due[period]
            while sale >= 0:
                pool = np.int64(state.due_pool[sale])
                state.out[pool] -= 1
                if state.due_restocks[sale]:
                    _move_stock(world, state, tally, pool, 1, period, period)
                if row == rule.rows[period]:
                    stale = _follow_stock(world, rule, state, row, pool, expected, stale)
                sale = state.next_due[sale]
            while snapshot < len(record.periods) and record.periods[snapshot] == period:
                for each in range(len(state.stock)):
                    record.stock[snapshot, each] = state.stock[each]
                    record.out[snapshot, each] = state.out[each]
                snapshot += paths

        customer = branch(customers, period)
        if uniform(customer) >= world.arrival_probability[period]:
            continue
        patience, contenders = -np.log(1 - uniform(branch(customer, 0))), 0
        if not rule.asks_python and not is_wide:
            # Many customers would leave whatever they saw, and need no assortment.
            contenders = shortlist(world, state, customer, world.arrivals[period], patience)
            if contenders == 0:
                continue
        if row != rule.rows[period]:
            row, stale = rule.rows[period], True
            _refresh_margins(world, rule, state, row)
        if stale or expected != rule.arrivals[period] or actual != world.arrivals[period]:
            stale, expected, actual = rule.asks_always, rule.arrivals[period], world.arrivals[period]
            if not rule.asks_python:
                leaving = _fill_page(world, rule, state, scratch, expected, actual)
            elif period != resume:
                return period

        if is_wide:
            offer = search(world, state, customer, actual, patience)
        else:
            if rule.asks_python:
                contenders, leaving = list_all(state), state.rates[-1]
            offer = choose(world, state, customer, contenders, patience / leaving)
        if offer >= 0:
            record.revenue[path] += _sell(world, rule, state, tally, fates, offer, period)
            stale = _follow_stock(world, rule, state, row, world.pools[offer], expected, stale)
    return periods


@in_place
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
    resume: int,
) -> int:
    """Runs the paths from `first` to `last` − 1, and returns the period that the last has reached.

    A rule that asks Python takes one path at a time, which stops whenever `state.rates` has to be filled.

    Args:
        resume: `FROM_THE_START`, or the period that the last call returned.
    """
    reached = resume
    for path in range(first, last):
        reached = _run_path(world, rule, state, scratch, tally, record, seed, path, resume)
    return reached


@part
def _open_season(world: World, state: State) -> None:
    for pool, stock in enumerate(world.stock):
        state.stock[pool], state.out[pool], state.sold[pool] = stock, 0, 0
    for period in range(len(state.first_due)):
        state.first_due[period] = -1
    for customer_type in range(len(state.values)):
        state.values[customer_type] = 0.0


@part
def _refresh_margins(world: World, rule: Rule, state: State, row: int) -> None:
    if rule.table.starts[-1] == 0:
        base = rule.table.base[row]
        for offer, pool in enumerate(world.pools):
            state.margins[offer] = base[offer] * (state.stock[np.uint64(pool)] > 0)
    else:
        for offer, pool in enumerate(world.pools):
            state.margins[offer] = margin(rule.table, row, offer, pool, state.stock[pool], state.out[pool])


@part
def _follow_stock(
    world: World, rule: Rule, state: State, row: int, pool: int, expected: int, stale: bool
) -> bool:
    """Updates the pool's margins, and returns whether the page must be filled anew."""
    stock = state.stock[pool]
    changed, offer, before = stock <= 1, 0, 0.0
    for member in range(world.member_starts[pool], world.member_starts[pool + 1]):
        offer = world.members[member]
        before = state.margins[offer]
        state.margins[offer] = margin(rule.table, row, offer, pool, stock, state.out[pool])
        changed |= state.margins[offer] != before
    if stale or not changed:
        return stale
    return not (rule.mends and mend_page(rule, state, expected, offer, before, stock))


@part
def _fill_page(world: World, rule: Rule, state: State, scratch: Scratch, expected: int, actual: int) -> float:
    """Fills `state.shown`, and returns the rate of leaving that goes with the weights as rates of buying."""
    if len(rule.ranking.order):
        show_popular(rule.ranking, expected, world.pools, state.stock, state.room, state.shown)
    else:
        weights, crowding = rule.attractions.weights[expected], rule.attractions.crowding[expected]
        guess = state.values[expected]
        state.values[expected], _ = best_shown(
            weights, crowding, state.margins, rule.limits, scratch, guess, state.shown
        )
        if rule.mends:
            note_page(state, weights, crowding)
    leaving = 1.0
    if world.leaving[actual] < 1:
        weights, crowding = world.attractions.weights[actual], world.attractions.crowding[actual]
        for offer in range(len(weights)):
            leaving -= (weights[offer] - crowding[offer]) * state.shown[offer]
    return leaving if leaving > 0 else 0.0


@part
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
    steps = world.returns.stops[offer] - world.returns.starts[offer]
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


@part
def _quantile(curves: Curves, offer: int, draw: float) -> int:
    """The first place where the offer's curve exceeds `draw`, or its length if there is none."""
    start, high = curves.starts[offer], curves.stops[offer]
    low = high if draw >= curves.cdf[high - 1] else start
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if curves.cdf[middle] <= draw else (low, middle)
    return low - start


@part
def _move_stock(
    world: World, state: State, tally: Tally, pool: int, change: int, period: int, first_seen: int
) -> None:
    stretch = world.stretch_of_period[period]
    delay = first_seen - world.edges[stretch]
    emptied = int(state.stock[pool] + change == 0) - int(state.stock[pool] == 0)
    state.stock[pool] += change
    change *= change != layout.OFF_SALE  # the units are still there
    tally.events[stretch, pool, layout.STOCK_CHANGE] += change
    tally.events[stretch, pool, layout.STOCK_DELAY] += change * delay
    tally.events[stretch, pool, layout.EMPTY_CHANGE] += emptied
    tally.events[stretch, pool, layout.EMPTY_DELAY] += emptied * delay
