"""What customers saw each day: the user's own table where it speaks, and else what the sales reveal."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.estimate.shelf.availability import rebuild_availability
from shelfwise.estimate.shelf.from_totals import (
    daily_choices,
    long_silences,
    stated_availability,
    stated_prices,
)
from shelfwise.estimate.shelf.lines import Lines
from shelfwise.estimate.shelf.prices import rebuild_prices
from shelfwise.estimate.shelf.store_shelves import StoreShelves
from shelfwise.estimate.shelf.stores import Stores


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
