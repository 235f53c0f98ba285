"""The passes over every store, date and product that each Newton step of the shares takes, compiled."""

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.compiled import compiled, part

_LEVELLINGS = 3


@part
def _weigh(
    counts: FloatArray, week: IntArray, overdispersion: float, shock: float, worth: FloatArray
) -> None:
    """Fills `worth`, (weeks, products), with what a sale is worth as evidence in a week of these counts."""
    for row in range(worth.shape[0]):
        for product in range(worth.shape[1]):
            worth[row, product] = 0.0
    for date in range(len(week)):
        for product in range(worth.shape[1]):
            worth[week[date], product] += counts[date, product]
    for row in range(worth.shape[0]):
        for product in range(worth.shape[1]):
            worth[row, product] = 1 / (overdispersion + shock * worth[row, product])


@compiled
def fit_of(
    choices: FloatArray,
    available: BoolArray,
    base: FloatArray,
    lift: FloatArray,
    week: IntArray,
    seen: BoolArray,
    overdispersion: float,
    shock: float,
) -> FloatArray:
    """The `expected`, `residuals` and `information` of `Shares`, stacked. `base` is by week."""
    stores, dates, products = choices.shape
    fit, worth, observed = (
        np.zeros((3, stores, dates, products)),
        np.ones(base.shape[1:]),
        np.ones(base.shape[1:]),
    )
    for store in range(stores):
        sold, expected = choices[store], fit[0, store]
        for date in range(dates):
            for product in range(products):
                if available[store, date, product]:
                    expected[date, product] = base[store, week[date], product] * lift[store, date, product]
        for levelling in range(1 + (_LEVELLINGS if shock else 0)):
            for date in range(dates):
                found = foretold = 0.0
                for product in range(products):
                    each = worth[week[date], product] if levelling else 1.0
                    found += each * sold[date, product]
                    foretold += each * expected[date, product]
                factor = found / max(foretold, 1e-300)
                for product in range(products):
                    expected[date, product] = expected[date, product] * factor if foretold else 0.0
            _weigh(expected, week, overdispersion, shock, worth)
        _weigh(sold, week, overdispersion, shock, observed)
        for date in range(dates):
            for product in range(products if seen[week[date]] else 0):
                each, mean = worth[week[date], product], expected[date, product]
                fit[1, store, date, product] = (sold[date, product] - mean) * each
                fit[2, store, date, product] = mean * each * each / observed[week[date], product]
    return fit


@compiled
def moments_of(
    signals: FloatArray, residuals: FloatArray, information: FloatArray, week: IntArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For K signals, (K, stores, dates, products), three sums with the products on the last axis.

    Returns:
        By week, the residuals and then each signal times the information; (1 + K, stores, weeks, products).
        Each signal times the residuals, and then times the information and each signal; (K, 1 + K, products).
        The diagonal of that, counting only what the signal can tell; (K, products).
    """
    count, stores, dates, products = signals.shape
    weekly = np.zeros((1 + count, stores, week[-1] + 1, products))
    direct, telling = np.zeros((count, 1 + count, products)), np.zeros((count, products))
    for store in range(stores):
        for date in range(dates):
            weight, residual, total = information[store, date], residuals[store, date], 0.0
            for product in range(products):
                weekly[0, store, week[date], product] += residual[product]
                total += weight[product]
            share = 1 / max(total, 1e-300)
            for first in range(count):
                values, mean, square, spared = signals[first, store, date], 0.0, 0.0, 0.0
                for product in range(products):
                    leverage = weight[product] * share
                    mean += leverage * values[product]
                    square += leverage * values[product] ** 2
                    spared += leverage * values[product] ** 2 * (1 - leverage)
                # Shares move only by a signal's variance over the date's choices, so best sellers, and products
                # that move together, tell less than their counts suggest.
                ratio = min(max((square - mean**2) / max(spared, 1e-12), 0.5), 2.0)
                for product in range(products):
                    weighted = weight[product] * values[product]
                    weekly[1 + first, store, week[date], product] += weighted
                    direct[first, 0, product] += residual[product] * values[product]
                    telling[first, product] += (
                        weighted * values[product] * (1 - weight[product] * share) * ratio
                    )
                for second in range(count):
                    others, sums = signals[second, store, date], direct[first, 1 + second]
                    for product in range(products):
                        sums[product] += weight[product] * values[product] * others[product]
    return weekly, direct, telling
