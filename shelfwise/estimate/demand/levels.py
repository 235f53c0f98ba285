"""Follows each product's level week by week, and forecasts it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import gammaln

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.estimate import priors
from shelfwise.estimate.demand.shares import Noise, Shares
from shelfwise.estimate.orders import like_products

_MOST_SERIES = 150
# Weeks ahead, as (after, through).
HORIZONS = ((0, 4), (4, 8), (8, 13))
_MOST_ORIGINS = 26
_SHORTEST_HISTORY, _LIKE_ROUNDS = 6, 2
_LOOSEST = 1.0  # the least shape of a level's gamma distribution

# From the date of a forecast and a later one, how each product's log weight changed between them a year before.
LastYear = Callable[[pd.Timestamp, pd.Timestamp], FloatArray]


@dataclass(frozen=True, eq=False)
class Followed:
    """As known at the end of each week: the level, the variance of its log, and log(level / slow level)."""

    level: FloatArray
    variance: FloatArray
    trend: FloatArray


def likely_noise(shares: Shares) -> Noise:
    """The noise under which each week is best foretold by those before it, among the best sellers."""
    counts, exposure = _weeks(shares)
    counts, exposure = (np.moveaxis(each, 1, 0).reshape(each.shape[1], -1) for each in (counts, exposure))
    best = np.argsort(-counts.sum(axis=0), kind="stable")[:_MOST_SERIES]
    counts, exposure = counts[:, None, best], exposure[:, None, best]
    grid = np.array(list(product(priors.WEEKLY_DRIFTS, priors.WEEKLY_SHOCKS)))
    overdispersion, drift, shock = _overdispersion(shares), grid[:, :1], grid[:, 1:]
    level, variance = _filter(counts, exposure, _usual_level(shares), overdispersion, shock, drift)
    # The negative binomial, of counts in units of the overdispersion.
    mean, size = (level[:-1] * exposure[1:] / overdispersion).clip(1e-12), 1 / (variance[:-1] + drift + shock)
    scaled, sold = counts[1:] / overdispersion, np.nonzero(counts[1:, 0])
    fit = -(size * np.log1p(mean / size)).sum(axis=(0, 2))
    scaled, size, mean = (each[sold[0], :, sold[1]] for each in (scaled, size, mean))
    fit += (gammaln(scaled + size) - gammaln(size) - scaled * np.log1p(size / mean)).sum(axis=0)
    prior = -np.abs(np.log(grid[:, 0] / Noise.drift)) / 2
    chosen = grid[np.argmax(fit + prior)]
    return Noise(overdispersion, float(chosen[1]), float(chosen[0]))


def follow(shares: Shares, likenesses: Sequence[IntArray] = ()) -> Followed:
    """Each product starts from the level of those that are like it, by these groupings."""
    noise = shares.noise
    counts, exposure = (np.moveaxis(each, 1, 0) for each in _weeks(shares))
    start = _like_levels(counts.sum(axis=0), exposure.sum(axis=0), _usual_level(shares), likenesses)
    # The last week may have only begun, and its few days must not count as a whole new one.
    history = shares.history
    lengths = np.bincount(history.week) / max(1, 7 // history.panel.step)
    (level, variance), (slow, _) = (
        _filter(counts, exposure, start, noise.overdispersion, noise.shock, drift, lengths)
        for drift in (noise.drift, noise.drift / priors.LONG_RUN_SLOWER)
    )
    trend = np.log(level / slow)
    # What all products share cannot be seen in shares.
    trend -= (trend * counts).sum(axis=2, keepdims=True) / counts.sum(axis=2, keepdims=True).clip(1e-9)
    return Followed(*(np.moveaxis(each, 0, 1) for each in (level, variance, trend.clip(-1.5, 1.5))))


def horizon_table(shares: Shares, followed: Followed, last_year: LastYear) -> pd.DataFrame:
    """The `level_horizons` table: forecasts made on past dates, regressed on what then sold."""
    history = shares.history
    counts, exposure = _weeks(shares)
    dates, weeks = history.panel.dates[history.week_starts], counts.shape[1]
    each = max(7, history.panel.step)
    rows = []
    for after, through in HORIZONS:
        first, last = 7 * after // each, max(7 * through // each, 7 * after // each + 1)
        cells = [np.zeros((6, 0))]
        for origin in range(weeks - 1 - last, _SHORTEST_HISTORY, -2)[:_MOST_ORIGINS]:
            ahead = slice(origin + 1 + first, origin + 1 + last)
            sold, known = counts[:, ahead].sum(axis=1), counts[:, : origin + 1].any(axis=1)
            forecast = followed.level[:, origin] * exposure[:, ahead].sum(axis=1) * known
            forecast *= (sold * known).sum(axis=1, keepdims=True) / forecast.sum(axis=1, keepdims=True).clip(
                1e-9
            )
            seasonal = last_year(dates[origin], dates[ahead][(last - first) // 2]) * known
            columns = (sold, forecast, followed.variance[:, origin], followed.trend[:, origin], seasonal)
            cells.append(np.array([*columns, np.full(sold.shape, last - first)])[:, forecast > 0.05])
        middle = (after + through) / 2
        carry, variance = _regress(np.concatenate(cells, axis=1), shares.noise, middle * 7 / each)
        rows.append((7 * middle, *carry, np.sqrt(variance)))
    return pd.DataFrame(rows, columns=["days_ahead", "trend_carry", "season_carry", "drift_sd"])


def _regress(cells: FloatArray, noise: Noise, weeks_ahead: float) -> tuple[FloatArray, float]:
    """A Poisson regression with a normal prior, and the variance of the log level that it leaves unexplained."""
    sold, forecast, doubt, *signals, weeks = cells
    design, carry = np.column_stack(signals), priors.CARRY_MEAN.copy()
    variance = modelled = noise.drift * weeks_ahead + noise.shock / 4
    for _ in range(6 if len(sold) else 0):
        mean = forecast * np.exp(design @ carry)
        # Forecasts are made every second week, so their spans overlap.
        weight = 2 / weeks / (noise.overdispersion + (doubt + variance) * mean)
        information = design.T @ (design * (weight * mean)[:, None]) + np.diag(priors.CARRY_SD**-2)
        slope = design.T @ (weight * (sold - mean)) - (carry - priors.CARRY_MEAN) / priors.CARRY_SD**2
        carry = (carry + np.linalg.solve(information, slope)).clip([-1.0, 0.0], [1.0, 1.0])
        excess = ((sold - mean) ** 2 - noise.overdispersion * mean) / mean**2 - doubt
        precision = (weight * mean) ** 2
        measured = float(np.average(excess.clip(max=4.0 + 9 / mean), weights=precision))
        variance = float(np.clip((measured + modelled) / 2, modelled / 4, 1.0))
    return carry, variance


def _weeks(shares: Shares) -> tuple[FloatArray, FloatArray]:
    """Each week's sales, and those that a level of 1 would have had."""
    weekly = shares.history.weekly
    return weekly(shares.history.panel.choices), weekly(shares.expected) / np.exp(shares.levels)


def _usual_level(shares: Shares) -> float:
    return float(np.exp(shares.levels).mean())


def _like_levels(
    counts: FloatArray, exposure: FloatArray, usual: float, likenesses: Sequence[IntArray]
) -> FloatArray:
    """By store and product. Stores' levels have no common scale."""
    like = np.full(counts.shape, usual)
    # Each round takes the last one's levels as the prior, so that the best sellers stop lifting the slow ones.
    for _ in range(_LIKE_ROUNDS):
        seen = exposure + _LOOSEST / like
        levels, known = (counts + _LOOSEST) / seen, exposure / seen
        like = np.array([like_products(*each, likenesses) for each in zip(levels, known, strict=True)])
    return like


def _overdispersion(shares: Shares) -> float:
    """Pearson's dispersion of days within weeks, which no drift or weekly shock can explain."""
    history, choices = shares.history, shares.history.panel.choices
    sold, expected = history.weekly(choices), history.weekly(shares.expected)
    mean = shares.expected * (sold / expected.clip(1e-9))[:, history.week] * (sold >= 2)[:, history.week]
    freedom = (history.weekly((mean > 1e-6).astype(float)) - 1).clip(0).sum()
    misfit = ((choices - mean) ** 2 / mean.clip(1e-6))[mean > 1e-6].sum()
    return max(1.0, float(misfit / freedom)) if freedom else 1.0


def _filter(
    counts: FloatArray,
    exposure: FloatArray,
    start: FloatArray | float,
    overdispersion: float,
    shock: FloatArray | float,
    drift: FloatArray | float,
    lengths: FloatArray | None = None,
) -> tuple[FloatArray, FloatArray]:
    """The gamma-Poisson filter, with weeks on the first axis. A launch starts from `start`, loosely."""
    levels = np.empty(np.broadcast_shapes(counts.shape, np.shape(drift)))
    variances = np.empty_like(levels)
    level, shape = np.full(levels.shape[1:], start), np.full(levels.shape[1:], _LOOSEST)
    for week, (sold, seen) in enumerate(zip(counts, exposure, strict=True)):
        shape = np.maximum(1 / (1 / shape + drift * (1 if lengths is None else lengths[week])), _LOOSEST)
        weight = 1 / (overdispersion + shock * level * seen)
        level = (shape + weight * sold) / (shape / level + weight * seen)
        shape = shape + weight * sold
        levels[week], variances[week] = level, 1 / shape
    return levels, variances
