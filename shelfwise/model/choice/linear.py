"""max Σ_{j∈S} gains_j under limits: the step to which every model's solver reduces its problem."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.compiled import compiled, in_place, inlined
from shelfwise.model.choice.greedy import keep_best
from shelfwise.model.choice.packing import PackedLimits
from shelfwise.model.choice.tree import HIDDEN, OPEN, SHOWN

_PRICE_STEPS = 12
# Levels are raised by a few roundings, or a huge weight times a rounding error could pass for a gain.
JUST_ABOVE = 1 + 4e-15


class Workspace(NamedTuple):
    """Arrays that the functions here overwrite. `prices` has one entry per row, the others one per offer."""

    priority: FloatArray
    values: FloatArray
    places: IntArray
    taken: IntArray
    reduced: FloatArray
    net: FloatArray
    prices: FloatArray
    picked: BoolArray
    too_many: BoolArray


@compiled
def new_workspace(limits: PackedLimits) -> Workspace:
    """Room to work under these limits."""
    rows, offers = limits.rows.shape
    return Workspace(
        np.zeros(offers),
        np.zeros(offers),
        np.zeros(offers, np.int64),
        np.zeros(offers, np.int64),
        np.zeros(offers),
        np.zeros(offers),
        np.zeros(rows),
        np.zeros(offers, np.bool_),
        np.zeros(offers, np.bool_),
    )


@in_place
def fits_rows(shown: BoolArray, limits: PackedLimits) -> bool:
    """Whether the assortment obeys the limits that are not laminar groups."""
    for row in range(len(limits.rows)):  # noqa: SIM110 (Numba compiles no generator expressions)
        if _load(shown, limits.rows[row]) > limits.row_limits[row]:
            return False
    return True


@in_place
def _load(shown: BoolArray, sizes: FloatArray) -> float:
    load = 0.0
    for offer in range(len(shown)):
        load += sizes[offer] * shown[offer]
    return load


@in_place
def hide_misfits(decided: NDArray[np.int8], limits: PackedLimits) -> None:
    """Hides each open offer for which those decided to be shown leave no room."""
    for group in range(len(limits.capacities)):
        members = limits.members[limits.starts[group] : limits.starts[group + 1]]
        count = 0
        for member in members:
            count += decided[member] == SHOWN
        if count >= limits.capacities[group]:
            for member in members:
                if decided[member] == OPEN:
                    decided[member] = HIDDEN
    for row in range(len(limits.rows)):
        room = limits.row_limits[row]
        for offer in range(len(decided)):
            room -= limits.rows[row, offer] * (decided[offer] == SHOWN)
        for offer in range(len(decided)):
            if decided[offer] == OPEN and limits.rows[row, offer] > room:
                decided[offer] = HIDDEN


@in_place
def offender(shown: BoolArray, decided: NDArray[np.int8], limits: PackedLimits, score: FloatArray) -> int:
    """The open offer of the highest score among those with which `shown` breaks a limit, or −1."""
    worst = -1
    for group in range(len(limits.capacities)):
        members = limits.members[limits.starts[group] : limits.starts[group + 1]]
        count, top = 0, worst
        for member in members:
            count += shown[member]
            if shown[member] and decided[member] == OPEN and (top < 0 or score[member] > score[top]):
                top = int(member)
        worst = top if count > limits.capacities[group] else worst
    for row in range(len(limits.rows)):
        if _load(shown, limits.rows[row]) > limits.row_limits[row]:
            for offer in range(len(shown)):
                counts = shown[offer] and decided[offer] == OPEN and limits.rows[row, offer] > 0
                if counts and (worst < 0 or score[offer] > score[worst]):
                    worst = offer
    return worst


@in_place
def pick_best(gains: FloatArray, decided: NDArray[np.int8], limits: PackedLimits, work: Workspace) -> float:
    """The highest total gain under `decided` and the laminar groups. Its assortment is in `work.picked`."""
    total = _pick(gains, decided, limits, work)
    for offer in range(len(gains)):
        work.picked[offer] = work.priority[offer] > 0
    return total


@in_place
def relax(
    gains: FloatArray, decided: NDArray[np.int8], limits: PackedLimits, work: Workspace
) -> tuple[float, int]:
    """Bounds the total gain of the allowed assortments that agree with `decided`.

    The rows get Lagrange prices, one at a time; any prices give a true bound. Leaves a good allowed
    assortment in `work.picked`.

    Returns:
        The bound, and an open offer to split on, or −1 if `work.picked` attains the bound.
    """
    bound = pick_best(gains, decided, limits, work)
    if fits_rows(work.picked, limits):
        return bound, -1

    for row in range(len(limits.rows)):
        work.prices[row] = 0.0
    split = -1
    for offer in range(len(gains)):
        work.reduced[offer] = gains[offer] if decided[offer] != HIDDEN else 0.0
        if work.picked[offer] and decided[offer] == OPEN and (split < 0 or gains[offer] > gains[split]):
            split = offer
    for _ in range(min(len(limits.rows), 2)):
        for row in range(len(limits.rows)):
            priced, marginal = _price_row(row, decided, limits, work)
            bound = min(bound, priced)
            split = marginal if marginal >= 0 else split
    _drop_excess(gains, decided, limits, work.picked)
    return bound, split


@inlined
def _pick(gains: FloatArray, decided: NDArray[np.int8], limits: PackedLimits, work: Workspace) -> float:
    """As `pick_best`, but marks the assortment by a positive priority."""
    for offer in range(len(decided)):
        fixed = np.inf if decided[offer] == SHOWN else 0.0
        work.priority[offer] = gains[offer] if decided[offer] == OPEN else fixed
    keep_best(work.priority, work.picked, limits, work.values, work.places)
    total = 0.0
    for offer in range(len(decided)):
        total += gains[offer] if work.priority[offer] > 0 else 0.0
    return total


@in_place
def _price_row(
    row: int, decided: NDArray[np.int8], limits: PackedLimits, work: Workspace
) -> tuple[float, int]:
    """Minimises the Lagrangian over one row's price. Returns it, and the offer at the margin (or −1).

    The Lagrangian is the upper envelope of one line per assortment. The search keeps a falling line
    (`too_many`) and a rising one (`picked`), and tries the price at which they meet.
    """
    sizes, limit = limits.rows[row], limits.row_limits[row]
    rent = 0.0
    for other in range(len(limits.rows)):
        rent += work.prices[other] * limits.row_limits[other] * (other != row)
    for offer in range(len(decided)):
        work.reduced[offer] += work.prices[row] * sizes[offer]
        work.picked[offer], work.too_many[offer] = decided[offer] == SHOWN, False
    rising_base, rising_slope = _load(work.picked, work.reduced), limit - _load(work.picked, sizes)
    falling_base, falling_slope, price, lowest = 0.0, 0.0, 0.0, np.inf
    for step in range(_PRICE_STEPS):
        for offer in range(len(decided)):
            work.net[offer] = work.reduced[offer] - price * sizes[offer]
        value = _pick(work.net, decided, limits, work) + price * limit
        if value < lowest:
            lowest, work.prices[row] = value, price
        if step > 0 and value <= falling_base + price * falling_slope + 1e-12 * abs(value):
            break
        slope = limit
        for offer in range(len(decided)):
            slope -= sizes[offer] * (work.priority[offer] > 0)
        line = work.too_many if slope < 0 else work.picked
        for offer in range(len(decided)):
            line[offer] = work.priority[offer] > 0
        if slope < 0:
            falling_base, falling_slope = value - price * slope, slope
        else:
            rising_base, rising_slope = value - price * slope, slope
        if falling_slope == 0 or rising_slope <= falling_slope:
            break
        price = max((falling_base - rising_base) / (rising_slope - falling_slope), 0.0)

    marginal = -1
    for offer in range(len(decided)):
        work.reduced[offer] -= work.prices[row] * sizes[offer]
        extra = work.too_many[offer] and not work.picked[offer]
        if extra and (marginal < 0 or sizes[offer] > sizes[marginal]):
            marginal = offer
    return rent + lowest, marginal


@in_place
def _drop_excess(
    gains: FloatArray, decided: NDArray[np.int8], limits: PackedLimits, picked: BoolArray
) -> None:
    """Removes the open offers of least gain until every row is obeyed."""
    for row in range(len(limits.rows)):
        while _load(picked, limits.rows[row]) > limits.row_limits[row]:
            worst = -1
            for offer in range(len(gains)):
                helps = picked[offer] and decided[offer] == OPEN and limits.rows[row, offer] > 0
                if helps and (worst < 0 or gains[offer] < gains[worst]):
                    worst = offer
            if worst < 0:
                break
            picked[worst] = False
