"""The best offers under groups of which any two are disjoint or nested."""

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.compiled import in_place, inlined
from shelfwise.model.choice.packing import PackedLimits

# Dropping up to this many offers one by one is quicker than quickselect.
_FEW = 12
_LEAST_POSITIVE = 5e-324


@inlined
def keep_best(
    priority: FloatArray, hint: BoolArray, limits: PackedLimits, values: FloatArray, places: IntArray
) -> None:
    """Leaves `priority` positive only on the set of the highest total that the laminar groups allow.

    Such groups form a matroid, so it is enough that each keeps its best, from the inside out. `hint` is any
    set: the nearer it is to the answer, the less there is to sort. It never changes the answer.
    """
    members = limits.members
    for group in range(len(limits.capacities)):
        capacity, start, stop = limits.capacities[group], limits.starts[group], limits.starts[group + 1]
        if capacity == 1:
            top, winner = 0.0, members[start]
            for member in range(start, stop):
                offer = members[member]
                winner = offer if priority[offer] > top else winner
                top = priority[offer] if priority[offer] > top else top
                priority[offer] = 0.0
            priority[winner] = top
            continue
        # If the hint fills the group, nothing below its weakest member can be among the best.
        count = np.uint64(0)
        for member in range(start, stop):
            offer = members[member]
            values[count] = priority[offer]
            count += np.uint64(hint[offer] & (priority[offer] > 0))
        floor = np.inf if count >= capacity else _LEAST_POSITIVE
        for place in range(count):
            floor = values[place] if values[place] < floor else floor
        count = np.uint64(0)
        for member in range(start, stop):
            offer = members[member]
            values[count], places[count] = priority[offer], offer
            count += np.uint64(priority[offer] >= floor)
            priority[offer] = 0.0
        if count > capacity:
            _bring_forward(values, places, np.int64(count), capacity)
        for place in range(min(np.int64(count), capacity)):
            priority[np.uint64(places[place])] = values[place]


@inlined
def _beats(value: float, offer: int, other_value: float, other_offer: int) -> bool:
    """Of two equals, the earlier offer wins."""
    return (value > other_value) | ((value == other_value) & (offer < other_offer))


@in_place
def _bring_forward(values: FloatArray, places: IntArray, count: int, keep: int) -> None:
    """Moves the `keep` largest of the first `count` values to the front, with their places."""
    if count - keep <= _FEW:
        for last in range(count - 1, keep - 1, -1):
            weakest, least, offer = last, values[last], places[last]
            for place in range(last):
                if _beats(least, offer, values[place], places[place]):
                    weakest, least, offer = place, values[place], places[place]
            values[weakest], places[weakest] = values[last], places[last]
        return
    low, high = 0, count - 1
    while low < high:
        pivot, offer, left, right = values[keep], places[keep], low, high
        while left <= right:
            while _beats(values[left], places[left], pivot, offer):
                left += 1
            while _beats(pivot, offer, values[right], places[right]):
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                places[left], places[right] = places[right], places[left]
                left, right = left + 1, right - 1
        if right < keep:
            low = left
        if keep < left:
            high = right
