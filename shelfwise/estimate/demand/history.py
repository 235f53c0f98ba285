"""The panel by weeks, and the signals in it that move a product's weight."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.ndimage import grey_closing

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.estimate import priors
from shelfwise.estimate.demand.curve import price_move, remembered
from shelfwise.estimate.demand.panel import Panel


@dataclass(frozen=True, eq=False)
class Signal:
    """A term of the log weight, with the fields of its `priors.Effect`."""

    name: str
    values: FloatArray
    mean: float
    sd: float
    present: float = 1.0
    spread: float = 0.0

    @cached_property
    def shared(self) -> FloatArray:
        """What most products have on a date. It says nothing of the common coefficient, but shows how they differ."""
        return np.median(self.values, axis=2, keepdims=True)

    @cached_property
    def contrast(self) -> FloatArray:
        return self.values - self.shared

    @property
    def shows_departures(self) -> bool:
        """Whether its shared part is worth reading."""
        return bool(self.spread and np.ptp(self.shared) > 1 - priors.REAL_CUT)


@dataclass(frozen=True, eq=False)
class History:
    """Arrays are (stores, dates, products), or (stores, weeks, products).

    Attributes:
        elasticity: the prior of the price's coefficient.
        fitted: the history of the best sellers, if the coefficients were learnt on those alone.
        beliefs: priors that replace those of `priors.SELDOM_SEEN`.
    """

    panel: Panel
    elasticity: priors.Effect = priors.ELASTICITY
    fitted: "History | None" = None
    beliefs: Mapping[str, priors.Effect] = field(default_factory=dict)

    def prior(self, name: str) -> priors.Effect:
        return self.beliefs.get(name) or priors.SELDOM_SEEN[name]

    def _unplanned(self, holds: BoolArray) -> BoolArray:
        return holds if self.panel.is_planned is None else holds & ~self.panel.is_planned

    @cached_property
    def week(self) -> IntArray:
        """Of each date. Weeks begin on Mondays, so that one more day leaves the earlier ones as they were."""
        dates = self.panel.dates
        return (np.arange(len(dates)) + dates[0].day_of_week * (self.panel.step == 1)) // max(
            1, 7 // self.panel.step
        )

    @cached_property
    def week_starts(self) -> IntArray:
        return np.flatnonzero(np.diff(self.week, prepend=-1))

    def weekly(self, values: FloatArray) -> FloatArray:
        return np.add.reduceat(values, self.week_starts, axis=1)

    @cached_property
    def totals(self) -> FloatArray:
        return self.panel.choices.sum(axis=2, keepdims=True)

    @cached_property
    def regular_prices(self) -> FloatArray:
        """The prices with their promotions filled in."""
        rows = priors.LONGEST_PROMOTION_DAYS // self.panel.step + 1
        return grey_closing(self.panel.prices, size=(1, rows | 1, 1), mode="nearest")

    @cached_property
    def promoted(self) -> BoolArray:
        return self._unplanned(self.panel.prices < priors.REAL_CUT * self.regular_prices)

    @cached_property
    def _highest_so_far(self) -> FloatArray:
        return np.maximum.accumulate(self.regular_prices * self.panel.available, axis=1)

    @cached_property
    def _highest_usual(self) -> FloatArray:
        """So far, but for rises that were taken back. The return from one is no markdown."""
        return np.minimum(self._highest_so_far, np.maximum(self.last_prices, self._first_prices))

    @cached_property
    def marked_down(self) -> BoolArray:
        return self._unplanned(self.regular_prices < priors.MARKDOWN_PRICE * self._highest_usual)

    @property
    def lowest_seen(self) -> float:
        """The deepest price at which enough was sold to judge it, as a share of the product's highest before."""
        sold = self.panel.choices > 0
        ratios = self.panel.prices[sold] / self._highest_usual[sold]
        order = np.argsort(ratios, kind="stable")
        enough = np.searchsorted(self.panel.choices[sold][order].cumsum(), priors.LINES_TO_SEE_A_PRICE)
        return float(np.append(ratios[order], 1.0)[enough])

    @cached_property
    def _first_prices(self) -> FloatArray:
        """A product may have started on promotion, and a slow seller's end of that shows only in its next sales."""
        panel = self.panel
        started = panel.available.argmax(axis=1) + priors.LONGEST_PROMOTION_DAYS // panel.step
        seen = (panel.choices.cumsum(axis=1) < priors.LINES_TO_SEE_A_PRICE).sum(axis=1)
        row = np.maximum(started, seen).clip(max=len(panel.dates) - 1)[:, None]
        return np.take_along_axis(self._highest_so_far, row, axis=1)

    def _above(self, prices: FloatArray, floor: FloatArray, form: str) -> FloatArray:
        """The price's signal for how far these prices stand above the floor."""
        floor = np.where((floor > 0) & (priors.REAL_CUT * prices > floor), floor, prices)
        return self.cheapness(prices, form) - self.cheapness(floor, form)

    def _risen(self, prices: FloatArray, form: str) -> FloatArray:
        """How far they stand above the product's first, less how far its last regular price does."""
        return self._above(prices, self._first_prices, form) - self._above(
            self.last_prices, self._first_prices, form
        )

    def _rises(self, form: str) -> list[Signal]:
        """Those that stayed or that a plan made, those that the shop took back, and what promotions undo."""
        regular, highest = self.regular_prices, np.maximum(self.last_prices, self._first_prices)
        is_passing = self._unplanned(regular > highest) & (self._first_prices > 0)
        staying = np.where(is_passing, highest, regular)
        rise, charged = (
            self._risen(each, form) for each in (staying, np.minimum(self.panel.prices, staying))
        )
        return [
            Signal("rise", rise, *self.prior("rise")),
            Signal("passing rise", self._above(regular, highest, form) * is_passing, *priors.PASSING_RISE),
            Signal("undone rise", charged - rise, *priors.UNDONE_RISE),
        ]

    def remembered_price(self, form: str) -> FloatArray:
        """The price's signal as customers have got used to it. What a rise loses is not expected to come back."""
        risen = self._risen(self.regular_prices, form)
        return remembered(self.cheapness(self.panel.prices, form) - risen, self.panel.step, axis=1) + risen

    @cached_property
    def last_prices(self) -> FloatArray:
        """The regular prices on the last date, from which a price's effect is measured."""
        return self.regular_prices[:, -1:]

    @cached_property
    def typical_price(self) -> float:
        return float(self.last_prices.mean())

    @cached_property
    def price_moves(self) -> IntArray:
        """For each product, the weeks in which it was on sale before and after a noticeable change of price."""
        prices, available = self.panel.prices, self.panel.available
        steps = np.abs(np.diff(np.log(prices), axis=1, prepend=np.log(prices[:, :1]))) > 1 - priors.REAL_CUT
        moved = steps & available & np.roll(available, 1, axis=1)
        return self.weekly(moved.astype(float)).any(axis=0).sum(axis=0)

    def steepness(self, form: str) -> FloatArray:
        """Each product's elasticity at its last price, for a price coefficient of 1; (stores, 1, products)."""
        if form == "log":
            return np.ones_like(self.last_prices)
        fitted = self.fitted or self
        dearest = fitted.last_prices.max(where=fitted.price_moves > 0, initial=fitted.typical_price)
        return np.minimum(self.last_prices, priors.LINEAR_REACH * dearest) / fitted.typical_price

    def cheapness(self, prices: FloatArray, form: str) -> FloatArray:
        """The price's signal: 0 at the last regular price, and higher below it."""
        return price_move(prices / self.last_prices, form) * self.steepness(form)

    def signals(self, form: str, names: Sequence[str] | None = None) -> list[Signal]:
        """The price first, then those with these names, or else whatever else ever moves."""
        price = self.cheapness(self.panel.prices, form)
        columns = {name: values for name, values in self.panel.promotions.items() if np.ptp(values) > 0}
        others = [Signal(name, values, *priors.PROMOTION_COLUMN) for name, values in columns.items()]
        advertising = priors.ADVERTISING_BESIDE_COLUMNS if columns else priors.ADVERTISING
        others.append(Signal("advertising", self.promoted.astype(float), *advertising))
        others.append(Signal("markdown", self.marked_down.astype(float), *priors.MARKDOWN))
        others += self._rises(form)
        seldom = {"remembered price": self.remembered_price(form)} | self.panel.terms
        others += [Signal(name, values, *self.prior(name)) for name, values in seldom.items()]
        kept = [each for each in others if (each.name in names if names else np.ptp(each.values) > 1e-9)]
        return [Signal("price", price, *self.elasticity), *kept]
