"""The planning problem that designs, policies and the simulator all work on."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.errors import InputError
from shelfwise.model.choice.limits import Limits
from shelfwise.model.choice.model import ChoiceModel
from shelfwise.model.offers import Offer, distinct_curves

# What each pool has to sell, and until when.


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


# When sold units are on the shelf again, in a form whose size does not grow with the periods of a day.

# With more reprocessing times than this, one convolution is quicker than a shifted curve for each.
_FEW_DELAYS = 16


@dataclass(frozen=True, eq=False)
class RestockCurve:
    """Σ_{ℓ<n} k(ℓ), the chance that a unit can be sold again n periods after its sale, for n up to T.

    It is exactly linear between its corners, and constant after the last.

    Attributes:
        corners: ascending values of n, from 0 to the first at which no more can come back.
        chances: at the corners.
    """

    corners: IntArray
    chances: FloatArray

    @classmethod
    def of(cls, offer: Offer, periods: int) -> "RestockCurve":
        corners, chances = np.zeros(1, np.int64), np.zeros(1)
        if not offer.return_pmf.any():
            return cls(corners, chances)
        delays = np.flatnonzero(offer.reprocess_pmf[:periods])
        if len(delays) > _FEW_DELAYS:
            chances = np.append(0.0, np.cumsum(offer.restock_pmf(periods)))
            corners = np.arange(len(chances))
        elif len(delays):
            returned = np.append(0.0, np.cumsum(offer.return_pmf))
            steps = np.arange(len(returned)) * min(offer.return_step, periods)
            # A step that is longer than the season is cut at its end.
            returned *= min(periods / offer.return_step, 1.0)
            corners = np.union1d(0, np.minimum(delays[:, None] + steps, periods))
            shifted = np.interp(corners - delays[:, None], steps, returned)
            chances = offer.resalable * (offer.reprocess_pmf[delays] @ shifted)
        count = np.flatnonzero(np.diff(chances) > 0).max(initial=-1) + 2
        return cls(corners[:count], np.minimum(chances[:count], 1.0))

    @property
    def longest(self) -> int:
        """One more than the longest lag of a restock; 0 if no unit comes back within the season."""
        return int(self.corners[-1])

    def within(self, periods: IntArray | FloatArray) -> FloatArray:
        return np.interp(periods, self.corners, self.chances)

    def summed(self, periods: IntArray | FloatArray) -> FloatArray:
        """Σ_{m≤n} within(m) for each n ≥ 0 in `periods`, and linear between whole numbers."""
        whole = np.floor(periods)
        corner = self.corners.searchsorted(whole, "right") - 1
        since = _run_total(self.chances[corner], self.within(whole), whole - self.corners[corner])
        return self._summed_at_corners[corner] + since + (periods - whole) * self.within(whole + 1)

    @cached_property
    def _summed_at_corners(self) -> FloatArray:
        runs = _run_total(self.chances[:-1], self.chances[1:], np.diff(self.corners))
        return np.append(0.0, np.cumsum(runs))


def _run_total(before: FloatArray, last: FloatArray, length: IntArray | FloatArray) -> FloatArray:
    """The sum of `length` numbers that lead from `before`, which is not among them, evenly to `last`."""
    return length * (before + last) / 2 + (last - before) / 2


# A merchant's rules on which designs may be chosen.


@dataclass(frozen=True)
class DesignRules:
    """Limits on the choice of designs.

    Attributes:
        fixed: the design that a product must have.
        forbidden: the designs that a product must not have.
        max_products: by tag of offers, such as "discounted", the most products with such a design.
        designs_per_product: K, the most designs of a product on sale at once, each with its own stock. One
            number for all products, or a number by product (1 for those not named).
        styles: by name, products that must all have the design of one name, such as the sizes of a shirt. Each
            keeps its own stock and display, and counts by itself in `max_products`.
    """

    fixed: Mapping[str, str] = field(default_factory=dict)
    forbidden: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    max_products: Mapping[str, int] = field(default_factory=dict)
    designs_per_product: int | Mapping[str, int] = 1
    styles: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def most_designs(self, product: str) -> int:
        """K for one product."""
        if isinstance(self.designs_per_product, int):
            return self.designs_per_product
        return self.designs_per_product.get(product, 1)


# For each product its design, or its designs where several are on sale at once.
Designs: TypeAlias = Mapping[str, str | Sequence[str]]


@dataclass(frozen=True)
class Quota:
    """At most `limit` offers of these products are shown to one customer."""

    name: str
    products: tuple[str, ...]
    limit: int


@dataclass(frozen=True)
class Calendar:
    """Places periods in time: each day from `start` has `periods_per_day` of them."""

    start: datetime.date
    periods_per_day: int


@dataclass(frozen=True, eq=False)
class Problem:
    """A season: what could be sold, who comes, and what may be shown.

    Offers with the same product and design are a menu of prices. They form one *pool* of stock, and a
    customer sees at most one of them. Without menus, pools and offers are the same.

    Attributes:
        offers: shape (J,). Choice models and limits index offers in this order.
        arrivals: shape (T,), for each period an index into `customer_types`.
        arrival_probability: ρ, shape (T,). A single number is spread over all periods.
    """

    offers: tuple[Offer, ...]
    customer_types: tuple[ChoiceModel, ...]
    arrivals: IntArray
    arrival_probability: FloatArray = field(default_factory=lambda: np.ones(1))
    max_assortment_size: int | None = None
    space_budget: float | None = None
    quotas: tuple[Quota, ...] = ()
    rules: DesignRules = field(default_factory=DesignRules)
    calendar: Calendar | None = None

    def __post_init__(self) -> None:
        arrivals = np.asarray(self.arrivals).astype(np.int64)
        if arrivals.ndim != 1 or not np.array_equal(arrivals, self.arrivals):
            raise InputError(
                "arrivals is not a list of whole numbers", "Give each period's index of a customer type."
            )
        if np.shape(self.arrival_probability) not in ((), (1,), arrivals.shape):
            cause = f"arrival_probability has {np.size(self.arrival_probability)} entries for {len(arrivals)} periods"
            raise InputError(cause, "Give one number, or one for each period.")
        probability = np.broadcast_to(np.asarray(self.arrival_probability, dtype=np.float64), arrivals.shape)
        object.__setattr__(self, "offers", tuple(self.offers))
        object.__setattr__(self, "customer_types", tuple(self.customer_types))
        object.__setattr__(self, "arrivals", arrivals)
        object.__setattr__(self, "arrival_probability", probability.copy())

    @property
    def periods(self) -> int:
        """T."""
        return len(self.arrivals)

    @cached_property
    def products(self) -> tuple[str, ...]:
        """Product names, in order of first appearance."""
        return tuple(dict.fromkeys(offer.product for offer in self.offers))

    @cached_property
    def pools(self) -> tuple[tuple[str, str], ...]:
        """The (product, design) pairs, in order of first appearance; shape (P,)."""
        return tuple(dict.fromkeys((offer.product, offer.design) for offer in self.offers))

    @cached_property
    def pools_by_product(self) -> Mapping[str, Mapping[str, int]]:
        """{product: {design: index into `pools`}}."""
        pools: dict[str, dict[str, int]] = {product: {} for product in self.products}
        for index, (product, design) in enumerate(self.pools):
            pools[product][design] = index
        return pools

    @cached_property
    def pool_of_offer(self) -> IntArray:
        """Shape (J,), indices into `pools`."""
        index = {pool: position for position, pool in enumerate(self.pools)}
        return np.array([index[offer.product, offer.design] for offer in self.offers], dtype=np.int64)

    @cached_property
    def offers_of_pool(self) -> tuple[IntArray, ...]:
        """The indices of each pool's offers."""
        return _grouped(self.pool_of_offer)

    @cached_property
    def offers_of_product(self) -> Mapping[str, IntArray]:
        """The indices of each product's offers."""
        return dict(zip(self.products, _grouped(self.product_of_pool[self.pool_of_offer]), strict=True))

    @cached_property
    def product_of_pool(self) -> IntArray:
        """Shape (P,), indices into `products`."""
        index = {product: position for position, product in enumerate(self.products)}
        return np.array([index[product] for product, _ in self.pools], dtype=np.int64)

    @cached_property
    def supply(self) -> Supply:
        """The pools' stock, deliveries and last periods."""
        by_pool = {(offer.product, offer.design): offer for offer in self.offers}
        return Supply.of(list(by_pool.values()), self.periods)

    @cached_property
    def stock(self) -> IntArray:
        """C, shape (P,): the opening stock, before any delivery; T for a pool that is always restocked."""
        return self.supply.opening

    @cached_property
    def revenue(self) -> FloatArray:
        """r, shape (J,)."""
        return np.array([offer.revenue for offer in self.offers], dtype=np.float64)

    @cached_property
    def restock_curves(self) -> tuple[RestockCurve, ...]:
        """One for each offer, and the same object for offers whose units come back alike."""
        known: dict[tuple[object, ...], RestockCurve] = {}
        curves = []
        _, reprocessing = distinct_curves([offer.reprocess_pmf for offer in self.offers])
        for offer, delays in zip(self.offers, reprocessing, strict=True):
            key = (offer.return_pmf.tobytes(), offer.return_step, offer.resalable, delays)
            if key not in known:
                known[key] = RestockCurve.of(offer, self.periods)
            curves.append(known[key])
        return tuple(curves)

    @cached_property
    def expected_customers(self) -> FloatArray:
        """Σ ρ_t over the periods of each customer type, shape (types,)."""
        totals = np.bincount(self.arrivals, self.arrival_probability, len(self.customer_types))
        return totals.astype(np.float64)

    @cached_property
    def limits(self) -> Limits:
        """Everything that restricts an assortment, the price menus included."""
        has_menus = len(self.pools) < len(self.offers)
        groups = [(offers, 1) for offers in self.offers_of_pool] if has_menus else []
        for quota in self.quotas:
            members = {j for product in quota.products for j in self.offers_of_product.get(product, ())}
            groups.append((np.array(sorted(members), dtype=np.int64), quota.limit))
        if self.max_assortment_size is not None:
            groups.append((np.arange(len(self.offers)), self.max_assortment_size))
        space = np.array([offer.space for offer in self.offers], dtype=np.float64)
        return Limits(space, np.inf if self.space_budget is None else self.space_budget).with_groups(groups)

    def pools_among(self, designs: Designs) -> BoolArray:
        """For each of `pools`, whether it is one of these designs."""
        chosen = np.zeros(len(self.pools), dtype=np.bool_)
        chosen[self.pool_of_offer[self.offers_of(designs)]] = True
        return chosen

    def offers_of(self, designs: Designs) -> IntArray:
        """The indices of the offers that are on sale under `designs`, which must cover every product."""
        pools, chosen = self.pools_by_product, np.zeros(len(self.pools), dtype=np.bool_)
        pairs = [
            (product, design)
            for product, named in designs.items()
            for design in ([named] if isinstance(named, str) else named)
        ]
        for product, design in sorted(pair for pair in pairs if pair[1] not in pools.get(pair[0], ())):
            if product not in pools:
                raise InputError(f"The problem has no product {product!r}", "Remove it from the designs.")
            known = list(pools[product])
            raise InputError(f"Product {product!r} has no design {design!r}", f"Choose among {known}.")
        if missing := sorted(pools.keys() - {product for product, _ in pairs}):
            raise InputError(f"No design is given for {missing}", "Name a design for every product.")
        chosen[[pools[product][design] for product, design in pairs]] = True
        return np.flatnonzero(chosen[self.pool_of_offer])

    def restrict(self, designs: Designs) -> "Problem":
        """The same season with only the offers of `designs`, and so no choice of design left."""
        kept = self.offers_of(designs)
        return replace(
            self,
            offers=tuple(self.offers[index] for index in kept),
            customer_types=tuple(model.restrict(kept) for model in self.customer_types),
            rules=DesignRules(designs_per_product=len(kept)),
        )


def _grouped(owner: IntArray) -> tuple[IntArray, ...]:
    order, ends = np.argsort(owner, kind="stable"), np.cumsum(np.bincount(owner)).tolist()
    return tuple(order[start:end] for start, end in pairwise([0, *ends]))
