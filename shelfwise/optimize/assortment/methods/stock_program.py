"""The dynamic program of one product over (period, stock), in terms of the value c(q) of its qth unit:

    c_t(q) = c_t+1(q) + ρ_t · (g_t(c_t+1(q)) − g_t(c_t+1(q − 1))),   and no gain at q = 0

A delivery of d units at the start of t + 1 puts c_t+1(q + d) in place of c_t+1(q).
Periods with few sales are taken together, and very large stocks in lots, so the work is bounded.
"""

import numpy as np

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.base.compiled import in_place

_MOST_SALES_IN_A_STEP = 0.25
# Steps × lots of one product.
_MOST_WORK = 1e7


def unit_values(
    gains: FloatArray,
    ceilings: FloatArray,
    customers: FloatArray,
    lengths: IntArray,
    levels: FloatArray,
    delivered: IntArray,
) -> FloatArray:
    """c at the stocks `levels`, for a sale in the middle of each of R rows; shape (R, len(levels)).

    Args:
        gains: shape (R, G), g for one customer, at unit values spread evenly from 0 to `ceilings`, shape (R,).
        customers, lengths: shape (R,), the expected arrivals and the periods in each row.
        delivered: shape (R,), the units that arrive as each row starts.
    """
    points_per_value = (gains.shape[1] - 1) / ceilings
    # g is steepest at 0, where its slope is the chance that a customer takes a unit for good.
    demand = np.abs(gains[:, 0] - gains[:, 1]) * points_per_value * customers
    lot = max(np.ceil(np.sqrt(levels[-1] * demand.sum() / _MOST_SALES_IN_A_STEP / _MOST_WORK)), 1.0)
    steps = np.minimum((demand / lot / _MOST_SALES_IN_A_STEP).astype(np.int64) + 2, lengths)
    middles = steps * (lengths - 1) / (2 * lengths)
    values = np.zeros((len(gains) + 1, int(levels[-1] / lot) + 2))
    by_row = np.ascontiguousarray(gains), points_per_value, customers / steps / lot, steps, middles
    lots, end = np.arange(values.shape[1]), len(gains)
    for start in np.union1d(0, np.flatnonzero(delivered))[::-1]:
        _sweep(*(each[start:end] for each in by_row), values[start:])
        values[-1], end = np.interp(lots + delivered[start] / lot, lots, values[-1]), start
    place = np.clip((levels - 0.5) / lot - 0.5, 0, values.shape[1] - 1)
    below = np.minimum(place.astype(np.int64), values.shape[1] - 2)
    return values[:-1, below] + (place - below) * (values[:-1, below + 1] - values[:-1, below])


@in_place
def _sweep(
    gains: FloatArray,
    points_per_value: FloatArray,
    customers: FloatArray,
    steps: IntArray,
    middles: FloatArray,
    values: FloatArray,
) -> None:
    """Steps the last row of `values` back through the season, and keeps it after `middles` steps of each row."""
    current, last = values[-1], gains.shape[1] - 1
    for row in range(len(gains) - 1, -1, -1):
        for step in range(steps[row]):
            below, past_middle = 0.0, middles[row] - step
            for lot, value in enumerate(current):
                place = value * points_per_value[row] if value > 0 else 0.0
                gain = gains[row, last]
                if place < last:
                    point = int(place)
                    gain = gains[row, point] + (place - point) * (gains[row, point + 1] - gains[row, point])
                change, below = customers[row] * (gain - below), gain
                current[lot] += change
                if 0 <= past_middle < 1:
                    values[row, lot] = value + past_middle * change
