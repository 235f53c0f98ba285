"""The compiled loops that run once for each product: the steps of its price, and the spacing of its sales."""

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


@compiled
def change_times(
    level: IntArray, begins: FloatArray, ends: FloatArray, level_lines: FloatArray
) -> FloatArray:
    """When each run's price took over, between the end of the run before and its own beginning.

    A silence more likely belongs to the price that sells more slowly; halving it would lengthen promotions
    and so understate their effect. Rates and expected change points are estimated in turn.
    """
    runs = len(level)
    edges, exposure = np.empty(runs + 1), np.empty(len(level_lines))
    edges[0], edges[runs] = begins[0], ends[runs - 1]
    for run in range(1, runs):
        edges[run] = (ends[run - 1] + begins[run]) / 2
    for _ in range(4):
        for run in range(runs):
            exposure[level[run]] = 0.0
        for run in range(runs):
            exposure[level[run]] += edges[run + 1] - edges[run]
        for run in range(1, runs):
            old, new, silence = level[run - 1], level[run], begins[run] - ends[run - 1]
            # The mean of the density ∝ exp(tilt · t) on [0, 1].
            tilt = (level_lines[new] / exposure[new] - level_lines[old] / exposure[old]) * silence
            tilt = 1e-4 if abs(tilt) < 1e-4 else tilt
            edges[run] = ends[run - 1] + (0.5 + 0.5 / np.tanh(tilt / 2) - 1 / tilt) * silence
    return edges[1:runs]


@compiled
def spacing_around(spacing: FloatArray, neighbours: int) -> tuple[FloatArray, IntArray]:
    """For the silence before the first sale day, between each two and after the last: the sum and the number of the
    neighbouring spacings, leaving its own out."""
    gaps = len(spacing)
    running = np.zeros(gaps + 1)
    for gap in range(gaps):
        running[gap + 1] = running[gap] + spacing[gap]
    total, count = np.empty(gaps + 2), np.empty(gaps + 2, np.int64)
    for gap in range(-1, gaps + 1):
        low, high = max(gap - neighbours, 0), min(gap + neighbours + 1, gaps)
        total[gap + 1], count[gap + 1] = running[high] - running[low], high - low
        if 0 <= gap < gaps:
            total[gap + 1] -= spacing[gap]
            count[gap + 1] -= 1
    return total, count
