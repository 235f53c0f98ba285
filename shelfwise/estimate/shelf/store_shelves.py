"""Each store's prices and availability, and the table of their changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray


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
