"""Shares the search's work among a batch's plans, and foretells their time."""

import math
from collections.abc import Sequence

# A lone plan's effort is a tenth of the full one, which no plan gets more than.
_MOST, _LEAST = 3, -6
# A plan takes as long without any lines as this many lines add to it.
_FIXED_COST_IN_LINES = 10_000


def effort_shares(revenues: Sequence[float]) -> list[float]:
    """Each plan's revenue over the mean, rounded down to a power of two; together at most one for each plan.

    The rounding keeps a plan's share, and so its result, the same when other categories change a little.
    """
    mean = sum(revenues) / len(revenues)
    powers = (math.floor(math.log2(each / mean) + 1e-9) if each > 0 else _LEAST - 1 for each in revenues)
    return [2.0 ** min(power, _MOST) if power >= _LEAST else 0.0 for power in powers]


def expected_cost(lines: int) -> float:
    """In proportion to the time that a plan of so many lines takes."""
    return _FIXED_COST_IN_LINES + lines
