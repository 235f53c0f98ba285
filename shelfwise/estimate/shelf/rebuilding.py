"""What customers saw each day: the user's own table where it speaks, and else what the sales reveal."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.estimate.shelf.lines import Lines, days_covered
from shelfwise.estimate.shelf.prices import price_levels, rebuild_prices
from shelfwise.estimate.shelf.stores import Stores, StoreShelves

# Rebuilds the days on which each product could be bought, from the silences in its sales.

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


# Shelf prices and availability from totals, each of which states its own price.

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


@dataclass(frozen=True, eq=False)
class StatedShelf:
    """The user's price table, as days × products with NaN where it is silent."""

    prices: FloatArray
    available: FloatArray

    @classmethod
    def from_table(cls, table: pd.DataFrame | None, days: pd.DatetimeIndex, products: pd.Index) -> Self:
        """Each row of (product, day, price, available) holds until the product's next row."""
        prices, available = np.full((2, len(days), len(products)), np.nan)
        if table is not None:
            table = table[table["product"].isin(products)].sort_values("day", kind="stable")
            table = table.assign(states_availability=table.get("states_availability", True))
            starts = (table["day"] - days[0]).dt.days.clip(lower=0)
            columns = products.get_indexer(table["product"])
            # A price list goes on through a stock-out.
            stated = table["available"].astype(float).where(table["states_availability"])
            for start, column, price, on_sale in zip(starts, columns, table["price"], stated, strict=True):
                prices[start:, column], available[start:, column] = price, on_sale
        return cls(prices, available)

    def only(self, products: BoolArray) -> Self:
        return type(self)(self.prices[:, products], self.available[:, products])


@dataclass(frozen=True, eq=False)
class Shelf:
    """Each store's shelf, and their mix: the prices weighted by the stores' sales over all the data."""

    prices: FloatArray  # days × products
    available: BoolArray  # in any store
    stores: StoreShelves

    @classmethod
    def from_lines(cls, lines: Lines, stated: StatedShelf, stores: Stores | None = None) -> Self:
        stores = stores or Stores()
        shape, count = stated.prices.shape, len(stores.names)
        own = [lines[lines.store == store] for store in range(count)] if count > 1 else [lines]
        sold = np.array([np.bincount(part.product, part.choices, shape[1]) for part in own])
        if stores.share_prices:
            mix = _prices(lines, shape)
            prices = np.tile(mix, (count, 1, 1))
        else:
            prices = np.array([_prices(part if len(part) else lines, shape) for part in own])
            # The weights do not change with time, so the mix moves only when a store's price does.
            weight = (sold.sum(axis=1, keepdims=True) * (sold > 0) + ~sold.any(axis=0))[:, None]
            mix = ((weight * prices).sum(axis=0) / weight.sum(axis=0)).round(8)
            prices = np.where(sold[:, None] > 0, prices, mix)

        in_range = np.array([_availability(part, shape) for part in own])
        is_open = np.array([_open_days(part, shape[0], count) for part in own])[:, :, None]
        available = np.where(np.isnan(stated.available), in_range, stated.available > 0) & is_open
        # On a day when every store is shut, the range is what it was.
        anywhere = np.where(np.isnan(stated.available), in_range.any(axis=0), stated.available > 0)
        is_stated = ~np.isnan(stated.prices)
        return cls(
            np.where(is_stated, stated.prices, mix),
            np.where(is_open.any(axis=0), available.any(axis=0), anywhere),
            StoreShelves(stores.names, np.where(is_stated, stated.prices, prices), available),
        )

    def only(self, products: BoolArray) -> Self:
        def cut(values: np.ndarray) -> np.ndarray:
            return values.compress(products, axis=-1)

        stores = StoreShelves(self.stores.names, cut(self.stores.prices), cut(self.stores.available))
        return type(self)(cut(self.prices), cut(self.available), stores)


def _clock(lines: Lines, days: int) -> IntArray:
    return np.cumsum(np.bincount(lines.day, minlength=days))


def _prices(lines: Lines, shape: tuple[int, ...]) -> FloatArray:
    days, products = shape
    if lines.is_total.any():
        return stated_prices(lines, (days, products))
    return rebuild_prices(lines, _clock(lines, days), products)


def _availability(lines: Lines, shape: tuple[int, ...]) -> BoolArray:
    days, products = shape
    if lines.is_total.any():
        return stated_availability(lines, (days, products))
    return rebuild_availability(lines, _clock(lines, days), products)


def _open_days(lines: Lines, days: int, stores: int) -> BoolArray:
    """A store is shut, or missing from the data, while it sells nothing for a week or more."""
    if not len(lines) or (stores == 1 and not lines.is_total.any()):
        return np.full(days, len(lines) > 0)
    sold = daily_choices(replace(lines, product=np.zeros_like(lines.product)), (days, 1))[:, 0]
    return ~long_silences(sold, np.ones(days))
