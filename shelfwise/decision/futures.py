"""Futures of a season, and the forecast that they are drawn around."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.planning.outlook import LearntOutlook
from shelfwise.planning.result import Planning

# A plan is never measured on the futures that it was chosen on.
CHOOSING, MEASURING = 0, 1
FEWEST_STEPS = 13


@dataclass(frozen=True, eq=False)
class Futures:
    """K futures of T steps, for n products, P pools and J offers.

    Attributes:
        days: the first day of each step, and then the season's length; (T + 1,).
        orders: what today's practice would sell if nothing ran out; (T, K, n).
        appeal: the factor on the product's weight under each offer; (K, J).
        income, return_rate, return_loss: of one sale; (K, J).
        restocked: the share of returns that is back on sale so many steps later; (K, T).
        stock: at the start, in sales; (K, P).
        delivered, on_sale: what arrives at the start of each step, and whether the pool is still sold; (T, P).
        written_off: what all the stock would lose by being left over. A sale's income includes saving that; (K,).
        no_purchase, closeness, staying, elasticity: shape (K, 1). `staying` is the share of demand that never
            comes over from another product, and `elasticity` that of a typical product.
        groups: each product's group of close substitutes, numbered from 0; (K, n).
    """

    days: IntArray
    orders: FloatArray
    appeal: FloatArray
    income: FloatArray
    return_rate: FloatArray
    return_loss: FloatArray
    restocked: FloatArray
    stock: FloatArray
    delivered: FloatArray
    on_sale: BoolArray
    written_off: FloatArray
    no_purchase: FloatArray
    closeness: FloatArray
    staying: FloatArray
    elasticity: FloatArray
    groups: IntArray

    @cached_property
    def margin(self) -> FloatArray:
        """What a sale earns, net of its chance of coming back; (K, J)."""
        return self.income - self.return_rate * self.return_loss

    @cached_property
    def switching(self) -> FloatArray:
        return np.hstack([self.no_purchase, self.closeness, self.staying])

    @cached_property
    def delays(self) -> FloatArray:
        """`restocked`, or 0 if nothing ever comes back, which spares the kernels the search for it."""
        return self.restocked * self.return_rate.any()

    def terms(self, offers: IntArray) -> FloatArray:
        """The appeal, margin and return rate of these offers; (3, K, offers)."""
        return np.array([each.take(offers, axis=1) for each in (self.appeal, self.margin, self.return_rate)])

    def supply(self, pools: IntArray) -> FloatArray:
        """`delivered` and `on_sale` of these pools; (2, T, pools)."""
        return np.array([each.take(pools, axis=1) for each in (self.delivered, self.on_sale)], np.float64)


@dataclass(frozen=True, eq=False)
class Forecast:
    """A planned season, and what is known of its customers."""

    planning: Planning
    outlook: LearntOutlook

    @cached_property
    def products(self) -> pd.DataFrame:
        """The planned products with their estimates."""
        planned = self.planning.products.set_index("product")
        return planned.join(self.outlook.demand_fit.products.drop(columns="price"))

    @cached_property
    def product_of_offer(self) -> IntArray:
        return self.planning.problem.product_of_pool[self.planning.problem.pool_of_offer]

    def firsts(self, offers: IntArray) -> IntArray:
        """The position in `offers` of each product's first."""
        return np.flatnonzero(np.diff(self.product_of_offer[offers], prepend=-1))

    def orders(self, edges: IntArray) -> FloatArray:
        """Today's practice's orders in the steps between these days; (T, n)."""
        return np.add.reduceat(self._daily_orders, edges[:-1])

    @cached_property
    def _daily_orders(self) -> FloatArray:
        months, codes = self.planning.demand, list(self.products.index)
        by_month = [
            month.orders_per_day
            / month.orders_per_sale
            * self.outlook.weights(month, codes, *[self.products["price"]] * 2)
            for month in months.itertuples()
        ]
        return np.repeat(by_month, months["days"], axis=0)
