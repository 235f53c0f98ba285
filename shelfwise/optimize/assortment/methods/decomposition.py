"""`decomposition`: one dynamic program for each product, with the others as they stand in simulated paths.

    margin = r − (share of a sale that will not be back in time) × c_t(stock + credit for the units due back)

Starting from `vfa`, each round simulates pilot paths, measures in their states what each product adds to
a customer's worth (`gains`), and solves each product's program for c (`stock_program`).
"""

from typing import NamedTuple

import numpy as np

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.model.policy.margins import MarginTable, margin_table, starts_of, stock_levels
from shelfwise.model.policy.policy import MarginPolicy
from shelfwise.model.policy.static import StaticSolver
from shelfwise.model.problem import Problem
from shelfwise.optimize.assortment.methods import vfa
from shelfwise.optimize.assortment.methods.gains import add_gains, gain_lines
from shelfwise.optimize.assortment.methods.stock_program import MOST_WORK, unit_values
from shelfwise.optimize.simulation.draws import TRAINING, key_of
from shelfwise.optimize.simulation.engine import Engine

# A unit that is due back counts as part of one on the shelf: it cannot be sold until it comes.
DUE_CREDIT = 0.5
# Each program takes the other products' stock as unrelated to its own, and so values units a little highly.
# Holding back too much also costs more than too little. This factor did best on a range of test problems.
_CAUTION = 0.98
_GAIN_POINTS = 65
_MOST_VALUES = 2_000_000
_LEAST_SHARE = 0.05
# Among many products each matters little to the rest, so fewer states and coarser lots of stock will do.
WIDE_FROM, _WORK_IF_WIDE = 50, 5e4


class Effort(NamedTuple):
    """The size of the computation: rounds, rows of the table, and each round's paths and states per row."""

    rounds: int
    rows: int
    paths: int
    states: int


def effort_for(problem: Problem, solver: StaticSolver) -> Effort:
    """Depends on the problem alone, never on the clock, so that a seed gives one policy."""
    offers, periods = len(problem.offers), problem.periods
    # Assortments solved in each round, for the pilot paths and again for the gains.
    solves = 5e7 / (offers + 20) if solver.is_compiled else 4000
    rows = min(periods, 64 if solver.is_compiled else 32)
    most = 1024 if len(problem.pools) < WIDE_FROM else 256
    states = int(np.clip(solves / (2 * offers), 4 * rows, most) / rows)
    return Effort(3, rows, int(np.clip(solves / periods, 2, 48)), states)


def build(
    problem: Problem,
    seed: int = 0,
    *,
    start: MarginPolicy | None = None,
    due_credit: float = DUE_CREDIT,
    effort: Effort | None = None,
) -> MarginPolicy:
    """The policy after a few rounds from `start`, by default `vfa`."""
    solver = StaticSolver(problem)
    effort = effort or effort_for(problem, solver)
    levels = [stock_levels(stock) for stock in _stock_that_matters(problem)]
    affordable = max(_MOST_VALUES // sum(map(len, levels)), 1)
    supply = problem.supply
    edges = np.union1d(_edges(problem.periods, min(effort.rows, affordable, problem.periods)), supply.edges)
    delivered = np.diff(supply.by(edges[:-1]), axis=0, prepend=supply.opening[None])
    table = _frame(problem, edges, starts_of(levels), due_credit)
    lengths, customers = np.diff(edges), np.add.reduceat(problem.arrival_probability, edges[:-1])
    buyers = customers[:, None] * (supply.on_sale(edges[:-1]) & ~supply.always_restocked)
    pools = problem.pool_of_offer
    ceilings = np.full(table.out_weight.shape, 1e-12)
    np.maximum.at(ceilings.T, pools, (problem.revenue / table.share).T)

    policy = start or vfa.build(problem)
    gains, outline = np.zeros((*ceilings.shape, _GAIN_POINTS)), np.zeros((len(levels), _GAIN_POINTS))
    rows = np.repeat(np.arange(len(lengths)), effort.states)
    work = MOST_WORK if len(levels) < WIDE_FROM else _WORK_IF_WIDE
    for done in range(effort.rounds):
        key = key_of(TRAINING, seed, done)
        periods = _sample_periods(problem, edges, effort.states, np.random.default_rng(key))
        pilot, _ = Engine(problem, policy).run(effort.paths, key, snapshots=periods)
        margins = policy.margins(periods, pilot.stock, pilot.out)
        lines = gain_lines(problem, solver, problem.arrivals[periods], margins)
        # Products answer each other's last move. Averaging over rounds keeps them from all swinging at once.
        fresh = 2 / (done + 2)
        gains *= 1 - fresh
        weights = np.full(len(rows), fresh / effort.states)
        add_gains(gains, ceilings, rows, weights, pools, table.share, *lines, outline)
        values = [
            unit_values(
                gains[:, pool], ceilings[:, pool], buyers[:, pool], lengths, stocks, delivered[:, pool], work
            )
            for pool, stocks in enumerate(levels)
        ]
        usual_out = pilot.out.reshape(len(lengths), effort.states, -1).mean(axis=1)
        table = table._replace(
            unit_value=np.ascontiguousarray(_CAUTION * np.hstack(values)), usual_out=usual_out
        )
        policy = MarginPolicy(problem, "decomposition", "decomposition", table)
    return policy


def _stock_that_matters(problem: Problem) -> FloatArray:
    """Units beyond any plausible demand are all worth nothing, and need no columns."""
    solo = np.array([model.solo_probabilities() for model in problem.customer_types])
    most = problem.expected_customers @ solo
    demand = np.bincount(problem.pool_of_offer, most)
    limited = problem.supply.total * ~problem.supply.always_restocked
    return np.maximum(np.minimum(limited, np.ceil(demand + 6 * np.sqrt(demand) + 2)), 1)


def _edges(periods: int, rows: int) -> IntArray:
    """Rows shorten towards the end of the season, when the value of a unit changes fastest."""
    left = np.arange(rows, -1, -1)
    return periods - left - np.round((periods - rows) * (left / rows) ** 1.5).astype(np.int64)


def _sample_periods(problem: Problem, edges: IntArray, count: int, random: np.random.Generator) -> IntArray:
    """`count` periods of each row, evenly spread over its expected customers; ascending."""
    arrived = np.concatenate([[0.0], np.cumsum(problem.arrival_probability)])
    shares = (np.arange(count) + random.random((len(edges) - 1, 1))) / count
    wanted = arrived[edges[:-1], None] + shares * np.diff(arrived[edges])[:, None]
    periods = np.searchsorted(arrived, wanted, side="right") - 1
    return np.clip(periods, edges[:-1, None], edges[1:, None] - 1).ravel()


def _frame(problem: Problem, edges: IntArray, starts: IntArray, due_credit: float) -> MarginTable:
    """The terms that follow from the return curves alone."""
    now = (edges[:-1] + edges[1:] - 1) // 2
    share = np.ones((len(now), len(problem.offers)))
    out_weight = np.zeros((len(now), len(problem.pools)))
    menu_size = np.bincount(problem.pool_of_offer)
    for index, (back, pool) in enumerate(zip(problem.restock_curves, problem.pool_of_offer, strict=True)):
        if not back.longest:
            continue
        left = np.maximum(problem.supply.last_period[pool] - now, 0)
        share[:, index] = np.maximum(1 - back.within(left), _LEAST_SHARE)
        # A shop counts the units that are out but not their ages, so take each age as equally often sold.
        ages = np.minimum(now, back.longest)
        by_the_end, in_time, by_now = back.summed(np.array([left + ages, left, ages]))
        out_weight[:, pool] += (
            (by_the_end - in_time - by_now) / np.maximum(ages - by_now, 1) / menu_size[pool]
        )
    out_weight = due_credit * np.clip(out_weight, 0, 1)
    return margin_table(problem, edges, problem.revenue, share=share, starts=starts, out_weight=out_weight)
