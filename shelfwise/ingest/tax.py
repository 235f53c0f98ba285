"""What rates of tax and price tags look like, which is how a price with tax is told from one without."""

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray

# Of VAT and GST: whole and half percentages, and Switzerland's.
USUAL_RATES = np.sort(np.append(np.arange(4, 57) / 200, [0.026, 0.077, 0.081]))
# Where tax is added at the till.
CURRENCIES_WITHOUT = frozenset({"USD", "CAD"})
# Of two readings of a shop's prices, the one that makes this share of them look like tags may be believed.
MOSTLY_TAGS = 0.7
UNKNOWN_BASIS = (
    "WooCommerce's orders give prices without tax, and do not show if the shop's own prices include it"
)
GIVE_PRICES = (
    "Plan again with the shop's product export, or any table with its prices, as planning.stock_table."
)
_ENDINGS = np.array([0, 25, 49, 50, 75, 90, 95, 98, 99, 100]) / 100


def rounding(rate: FloatArray | float) -> FloatArray | float:
    """How far a tag can be from its price without tax, which was rounded to a cent, with the tax put back."""
    return 0.005 * (1 + rate) + 1e-6


def usual_rate(tax: FloatArray, net: FloatArray, slack: FloatArray | float) -> FloatArray:
    """The rate that gives this tax to within `slack`; NaN where no usual one does."""
    middles = (USUAL_RATES[1:] + USUAL_RATES[:-1]) / 2
    nearest = USUAL_RATES[middles.searchsorted(np.nan_to_num(tax / net.clip(1e-9)))]
    return np.where((tax > 0) & (np.abs(nearest * net - tax) <= slack), nearest, np.nan)


def look_like_tags(net: FloatArray, rate: FloatArray | float = 0.0) -> BoolArray:
    """Whether each price, with this tax, has an ending that shops choose."""
    misses = np.abs((net * (1 + rate) % 1)[:, None] - _ENDINGS).min(axis=1)
    return np.asarray(misses <= np.where(np.asarray(rate) > 0, rounding(rate), 1e-6))


def as_tags(net: FloatArray, rate: FloatArray) -> FloatArray:
    """With tax. Where two cents fit, as 144.99 and 145.00 do 120.83, the ending that the shop uses more is taken."""
    exact = 100 * net * (1 + rate)
    cents = np.nan_to_num([np.floor(exact + 1e-6), np.ceil(exact - 1e-6)]).astype(np.int64)
    fits = np.abs(cents - exact) <= 100 * rounding(rate)
    uses = np.bincount(pd.unique(cents[fits]) % 100, minlength=100) + 2 * np.isin(range(100), (0, 95, 99))
    merit = np.where(fits, uses[cents % 100], -1) - np.abs(cents - exact) / 10
    return np.where(
        (rate > 0) & np.isfinite(exact), np.where(merit[0] >= merit[1], cents[0], cents[1]) / 100, net
    )


def without_tax(sales: pd.DataFrame) -> pd.Series:
    """What the shop keeps of the price paid for one unit."""
    return sales["price"] - sales["tax"].fillna(0.0)


def taxed_at(sales: pd.DataFrame, rate: FloatArray) -> pd.DataFrame:
    """The sales with this rate of tax in their prices, in place of what they had. NaN marks it as unknown."""
    net, known = without_tax(sales).to_numpy(), np.nan_to_num(rate)
    shelf = sales["shelf_price"].to_numpy() * net / sales["price"].to_numpy()
    price, shelf = np.split(as_tags(np.append(net, shelf), np.tile(known, 2)), 2)
    return sales.assign(price=price.round(8), shelf_price=shelf.round(8), tax=price - net + 0 * rate)
