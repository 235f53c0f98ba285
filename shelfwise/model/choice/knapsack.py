"""The quick search for the commonest hard case: a space budget, with at most a size limit beside it."""

from shelfwise.base.arrays import FloatArray
from shelfwise.base.compiled import in_place
from shelfwise.model.choice.linear import Workspace
from shelfwise.model.choice.packing import PackedLimits

_MOST_OFFERS = 256
_STEPS_PER_OFFER = 200


@in_place
def is_knapsack(limits: PackedLimits) -> bool:
    """Whether `fill_knapsack` applies."""
    rows, offers = limits.rows.shape
    return rows == 1 and len(limits.capacities) == 1 and len(limits.members) == offers <= _MOST_OFFERS


@in_place
def fill_knapsack(gains: FloatArray, limits: PackedLimits, work: Workspace) -> bool:
    """Leaves the allowed set of the highest total gain in `work.picked`. False if it gave up before that.

    Depth first in order of gain per space, pruned by filling the room fractionally (Horowitz and Sahni).
    """
    sizes, order, ratios, count = limits.rows[0], work.places, work.values, 0
    for offer in range(len(gains)):
        work.picked[offer] = False
        if gains[offer] > 0:
            ratio, place = gains[offer] / sizes[offer], count
            while place > 0 and ratios[place - 1] < ratio:
                ratios[place], order[place] = ratios[place - 1], order[place - 1]
                place -= 1
            ratios[place], order[place] = ratio, offer
            count += 1

    # For each offer taken: its place in the order, and the room and the total before it.
    taken, rooms, totals = work.taken, work.reduced, work.net
    depth, place, room, total, best = 0, 0, limits.row_limits[0], 0.0, 0.0
    for _ in range(_STEPS_PER_OFFER * len(gains)):
        bound, left, stop = total, room, place
        while stop < count and sizes[order[stop]] <= left:
            bound, left, stop = bound + gains[order[stop]], left - sizes[order[stop]], stop + 1
        if stop < count:
            bound += left * ratios[stop]
        if bound > best and place < count and depth < limits.capacities[0]:
            while place < stop and depth < limits.capacities[0]:
                taken[depth], rooms[depth], totals[depth] = place, room, total
                room, total = room - sizes[order[place]], total + gains[order[place]]
                depth, place = depth + 1, place + 1
            while place < count and sizes[order[place]] > room:
                place += 1
            if total > best:
                best = total
                for offer in range(len(gains)):
                    work.picked[offer] = False
                for level in range(depth):
                    work.picked[order[taken[level]]] = True
        elif depth == 0:
            return True
        else:
            depth -= 1
            place, room, total = taken[depth] + 1, rooms[depth], totals[depth]
    return False
