"""Splits each year, top-down, into runs of months that share a choice model."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.estimate.clusters.result import Split
from shelfwise.estimate.settings import ChoiceSettings

# In cross-validated log-likelihood per sale, as in the paper.
_LEAST_GAIN = 0.001


def whole_years(month: IntArray) -> list[range]:
    """For each year, the months from its first sale to its last. Months are 12 · year + month − 1."""
    return cut_at(month, ())


def cut_at(month: IntArray, starts: Sequence[int]) -> list[range]:
    """The same, with each year cut before these months too."""
    months = np.unique(month)
    part = months // 12 + np.searchsorted(starts, months, side="right")
    return [range(run[0], run[-1] + 1) for run in np.split(months, np.flatnonzero(np.diff(part)) + 1)]


def find_clusters(
    month: IntArray,
    choices: FloatArray,
    is_training: BoolArray,
    cross_validated: Callable[[range], float],
    settings: ChoiceSettings,
) -> tuple[list[range], list[Split]]:
    """The clusters and the split tree, given each line's month and choices.

    `cross_validated` is the held-out log-likelihood of a run of months, summed over the folds. It adds up
    over runs, so cutting each run where it gains most gives the same tree as taking the best cut of the year.
    """
    score = cache(cross_validated)
    sales, training_sales = np.bincount(month, choices), np.bincount(month, choices * is_training)
    clusters: list[range] = []
    splits: list[Split] = []

    def divide(run: range, depth: int, year_sales: float) -> None:
        cuts = [(range(run.start, cut), range(cut, run.stop)) for cut in run[1:]]
        cuts = [cut for cut in cuts if min(sales[part].sum() for part in cut) >= settings.min_season_sales]
        if cuts:
            early, late = max(cuts, key=lambda cut: score(cut[0]) + score(cut[1]))
            gain = (score(early) + score(late) - score(run)) / max(year_sales, 1)
            first, split, last = (index % 12 + 1 for index in (run[0], late[0], run[-1]))
            splits.append(Split(run[0] // 12, depth, first, split, last, gain, gain >= _LEAST_GAIN))
            if splits[-1].accepted:
                divide(early, depth + 1, year_sales)
                divide(late, depth + 1, year_sales)
                return
        clusters.append(run)

    for year in whole_years(month):
        divide(year, 0, float(training_sales[year].sum()))
    return clusters, splits
