"""Whether a gain is sure enough to be advised without a trial."""

import numpy as np

from shelfwise.advise import thresholds
from shelfwise.base.arrays import BoolArray, FloatArray


def is_safe(gain: FloatArray | float, chance_of_loss: FloatArray | float, earned: FloatArray) -> BoolArray:
    """`earned` is what the plan earns in each scenario."""
    is_small = gain < thresholds.SMALL_GAIN * np.abs(earned).mean()
    return chance_of_loss <= np.where(
        is_small, thresholds.MOST_CHANCE_IF_SMALL, thresholds.MOST_CHANCE_OF_LOSS
    )
