"""Shelf prices and availability from totals, each of which states its own price."""

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.estimate.shelf.availability import unseen_time
from shelfwise.estimate.shelf.lines import Lines
from shelfwise.estimate.shelf.periods import days_covered
from shelfwise.estimate.shelf.prices import price_levels

_SHORTEST_ABSENCE = 7  # days
# Chance gives no sale, where this many are due, once in 10,000 times; real sales vary more than that.
_MISSED_SALES = 12.0


def daily_choices(lines: Lines, shape: tuple[int, int], weight: FloatArray | float = 1.0) -> FloatArray:
    """Days × products, with each total spread evenly over its days."""
    row, day = days_covered(lines.day, lines.span)
    cell = day.clip(max=shape[0] - 1) * shape[1] + lines.product[row]
    each_day = (weight * lines.choices / lines.span)[row]
    return np.bincount(cell, each_day, shape[0] * shape[1]).astype(float).reshape(shape)


def stated_prices(lines: Lines, shape: tuple[int, int]) -> FloatArray:
    """Days × products. A price holds until the product's next total."""
    levels = pd.Series(price_levels(lines.price))
    is_repeated = levels.groupby([lines.product, levels]).transform("size") > 1
    # Among days at a steady price, a day at a price of its own is somebody's coupon.
    is_steady = is_repeated.groupby(lines.product).transform("mean") > 0.5
    lines = lines[(is_repeated | ~is_steady).to_numpy() | (lines.span > 1)]
    sold = daily_choices(lines, shape)
    prices = daily_choices(lines, shape, lines.price) / np.where(sold > 0, sold, np.nan)
    return pd.DataFrame(prices.round(8)).ffill().bfill().fillna(np.median(lines.price)).to_numpy()


def stated_availability(lines: Lines, shape: tuple[int, int]) -> BoolArray:
    """Days × products. A product is absent from a run of days on which it should have had many sales."""
    sold = daily_choices(lines, shape)
    traffic = sold.sum(axis=1)
    available = np.zeros(shape, dtype=bool)
    for product in np.flatnonzero(sold.any(axis=0)):
        available[:, product] = ~long_silences(sold[:, product], traffic)
    return available


def long_silences(sold: FloatArray, traffic: FloatArray) -> BoolArray:
    """The days in silences too long for chance, if sales are a steady share of `traffic`."""
    days = np.flatnonzero(sold)
    share = sold.sum() / (traffic[days[0] : days[-1] + 1].sum() + unseen_time(len(days), traffic.sum()))
    silence, is_silent = np.cumsum(sold > 0), sold == 0
    length, due = np.bincount(silence, is_silent), share * np.bincount(silence, traffic * is_silent)
    return np.asarray(is_silent & ((length >= _SHORTEST_ABSENCE) & (due > _MISSED_SALES))[silence])
