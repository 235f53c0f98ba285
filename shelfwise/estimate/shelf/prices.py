"""Rebuilds each product's shelf price, day by day, from what customers paid."""

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.estimate.shelf.lines import Lines

_SAME_PRICE = 0.004  # prices this close, relatively, are one level: they differ by rounding
# In lines explained. Leaving a price and coming back costs two changes, so it takes two lines, not one.
_COST_OF_CHANGE = 0.9


def price_levels(prices: FloatArray) -> IntArray:
    """A number that prices share if they differ only by rounding."""
    return np.rint(np.log(prices) / _SAME_PRICE).astype(np.int64)


def rebuild_prices(lines: Lines, clock: IntArray, products: int) -> FloatArray:
    """Shelf prices, days × products. `clock` counts the lines of all products up to the end of each day."""
    prices = np.full((len(clock), products), np.median(lines.price))
    main_channel = _main_channel(lines)
    for product, rows in enumerate(lines.rows_by_product(products)):
        if len(rows):
            prices[:, product] = _product_prices(lines, rows, main_channel[rows], clock)
    return prices


def _main_channel(lines: Lines) -> BoolArray:
    """All lines, unless known and unknown customers pay different prices: then those who buy more units."""
    if lines.identified.all() or not lines.identified.any():
        return np.ones(len(lines), dtype=bool)
    weekly = pd.Series(lines.price).groupby([lines.product, lines.day // 7, lines.identified]).median()
    both = weekly.unstack().dropna().to_numpy()
    if not len(both) or np.mean(np.abs(np.log(both[:, 0] / both[:, 1])) > 0.02) < 1 / 3:
        return np.ones(len(lines), dtype=bool)
    # Capped, so that one enormous line does not decide.
    units = np.minimum(lines.quantity, np.quantile(lines.quantity, 0.99, method="lower"))
    return lines.identified == (units[lines.identified].sum() >= units[~lines.identified].sum())


def _product_prices(lines: Lines, rows: IntArray, main_channel: BoolArray, clock: IntArray) -> FloatArray:
    paid = lines.price[rows]
    if (paid == paid[0]).all():
        return paid[:1]
    steps = np.rint(np.log(paid / _middle(paid)) / _SAME_PRICE)
    level = np.unique(steps).searchsorted(steps)
    # A price belongs to the channel that pays it most, whoever else strays into it.
    own = main_channel & (np.bincount(level, main_channel) >= np.bincount(level, ~main_channel))[level]
    if own.any():
        rows, level = rows[own], level[own]
    regular = ~_wholesale(lines.day[rows], lines.quantity[rows], level)
    rows, level = rows[regular], level[regular]
    repeated = np.bincount(level)[level] > 1
    if not repeated.any():
        return np.full(len(clock), _middle(lines.price[rows]))
    day, price, level = lines.day[rows[repeated]], lines.price[rows[repeated]], level[repeated]

    run_level, first, last = np.array(_best_runs(day, level)).T
    if len(run_level) == 1:
        return np.full(len(clock), _middle(price[level == run_level[0]]))
    starts = _change_days(run_level, first, last, np.bincount(level), clock)
    level_price = {step: _middle(price[level == step]) for step in set(run_level)}
    return np.repeat([level_price[step] for step in run_level], np.diff([0, *starts, len(clock)]))


def _change_days(
    level: IntArray, first: IntArray, last: IntArray, level_lines: IntArray, clock: IntArray
) -> IntArray:
    """The day on which each run's price took over, somewhere in the silence before its first line.

    A silence more likely belongs to the price that sells more slowly; halving it would lengthen promotions
    and so understate their effect. Rates and expected change points are estimated in turn.
    """
    before = np.concatenate([[0], clock])
    opens, silence = clock[last[:-1]], before[first[1:]] - clock[last[:-1]]
    old_share = np.full(len(silence), 0.5)
    for _ in range(4):
        edges = np.concatenate([before[first[:1]], opens + old_share * silence, clock[last[-1:]]])
        exposure = np.bincount(level, edges[1:] - edges[:-1], len(level_lines))
        rate = level_lines[level] / exposure[level]
        # The mean of the density ∝ exp(tilt · t) on [0, 1].
        tilt = (rate[1:] - rate[:-1]) * silence
        tilt = np.where(np.abs(tilt) < 1e-4, 1e-4, tilt)
        old_share = 0.5 + 0.5 / np.tanh(tilt / 2) - 1 / tilt
    middays = (before[:-1] + clock) / 2
    return np.searchsorted(middays, opens + old_share * silence).clip(last[:-1] + 1, first[1:])


def _middle(values: FloatArray | IntArray) -> float:
    """The median, as one of the values."""
    return float(np.sort(values)[len(values) // 2])


def _wholesale(day: IntArray, quantity: FloatArray, level: IntArray) -> BoolArray:
    """Lines at a price that only large orders get, while small orders go on paying more."""
    wholesale = np.zeros(len(day), dtype=bool)
    if quantity.min() == quantity.max():
        return wholesale
    lines, larger = np.bincount(level), np.bincount(level, quantity > quantity.min())
    if not ((lines > 1) & (larger >= lines - lines // 4)).any():
        return wholesale
    higher: list[tuple[int, int, int, int]] = []
    for candidate in np.flatnonzero(np.bincount(level) > 1)[::-1]:
        rows = level == candidate
        days, quantities = day[rows], np.sort(quantity[rows])
        quarter = len(days) // 4
        wholesale[rows] = any(
            first <= days[len(days) // 2] <= last and large < quantities[quarter] and 2 * count >= len(days)
            for first, last, large, count in higher
        )
        higher.append((days[0], days[-1], quantities[-1 - quarter], len(days)))
    return wholesale


def _best_runs(day: IntArray, level: IntArray) -> list[tuple[int, int, int]]:
    """The step function that explains most lines, less a cost per change: (level, first day, last day) runs.

    A dynamic program over the (day, level) cells that have lines. A path is (score, level, day, lines, path).
    """
    levels = int(level.max()) + 1
    cells, counts = np.unique(day * levels + level, return_counts=True)
    best: tuple = (_COST_OF_CHANGE, -1, -1, 0, None)
    best_before_today, today = best, -1
    ending_at: dict[int, tuple] = {}
    for cell, count in zip(cells.tolist(), counts.tolist(), strict=True):
        cell_day, cell_level = divmod(cell, levels)
        if cell_day != today:
            best_before_today, today = best, cell_day
        score, source = best_before_today[0] - _COST_OF_CHANGE, best_before_today
        staying = ending_at.get(cell_level)
        if staying is not None and staying[0] >= score:
            score, source = staying[0], staying
        path = ending_at[cell_level] = (score + count, cell_level, cell_day, count, source)
        if path[0] > best[0]:
            best = path

    runs: list[list[int]] = []
    while best[4] is not None:
        _, cell_level, cell_day, count, best = best
        if not runs or runs[-1][0] != cell_level:
            runs.append([cell_level, cell_day, cell_day, 0])
        runs[-1][1] = cell_day
        runs[-1][3] += count
    # At either end of the data a single line could pay for its one change; it is still a one-off.
    needed = min(2, max(run[3] for run in runs))
    return [(run[0], run[1], run[2]) for run in reversed(runs) if run[3] >= needed]
