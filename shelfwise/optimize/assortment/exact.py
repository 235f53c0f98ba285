"""The dynamic program over all states (the paper's Appendix G.1): the yardstick for small problems.

A pool's state is its stock, and the age of each unit that is with a customer or in reprocessing. Pools move
independently once a customer has chosen, so the value function is a tensor with an axis for each pool.
Its stock includes the deliveries still to come, which cannot be sold yet; so no move depends on the period.
"""

import math
from collections import defaultdict
from itertools import product
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.errors import InputError
from shelfwise.model.offers import Offer
from shelfwise.model.policy.policy import Policy
from shelfwise.model.problem import Designs, Problem
from shelfwise.optimize.simulation.packing import on_sale, policy_clock

if TYPE_CHECKING:
    from scipy import sparse

_MOST_OFFERS = 12
_MOST_POOL_STATES = 20_000
_MOST_STATES = 2_000_000
_MOST_TRANSITIONS = 1_000_000
_TINY = 12_000

_WITH_CUSTOMER, _REPROCESSING = range(2)
# A unit that is away: where, under which of the pool's offers it was sold, and for how many periods.
Unit: TypeAlias = tuple[int, int, int]
PoolState: TypeAlias = tuple[int, tuple[Unit, ...]]


def optimal_revenue(problem: Problem, designs: Designs) -> float:
    """The expected revenue of the best of all policies for these designs."""
    space = _StateSpace(problem.restrict(designs))
    season = space.problem
    candidates = (np.array(shown) for shown in product([False, True], repeat=len(season.offers)))
    assortments = [shown for shown in candidates if season.limits.allows(shown)]
    value = np.zeros(len(space.stock))
    for period in reversed(range(season.periods)):
        if period + 1 in season.supply.edges:
            stocked = _on_hand(season, period, space.stock)[:, season.pool_of_offer] > 0
            possible = [stocked[:, shown].all(axis=1) for shown in assortments]
        model = season.customer_types[season.arrivals[period]]
        idle, gains = space.look_ahead(value)
        best = np.zeros(len(value))
        for shown, in_stock in zip(assortments, possible, strict=True):
            np.maximum(best, (gains @ model.probabilities(shown)) * in_stock, out=best)
        value = idle + season.arrival_probability[period] * best
    return float(value[0])


def expected_revenue(problem: Problem, policy: Policy) -> float:
    """The number that `simulate` estimates, exactly."""
    space = _StateSpace(on_sale(problem, policy))
    season, clock = space.problem, policy_clock(problem, policy)
    # A policy sees only counts, so many states share a decision.
    seen, which = np.unique(np.stack([space.stock, space.out], axis=1), axis=0, return_inverse=True)
    value = np.zeros(len(space.stock))
    for period in reversed(range(season.periods)):
        model = season.customer_types[season.arrivals[period]]
        now = int(clock[period])
        states = zip(_on_hand(season, period, seen[:, 0]), 1.0 * seen[:, 1], strict=True)
        pages = (policy.decide(now, stock, out, policy.problem.arrivals[now])[0] for stock, out in states)
        sales = np.array([model.probabilities(shown) for shown in pages])
        idle, gains = space.look_ahead(value)
        value = idle + season.arrival_probability[period] * (sales[which.ravel()] * gains).sum(axis=1)
    return float(value[0])


def is_tiny(problem: Problem) -> bool:
    """Whether `expected_revenue` is sure to take no more than a fraction of a second."""
    if len(problem.offers) > _MOST_OFFERS or _units(problem).max() * problem.periods > _TINY:
        return False
    kinds = [len(offer.return_pmf) * offer.return_step + len(offer.reprocess_pmf) for offer in problem.offers]
    ways_away = np.bincount(problem.pool_of_offer, kinds).astype(np.int64).tolist()
    stocks = _units(problem).tolist()
    states = [math.comb(stock + ways + 1, stock) for stock, ways in zip(stocks, ways_away, strict=True)]
    decisions = problem.periods * math.prod(math.comb(stock + 2, 2) for stock in stocks)
    return decisions <= _TINY and max(states) <= _TINY / 10 and math.prod(states) <= 10 * _TINY


def _units(problem: Problem) -> IntArray:
    """Shape (P,), the units that the states follow. A pool that is always restocked has one that never leaves."""
    return np.where(problem.supply.always_restocked, 1, problem.supply.total)


def _on_hand(problem: Problem, period: int, stock: IntArray) -> IntArray:
    """What can be sold of the states' stock, shape (S, P)."""
    supply = problem.supply
    return supply.sellable(period, np.maximum(stock - (supply.total - supply.by(period)), 0))


def _too_large() -> InputError:
    return InputError("The problem has too many states for the exact program", "Use `simulate` instead.")


class _StateSpace:
    """All states, flattened; the season starts in state 0."""

    def __init__(self, problem: Problem) -> None:
        if len(problem.offers) > _MOST_OFFERS or math.prod((_units(problem) + 1).tolist()) > _MOST_STATES:
            raise _too_large()
        self.problem = problem
        self._menus = [np.flatnonzero(problem.pool_of_offer == pool) for pool in range(len(problem.pools))]
        self._chains = [
            _Chain([problem.offers[offer] for offer in menu], units)
            for menu, units in zip(self._menus, _units(problem).tolist(), strict=True)
        ]
        self._shape = tuple(len(chain.states) for chain in self._chains)
        if math.prod(self._shape) > _MOST_STATES:
            raise _too_large()
        places = np.indices(self._shape).reshape(len(self._shape), -1)
        counts = [np.array([(stock, len(away)) for stock, away in chain.states]) for chain in self._chains]
        by_state = np.stack([each[place] for each, place in zip(counts, places, strict=True)], axis=1)
        self.stock, self.out = by_state[:, :, 0], by_state[:, :, 1]

    def look_ahead(self, value: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Next period's expected value with no sale, shape (S,), and what each sale adds to it, shape (S, J)."""
        gains = np.empty((len(value), len(self.problem.offers)))
        for pool, (menu, chain) in enumerate(zip(self._menus, self._chains, strict=True)):
            others = value
            for axis, other in enumerate(self._chains):
                if axis != pool:
                    others = self._along(axis, other.moves[0], others)
            idle = self._along(pool, chain.moves[0], others)
            for offer, sale in zip(menu, chain.moves[1:], strict=True):
                gains[:, offer] = self.problem.revenue[offer] + self._along(pool, sale, others) - idle
        return idle, gains

    def _along(self, axis: int, move: "sparse.csr_array", value: FloatArray) -> FloatArray:
        first = np.moveaxis(value.reshape(self._shape), axis, 0)
        return np.moveaxis((move @ first.reshape(len(first), -1)).reshape(first.shape), 0, axis).ravel()


class _Chain:
    """The states that one pool can reach. `moves` are its transitions with no sale, then a sale of each offer."""

    def __init__(self, menu: list[Offer], units: int) -> None:
        from scipy import sparse

        if max(len(offer.return_pmf) * offer.return_step for offer in menu) > _MOST_POOL_STATES:
            raise _too_large()
        self._menu = menu
        self._returns = [
            np.repeat(np.trim_zeros(offer.return_pmf, "b") / offer.return_step, offer.return_step)
            for offer in menu
        ]
        self.states: list[PoolState] = [(units, ())]
        places = {self.states[0]: 0}
        entries: list[list[tuple[int, int, float]]] = [[] for _ in range(len(menu) + 1)]
        for place, (stock, away) in enumerate(self.states):
            starts = [(stock, away)]
            if menu[0].always_restocked:
                starts *= len(menu) + 1
            elif stock:
                starts += [(stock - 1, (*away, (_WITH_CUSTOMER, price, 0))) for price in range(len(menu))]
            for listed, start in zip(entries, starts, strict=False):
                for state, chance in self._next_states(*start).items():
                    if state not in places:
                        places[state] = len(self.states)
                        self.states.append(state)
                    listed.append((place, places[state], chance))
            if len(self.states) > _MOST_POOL_STATES or len(entries[0]) > _MOST_TRANSITIONS:
                raise _too_large()
        shape = (len(self.states),) * 2
        columns = (np.reshape(listed, (-1, 3)).T for listed in entries)
        self.moves = [
            sparse.csr_array((p, (i.astype(int), j.astype(int))), shape=shape) for i, j, p in columns
        ]

    def _next_states(self, stock: int, away: tuple[Unit, ...]) -> dict[PoolState, float]:
        chances: dict[PoolState, float] = {(stock, ()): 1.0}
        for unit in away:
            combined: dict[PoolState, float] = defaultdict(float)
            for ((count, units), chance), (own, back, stays) in product(chances.items(), self._fates(unit)):
                combined[count + back, tuple(sorted(units + stays))] += chance * own
            chances = combined
        return chances

    def _fates(self, unit: Unit) -> list[tuple[float, int, tuple[Unit, ...]]]:
        """What a period can do to a unit: its chance, units back on the shelf, and the unit if still away."""
        where, price, age = unit
        offer = self._menu[price]
        if where == _REPROCESSING:
            done = offer.reprocess_pmf[age] / offer.reprocess_pmf[age:].sum()
            fates = [(done, 1, ()), (1 - done, 0, ((where, price, age + 1),))]
        else:
            curve = self._returns[price]
            unreturned = 1 - curve[:age].sum()
            hazard = min(curve[age] / unreturned, 1.0) if age < len(curve) and unreturned > 0 else 0.0
            passes = hazard * offer.resalable
            reprocessing = self._fates((_REPROCESSING, price, 0))
            fates = [(passes * chance, back, stays) for chance, back, stays in reprocessing]
            still_away = ((where, price, age + 1),) if age + 1 < len(curve) else ()
            fates += [(hazard - passes, 0, ()), (1 - hazard, 0, still_away)]
        return [fate for fate in fates if fate[0] > 0]
