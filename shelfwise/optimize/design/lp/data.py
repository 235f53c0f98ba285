"""What every LP of one problem shares, computed once."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, sparse

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.model.choice.limits import Limits
from shelfwise.model.choice.model import ChoiceModel, SalesPolytope
from shelfwise.model.problem import Problem
from shelfwise.optimize.design.lp.blocks import Blocks

# α_j(ℓ), the chance that a unit sold ℓ periods ago is still away, and the three sums built on it.

_NUMBERS_AT_ONCE = 250_000


class AwayCurves:
    """α_j(n − 1) for n from 0 to T, at the corners of all offers' restock curves. It is linear between them.

    Attributes:
        restocks: shape (J,), whether any unit can come back within the season.
        away: shape (curves, corners). Offers with the same returns share a curve.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        known = {curve: index for index, curve in enumerate(dict.fromkeys(problem.restock_curves))}
        self.curve_of_offer = np.array([known[curve] for curve in problem.restock_curves])
        self.restocks = np.array([curve.longest > 0 for curve in problem.restock_curves], dtype=np.bool_)
        is_corner = np.zeros(problem.periods + 1, dtype=np.bool_)
        is_corner[-1] = True
        for curve in known:
            is_corner[curve.corners] = True
        self.corners = np.flatnonzero(is_corner)
        self.away = np.empty((len(known), len(self.corners)))
        for curve, index in known.items():
            self.away[index] = 1 - curve.within(self.corners)

    def exposure(self, blocks: Blocks) -> FloatArray:
        """Σ ρ_τ α(end − 1 − τ) over each cell's periods before each block's end, shape (curves, B, cells)."""
        cells, corners = len(blocks.block), len(self.corners)
        if not self.restocks.any():
            sold = blocks.arrivals * (blocks.block <= np.arange(len(blocks.ends))[:, None])
            return np.broadcast_to(sold, (len(self.away), *sold.shape))
        below, beyond = self._places
        exposure = np.empty((len(self.away), len(blocks.ends), cells))
        for row, end in enumerate(blocks.ends.tolist()):
            # Each period's customers are shared between the corners on both sides of their lag.
            cell, corner = blocks.cell_of_period[:end], below[end:0:-1]
            customers = self.problem.arrival_probability[:end]
            later = customers * beyond[end:0:-1]
            if cells * corners <= max(end, _NUMBERS_AT_ONCE // 50):
                place, size = cell * corners + corner, cells * corners
                weights = np.bincount(place, customers - later, size) + np.bincount(place + 1, later, size)
                exposure[:, row] = self.away @ weights.reshape(cells, corners).T
            else:
                entries = (
                    np.append(customers - later, later),
                    (np.tile(cell, 2), np.append(corner, corner + 1)),
                )
                exposure[:, row] = (sparse.coo_array(entries, (cells, corners)) @ self._by_corner).T
        return exposure

    def stock_cost(self, ends: IntArray, multipliers: FloatArray, periods: IntArray) -> FloatArray:
        """Σ θ α(end − 1 − t) over the ends after t: what a sale costs in stock. Shapes (J, B), (N,) → (N, J).

        `periods` is ascending from block to block.
        """
        cost, (below, beyond) = np.zeros((len(multipliers), len(periods))), self._places
        for end, prices in zip(ends.tolist(), multipliers.T, strict=True):
            lags = end - periods[periods < end]
            cost[:, : len(lags)] += (prices * ~self.restocks)[:, None]
            if len(offers := np.flatnonzero((prices > 0) & self.restocks)):
                away, corner = self.away[self.curve_of_offer[offers]] * prices[offers, None], below[lags]
                slope = np.diff(away, axis=1).take(corner, axis=1)
                cost[offers, : len(lags)] += away.take(corner, axis=1) + slope * beyond[lags]
        return cost.T

    @cached_property
    def _places(self) -> tuple[IntArray, FloatArray]:
        """For each n from 0 to T, the corner before it and how far it lies on the way to the next."""
        lengths = np.diff(self.corners)
        below = np.append(0, np.repeat(np.arange(len(lengths)), lengths))
        return below, (np.arange(len(below)) - self.corners[below]) / lengths[below]

    @cached_property
    def _by_corner(self) -> FloatArray:
        return np.ascontiguousarray(self.away.T)


class UnitsAway:
    """A pool's Σ_j Σ_{τ≤t} α_j(t − τ) ρ_τ w_jτ, exactly, for sales w that are given by cell.

    Sales and restock chances are both step functions. So the units away are quadratic in t between the sums of
    one's steps and the other's, and their peak there has a closed form. Where those sums are too many, a
    convolution gives every period.
    """

    def __init__(self, curves: AwayCurves, blocks: Blocks) -> None:
        self._curves, self._blocks = curves, blocks
        chance, cell, periods = curves.problem.arrival_probability, blocks.cell_of_period, blocks.ends[-1]
        runs = np.append(0, 1 + np.flatnonzero((chance[1:] != chance[:-1]) | (cell[1:] != cell[:-1])))
        self._cell, self._chance = cell[runs], chance[runs]
        self._is_dense = len(runs) * len(curves.corners) > 4 * periods
        if self._is_dense:
            starts = np.arange(periods)
        else:
            sums = np.minimum(runs[:, None] + curves.corners, periods).ravel()
            starts, self._piece_of_sum = np.unique(sums, return_inverse=True)
            starts = starts[:-1]
        self._lengths = np.diff(starts, append=periods).astype(np.float64)
        self._run = runs.searchsorted(starts, "right") - 1
        self._first_piece = starts.searchsorted(blocks.starts)

    def of(self, offers: IntArray, sales: FloatArray) -> tuple[FloatArray, FloatArray]:
        """By pool, the most that are away within each block, and those away at its end; shapes (P, B).

        Only `offers` sell, and `sales` has shape (cells, J).
        """
        problem = self._curves.problem
        peaks, last = np.zeros((2, len(problem.pools), len(self._first_piece)))
        offers = offers[np.argsort(problem.pool_of_offer[offers], kind="stable")]
        pools, firsts = np.unique(problem.pool_of_offer[offers], return_index=True)
        edges, step = np.append(firsts, len(offers)), max(_NUMBERS_AT_ONCE // 8 // len(self._lengths), 1)
        for at in range(0, len(pools), step):
            some, own = pools[at : at + step], edges[at : at + step + 1]
            flows = self._flows(offers[own[0] : own[-1]], sales)
            if own[-1] - own[0] > len(some):
                flows = np.add.reduceat(flows, own[:-1] - own[0], axis=1)
            peaks[some], last[some] = self._levels(*flows)
        return peaks, last

    def _flows(self, offers: IntArray, sales: FloatArray) -> FloatArray:
        """By offer and piece: the sales less the restocks known period by period, and the bends of the others."""
        curves, flows = self._curves, np.zeros((2, len(offers), len(self._lengths)))
        by_run = sales[np.ix_(self._cell, offers)].T * self._chance
        flows[0] = by_run[:, self._run]
        if (back := curves.restocks[offers]).any():
            spans = np.diff(curves.corners)
            restock = -np.diff(curves.away[curves.curve_of_offer[offers[back]]]) / spans
            if self._is_dense:
                flows[0, back] -= _convolved(flows[0, back], np.repeat(restock, spans, axis=1))
            else:
                jumps = _jumps(by_run[back])[:, :-1, None] * _jumps(restock)[:, None]
                width = len(self._lengths) + 1
                places = width * np.arange(len(jumps))[:, None] + self._piece_of_sum
                flows[1, back] = np.bincount(places.ravel(), jumps.ravel()).reshape(-1, width)[:, :-1]
        return flows

    def _levels(self, net: FloatArray, bends: FloatArray) -> tuple[FloatArray, FloatArray]:
        # In the nth period of a piece, the units away change by rate − n · slope.
        lengths, slope = self._lengths, np.cumsum(bends, axis=1)
        rate = net - (np.cumsum(slope * lengths, axis=1) - slope * lengths)

        def change(periods: FloatArray | float) -> FloatArray:
            return periods * (rate - slope * (periods + 1) / 2)

        over_piece = change(lengths)
        after, turns = np.cumsum(over_piece, axis=1), (rate < slope * lengths) & (slope > 0)
        turn = np.divide(rate, slope, out=np.tile(lengths, (len(rate), 1)), where=turns)
        highest = np.maximum(np.maximum(change(1.0), over_piece), change(np.maximum(np.floor(turn), 1.0)))
        peaks = np.maximum.reduceat(after - over_piece + highest, self._first_piece, axis=1)
        return peaks, after[:, np.append(self._first_piece[1:], len(lengths)) - 1]


def _jumps(steps: FloatArray) -> FloatArray:
    """The changes of step functions that start from 0 and end at 0, one in each row."""
    return np.diff(steps, prepend=0.0, append=0.0)


def _convolved(sales: FloatArray, restock: FloatArray) -> FloatArray:
    restock = restock[:, : np.flatnonzero(restock.any(axis=0)).max(initial=0) + 1]
    size = fft.next_fast_len(sales.shape[1] + restock.shape[1], real=True)
    return fft.irfft(fft.rfft(sales, size) * fft.rfft(restock, size), size)[:, : sales.shape[1]]


QUICK_COST = 500  # microseconds that a quick static solve is counted as, at most
_EXACT_HORIZON = 24  # up to here, a block for each period costs no more than refining
_FIRST_BLOCKS = 4
_WIDE_FROM = 200  # offers
_FEW_TYPE_CHANGES = 12


@dataclass(frozen=True, eq=False)
class CustomerType:
    """A customer type, the assortments that an LP may show it, and its compact LP if it has one."""

    model: ChoiceModel
    limits: Limits
    polytope: SalesPolytope | None

    @cached_property
    def cost(self) -> float:
        """The rough microseconds of one static solve."""
        return self.model.static_cost(self.limits)

    @property
    def is_slow(self) -> bool:
        return self.cost > 10 * QUICK_COST


class LPData:
    """A problem with its away curves and compact LPs.

    Attributes:
        solo: shape (types, J), φ_j({j}); zero for an offer that earns nothing, since none is worth showing.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.curves = AwayCurves(problem)
        solo = np.array([model.solo_probabilities() for model in problem.customer_types])
        self.solo: FloatArray = solo * (problem.revenue > 0)

    @cached_property
    def customers(self) -> tuple[CustomerType, ...]:
        limits = self.problem.limits
        return tuple(
            CustomerType(model, limits, model.sales_polytope(limits)) for model in self.problem.customer_types
        )

    @cached_property
    def limited_customers(self) -> tuple[CustomerType, ...]:
        """Customers who see at most K designs of a product."""
        problem = self.problem
        most = map(problem.rules.most_designs, problem.products)
        limits = problem.limits.with_groups(zip(problem.offers_of_product.values(), most, strict=True))
        return tuple(
            CustomerType(model, limits, model.sales_polytope(limits)) for model in problem.customer_types
        )

    @cached_property
    def tight_customers(self) -> tuple[CustomerType, ...]:
        """`limited_customers`, but for those who would lose their compact LP by it."""
        return tuple(
            plain if plain.polytope is not None and limited.polytope is None else limited
            for plain, limited in zip(self.customers, self.limited_customers, strict=True)
        )

    def fully_limited(self) -> "LPData":
        """The same data, with a tight LP that limits every customer, at the price of generating columns."""
        limited = copy(self)
        limited.tight_customers = self.limited_customers
        return limited

    @cached_property
    def solo_revenue(self) -> FloatArray:
        """Shape (P,): about what each pool would earn with no competitor, were its stock at least one unit."""
        problem = self.problem
        demand = problem.expected_customers @ self.solo
        sales = np.minimum(demand, np.maximum(problem.supply.total, 1)[problem.pool_of_offer])
        revenue = np.zeros(len(problem.pools))
        np.maximum.at(revenue, problem.pool_of_offer, sales * problem.revenue)
        return revenue

    @property
    def is_short(self) -> bool:
        """Whether the horizon is short enough to solve exactly from the start."""
        return self.problem.periods <= _EXACT_HORIZON

    @cached_property
    def is_wide(self) -> bool:
        return len(self.problem.offers) >= _WIDE_FROM and self.comes_apart

    @property
    def comes_apart(self) -> bool:
        """Whether the models and limits let `SwapLP` take the products apart."""
        return all(
            customer.model.attraction() is not None and customer.polytope is not None
            for customer in self.customers
        )

    def first_blocks(self) -> Blocks:
        if not self.curves.restocks.any():
            return Blocks.even(self.problem, 1)  # stock only falls between deliveries, so this is exact
        changes = 1 + np.flatnonzero(np.diff(self.problem.arrivals))
        if self.is_wide and not self.is_short and 2 <= len(changes) <= _FEW_TYPE_CHANGES:
            # A change of customer type starts a cell anyway, and stock tends to peak there.
            return Blocks.ending_at(self.problem, np.union1d(changes, self.problem.supply.edges[1:]))
        return Blocks.even(self.problem, self.problem.periods if self.is_short else _FIRST_BLOCKS)
