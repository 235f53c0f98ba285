"""Turns order lines into choice situations, with prices learnt from a chosen part of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.errors import InputError
from shelfwise.estimate.clusters.logit import Choices
from shelfwise.estimate.shelf.lines import Lines
from shelfwise.estimate.shelf.rebuilding import Shelf

# Situations × products. Cross-validation holds about twenty such matrices at once.
MAX_CELLS = 10_000_000


@dataclass(frozen=True, eq=False)
class Situations:
    """Choices in time order. Their one attribute is the saving: (usual price − price) / the market's unit."""

    choices: Choices
    day: IntArray
    month: IntArray  # 12 · year + month − 1

    def rows(self, months: range) -> slice:
        return slice(*np.searchsorted(self.month, [months.start, months.stop]))

    def during(self, months: range) -> Choices:
        rows, whole = self.rows(months), self.choices
        return Choices(whole.counts[rows], whole.attributes[:, rows], whole.available[rows])


class Market:
    """Prices and availability, learnt from `known` lines only, so that other lines can be scored fairly.

    Prices are measured from each product's usual price and in units of the typical price. That makes every
    fit, and its priors, the same in any currency.
    """

    def __init__(self, known: Lines, shelf: Shelf, days: pd.DatetimeIndex, price_fill: str) -> None:
        self.month_of_day = (12 * days.year + days.month - 1).to_numpy(np.int64)
        self.shelf = shelf
        self._known, self._paper = known, price_fill == "paper"
        prices = known.price if self._paper else self.shelf.prices[known.day, known.product]
        products = self.shelf.prices.shape[1]
        sales = np.bincount(known.product, known.choices, products)
        mean = np.bincount(known.product, known.choices * prices, products) / sales.clip(1e-9)
        self.usual_price: FloatArray = np.where(sales > 0, mean, self.shelf.prices.mean(axis=0))
        self.unit = float(np.median(self.usual_price[known.product]))
        # Each store's prices count from its own level: a gap between stores is no price move.
        shelves = self.shelf.stores
        gap = (shelves.prices - self.shelf.prices) * shelves.available
        self._store_gap = gap.sum(axis=1) / shelves.available.sum(axis=1).clip(1)

    def situations(self, lines: Lines) -> Situations:
        products = len(self.usual_price)
        if self._paper:
            day, situation, prices, available = self._paper_fill(lines)
        else:
            shelves = self.shelf.stores
            visits, situation = np.unique(lines.day * len(shelves.names) + lines.store, return_inverse=True)
            day, store = np.divmod(visits, len(shelves.names))
            prices = shelves.prices[store, day] - self._store_gap[store]
            available = shelves.available[store, day]
        counts = np.bincount(situation * products + lines.product, lines.choices, len(day) * products)
        saving = (self.usual_price - prices) / self.unit
        saving[np.abs(saving) < 1e-7] = 0  # rounding in the mean is no price move
        choices = Choices(counts.reshape(-1, products).astype(float), saving[None], available)
        return Situations(choices, day, self.month_of_day[day])

    def _paper_fill(self, lines: Lines) -> tuple[IntArray, IntArray, FloatArray, BoolArray]:
        """The bought product at its paid price; every other product sold that year at its average."""
        keys = np.column_stack([self.month_of_day[lines.day], lines.product, lines.price])
        _, first, situation = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        check_size(len(first), "distinct monthly prices", len(self.usual_price))
        prices = np.tile(self.usual_price, (len(first), 1))
        prices[np.arange(len(first)), lines.product[first]] = lines.price[first]
        year = self.month_of_day // 12 - self.month_of_day[0] // 12
        sold = np.zeros((year[-1] + 1, len(self.usual_price)), dtype=bool)
        sold[year[self._known.day], self._known.product] = True
        return lines.day[first], situation, prices, sold[year[lines.day[first]]]


def check_size(situations: int, noun: str, products: int) -> None:
    if situations * products > MAX_CELLS:
        raise InputError(
            f"{products:,} products over {situations:,} {noun} are too many for one choice model "
            f"(the limit is {MAX_CELLS:,} pairs)",
            "Plan one category at a time with --match, or narrow the dates.",
        )
