"""Rebuilds the days on which each product could be bought, from the silences in its sales."""

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.estimate.shelf.lines import Lines

_NEIGHBOURS = 20  # gaps on either side that say how often the product sells
_SHORTEST_ABSENCE = 7  # days
_TOO_FEW_TO_TELL = 2  # days with a sale
# A silence is an absence when chance would give one so long this rarely. A product has two ends but
# hundreds of gaps between sales, so those are held to more.
_CHANCE_AT_AN_END = 0.005
_CHANCE_BETWEEN_SALES = 0.0001


def rebuild_availability(lines: Lines, clock: IntArray, products: int) -> BoolArray:
    """Days × products. Time is told by `clock`, the lines sold so far, so a closed shop is no absence."""
    available = np.zeros((len(clock), products), dtype=bool)
    for product, rows in enumerate(lines.rows_by_product(products)):
        if len(rows):
            available[:, product] = product_availability(np.unique(lines.day[rows]), clock)
    return available


def unseen_time(sale_days: int, whole: float) -> float:
    """What is added to the time between a product's sales. One or two sales do not show a short time on the shelf."""
    return whole // sale_days**2


def product_availability(sale_days: IntArray, clock: IntArray | FloatArray) -> BoolArray:
    # Numba is slow to load, and a rerun that skips every stage needs this module.
    from shelfwise.estimate.shelf.kernel import spacing_around

    if len(sale_days) <= _TOO_FEW_TO_TELL:
        return np.ones(len(clock), dtype=bool)

    # Silence i covers the days from starts[i] up to, and without, ends[i].
    starts, ends = np.concatenate([[0], sale_days + 1]), np.concatenate([sale_days, [len(clock)]])
    before = np.concatenate([[0], clock])
    silence = before[ends] - before[starts]

    # Half of each sale day counts as silence: with all of it, a daily seller's empty week would pass for chance.
    spacing = (clock[sale_days[1:]] - clock[sale_days[:-1]] + silence[1:-1]) / 2
    total, count = spacing_around(spacing, _NEIGHBOURS)
    usual = (total + unseen_time(len(sale_days), clock[-1])) / np.maximum(count, 1)

    # The tail of an exponential gap whose mean is estimated from `count` others.
    others = np.maximum(count, 3.0)
    chance = (1 + silence / (usual * others)) ** -others
    limit = np.full(len(silence), _CHANCE_BETWEEN_SALES)
    limit[0] = limit[-1] = _CHANCE_AT_AN_END

    available = np.ones(len(clock), dtype=bool)
    for index in np.flatnonzero((chance < limit) & (ends - starts >= _SHORTEST_ABSENCE)):
        days = np.arange(starts[index], ends[index])
        # A product is on the shelf for a while before its first sale and after its last.
        margin = usual[index] / 2
        just_after = (clock[days] - before[starts[index]] < margin) & (index > 0)
        just_before = (before[ends[index]] - before[days] < margin) & (index < len(silence) - 1)
        available[days] = just_after | just_before
    return available
