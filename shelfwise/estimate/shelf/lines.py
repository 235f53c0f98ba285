"""Order lines as arrays, and their random splits."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray

_MARKDOWN_AGREEMENT = 0.3  # of the way from chance to always

# Of the baskets, as in the paper.
_TEST_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Lines:
    """One entry for each order line, or each total."""

    day: IntArray  # since the first day of the data
    product: IntArray
    price: FloatArray  # as the customer saw it
    quantity: FloatArray  # items of one choice
    identified: BoolArray  # whether the customer is known
    basket: IntArray
    choices: FloatArray
    span: IntArray
    is_total: BoolArray
    store: IntArray  # the shelf that it was chosen from

    @classmethod
    def from_sales(cls, sales: pd.DataFrame, first_day: pd.Timestamp, products: pd.Index) -> Self:
        choices, span = sales["choices"].to_numpy(np.float64), sales["span"].to_numpy(np.int64)
        product, basket = products.get_indexer(sales["product"]), sales["basket"].to_numpy(np.int64)
        # A total of one unit looks like an order line, but shares its basket with the day's other totals.
        is_total = np.isin(basket, basket[(choices != 1) | (span > 1)])
        return cls(
            day=(sales["day"] - first_day).dt.days.to_numpy(np.int64),
            product=product,
            price=_prices_seen(sales, product, basket),
            quantity=sales["quantity"].to_numpy(np.float64) / choices,
            identified=sales["returns_visible"].to_numpy(bool),
            basket=basket,
            choices=choices,
            span=span,
            is_total=is_total,
            store=np.zeros(len(sales), dtype=np.int64),
        )

    def __len__(self) -> int:
        return len(self.day)

    def __getitem__(self, rows: BoolArray | IntArray) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def rows_by_product(self, products: int) -> list[IntArray]:
        """Each product's rows, in time order."""
        order = np.lexsort((self.day, self.product))
        return np.split(order, np.searchsorted(self.product[order], np.arange(1, products)))


def _prices_seen(sales: pd.DataFrame, product: IntArray, basket: IntArray) -> FloatArray:
    """The price before discounts if those are personal, like coupons; after them if they are markdowns.

    A markdown shows in that a product's next customer gets the same discount, more often than by chance.
    """
    paid, listed = sales["price"].to_numpy(np.float64), sales["shelf_price"].to_numpy(np.float64)
    # Over a week, only a discount that most customers got moves the average.
    if (paid == listed).all() or (sales["span"] > 1).any():
        return paid
    order = np.lexsort((np.random.default_rng(0).permutation(len(paid)), sales["day"], product))
    rate, product = pd.Series(np.rint(100 * paid / listed)[order]), product[order]
    follows = (np.diff(product) == 0) & (np.diff(basket[order]) != 0)
    alike = rate.groupby([product, rate]).transform("size") - 1
    by_chance = (alike / (np.bincount(product)[product] - 1).clip(1)).to_numpy()[1:][follows]
    excess = (np.diff(rate) == 0)[follows].sum() - by_chance.sum()
    return paid if excess > _MARKDOWN_AGREEMENT * (1 - by_chance).sum() + 1 else listed


@dataclass(frozen=True, eq=False)
class Holdout:
    """Which lines are kept for the final test, and the cross-validation folds of the others."""

    test: BoolArray
    folds: list[BoolArray]

    def training(self, fold: BoolArray) -> BoolArray:
        return ~self.test & ~fold


def hold_out(basket: IntArray, folds: int, seed: int) -> Holdout | None:
    """Splits whole baskets, whose lines are not independent. None if there are too few to fill the folds."""
    # It is slow to load, and a rerun that skips every stage needs this module.
    from sklearn.model_selection import KFold, ShuffleSplit

    baskets, basket_of_line = np.unique(basket, return_inverse=True)
    if len(baskets) < 2 * folds + 2:
        return None
    # scikit-learn takes 32-bit seeds only.
    state = int(np.random.SeedSequence(seed).generate_state(1)[0])
    training, test = next(ShuffleSplit(1, test_size=_TEST_SHARE, random_state=state).split(baskets))
    parts = [training[part] for _, part in KFold(folds, shuffle=True, random_state=state).split(training)]
    return Holdout(np.isin(basket_of_line, test), [np.isin(basket_of_line, part) for part in parts])


# The days, weeks or months in which sales are counted.

_SHORTEST_MONTH, _USUAL_MONTH = 28, 30


def period_starts(sales: pd.DataFrame, days: pd.DatetimeIndex) -> tuple[IntArray, int]:
    """The positions in `days` at which a period begins, and a period's length: that of the longest rows."""
    step = int(sales["span"].max()) if len(sales) else 1
    if step >= _SHORTEST_MONTH:
        begins, step = np.asarray(days.day == 1), _USUAL_MONTH
    else:
        anchor = sales["day"].iloc[int(sales["span"].argmax())] if len(sales) else days[0]
        begins = (days - anchor).days.to_numpy() % step == 0
    return np.union1d([0], np.flatnonzero(begins)), step


def days_covered(day: IntArray, span: IntArray) -> tuple[IntArray, IntArray]:
    """One entry for each day of each row: the row's position, and the day."""
    row = np.repeat(np.arange(len(day)), span)
    return row, day[row] + np.arange(len(row)) - np.repeat(np.cumsum(span) - span, span)
