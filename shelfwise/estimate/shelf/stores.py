"""Decides which stores get a shelf of their own, and pools the rest without inventing price moves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.estimate.shelf.lines import Lines
from shelfwise.estimate.shelf.prices import price_levels

OTHER_STORES = "(other stores)"
_MOST_CELLS = 2_000_000  # stores × days × products
_LINES_TO_FOLLOW_PRICES = 0.5  # per product and week
_EXCESS_DISAGREEMENT = 0.05
_WEEKS_TO_KNOW_A_PRICE = 4


@dataclass(frozen=True)
class Stores:
    """The shelves of the choice model. Those too thin for their own are one, the last."""

    names: tuple[str, ...] = ("",)
    share_prices: bool = True


def shelf_of(store: pd.Series, names: tuple[str, ...]) -> IntArray:
    """The position in `names` of each row's store."""
    position = pd.Index(names).get_indexer(store)
    return np.where(position < 0, len(names) - 1, position)


def assign_stores(
    lines: Lines, store: pd.Series, days: int, products: int, followed: int | None = None
) -> tuple[Lines, Stores]:
    """The lines with their shelf, and with pooled stores' prices brought to one level.

    `followed` counts the products that sell enough to learn from, if not all do.
    """
    code, labels = pd.factorize(store, sort=True)
    if len(labels) < 2:
        return lines, Stores((str(labels[0]),))
    differ = bool(lines.is_total.any()) or _prices_differ(lines, code)
    size = np.bincount(code, lines.choices)
    # A total states its price, where it takes many order lines to show one.
    states_prices = np.bincount(code, lines.is_total) > 0
    is_own = states_prices | (size >= _LINES_TO_FOLLOW_PRICES * (followed or products) * days / 7)
    room = max(_MOST_CELLS // (days * products), 1)
    if is_own.sum() + (not is_own.all()) > room:
        is_own[np.argsort(-size * is_own, kind="stable")[room - 1 :]] = False
    if (~is_own).sum() == 1:
        is_own[:] = True
    names = (*map(str, labels[is_own]), *([] if is_own.all() else [OTHER_STORES]))

    pooled = ~is_own[code] if differ else np.ones(len(lines), dtype=bool)
    price = lines.price.copy()
    if pooled.any():
        price[pooled] = _on_one_level(lines[pooled], code[pooled], differ)
    return replace(lines, store=shelf_of(store, names), price=price), Stores(names, not differ)


def _prices_differ(lines: Lines, store: IntArray) -> bool:
    """Whether a product's next line has another price more often when it is from another store."""
    order = np.lexsort((np.random.default_rng(0).permutation(len(lines)), lines.day, lines.product))
    follows = (np.diff(lines.product[order]) == 0) & (np.diff(lines.basket[order]) != 0)
    moves, crosses = np.diff(price_levels(lines.price)[order]) != 0, np.diff(store[order]) != 0
    across, within = moves[follows & crosses], moves[follows & ~crosses]
    return bool(
        across.sum() / max(len(across), 1) > within.sum() / max(len(within), 1) + _EXCESS_DISAGREEMENT
    )


def _on_one_level(lines: Lines, store: IntArray, differ: bool) -> FloatArray:
    """The prices, with each store that keeps its own list for a product scaled to the commonest list."""
    table = pd.DataFrame(
        {"product": lines.product, "store": store, "price": lines.price, "day": lines.day}
    ).assign(week=lines.day // 7)
    usual, own = _commonest(table, ["product"]), _commonest(table, ["product", "store"])
    keeps_own = _keeps_own_list(table.assign(at_usual=lines.price == usual), own, differ)
    price = np.where(keeps_own, lines.price * usual / own, lines.price)
    if differ:
        paid, scaled = (np.bincount(lines.product, lines.choices * each) for each in (lines.price, price))
        price = price * paid[lines.product] / scaled[lines.product]
    return price


def _keeps_own_list(table: pd.DataFrame, own: FloatArray, differ: bool) -> BoolArray:
    """A store's usual price is a promotion of the common list only if some store has charged both."""
    pair = table.groupby(["product", "store"])
    knows_usual = pair["at_usual"].transform("any").to_numpy()
    common_list = pd.MultiIndex.from_frame(table.loc[knows_usual, ["product", "price"]])
    is_listed = pd.MultiIndex.from_arrays([table["product"], own]).isin(common_list)
    is_lasting = pair["week"].transform("nunique").to_numpy() >= _WEEKS_TO_KNOW_A_PRICE
    # Where stores mostly agree, a price that comes only before or after the usual one is a move.
    usual_days = table["day"].where(table["at_usual"]).groupby(table["product"])
    is_alongside = (pair["day"].transform("min") < usual_days.transform("max")) & (
        pair["day"].transform("max") > usual_days.transform("min")
    )
    return np.asarray(~knows_usual & (~is_listed | is_lasting) & (is_alongside.to_numpy() | differ))


def _commonest(table: pd.DataFrame, keys: list[str]) -> FloatArray:
    """For each row, the most frequent price of its group; of equally frequent ones, the highest."""
    counted = table.assign(count=table.groupby([*keys, "price"])["day"].transform("size"))
    ranked = counted.sort_values(["count", "price"])
    return ranked.groupby(keys)["price"].transform("last").sort_index().to_numpy()


# Each store's prices and availability, and the table of their changes.


@dataclass(frozen=True, eq=False)
class StoreShelves:
    """The arrays are stores × days × products."""

    names: tuple[str, ...]
    prices: FloatArray
    available: BoolArray

    def to_table(self, days: pd.DatetimeIndex, products: Sequence[str]) -> pd.DataFrame:
        """A row for the first day, each change and the last day."""
        changed = np.ones(self.prices.shape, dtype=bool)
        changed[:, 1:-1] = (np.diff(self.prices, axis=1) != 0)[:, :-1] | np.diff(self.available, axis=1)[
            :, :-1
        ]
        store, product, day = np.nonzero(changed.transpose(0, 2, 1))
        return pd.DataFrame(
            {
                "store": pd.Index(self.names, dtype="str").take(store),
                "product": pd.Index(products, dtype="str").take(product),
                "day": days[day],
                "price": self.prices[store, day, product],
                "available": self.available[store, day, product],
            }
        )

    @classmethod
    def from_table(cls, table: pd.DataFrame, days: pd.DatetimeIndex, products: Sequence[str]) -> Self:
        store, names = pd.factorize(table["store"])
        row = np.zeros((len(names), len(days), len(products)), dtype=np.int64)
        cells = store, days.get_indexer(table["day"]), pd.Index(products).get_indexer(table["product"])
        row[cells] = np.arange(len(table))
        row = np.maximum.accumulate(row, axis=1)
        return cls(tuple(names), table["price"].to_numpy()[row], table["available"].to_numpy(bool)[row])
