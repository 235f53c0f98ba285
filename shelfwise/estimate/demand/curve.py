"""How a weight follows its price, within the prices that have been seen and beyond them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shelfwise.base.arrays import FloatArray
from shelfwise.estimate import priors


def price_move(ratio: FloatArray, form: str) -> FloatArray:
    """What the elasticity is multiplied by in the log weight, for a price of `ratio` times today's."""
    return -np.log(ratio) if form == "log" else 1 - ratio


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
