"""Says when the data cannot support the choice model's answer."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from shelfwise.arrays import BoolArray, FloatArray
from shelfwise.estimation.choice_fit import Score, Season
from shelfwise.estimation.logit import LogitFit
from shelfwise.estimation.settings import ChoiceSettings

_REAL_MOVE = 0.03  # a relative change of price that customers could notice
_STANDARD_ERRORS = 1.96
_QUIET_DAYS = 28


def why_unsupported(
    fit: LogitFit,
    own_estimate: float,
    error: float,
    prices: FloatArray,
    available: BoolArray,
    settings: ChoiceSettings,
) -> str:
    """Why no price change may rest on a season's sensitivity, given its shelf; empty if one may."""
    if settings.price_fill == "paper":
        return "the paper's price fill does not measure price sensitivity"
    if not fit.converged:
        return "the fit did not converge"
    # One move alone cannot be told from a change of taste on the same date.
    if _price_moves(prices, available) < 2:
        return "prices barely move"
    if np.isnan(error):
        return "prices move only all together, which leaves the products' shares as they are"
    if min(own_estimate, fit.parameters[-1]) < _STANDARD_ERRORS * error:
        return "the price sensitivity cannot be told from zero"
    return ""


def _price_moves(prices: FloatArray, available: BoolArray) -> int:
    """How often a product on the shelf moved noticeably from where it last stood, in one step or many."""
    moves, standing = 0, np.full(prices.shape[1], np.nan)
    for today, on_shelf in zip(prices, available, strict=True):
        moved = on_shelf & (np.abs(today - standing) > _REAL_MOVE * standing)
        moves += int(moved.sum())
        standing = np.where(moved | (on_shelf & np.isnan(standing)), today, standing)
    return moves


def choice_warnings(seasons: Sequence[Season], scores: Sequence[Score], quiet_days: int) -> list[str]:
    names_by_reason = defaultdict(list)
    for season in seasons:
        if not season.supported:
            names_by_reason[season.reason].append(season.name)
    warnings = [
        f"In {', '.join(names)}, {reason}. No price change should rest on "
        f"{'that season' if len(names) == 1 else 'those seasons'}."
        for reason, names in names_by_reason.items()
    ]
    months = {month for season in seasons for month in season.months}
    if len(months) < 12:
        warnings.append(
            f"The sales cover {len(months)} of the 12 calendar months. The others take the latest season."
        )
    if not scores:
        warnings.append("There are too few sales to look for seasons or to test the choice model.")
    if quiet_days >= _QUIET_DAYS:
        warnings.append(f"None of these products has sold in the last {quiet_days} days of the data.")
    return warnings
