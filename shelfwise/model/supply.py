"""What each pool has to sell, and until when."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shelfwise.base.arrays import BoolArray, IntArray
from shelfwise.model.offers import Offer


@dataclass(frozen=True, eq=False)
class Supply:
    """The stock of P pools over a season of T periods, in sales.

    Attributes:
        opening: shape (P,). A pool that is always restocked has T, which no season can sell out.
        dates: shape (D,), the periods that start with a delivery, ascending.
        delivered: shape (D, P), what arrives then.
        last_period: shape (P,), at most T − 1.
        always_restocked: shape (P,).
    """

    periods: int
    opening: IntArray
    dates: IntArray
    delivered: IntArray
    last_period: IntArray
    always_restocked: BoolArray

    @classmethod
    def of(cls, pools: Sequence[Offer], periods: int) -> "Supply":
        """From one offer of each pool."""
        listed = [(pool, *delivery) for pool, offer in enumerate(pools) for delivery in offer.deliveries]
        pool, period, units = np.array(listed, dtype=np.int64).reshape(-1, 3).T
        dates, date = np.unique(period, return_inverse=True)
        delivered = np.zeros((len(dates), len(pools)), dtype=np.int64)
        np.add.at(delivered, (date, pool), units)
        restocked = np.array([offer.always_restocked for offer in pools], dtype=np.bool_)
        opening = np.array([periods if o.always_restocked else o.stock for o in pools], dtype=np.int64)
        last = np.array([periods if o.last_period is None else o.last_period for o in pools], dtype=np.int64)
        return cls(periods, opening, dates, delivered, np.minimum(last, periods - 1), restocked)

    @cached_property
    def _cumulative(self) -> IntArray:
        return np.cumsum(np.vstack([self.opening, self.delivered]), axis=0)

    def by(self, periods: IntArray | int) -> IntArray:
        """C_p(t), the opening stock and all that has arrived by the start of t; shape (N,) → (N, P)."""
        return self._cumulative[self.dates.searchsorted(periods, "right")]

    @property
    def total(self) -> IntArray:
        """Shape (P,), the opening stock and all deliveries."""
        return self._cumulative[-1]

    def on_sale(self, periods: IntArray | int) -> BoolArray:
        """Whether each pool's last period is still to end; shape (N,) → (N, P)."""
        return np.asarray(periods)[..., None] <= self.last_period

    def sellable(self, periods: IntArray | int, stock: IntArray) -> IntArray:
        """`stock`, shape (N, P), with 0 for the pools that are past their last period."""
        return stock * self.on_sale(periods) if self.ends_early else stock

    @cached_property
    def ends_early(self) -> bool:
        """Whether any pool goes off sale before the season ends."""
        return bool((self.last_period < self.periods - 1).any())

    @cached_property
    def edges(self) -> IntArray:
        """0, T, and each period that starts with a delivery or with a pool newly off sale; ascending."""
        return np.unique(np.concatenate([[0, self.periods], self.dates, self.last_period + 1]))
