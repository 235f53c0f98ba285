"""The dynamic program of one product over (period, stock), in terms of the value c(q) of its qth unit:

    c_t(q) = c_t+1(q) + ρ_t · (g_t(c_t+1(q)) − g_t(c_t+1(q − 1))),   and no gain at q = 0

A delivery of d units at the start of t + 1 puts c_t+1(q + d) in place of c_t+1(q).
Periods with few sales are taken together, and very large stocks in lots, so the work is bounded.
"""

import numpy as np

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.base.compiled import compiled, part

_MOST_SALES_IN_A_STEP = 0.25
# Steps × lots of one product.
MOST_WORK = 1e7


def unit_values(
    gains: FloatArray,
    ceilings: FloatArray,
    customers: FloatArray,
    lengths: IntArray,
    levels: FloatArray,
    delivered: IntArray,
    most_work: float = MOST_WORK,
) -> FloatArray:
    """c at the stocks `levels`, for a sale in the middle of each of R rows; shape (R, len(levels)).

    Args:
        gains: shape (R, G), g for one customer, at unit values spread evenly from 0 to `ceilings`, shape (R,).
        customers, lengths: shape (R,), the expected arrivals and the periods in each row.
        delivered: shape (R,), the units that arrive as each row starts.
    """
    arrays = map(np.ascontiguousarray, (gains, ceilings, customers, lengths, levels, delivered))
    return _unit_values(*arrays, float(most_work))


@compiled
def _unit_values(
    gains: FloatArray,
    ceilings: FloatArray,
    customers: FloatArray,
    lengths: IntArray,
    levels: FloatArray,
    delivered: IntArray,
    most_work: float,
) -> FloatArray:
    rows, last = len(gains), gains.shape[1] - 1
    demand, total = np.zeros(rows), 0.0
    for row in range(rows):
        # g is steepest at 0, where its slope is the chance that a customer takes a unit for good.
        demand[row] = abs(gains[row, 0] - gains[row, 1]) * (last / ceilings[row]) * customers[row]
        total += demand[row]
    lot = max(np.ceil(np.sqrt(levels[-1] * total / _MOST_SALES_IN_A_STEP / most_work)), 1.0)
    lots = int(levels[-1] / lot) + 2
    current, at_middle, values = np.zeros(lots), np.zeros(lots), np.zeros((rows, len(levels)))
    for row in range(rows - 1, -1, -1):
        steps = min(int(demand[row] / lot / _MOST_SALES_IN_A_STEP) + 2, lengths[row])
        middle, in_a_step = steps * (lengths[row] - 1) / (2 * lengths[row]), customers[row] / steps / lot
        points_per_value, gain_at = last / ceilings[row], gains[row]
        for step in range(steps):
            below, past_middle = 0.0, middle - step
            for index in range(lots):
                value = current[index]
                gain = _between(gain_at, value * points_per_value)
                change, below = in_a_step * (gain - below), gain
                current[index] += change
                if 0 <= past_middle < 1:
                    at_middle[index] = value + past_middle * change
        for column in range(len(levels)):
            values[row, column] = _between(at_middle, (levels[column] - 0.5) / lot - 0.5)
        if delivered[row]:
            for index in range(lots):
                current[index] = _between(current, index + delivered[row] / lot)
    return values


@part
def _between(values: FloatArray, place: float) -> float:
    """Linear between the entries, and constant beyond both ends."""
    place = place if place > 0 else 0.0
    if not place < len(values) - 1:
        return values[len(values) - 1]
    below = np.uint64(place)
    return values[below] + (place - below) * (values[below + np.uint64(1)] - values[below])
