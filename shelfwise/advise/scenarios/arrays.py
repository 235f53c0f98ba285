"""Scenarios of a season, as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray

# A plan is never measured on the scenarios that it was chosen on.
CHOOSING, MEASURING = 0, 1
# The other streams of chance.
DRAWING_TRIAL, DRAWING_HOLDOUT, REVIEWING = 4, 5, 6
FEWEST_STEPS = 13
_LEAST_SHAPE = 0.5


@dataclass(frozen=True, eq=False)
class Scenarios:
    """K scenarios of T steps, for n products, P pools and J offers.

    Attributes:
        days: the first day of each step, and then the season's length; (T + 1,).
        orders: what today's practice would sell if nothing ran out; (T, K, n).
        appeal: the factor on the product's weight under each offer; (K, J).
        income, return_rate, return_loss: of one sale; (K, J).
        restocked: the share of returns that is back on sale so many steps later; (K, T).
        stock: at the start, in sales; (K, P).
        delivered, on_sale: what arrives at the start of each step, and whether the pool is still sold; (T, P).
        written_off: what each product's stock would lose if all were left over, which a sale's income saves; (K, n).
        loss_if_left: what one item loses; (K, n).
        resalable: the share of the returns that is; (K, 1).
        no_purchase, closeness, staying: shape (K, 1). `staying` is the share of demand that never comes over from
            another product.
        fading: what a new price's elasticity has beyond the lasting one, which `appeal` leaves out; (K, n).
        drift: how far the log appeal of a deterring offer strays from the estimates, which `appeal` includes; (K, 1).
        groups: each product's group of close substitutes, numbered from 0; (K, n). No group spans two sizes.
        luck: a standard normal draw for each product, which `lasting` turns into one season's chance; (K, n).
        dispersion: the variance of a product's sales over their mean; (n,).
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
    loss_if_left: FloatArray
    resalable: FloatArray
    no_purchase: FloatArray
    closeness: FloatArray
    staying: FloatArray
    fading: FloatArray
    drift: FloatArray
    groups: IntArray
    luck: FloatArray
    dispersion: FloatArray

    @cached_property
    def margin(self) -> FloatArray:
        """What a sale earns, net of its chance of coming back; (K, J)."""
        return self.income - self.return_rate * self.return_loss

    @cached_property
    def substitution(self) -> FloatArray:
        return np.hstack([self.no_purchase, self.closeness, self.staying])

    @cached_property
    def delays(self) -> FloatArray:
        """`restocked`, or 0 if nothing ever comes back, which spares the kernels the search for it."""
        return self.restocked * self.return_rate.any()

    def lasting(self, pools: IntArray, owner: IntArray) -> FloatArray:
        """The expected demand that the stock of these pools, with these products, outlasts by chance; (K, pools).

        If customers come at random, the last of S units goes when the expected demand reaches a gamma variable of
        shape S. Letting sales flow until then gives their exact mean at any price, however slow the seller. The
        gamma is Wilson and Hilferty's cube of a normal.
        """
        stock = self.stock.take(pools, axis=1)
        spread = 1 / (9 * np.maximum(stock / self.dispersion[owner], _LEAST_SHAPE))
        root = (1 - spread + self.luck.take(owner, axis=1) * np.sqrt(spread)).clip(0)
        return stock * root * root * root

    def terms(self, offers: IntArray) -> FloatArray:
        """The appeal, margin and return rate of these offers; (3, K, offers)."""
        return np.array([each.take(offers, axis=1) for each in (self.appeal, self.margin, self.return_rate)])

    def supply(self, pools: IntArray) -> FloatArray:
        """`delivered` and `on_sale` of these pools; (2, T, pools)."""
        return np.array([each.take(pools, axis=1) for each in (self.delivered, self.on_sale)], np.float64)
