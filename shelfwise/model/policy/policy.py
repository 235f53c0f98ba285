"""A policy decides what each customer sees, from the period and the stock."""

import datetime
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray, Tables
from shelfwise.errors import InputError
from shelfwise.model.choice.attraction import with_substitution
from shelfwise.model.policy.margins import MarginTable, fill_margins
from shelfwise.model.policy.question import Counts, Display, Shown, StockReader, read_index, read_period
from shelfwise.model.policy.static import Ranking, StaticSolver, rank_offers, show_popular
from shelfwise.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Policy(ABC):
    """What to show, for fixed designs.

    Attributes:
        problem: the season as the policy believes it to be, with only the offers on sale.
        method: the name that it was asked for by.
    """

    problem: Problem
    method: str

    @property
    def designs(self) -> dict[str, str | tuple[str, ...]]:
        """{product: design}, or a tuple of designs where several are on sale."""
        designs: dict[str, list[str]] = {}
        for product, design in self.problem.pools:
            designs.setdefault(product, []).append(design)
        return {product: each[0] if len(each) == 1 else tuple(each) for product, each in designs.items()}

    @abstractmethod
    def decide(
        self, period: int, stock: IntArray, out: FloatArray, customer_type: int
    ) -> tuple[BoolArray, FloatArray]:
        """Which offers to show and their margins, shapes (J,), from sales by pool, shapes (P,). Unchecked."""

    def offer(
        self,
        period: int | None = None,
        stock: Counts | None = None,
        *,
        date: datetime.date | str | None = None,
        out: Counts | None = None,
        customer_type: int | None = None,
    ) -> Display:
        """What to show the next customer.

        Args:
            period: from 0. Or give `date`, with or without a time of day. With neither, it is now.
            stock: {product: items on hand}; a product left out is sold out, unless it is always restocked.
                None means the planned stock, with the deliveries so far.
            out: {product: items sold that may still be returned, or are being reprocessed}. None means
                as many as is usual by then.
            customer_type: an index into the problem's; by default the type that the period expects.
        """
        problem, reader = self.problem, self.stock_reader
        period = read_period(problem, period, date)
        if customer_type is None:
            customer_type = problem.arrivals[period]
        else:
            customer_type = read_index("customer type", customer_type, len(problem.customer_types))
        notes: list[str] = []
        if stock is None:
            on_hand = problem.supply.by(period)
        else:
            on_hand = np.array(reader.stock(stock, notes, period), dtype=np.int64)
        away = self._usual_out(period, on_hand) if out is None else np.array(reader.out(out, notes))
        shown, margins = self.decide(period, on_hand, away, customer_type)
        labelled = zip(self._labels, (margins * self._to_tag).tolist(), shown.tolist(), strict=True)
        offers = [Shown._make((*label, margin)) for label, margin, is_shown in labelled if is_shown]
        offers.sort(key=itemgetter(3), reverse=True)
        return Display(period, tuple(offers), tuple(notes))

    def to_tables(self) -> Tables:
        """The tables that store the policy. Only those of the built-in methods have any."""
        raise InputError("A policy written in Python cannot be stored", "Keep its source code instead.")

    @property
    def counted_on(self) -> Problem:
        """`problem`, with the customers that the policy ranks assortments by."""
        return self.problem

    @cached_property
    def stock_reader(self) -> StockReader:
        """Converts between a shop's counts and the policy's."""
        return StockReader(self.problem)

    @cached_property
    def _labels(self) -> list[tuple[str, str, float]]:
        return [(offer.product, offer.design, float(offer.price)) for offer in self.problem.offers]

    @cached_property
    def _to_tag(self) -> FloatArray:
        """Scales the margin of a sale to the price that is quoted, which may be for one item of an order."""
        paid = np.array([offer.price for offer in self.problem.offers], dtype=np.float64)
        return np.divide([price for *_, price in self._labels], paid, out=np.ones(len(paid)), where=paid > 0)

    def _usual_out(self, period: int, stock: IntArray) -> FloatArray:
        return np.zeros(len(stock))

    def __repr__(self) -> str:
        return (
            f"<{self.method} policy: {len(self.problem.products)} products, {self.problem.periods} periods>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class MarginPolicy(Policy):
    """Shows argmax_S Σ φ_j(S) margin_j, with the margins of a table.

    Attributes:
        rule: the method that made the table. It differs from `method` only for "best".
        by_popularity: ignore the margins, and show everything that fits at its regular price.
        estimate: what "vfa" is sure to earn in expectation.
        shelf_prices: shape (J,), the price of one item, where a sale stands for an order line of several.
        switching: from 0 to 1, the share of the model's substitution that it counts on. It decides as if the
            crowding of each attraction model were multiplied by this. Other models are taken as they are.
    """

    rule: str
    table: MarginTable
    by_popularity: bool = False
    estimate: float | None = None
    shelf_prices: FloatArray | None = None
    switching: float = 1.0

    def __post_init__(self) -> None:
        if not 0 <= self.switching <= 1:
            raise InputError(f"switching is {self.switching}", "Give a share from 0 to 1.")

    @cached_property
    def counted_on(self) -> Problem:
        if self.switching == 1:
            return self.problem
        customers = tuple(with_substitution(model, self.switching) for model in self.problem.customer_types)
        return replace(self.problem, customer_types=customers)

    def shows_all_like(self, other: Policy) -> bool:
        """Whether both show everything under the same designs. Built for one problem, they then act alike."""
        shows_all = isinstance(other, MarginPolicy) and other.by_popularity and self.by_popularity
        return shows_all and self.problem.pools == other.problem.pools

    def margins(self, periods: IntArray, stock: IntArray, out: FloatArray) -> FloatArray:
        """The margins in N states, 0 where none can be sold; shapes (N,), (N, P), (N, P) → (N, J)."""
        pools, stock = self.problem.pool_of_offer, self.problem.supply.sellable(periods, stock)
        margins = np.empty((len(periods), len(pools)))
        fill_margins(
            margins, self.table.edges[1:].searchsorted(periods, "right"), stock, out, pools, *self.table
        )
        return margins

    def decide(
        self, period: int, stock: IntArray, out: FloatArray, customer_type: int
    ) -> tuple[BoolArray, FloatArray]:
        problem = self.counted_on
        margins = self.margins(np.array([period]), stock[None], out[None])[0]
        if not self.by_popularity:
            return problem.customer_types[customer_type].best_assortment(
                margins, problem.limits
            ).shown, margins
        ranking, shown = self._ranking, np.empty(len(margins), dtype=np.bool_)
        stock = problem.supply.sellable(period, stock)
        show_popular(ranking, customer_type, problem.pool_of_offer, stock, ranking.room.copy(), shown)
        return shown, margins

    def pages(self, period: int, stock: IntArray, out: FloatArray | None = None) -> BoolArray:
        """What `decide` shows the period's customer in N states; shapes (N, P), in sales → (N, J).

        Without `out`, as many sales are out as is usual by then.
        """
        problem, period = self.problem, read_index("period", period, self.problem.periods)
        stock = np.ascontiguousarray(stock, dtype=np.int64)
        # Compiled code checks no index.
        bad_out = out is not None and (np.shape(out) != stock.shape or not np.all(np.greater_equal(out, 0)))
        if stock.shape[1:] != problem.stock.shape or bad_out:
            remedy = f"Give arrays of shape (states, {len(problem.pools)}), with no count below 0."
            raise InputError("The stock or the sales out do not fit the policy's pools", remedy)
        out = np.ascontiguousarray(self._usual_out(period, stock) if out is None else out, dtype=np.float64)
        customer_type = int(problem.arrivals[period])
        if self.by_popularity:
            return self._popular_pages(customer_type, problem.supply.sellable(period, stock))
        margins = self.margins(np.full(len(stock), period), stock, out)
        if self._solver.is_compiled:
            return self._solver.sales(np.full(len(stock), customer_type), margins) > 0
        distinct, which = np.unique(margins, axis=0, return_inverse=True)
        model = self.counted_on.customer_types[customer_type]
        shown = [model.best_assortment(each, problem.limits).shown for each in distinct]
        return np.array(shown, dtype=np.bool_).reshape(distinct.shape)[which.ravel()]

    def _popular_pages(self, customer_type: int, stock: IntArray) -> BoolArray:
        ranking, pools = self._ranking, self.problem.pool_of_offer
        shown, left = np.zeros((len(stock), len(pools)), dtype=np.bool_), ranking.room.copy()
        if not len(left):
            regular = ranking.order[customer_type]
            shown[:, regular] = stock[:, pools[regular]] > 0
            return shown
        for state, page in zip(stock, shown, strict=True):
            show_popular(ranking, customer_type, pools, state, left, page)
        return shown

    @cached_property
    def _solver(self) -> StaticSolver:
        return StaticSolver(self.counted_on)

    @cached_property
    def _ranking(self) -> Ranking:
        return rank_offers(self.problem, self.problem.limits)

    @cached_property
    def _labels(self) -> list[tuple[str, str, float]]:
        offers = self.problem.offers
        prices = [offer.price for offer in offers] if self.shelf_prices is None else self.shelf_prices
        return [
            (offer.product, offer.design, float(price)) for offer, price in zip(offers, prices, strict=True)
        ]

    def _usual_out(self, period: int, stock: IntArray) -> FloatArray:
        row = self.table.edges.searchsorted(period, side="right") - 1
        return np.minimum(self.table.usual_out[row], np.maximum(self.problem.supply.by(period) - stock, 0))
