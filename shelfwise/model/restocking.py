"""When sold units are on the shelf again, in a form whose size does not grow with the periods of a day."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.model.offers import Offer

# With more reprocessing times than this, one convolution is quicker than a shifted curve for each.
_FEW_DELAYS = 16


@dataclass(frozen=True, eq=False)
class RestockCurve:
    """Σ_{ℓ<n} k(ℓ), the chance that a unit can be sold again n periods after its sale, for n up to T.

    It is exactly linear between its corners, and constant after the last.

    Attributes:
        corners: ascending values of n, from 0 to the first at which no more can come back.
        chances: at the corners.
    """

    corners: IntArray
    chances: FloatArray

    @classmethod
    def of(cls, offer: Offer, periods: int) -> "RestockCurve":
        corners, chances = np.zeros(1, np.int64), np.zeros(1)
        if not offer.return_pmf.any():
            return cls(corners, chances)
        delays = np.flatnonzero(offer.reprocess_pmf[:periods])
        if len(delays) > _FEW_DELAYS:
            chances = np.append(0.0, np.cumsum(offer.restock_pmf(periods)))
            corners = np.arange(len(chances))
        elif len(delays):
            returned = np.append(0.0, np.cumsum(offer.return_pmf))
            steps = np.arange(len(returned)) * min(offer.return_step, periods)
            # A step that is longer than the season is cut at its end.
            returned *= min(periods / offer.return_step, 1.0)
            corners = np.union1d(0, np.minimum(delays[:, None] + steps, periods))
            shifted = np.interp(corners - delays[:, None], steps, returned)
            chances = offer.resalable * (offer.reprocess_pmf[delays] @ shifted)
        count = np.flatnonzero(np.diff(chances) > 0).max(initial=-1) + 2
        return cls(corners[:count], np.minimum(chances[:count], 1.0))

    @property
    def longest(self) -> int:
        """One more than the longest lag of a restock; 0 if no unit comes back within the season."""
        return int(self.corners[-1])

    def within(self, periods: IntArray | FloatArray) -> FloatArray:
        return np.interp(periods, self.corners, self.chances)

    def summed(self, periods: IntArray | FloatArray) -> FloatArray:
        """Σ_{m≤n} within(m) for each n ≥ 0 in `periods`, and linear between whole numbers."""
        whole = np.floor(periods)
        corner = self.corners.searchsorted(whole, "right") - 1
        since = _run_total(self.chances[corner], self.within(whole), whole - self.corners[corner])
        return self._summed_at_corners[corner] + since + (periods - whole) * self.within(whole + 1)

    @cached_property
    def _summed_at_corners(self) -> FloatArray:
        runs = _run_total(self.chances[:-1], self.chances[1:], np.diff(self.corners))
        return np.append(0.0, np.cumsum(runs))


def _run_total(before: FloatArray, last: FloatArray, length: IntArray | FloatArray) -> FloatArray:
    """The sum of `length` numbers that lead from `before`, which is not among them, evenly to `last`."""
    return length * (before + last) / 2 + (last - before) / 2
