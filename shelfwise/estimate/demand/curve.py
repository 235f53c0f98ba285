"""How a weight follows its terms, within the prices that have been seen and beyond them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter

from shelfwise.base.arrays import FloatArray
from shelfwise.estimate import priors


def price_move(ratio: FloatArray, form: str) -> FloatArray:
    """What the elasticity is multiplied by in the log weight, for a price of `ratio` times today's."""
    return -np.log(ratio) if form == "log" else 1 - ratio


def remembered(moves: FloatArray, step: int, axis: int) -> FloatArray:
    """What customers have got used to by each row of `step` days, starting from the first row's."""
    kept, first = np.exp(-step / priors.MEMORY_DAYS), moves.take([0], axis)
    return lfilter([0, 1 - kept], [1, -kept], moves - first, axis) + first


def stake_in_returns(return_rate: ArrayLike) -> FloatArray:
    """What the deterrence is multiplied by in the log weight that a final sale loses."""
    return priors.UNEASE - np.log1p(-np.asarray(return_rate, dtype=np.float64).clip(max=0.98))


@dataclass(frozen=True)
class PriceCurve:
    """The effect of a price on the log weight.

    Attributes:
        lowest_trusted: as a share of today's price. The part of a cut that goes below it has less effect.
        least_on_rise: the least elasticity above today's price.
    """

    form: str
    lowest_trusted: float = 0.0
    least_on_rise: float = 0.0

    def effect(self, ratio: ArrayLike, elasticity: ArrayLike, rise_elasticity: ArrayLike = 0.0) -> FloatArray:
        """`rise_elasticity` is added to the elasticity above today's price."""
        ratio, elasticity = np.asarray(ratio, dtype=np.float64), np.asarray(elasticity)
        whole, trusted = (price_move(each, self.form) for each in (ratio, ratio.clip(self.lowest_trusted)))
        move = trusted + priors.BEYOND_PRICES_SEEN * (whole - trusted)
        return move * np.where(move < 0, (elasticity + rise_elasticity).clip(self.least_on_rise), elasticity)
