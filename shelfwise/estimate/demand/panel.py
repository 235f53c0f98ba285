"""What was on offer and what was chosen, by store, date and product."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.estimate.shelf.lines import period_starts
from shelfwise.estimate.shelf.stores import StoreShelves, shelf_of
from shelfwise.estimate.styles.merging import Merged
from shelfwise.ingest.transactions import PROMOTION


@dataclass(frozen=True, eq=False)
class Panel:
    """Each array has the shape (stores, dates, products). A style is one product.

    Attributes:
        dates: the first day of each row, with no row left out.
        step: the days that a row covers: 1, or more where the data holds totals. Calendar months give 30.
        choices: order lines, or the units of a total.
        prices: on the shelf; always finite.
        promotions: the user's own promotion columns by name, each from 0 to 1.
        breadth: the share of a style's demand that is for the sizes which were there; None where there are no sizes.
        terms: the signals of adopted final sales and pairs, by name.
        is_planned: where an adopted plan set the price, which came without the signs of a promotion or markdown.
    """

    dates: pd.DatetimeIndex
    step: int
    choices: FloatArray
    prices: FloatArray
    available: BoolArray
    promotions: dict[str, FloatArray] = field(default_factory=dict)
    stores: tuple[str, ...] = ("",)
    breadth: FloatArray | None = None
    terms: dict[str, FloatArray] = field(default_factory=dict)
    is_planned: BoolArray | None = None

    @cached_property
    def presence(self) -> FloatArray | BoolArray:
        """What availability multiplies each weight by."""
        return self.available if self.breadth is None else self.available * self.breadth

    @cached_property
    def is_adopted(self) -> BoolArray:
        """Where an adopted plan set the price or the terms."""
        is_planned = np.zeros(self.prices.shape, dtype=bool) if self.is_planned is None else self.is_planned
        return np.logical_or.reduce([is_planned, *(each != 0 for each in self.terms.values())])

    def only(self, products: BoolArray) -> Self:
        def cut(values: np.ndarray) -> np.ndarray:
            return values.compress(products, axis=2)

        return replace(
            self,
            choices=cut(self.choices),
            prices=cut(self.prices),
            available=cut(self.available),
            promotions={name: cut(values) for name, values in self.promotions.items()},
            breadth=None if self.breadth is None else cut(self.breadth),
            terms={name: cut(values) for name, values in self.terms.items()},
            is_planned=None if self.is_planned is None else cut(self.is_planned),
        )


def build_panel(merged: Merged, off_shelf: pd.DataFrame | None = None) -> Panel:
    """The sales of the fitted styles, on the shelf that the fit rebuilt.

    Args:
        off_shelf: days × products, where more is known of what could not be bought.
    """
    sales, fit, sized = merged.transactions.sales, merged.fit, merged.sized
    starts, step = period_starts(sales, fit.days)
    shelves = fit.stores or StoreShelves(("",), fit.prices[None], fit.available[None])
    prices = shelves.prices[:, starts]
    sizes = sized.stores.available if sized.stores else sized.available[None]
    sizes = np.logical_or.reduceat(sizes, starts, axis=1)
    if off_shelf is not None:
        known = off_shelf.reindex(index=fit.days[starts], columns=sized.products, fill_value=False)
        sizes &= ~known.to_numpy(bool)
    breadth = None if fit is sized else merged.breadth(sizes)
    available = sizes if breadth is None else breadth > 0

    day, product = fit.days.get_indexer(sales["day"]), pd.Index(fit.products).get_indexer(sales["product"])
    known = (day >= 0) & (product >= 0)
    sales, row = sales[known], np.searchsorted(starts, day[known], side="right") - 1
    cell = np.ravel_multi_index((shelf_of(sales["store"], shelves.names), row, product[known]), prices.shape)

    def total(values: pd.Series) -> FloatArray:
        return np.bincount(cell, values, prices.size).astype(float).reshape(prices.shape)

    choices = total(sales["choices"])
    promotions = {
        column.removeprefix(PROMOTION): _promotion(total(sales["choices"] * sales[column]), choices, step)
        for column in sales
        if column.startswith(PROMOTION)
    }
    return Panel(
        fit.days[starts], step, choices * available, prices, available, promotions, shelves.names, breadth
    )


def _promotion(promoted: FloatArray, choices: FloatArray, step: int) -> FloatArray:
    """The share of choices made under a promotion.

    A row without sales does not say, and to call it unpromoted would credit the promotion with every sale. It
    takes the nearest row that does, within a week.
    """
    stores, dates, products = choices.shape
    share = np.moveaxis(promoted / np.where(choices > 0, choices, np.nan), 1, 0).reshape(dates, -1)
    for _ in range(max(7 // step, 1)):
        padded = np.pad(share, [(1, 1), (0, 0)], constant_values=np.nan)
        share = np.where(np.isnan(share), np.where(np.isnan(padded[:-2]), padded[2:], padded[:-2]), share)
    return np.moveaxis(np.nan_to_num(share).clip(0, 1).reshape(dates, stores, products), 0, 1)
