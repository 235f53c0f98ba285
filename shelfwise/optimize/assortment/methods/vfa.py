"""`vfa`: the paper's linear approximation of the value function (its Appendices G, H.2 and H.4).

Backwards from β = 0 after the last period, with p the pool of offer j:

    ξ_jt = r_j − β_p,t+1 + Σ_ℓ k_j(ℓ) β_p,t+ℓ+1
    A_t  = argmax_S Σ φ_jt(S) ξ_jt
    β_pt = β_p,t+1 + ρ_t Σ_{j of p} φ_jt(A_t) ξ_jt / C_p(t)

C_p(t) is the supply so far. A_t leaves out what has none yet or is off sale, and β stays 0 for what is always
restocked. The margins are ξ, and revenue ≥ Σ_t ρ_t Σ_j φ_jt(A_t) ξ_jt ≥ UB(x)/2.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.base.compiled import compiled
from shelfwise.model.choice.kernel import new_scratch
from shelfwise.model.choice.packing import PackedLimits
from shelfwise.model.policy.margins import margin_table
from shelfwise.model.policy.policy import MarginPolicy
from shelfwise.model.policy.static import SEARCH_WORK, StaticSolver, attractions_of, best_sales
from shelfwise.model.problem import Problem

MOST_ROWS = 2048
# A wide range gets fewer rows, and a long season of it several periods to a step, as far as β moves slowly.
_FEWEST_ROWS, _MOST_MARGINS = 128, 400_000
_MOST_WORK = 2_000_000  # steps × offers
_MOST_SOLD_IN_A_STEP = 0.05  # of a pool's supply


def build(problem: Problem, seed: int = 0, most_rows: int = MOST_ROWS) -> MarginPolicy:
    """Exact up to `most_rows` periods, unless there are hundreds of offers.

    Longer seasons share the sum over returns, and the stored margins, among the periods of a row. So time and
    memory do not grow with periods × return window.
    """
    most_rows = min(most_rows, max(_MOST_MARGINS // len(problem.offers), _FEWEST_ROWS))
    length = -(-problem.periods // most_rows)
    rows = -(-problem.periods // length)
    edges = np.maximum(problem.periods - length * np.arange(rows, -1, -1), 0)
    pools, supply = problem.pool_of_offer, problem.supply
    returning, restock = _restock_by_rows(problem, length)
    # Supply is the same in all periods of a run, and one of each row's runs ends in its middle period.
    middles = (edges[:-1] + edges[1:]) // 2
    runs = np.unique(np.concatenate([edges, middles + 1, supply.edges]))
    changes, row = set(supply.edges.tolist()), rows
    step_back = _stepper(problem)

    beta, earned = np.zeros((2, len(problem.pools)))
    beta_at_edges = np.zeros((rows + 1, len(returning)))
    margins, returning_pools = np.empty((rows, len(pools))), pools[returning]
    for first, end in reversed(list(pairwise(runs.tolist()))):
        if end == edges[row]:
            beta_at_edges[row] = beta[returning_pools]
            later, with_returns = beta_at_edges[row : row + len(restock)], problem.revenue.copy()
            with_returns[returning] += np.einsum("lj,lj->j", restock[: len(later)], later)
            row -= 1
        if end in changes:
            supplied = supply.sellable(first, supply.by(first))
            sellable = (supplied[pools] > 0).astype(np.float64)
            per_unit = ~supply.always_restocked / np.maximum(supplied, 1)
        if end - 1 == middles[row]:
            margins[row] = with_returns - beta[pools]
        step_back(first, end, with_returns, sellable, per_unit, beta, earned)
    table = margin_table(problem, edges, margins)
    return MarginPolicy(problem, "vfa", "vfa", table, estimate=float(earned.sum()))


def _stepper(problem: Problem) -> Callable[..., None]:
    """What takes β, and what each pool has earned, back through the periods from `end` − 1 to `first`."""
    if (attractions := attractions_of(problem)) is None:
        return partial(_step_back, problem, StaticSolver(problem))
    season = problem.arrivals, problem.arrival_probability, problem.pool_of_offer
    supply = problem.supply
    least = np.where(supply.total > 0, np.maximum(supply.opening, 1), np.inf)[problem.pool_of_offer]
    fastest = max((attractions.weights / (1 + attractions.crowding) / least).max(), 1e-12)
    stride = int(min(problem.periods * len(problem.offers) / _MOST_WORK, _MOST_SOLD_IN_A_STEP / fastest))
    fixed = (max(stride, 1), *season, *attractions, *problem.limits.packed)
    return lambda *run: _step_back_compiled(*run, *fixed)


def _step_back(
    problem: Problem,
    solver: StaticSolver,
    first: int,
    end: int,
    with_returns: FloatArray,
    sellable: FloatArray,
    per_unit: FloatArray,
    beta: FloatArray,
    earned: FloatArray,
) -> None:
    pools = problem.pool_of_offer
    for period in reversed(range(first, end)):
        if (arrival := problem.arrival_probability[period]) > 0:
            xi = (with_returns - beta[pools]) * sellable
            sales = solver.sales(problem.arrivals[period : period + 1], xi[None])[0]
            gain = np.bincount(pools, sales * xi, len(beta)) * arrival
            earned += gain
            beta += gain * per_unit


@compiled
def _step_back_compiled(
    first: int,
    end: int,
    with_returns: FloatArray,
    sellable: FloatArray,
    per_unit: FloatArray,
    beta: FloatArray,
    earned: FloatArray,
    stride: int,
    arrivals: IntArray,
    arrival_probability: FloatArray,
    pools: IntArray,
    weights: FloatArray,
    crowding: FloatArray,
    *limits: Any,
) -> None:
    packed, offers = PackedLimits(*limits), len(pools)
    scratch, shown = new_scratch(packed, np.int64(SEARCH_WORK)), np.zeros(offers, np.bool_)
    xi, sales, value = np.zeros(offers), np.zeros(offers), np.float64(0.0)
    period = end - 1
    while period >= first:
        # Up to `stride` customers of one type see the same assortment.
        kind, stop, arrival, squares = arrivals[period], max(period - stride, first - 1), 0.0, 0.0
        while period > stop and arrivals[period] == kind:
            chance = arrival_probability[period]
            arrival, squares, period = arrival + chance, squares + chance * chance, period - 1
        if arrival > 0:
            for offer in range(offers):
                xi[offer] = (with_returns[offer] - beta[np.uint64(pools[offer])]) * sellable[offer]
            value = best_sales(weights[kind], crowding[kind], xi, packed, scratch, value, shown, sales)
            # Each of them lowers ξ for those before, which this takes in to second order.
            pairs = (arrival * arrival - squares) / 2
            for offer in range(offers):
                pool = np.uint64(pools[offer])
                gain = sales[offer] * xi[offer] * (arrival - pairs * sales[offer] * per_unit[pool])
                earned[pool] += gain
                beta[pool] += gain * per_unit[pool]


def _restock_by_rows(problem: Problem, length: int) -> tuple[IntArray, FloatArray]:
    """The offers that restock, and their k by lags of whole rows, with β taken as linear between the rows' edges."""
    curves = problem.restock_curves
    returning = np.flatnonzero([curve.longest for curve in curves])
    # Lags are counted from the row's end, and its average sale lies half a row before that.
    rows = max(curve.longest for curve in curves) // length + 3
    lags: FloatArray = np.arange(rows, dtype=np.float64) * length + (length - 1) / 2
    binned = np.zeros((len(lags) - 1, len(returning)))
    for column, offer in zip(binned.T, returning.tolist(), strict=True):
        column[:] = np.diff(np.diff(curves[offer].summed(lags)) / length, prepend=0.0)
    return returning, binned
