"""Personal discounts, as shown by lower prices that are paid beside a higher one on the same day."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray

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
