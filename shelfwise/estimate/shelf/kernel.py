"""The compiled search for the steps of a shelf price."""

import numpy as np

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.base.compiled import compiled


@compiled
def credited(row: IntArray, level: IntArray, credit: FloatArray) -> FloatArray:
    """Days × levels: the sum of the credit of each day's lines. No line has any below its own level."""
    gains = np.zeros((row[-1] + 1, len(credit)))
    for line in range(len(row)):
        for shelf in range(level[line], len(credit)):
            gains[row[line], shelf] += credit[level[line], shelf]
    return gains


@compiled
def best_levels(gains: FloatArray, cost_of_change: float) -> IntArray:
    """The path through days × levels that gains most, less a cost per change. −1 where it gains nothing.

    A dynamic program over the cells that have a gain. Ties go to staying, and then to the earlier cell.
    """
    days, levels = gains.shape
    score, latest = np.empty(levels), np.empty(levels, np.int64)
    for level in range(levels):
        latest[level] = -1
    source = np.empty(days * levels, np.int64)
    path = np.empty(days, np.int64)
    best, best_cell = cost_of_change, -1
    for day in range(days):
        path[day] = -1
        changing, changing_from = best - cost_of_change, best_cell
        for level in range(levels):
            if gains[day, level] > 0:
                if latest[level] < 0 or score[level] < changing:
                    score[level], latest[level] = changing, changing_from
                cell = day * levels + level
                source[cell], latest[level] = latest[level], cell
                score[level] += gains[day, level]
                if score[level] > best:
                    best, best_cell = score[level], cell
    while best_cell >= 0:
        path[best_cell // levels] = best_cell % levels
        best_cell = source[best_cell]
    return path
