"""Generated exports whose past holds something ordinary that could be taken for a response to price.

Each product sells alone, at a constant elasticity, and seldom runs out, so the truth is a closed form. A cut of about
a quarter pays, and rises and hiding lose. The kinds in `UNSEEN` were fixed before shelfwise was run on them: do not
tune them, but add one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

SEASON, COST_SHARE, ELASTICITY = 84, 0.45, 2.5
END = pd.Timestamp("2025-03-02")
TRIAL_DAYS = 28


@dataclass
class Past:
    """Days × products: the prices that the export shows, and the expected lines. A twist changes them in place.

    Attributes:
        extra: further rows, each a date, a product's index, a price and a quantity.
    """

    days: pd.DatetimeIndex
    price: np.ndarray
    rate: np.ndarray
    rng: np.random.Generator
    extra: list

    def promote(self, share):
        weeks = np.arange(len(self.days)) // 7
        shape = (weeks[-1] + 1, self.price.shape[1])
        ratio = 1 - ((self.rng.random(shape) < share) * self.rng.choice([0.1, 0.2, 0.3], shape))[weeks]
        ratio[-28:] = 1
        self.price *= ratio
        self.rate *= ratio**-ELASTICITY


def other_unit(factor, days, products=slice(None)):
    """On these days the prices stand in another unit. Customers paid the same."""

    def twist(past):
        past.price[days, products] *= factor

    return twist


def dearer_in(months, rise, crowd, every=2):
    """Some products sell better in these months, and the shop then charges more for them."""

    def twist(past):
        peak = np.ix_(past.days.month.isin(months), np.arange(past.price.shape[1]) % every == 0)
        past.price[peak] *= rise
        past.rate[peak] *= crowd * rise**-ELASTICITY

    return twist


def boxes(factor):
    """On some days a trade customer takes boxes, under the single item's code."""

    def twist(past):
        for day, j in zip(*np.nonzero(past.rng.random(past.rate.shape) < 0.12), strict=True):
            past.extra += [(past.days[day], j, past.price[day, j] * factor, 1)] * past.rng.integers(2, 9)

    return twist


def rush(weeks, factor):
    """The export ends in a rush, which is over when the season starts."""

    def twist(past):
        past.rate[-7 * weeks :] *= factor

    return twist


def stray_row(date=None, price=None, quantity=1):
    def twist(past):
        past.extra.append((pd.Timestamp(date or past.days[-40]), 0, price or past.price[-1, 0], quantity))

    return twist


def inflation(past):
    """Each price goes up by 6% every twelve weeks, in a week of its own, and so do wages."""
    weeks = np.arange(len(past.days))[:, None] // 7 + past.rng.integers(0, 12, past.price.shape[1])
    past.price *= 1.06 ** (weeks // 12 - weeks[-1] // 12)


def promoted_on_television(past):
    """One week's cut on two products comes with a mention that the export does not show."""
    week = slice(-203, -196)
    past.price[week, :2] *= 0.8
    past.rate[week, :2] *= 12 * 0.8**-ELASTICITY


def dearer_when_in_demand(past):
    """Three products catch on for good, each in a month of its own, and the shop raises their prices at once."""
    for product, days_ago in enumerate((300, 190, 100)):
        past.price[:-days_ago, product] /= 1.15
        past.rate[:-days_ago, product] /= 1.5


def doubled_week(past):
    """A week in which a third of the range was on promotion was exported twice for those products."""
    week = slice(-140, -133)
    past.price[week, :3] *= 0.85
    past.rate[week, :3] *= 2 * 0.85**-ELASTICITY


@dataclass(frozen=True)
class Kind:
    """`promoted` is the share of product-weeks on promotion, and `cover` the stock over the season's demand."""

    twist: Callable[[Past], None] = lambda past: None
    history: int = 546
    promoted: float = 0.0
    cover: float = 10


KINDS = {
    "plain": Kind(promoted=0.08),
    "new-currency": Kind(other_unit(1.95583, slice(-60))),
    "tax-added": Kind(other_unit(1 / 1.2, slice(-150))),
    "peak-prices": Kind(dearer_in([12], 1.2, 4)),
    "boxes": Kind(boxes(10)),
    "ends-in-rush": Kind(rush(4, 3.0), history=119, promoted=0.08, cover=1.3),
    "year-2004": Kind(stray_row("2004-11-05"), promoted=0.08),
    "year-2052": Kind(stray_row("2052-02-11"), promoted=0.08),
    "barcode": Kind(stray_row(price=5012345678900.0), promoted=0.08),
    "barcode-quantity": Kind(stray_row(quantity=50123456), promoted=0.08),
    "month-in-cents": Kind(other_unit(100, slice(-120, -90)), promoted=0.08),
    "ends-in-cents": Kind(other_unit(100, slice(-30, None)), promoted=0.08),
    "one-in-cents": Kind(other_unit(100, slice(-120, -90), 0), promoted=0.08),
    "currency-today": Kind(other_unit(1.95583, slice(None)), promoted=0.08),
    "peak-and-promotions": Kind(dearer_in([12], 1.2, 4), promoted=0.08),
    "packs": Kind(boxes(2.8), promoted=0.08),
    "long-rush": Kind(rush(7, 4.0), history=119, promoted=0.15, cover=1.1),
}
UNSEEN = {
    "tax-on-half": Kind(other_unit(1 / 1.21, slice(-110), slice(5)), promoted=0.08),
    "inflation": Kind(inflation, promoted=0.08),
    "summer-prices": Kind(dearer_in([6, 7, 8], 1.15, 1.25, every=3), history=730, promoted=0.03),
    "television": Kind(promoted_on_television, promoted=0.02),
    "caught-on": Kind(dearer_when_in_demand, promoted=0.05),
    "doubled-week": Kind(doubled_week),
}


class PastShop:
    def __init__(self, kind, seed, products=10):
        rng, days = np.random.default_rng(seed), pd.date_range(end=END, periods=kind.history)
        self.names = np.array([f"P{j:02d}" for j in range(products)])
        self.price = np.round(np.exp(rng.normal(3.2, 0.6, products))) - 0.01
        self.cost = np.round(COST_SHARE * self.price, 2)
        self.rate = np.exp(rng.normal(1.2, 0.5, products))
        self.stock = np.ceil(kind.cover * SEASON * self.rate).astype(int)
        weekday = np.array([0.9, 0.9, 0.95, 1, 1.1, 1.25, 0.9])[days.day_of_week]
        past = Past(days, np.tile(self.price, (len(days), 1)), np.outer(weekday, self.rate), rng, [])
        past.promote(kind.promoted)
        kind.twist(past)
        lines = rng.poisson(past.rate)
        day, j = (index.repeat(lines.ravel()) for index in np.indices(lines.shape).reshape(2, -1))
        rows = [*zip(days[day], j, past.price[day, j], np.ones(len(j), dtype=int), strict=True), *past.extra]
        sales = pd.DataFrame(rows, columns=["date", "product", "price", "quantity"])
        sales = sales.assign(product=self.names[sales["product"]], price=sales["price"].round(2))
        self.sales = sales.assign(order=sales.index).sort_values("date")
        self.stock_table = pd.DataFrame(
            {"product": self.names, "stock": self.stock, "price": self.price, "unit cost": self.cost}
        )
        self.today = self.margin(np.tile(self.price, (SEASON, 1)))

    def margin(self, price):
        """Of a season with these prices, days × products, NaN where one is hidden. Leftovers keep their cost."""
        wanted = np.nan_to_num(self.rate * (price / self.price) ** -ELASTICITY)
        sold = np.diff(np.minimum(wanted.cumsum(axis=0), self.stock), axis=0, prepend=0)
        return float(np.nansum(sold * (price - self.cost)))

    def gain_of(self, recommendations):
        """As a share of today's margin. A trial counts as if it ran for four weeks."""
        advice = recommendations.drop_duplicates("product").set_index("product").reindex(self.names)
        tags = advice["price"].fillna(pd.Series(self.price, self.names)).where(advice["display"] != "hide")
        price, on_trial = np.tile(tags.to_numpy(float), (SEASON, 1)), (advice["group"] == "trial").to_numpy()
        price[TRIAL_DAYS:, on_trial] = self.price[on_trial]
        return self.margin(price) / self.today - 1
