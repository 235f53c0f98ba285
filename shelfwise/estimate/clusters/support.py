"""Says when the data cannot support the choice model's answer."""

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.estimate.clusters.logit import LogitFit
from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.estimate.settings import ChoiceSettings

_REAL_MOVE = 0.03  # a relative change of price that customers could notice
_STANDARD_ERRORS = 1.96
_QUIET_DAYS = 28
_SALES_TO_FOLLOW_PRICES = 0.5  # per product and day; below this, recovery studies show a bias


def why_unsupported(
    fit: LogitFit,
    own_estimate: float,
    error: float,
    prices: FloatArray,
    available: BoolArray,
    settings: ChoiceSettings,
) -> str:
    """Why no price change may rest on a cluster's sensitivity, given its shelf; empty if one may."""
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


def choice_warnings(fit: ChoiceFit, last_sale: int, prices_rebuilt: bool) -> list[Finding]:
    """`last_sale` is an index into the fit's days."""
    clusters = fit.clusters
    warnings = []
    density = fit.cluster_sales.sum() / fit.available.sum()
    if (
        prices_rebuilt
        and density < _SALES_TO_FOLLOW_PRICES
        and any(cluster.supported for cluster in clusters)
    ):
        warnings.append(
            Finding(
                "few_sales_a_day",
                Severity.NOTE,
                f"With {density:.2f} sales per product and day, short price changes are missed, and the price "
                "sensitivity can be off by more than its standard error. Give a `price_table` under [choice].",
            )
        )
    months = {month for cluster in clusters for month in cluster.months}
    if len(months) < 12:
        warnings.append(
            Finding(
                "missing_months",
                Severity.NOTE,
                f"The sales cover {len(months)} of the 12 calendar months. The others take the latest month cluster.",
            )
        )
    if not fit.scores:
        warnings.append(
            Finding(
                "too_few_to_cluster",
                Severity.NOTE,
                "There are too few sales to cluster the months or to test the choice model.",
            )
        )
    if (quiet_days := len(fit.days) - 1 - last_sale) >= _QUIET_DAYS:
        warnings.append(
            Finding(
                "nothing_sold_lately",
                Severity.CAUTION,
                f"None of these products has sold in the last {quiet_days} days of the data.",
            )
        )
    return warnings
