"""How long sold units were kept, and life tables of those times."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray

_PRICE_GROUPS = 32


@dataclass(frozen=True, eq=False)
class LifeTable:
    """Weighted units by price group × days since the sale. Its size does not grow with the sales."""

    prices: FloatArray  # each group's mean
    at_risk: FloatArray
    returned: FloatArray
    dispersion: float  # how many times noisier the returns are than single units returned one by one

    def until(self, day: int) -> Self:
        return replace(self, at_risk=self.at_risk[:, : day + 1], returned=self.returned[:, : day + 1])

    def __sub__(self, part: "LifeTable") -> Self:
        # Rounding must not leave a negative count.
        at_risk = (self.at_risk - part.at_risk).clip(0)
        return replace(self, at_risk=at_risk, returned=(self.returned - part.returned).clip(0, at_risk))

    def kaplan_meier(self) -> FloatArray:
        """The share of units back by the end of each day."""
        return 1 - np.cumprod(1 - self.returned.sum(axis=0) / self.at_risk.sum(axis=0).clip(1e-12))


def quantity_cap(quantity: IntArray | FloatArray) -> int:
    """The most units that one line counts for, so that a huge cancelled order cannot set the return rate."""
    return int(np.ceil(np.quantile(quantity, 0.99, method="lower"))) if len(quantity) else 1


def capped_units(sales: pd.DataFrame, cap: int) -> FloatArray:
    """Each row's units, at most `cap` for each of its choices."""
    return np.minimum(sales["quantity"].to_numpy(float), cap * sales["choices"].to_numpy(float))


@dataclass(frozen=True, eq=False)
class Spells:
    """Each line's units in parts: one for each return, and the rest, kept until the data end."""

    line: IntArray
    basket: IntArray  # numbered from 0
    days: IntArray  # from the sale to the return, or to the last day of the data
    weight: FloatArray  # capped units, scaled so that the average line weighs 1
    returned: BoolArray
    group: IntArray
    group_prices: FloatArray

    @classmethod
    def from_sales(
        cls, sales: pd.DataFrame, returns: pd.DataFrame, last_day: pd.Series | pd.Timestamp
    ) -> Self:
        """`last_day` is the last on which each sale was watched. A later return counts as kept until then."""
        quantity, day = sales["quantity"].to_numpy(), sales["day"].to_numpy("datetime64[D]")
        line = pd.Index(sales["sale"]).get_indexer(returns["sale"])
        returns, line = returns[line >= 0], line[line >= 0]
        lag = (returns["day"].to_numpy("datetime64[D]") - day[line]).astype(np.int64)
        age = (last_day - sales["day"]).dt.days.to_numpy(np.int64)
        if (is_undated := returns["day"].isna().to_numpy()).any():
            # The few without a date take the others' delays.
            others = np.resize(np.append(lag[~is_undated], 0), len(lag))
            lag = np.where(is_undated, np.minimum(others, age[line]), lag)
        # A return dated before its sale belongs to another sale.
        is_seen = (lag >= 0) & (lag <= age[line])
        line, units, lag = line[is_seen], returns["quantity"].to_numpy()[is_seen], lag[is_seen]

        line_weight = np.minimum(quantity, quantity_cap(quantity)).astype(float)
        line_weight /= line_weight.mean()
        kept = (quantity - np.bincount(line, units, len(sales))).clip(0)
        lines = np.append(np.arange(len(sales)), line)
        group, group_prices = group_by_price(sales["price"].to_numpy(), line_weight)
        return cls(
            line=lines,
            basket=pd.factorize(sales["basket"])[0][lines],
            days=np.append(age, lag),
            weight=np.append(kept, units) * (line_weight / quantity)[lines],
            returned=np.arange(len(lines)) >= len(sales),
            group=group[lines],
            group_prices=group_prices,
        )

    def life_table(self, last_day: int, lines: BoolArray | None = None) -> LifeTable:
        """For days 0 to `last_day`, of all lines or the chosen ones. A later return counts as kept."""
        weight = self.weight if lines is None else self.weight * lines[self.line]
        shape = (len(self.group_prices), last_day + 1)
        cell = self.group * shape[1] + self.days.clip(max=last_day)
        leaving = np.bincount(cell, weight, shape[0] * shape[1]).reshape(shape)
        returned = np.bincount(cell, weight * (self.returned & (self.days <= last_day)), leaving.size)
        by_basket = np.bincount(self.basket, weight * self.returned)
        return LifeTable(
            prices=self.group_prices,
            at_risk=leaving[:, ::-1].cumsum(axis=1)[:, ::-1],
            returned=returned.reshape(shape).astype(float),
            dispersion=max(1.0, by_basket @ by_basket / max(by_basket.sum(), 1e-12)),
        )


def group_by_price(prices: FloatArray, weight: FloatArray) -> tuple[IntArray, FloatArray]:
    """One group for each price if there are few, and else equal steps of the log price."""
    distinct, group = np.unique(prices, return_inverse=True)
    if len(distinct) > _PRICE_GROUPS:
        position = np.log(prices / distinct[0]) / np.log(distinct[-1] / distinct[0])
        group = np.unique(np.rint(position * (_PRICE_GROUPS - 1)), return_inverse=True)[1]
    return group, np.bincount(group, weight * prices) / np.bincount(group, weight)
