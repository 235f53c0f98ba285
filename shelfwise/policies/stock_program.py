"""The dynamic program of one product over (period, stock), in terms of the value c(q) of its qth unit:

    c_t(q) = c_t+1(q) + ρ_t · (g_t(c_t+1(q)) − g_t(c_t+1(q − 1))),   and no gain at q = 0

Periods with few sales are taken together, and very large stocks in lots, so the work is bounded.
"""

import numpy as np

from shelfwise.arrays import FloatArray, IntArray
from shelfwise.choice.compiled import compiled, inlined

_MOST_SALES_IN_A_STEP = 0.25
# Steps × lots of one product.
_MOST_WORK = 1e7


@compiled
def unit_values(
    gains: FloatArray, ceilings: FloatArray, customers: FloatArray, lengths: IntArray, levels: FloatArray
) -> FloatArray:
    """c at the stocks `levels`, for a sale in the middle of each of R rows; shape (R, len(levels)).

    Args:
        gains: shape (R, G), g for one customer, at unit values spread evenly from 0 to `ceilings`, shape (R,).
        customers, lengths: shape (R,), the expected arrivals and the periods in each row.
    """
    rows, points = gains.shape
    # g is steepest at 0, where its slope is the chance that a customer takes a unit for good.
    demand = np.abs(gains[:, 0] - gains[:, 1]) * (points - 1) / ceilings * customers
    lot = max(np.ceil(np.sqrt(levels[-1] * demand.sum() / _MOST_SALES_IN_A_STEP / _MOST_WORK)), 1.0)
    values = np.zeros(int(levels[-1] / lot) + 2)
    middles = (np.arange(len(values)) + 0.5) * lot + 0.5
    table = np.empty((rows, len(levels)))
    for row in range(rows - 1, -1, -1):
        steps = min(int(demand[row] / lot / _MOST_SALES_IN_A_STEP) + 2, lengths[row])
        # With few steps the middle of the row may fall inside one.
        middle = steps * (lengths[row] - 1) / (2 * lengths[row])
        for step in range(steps):
            before = values.copy() if step == int(middle) else values
            _step_back(values, gains[row], (points - 1) / ceilings[row], customers[row] / steps / lot)
            if step == int(middle):
                table[row] = np.interp(levels, middles, before + (middle - step) * (values - before))
    return table


@inlined
def _step_back(values: FloatArray, gains: FloatArray, points_per_value: float, customers: float) -> None:
    below, last = 0.0, len(gains) - 1
    for unit in range(len(values)):
        place = min(max(values[unit] * points_per_value, 0.0), last)
        point = min(int(place), last - 1)
        gain = gains[point] + (place - point) * (gains[point + 1] - gains[point])
        values[unit] += customers * (gain - below)
        below = gain
