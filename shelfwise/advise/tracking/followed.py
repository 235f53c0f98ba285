"""The terms on which each product was sold on each day of an adopted season."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from shelfwise.advise.tracking.adopted import AdoptedPlan
from shelfwise.advise.trials.trial import FINAL_SALE
from shelfwise.base.arrays import BoolArray, FloatArray


@dataclass(frozen=True, eq=False)
class DailyTerms:
    """Days × products. `ratio` is the price of one sale over the regular price of one item."""

    ratio: FloatArray
    is_pair: BoolArray
    is_final: BoolArray

    @classmethod
    def regular(cls, shape: tuple[int, ...]) -> Self:
        return cls(np.ones(shape), np.zeros(shape, dtype=bool), np.zeros(shape, dtype=bool))

    @classmethod
    def followed(
        cls, plan: AdoptedPlan, sales: pd.DataFrame, days: pd.DatetimeIndex, codes: pd.Index
    ) -> Self:
        """As adopted, but a price that the sales show was not charged counts as the regular one."""
        daily = cls.regular((len(days), len(codes)))
        for first, last, terms in plan.periods:
            rows = (days >= first) & (days <= last)
            charged = _charged(terms, sales[sales["day"].between(first, last)]).reindex(codes)
            daily.ratio[rows] = charged["ratio"].fillna(1.0).to_numpy()
            daily.is_pair[rows], daily.is_final[rows] = (
                charged[["is_pair", "is_final"]].eq(True).to_numpy().T[:, None]
            )
        return daily

    @property
    def is_changed(self) -> BoolArray:
        return (self.ratio != 1) | self.is_pair | self.is_final

    def without(self, kind: str, cells: BoolArray) -> Self:
        """With a trial's kind of change undone in these cells."""
        if kind == FINAL_SALE:
            return replace(self, is_final=self.is_final & ~cells)
        return replace(self, ratio=np.where(cells, 1.0, self.ratio), is_pair=self.is_pair & ~cells)


def _charged(terms: pd.DataFrame, sales: pd.DataFrame) -> pd.DataFrame:
    """The fields of `DailyTerms` by product. Several prices at once count as the mean that was paid."""
    rows = terms.assign(is_pair=terms["second_unit_price"].notna()).groupby("product")
    regular, is_pair, has_several = rows["regular_price"].first(), rows["is_pair"].all(), rows.size() > 1
    lines = sales.groupby("product")[["price", "shelf_price"]]
    middle = lines.median().reindex(regular.index)
    tag = rows["price"].mean().mask(has_several, lines.mean()["price"]).fillna(regular)
    # A till may write a markdown as the price or as a discount, and a pair in any way.
    is_regular = (middle.sub(regular, axis=0).abs() < middle.sub(tag, axis=0).abs()).all(axis=1) & ~is_pair
    ratio = (tag / regular).mask(is_regular, 1.0)
    return pd.DataFrame({"ratio": ratio, "is_pair": is_pair, "is_final": ~rows["returnable"].any()})
