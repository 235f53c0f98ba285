"""Rebuilds each product's shelf price, day by day, from what customers paid."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.estimate.shelf.lines import Lines

# Personal discounts, as shown by lower prices that are paid beside a higher one on the same day.

# The odds of any stray price against the shelf price. A discount that is no commoner is just another stray.
_STRAY_ODDS = 0.02
# Below 1, so that a long enough run of the lower price alone is still a change.
_MOST_CREDIT = 0.9
_LEAST_DEPTH = 0.02  # in logs: less is rounding
_MOST_PRICES = 12  # in a day: more make too many pairs, as with goods that are weighed
_STEP, _NEAR = 0.004, 2  # rounding to cents moves a depth by up to so many steps


@dataclass(frozen=True, eq=False)
class _Depths:
    """The credit of each depth of discount, on a grid that starts at step `first` and has 0 at both ends."""

    first: int
    credit: FloatArray

    @classmethod
    def from_pairs(cls, depth: FloatArray, pairs: FloatArray, alike: float) -> Self:
        """`pairs` has three rows: their weight, and the parts of it where a third line pays more, and less."""
        step = np.rint(depth / _STEP).astype(np.int64)
        first = int(step.min()) - _NEAR - 1
        mixed, higher, lower = (
            np.convolve(np.append(np.bincount(step - first, row), 0), np.ones(2 * _NEAR + 1))[_NEAR:]
            for row in pairs
        )
        # Less two standard errors, so that a few odd lines are not taken for a habit.
        ratio = np.minimum(np.maximum(np.sqrt(mixed) - 1, 0) ** 2 / max(alike, 1), 1)
        # At odds r of a discount, mixed pairs are to alike ones as 2r to 1 + r².
        odds = ratio / (1 + np.sqrt(1 - ratio**2))
        # Where most pay the lower price, it is the higher that strays.
        odds[np.sqrt(lower) > np.sqrt(2 * higher) + 1] = 0
        credit = 1 - np.log(np.maximum(odds, _STRAY_ODDS)) / np.log(_STRAY_ODDS)
        return cls(first, np.where(odds > _STRAY_ODDS, np.minimum(credit, _MOST_CREDIT), 0.0))

    def at(self, depth: FloatArray) -> FloatArray:
        return self.credit.take(np.rint(depth / _STEP).astype(np.int64) - self.first, mode="clip")


@dataclass(frozen=True, eq=False)
class Coupons:
    """Pooled over products, both as shares of the price and as amounts off it."""

    shares: _Depths
    amounts: _Depths

    @classmethod
    def find(cls, occasion: IntArray, price: FloatArray, lines: IntArray) -> Self | None:
        """From the lines at each price on each occasion, a product's day, sorted by occasion and then price."""
        is_kept = np.bincount(occasion)[occasion] <= _MOST_PRICES
        occasion, price, lines = occasion[is_kept], price[is_kept], lines[is_kept]
        others = np.bincount(occasion, lines)[occasion] - 1
        # Weighted so that each line counts once, however busy its day.
        weight = lines / np.maximum(others, 1)
        alike = float(weight @ (lines - 1)) / 2
        low, gap, found = np.arange(len(occasion)), 0, []
        while len(low):
            gap += 1
            low = low[low + gap < len(occasion)]
            low = low[occasion[low + gap] == occasion[low]]
            found.append(np.array([low, low + gap])[:, _is_discount(price[low + gap], price[low])])
        if not any(each.size for each in found):
            return None
        low, high = np.concatenate(found, axis=1)
        mixed, thirds = weight[low] * lines[high], np.maximum(others[low] - 1, 1)
        pairs = np.array([mixed, mixed * (lines[high] - 1) / thirds, mixed * (lines[low] - 1) / thirds])
        shares = _Depths.from_pairs(np.log(price[high] / price[low]), pairs, alike)
        amounts = _Depths.from_pairs(np.log(price[high] - price[low]), pairs, alike)
        return cls(shares, amounts) if shares.credit.any() or amounts.credit.any() else None

    def credit(self, prices: FloatArray) -> FloatArray:
        """Paid × shelf: how well a line at one of the prices agrees with another as the shelf price.

        It is a log likelihood, scaled so that a stray line has 0 and a line at the shelf price has 1.
        """
        credit = np.eye(len(prices))
        paid, shelf = np.nonzero(_is_discount(prices, prices[:, None]))
        credit[paid, shelf] = np.maximum(
            self.shares.at(np.log(prices[shelf] / prices[paid])),
            self.amounts.at(np.log(prices[shelf] - prices[paid])),
        )
        return credit


def _is_discount(shelf: FloatArray, paid: FloatArray) -> BoolArray:
    return shelf > paid * np.exp(_LEAST_DEPTH)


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
    sold = {
        product: _Paid.from_lines(lines, rows, main_channel[rows])
        for product, rows in enumerate(lines.rows_by_product(products))
        if len(rows)
    }
    coupons = _coupons(list(sold.values()), len(clock)) if sold else None
    for product, paid in sold.items():
        prices[:, product] = _product_prices(paid, coupons, clock)
    return prices


@dataclass(frozen=True, eq=False)
class _Paid:
    """A product's lines that can tell of its shelf price, in time order. Levels count from the lowest."""

    day: IntArray
    price: FloatArray
    level: IntArray
    level_price: FloatArray  # the median of each level

    @classmethod
    def from_lines(cls, lines: Lines, rows: IntArray, main_channel: BoolArray) -> Self:
        paid = lines.price[rows]
        if (paid == paid[0]).all():
            return cls(lines.day[rows], paid, np.zeros(len(rows), dtype=np.int64), paid[:1])
        steps = np.rint(np.log(paid / _middle(paid)) / _SAME_PRICE)
        level = np.unique(steps).searchsorted(steps)
        # A price belongs to the channel that pays it most, whoever else strays into it.
        own = main_channel & (np.bincount(level, main_channel) >= np.bincount(level, ~main_channel))[level]
        if own.any():
            rows, level = rows[own], level[own]
        regular = ~_wholesale(lines.day[rows], lines.quantity[rows], level)
        rows, level = rows[regular], level[regular]
        paid, counts = lines.price[rows], np.bincount(level)
        middles = (counts.cumsum() - counts + counts // 2)[counts > 0]
        return cls(lines.day[rows], paid, ((counts > 0).cumsum() - 1)[level], np.sort(paid)[middles])


def _coupons(sold: list[_Paid], days: int) -> Coupons | None:
    level_price = np.concatenate([paid.level_price for paid in sold])
    sizes, levels = [len(paid.day) for paid in sold], np.array([len(paid.level_price) for paid in sold])
    occasion = np.repeat(np.arange(len(sold)) * days, sizes) + np.concatenate([paid.day for paid in sold])
    level = np.concatenate([paid.level for paid in sold])
    cells, lines = np.unique(occasion * levels.max() + level, return_counts=True)
    occasion, level = np.divmod(cells, levels.max())
    price = level_price[(levels.cumsum() - levels)[occasion // days] + level]
    return Coupons.find(np.cumsum(np.diff(occasion, prepend=0) > 0), price, lines)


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


def _product_prices(paid: _Paid, coupons: Coupons | None, clock: IntArray) -> FloatArray:
    if len(paid.level_price) == 1:
        return paid.level_price
    credit = coupons.credit(paid.level_price) if coupons else None
    run_level, first, last, level_lines = _best_runs(paid.day, paid.level, credit)
    if len(run_level) < 2:
        return paid.level_price[run_level] if len(run_level) else np.array([_middle(paid.price)])
    starts = _change_days(run_level, first, last, level_lines, clock)
    return np.repeat(paid.level_price[run_level], np.diff([0, *starts, len(clock)]))


def _change_days(
    level: IntArray, first: IntArray, last: IntArray, level_lines: IntArray, clock: IntArray
) -> IntArray:
    """The day on which each run's price took over, somewhere in the silence before its first line."""
    from shelfwise.estimate.shelf.kernel import change_times

    before = np.concatenate([[0.0], clock])
    times = change_times(level, before[first], before[last + 1], level_lines.astype(float))
    middays = (before[:-1] + clock) / 2
    return np.minimum(np.maximum(middays.searchsorted(times), last[:-1] + 1), first[1:])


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


def _best_runs(day: IntArray, level: IntArray, credit: FloatArray | None = None) -> tuple[IntArray, ...]:
    """The step function that explains most lines, less a cost per change. `credit` is as in `Coupons`.

    Returns each run's level, first day and last day, and each level's lines, with coupons at the shelf's.
    """
    # Numba is slow to load, and a rerun that skips every stage needs this module.
    from shelfwise.estimate.shelf.kernel import best_levels, credited

    levels, row = int(level.max()) + 1, np.append(0, (day[1:] != day[:-1]).cumsum())
    if credit is None:
        gains = np.bincount(row * levels + level, np.ones(len(row)), (row[-1] + 1) * levels).reshape(
            -1, levels
        )
    else:
        gains = credited(row, level, credit)
    # A price that explains just one line is a one-off.
    shelf = best_levels(gains * (gains.sum(axis=0) > 1), _COST_OF_CHANGE)[row]
    explained = shelf == level if credit is None else (shelf >= 0) & (credit[level, shelf] > 0)
    level_lines = np.bincount(np.where(explained, shelf, level))
    day, shelf = day[explained], shelf[explained]
    if not len(day):
        return shelf, day, day, level_lines
    edges = np.concatenate([[0], np.flatnonzero(shelf[1:] != shelf[:-1]) + 1, [len(shelf)]])
    # At either end of the data a single line could pay for its one change; it is still a one-off.
    lines = edges[1:] - edges[:-1]
    kept = lines >= min(2, lines.max())
    first, last = edges[:-1][kept], edges[1:][kept] - 1
    return shelf[first], day[first], day[last], level_lines
