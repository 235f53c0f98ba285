"""What a customer buys: each option waits an exponential time over its rate, and the first wins.

The waits belong to the customer and the product. So under the logit a customer ranks the products in one way
whatever is shown, and acts differently under two policies only if one of them hides the favourite.

`shortlist` and `choose` draw every offer's wait. In a wide range, `search` draws only the first few.
"""

import numpy as np

from shelfwise.base.compiled import part, trailing_zeros
from shelfwise.optimize.simulation.draws import TASTES, branch, taste, uniform
from shelfwise.optimize.simulation.layout import LANES, State, World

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
