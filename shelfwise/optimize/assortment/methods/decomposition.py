"""`decomposition`: one dynamic program for each product, with the others as they stand in simulated paths.

    margin = r − (share of a sale that will not be back in time) × c_t(stock + credit for the units due back)

Starting from `vfa`, each round simulates pilot paths, measures in their states what each product adds to
a customer's worth, and solves each product's program for c.
"""

from typing import NamedTuple

import numpy as np

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.base.compiled import compiled, in_place, part
from shelfwise.model.choice.model import Attraction
from shelfwise.model.policy.margins import MarginTable, margin_table, starts_of, stock_levels
from shelfwise.model.policy.policy import MarginPolicy
from shelfwise.model.policy.static import StaticSolver
from shelfwise.model.problem import Problem
from shelfwise.optimize.assortment.methods import vfa
from shelfwise.optimize.simulation.draws import TRAINING, key_of
from shelfwise.optimize.simulation.engine import Engine

# The best assortment when one offer has another margin and the rest of its pool is hidden, for each in turn.

_MARGINS_AT_ONCE = 250_000
_SORTED_FROM = 80  # offers


def try_margins(
    problem: Problem, solver: StaticSolver, customer_types: IntArray, margins: FloatArray, tried: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """What each assortment earns, and what it sells of the offer that is tried; like `tried`, shapes (N, 2, J)."""
    offers, (values, sales) = len(problem.offers), np.empty((2, *tried.shape))
    if solver.is_compiled and problem.limits.is_free and offers >= _SORTED_FROM:
        for state, customer_type in enumerate(customer_types):
            form = problem.customer_types[customer_type].attraction()
            assert form is not None
            values[state], sales[state] = _by_sorting(form, margins[state], tried[state])
        return values, sales
    step, each = max(_MARGINS_AT_ONCE // (2 * offers**2), 1), np.arange(offers)
    other_pool = problem.pool_of_offer[:, None] != problem.pool_of_offer
    for first in range(0, len(margins), step):
        some = slice(first, first + step)
        trials = np.repeat(margins[some, None, None, :] * other_pool, 2, axis=1)
        trials[:, :, each, each] = tried[some]
        sold = solver.sales(np.repeat(customer_types[some], 2 * offers), trials.reshape(-1, offers))
        sold = sold.reshape(trials.shape)
        values[some], sales[some] = np.einsum("ntij,ntij->nti", sold, trials), sold[:, :, each, each]
    return values, sales


def _by_sorting(form: Attraction, margins: FloatArray, tried: FloatArray) -> tuple[FloatArray, FloatArray]:
    """With no limits, an offer is shown while the value z is below weight · margin / crowding.

    So running sums in that order give each pass of Dinkelbach's method for all trials at once.
    """
    crowding, income, tried_income = (
        form.crowding,
        form.weights * np.maximum(margins, 0.0),
        form.weights * tried,
    )
    highest = np.divide(income, crowding, out=np.where(income > 0, np.inf, 0.0), where=crowding > 0)
    order = np.argsort(-highest)
    incomes, crowds = np.cumsum(np.append(0.0, income[order])), np.cumsum(np.append(1.0, crowding[order]))
    descending = -highest[order]

    def shown_above(level: FloatArray) -> tuple[FloatArray, FloatArray]:
        count, was_shown, is_shown = (
            descending.searchsorted(-level),
            highest > level,
            tried_income > level * crowding,
        )
        crowd = crowds[count] - was_shown * crowding + is_shown * crowding
        earned = np.maximum(incomes[count] - was_shown * income, 0.0) + is_shown * tried_income
        return earned / crowd, is_shown * form.weights / crowd

    values, sales = shown_above(np.full(tried.shape, (incomes / crowds).max()))
    while True:
        next_values, next_sales = shown_above(values)
        if not (is_better := next_values > values).any():
            return values, sales
        values, sales = np.where(is_better, next_values, values), np.where(is_better, next_sales, sales)


# What one product adds to the worth of a customer, as a function of what its units are worth.
#
# Let z be the value of the best assortment. With the other products as they stand in some state, a pool whose
# unit is worth c adds g(c) = z(its offers at margins r − share · c) − z(without it). This is convex in c, and
# every assortment gives a line below it. A few assortments, solved for well-spread margins, outline it.

# An offer that is not shown is tried this far along the way from z to its full revenue.
_JUST_WORTH_SHOWING = 0.1


def gain_lines(
    problem: Problem, solver: StaticSolver, customer_types: IntArray, margins: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Two lines for each offer in N states, shapes (N, 2, J): at a margin r − y it adds height − slope · y."""
    revenue, pools = problem.revenue, problem.pool_of_offer
    sales = solver.sales(customer_types, margins)
    value, shown = (sales * margins).sum(axis=1, keepdims=True), sales > 0

    # Each offer is tried at its full revenue, and then hidden if it is shown, or barely worth showing if not.
    tried = np.empty((len(margins), 2, len(pools)))
    tried[:, 0] = revenue
    tried[:, 1] = np.where(shown, 0.0, value + _JUST_WORTH_SHOWING * (revenue - value))
    values, slope = try_margins(problem, solver, customer_types, margins, tried)

    added = np.zeros((len(margins), len(problem.pools)))
    np.add.at(added.T, pools, (shown * (value - values[:, 1])).T)
    without_pool = value - added[:, pools]
    for line, as_it_stands in ((values, value), (slope, sales), (tried, margins)):
        line[:, 1] = np.where(shown, as_it_stands, line[:, 1])
    height = values - without_pool[:, None] + slope * (revenue - tried)
    return np.where(slope > 0, height, 0.0), np.ascontiguousarray(slope)


@in_place
def add_gains(
    gains: FloatArray,
    ceilings: FloatArray,
    rows: IntArray,
    weights: FloatArray,
    pools: IntArray,
    share: FloatArray,
    height: FloatArray,
    slope: FloatArray,
    outline: FloatArray,
) -> None:
    """Adds each state's g, times its weight, to the state's row.

    Args:
        gains: shape (R, P, G), g at unit values spread evenly from 0 to `ceilings`, shape (R, P).
        rows, weights: shape (N,).
        share: shape (R, J).
        outline: scratch, shape (P, G).
    """
    points = gains.shape[2]
    for state, row in enumerate(rows):
        for pool in range(len(outline)):
            for point in range(points):
                outline[pool, point] = 0.0
        for offer, pool in enumerate(pools):
            step = share[row, offer] * ceilings[row, pool] / (points - 1)
            for line in range(2):
                start, fall = height[state, line, offer], slope[state, line, offer] * step
                for point in range(points):
                    before, gain = outline[pool, point], start - fall * point
                    outline[pool, point] = gain if gain > before else before
        for pool in range(len(outline)):
            for point in range(points):
                gains[row, pool, point] += weights[state] * outline[pool, point]


# The dynamic program of one product over (period, stock), in terms of the value c(q) of its qth unit:
#
#     c_t(q) = c_t+1(q) + ρ_t · (g_t(c_t+1(q)) − g_t(c_t+1(q − 1))),   and no gain at q = 0
#
# A delivery of d units at the start of t + 1 puts c_t+1(q + d) in place of c_t+1(q).
# Periods with few sales are taken together, and very large stocks in lots, so the work is bounded.

_MOST_SALES_IN_A_STEP = 0.25
# Steps × lots of one product.
MOST_WORK = 1e7


def unit_values(
    gains: FloatArray,
    ceilings: FloatArray,
    customers: FloatArray,
    lengths: IntArray,
    levels: FloatArray,
    delivered: IntArray,
    most_work: float = MOST_WORK,
) -> FloatArray:
    """c at the stocks `levels`, for a sale in the middle of each of R rows; shape (R, len(levels)).

    Args:
        gains: shape (R, G), g for one customer, at unit values spread evenly from 0 to `ceilings`, shape (R,).
        customers, lengths: shape (R,), the expected arrivals and the periods in each row.
        delivered: shape (R,), the units that arrive as each row starts.
    """
    arrays = map(np.ascontiguousarray, (gains, ceilings, customers, lengths, levels, delivered))
    return _unit_values(*arrays, float(most_work))


@compiled
def _unit_values(
    gains: FloatArray,
    ceilings: FloatArray,
    customers: FloatArray,
    lengths: IntArray,
    levels: FloatArray,
    delivered: IntArray,
    most_work: float,
) -> FloatArray:
    rows, last = len(gains), gains.shape[1] - 1
    demand, total = np.zeros(rows), 0.0
    for row in range(rows):
        # g is steepest at 0, where its slope is the chance that a customer takes a unit for good.
        demand[row] = abs(gains[row, 0] - gains[row, 1]) * (last / ceilings[row]) * customers[row]
        total += demand[row]
    lot = max(np.ceil(np.sqrt(levels[-1] * total / _MOST_SALES_IN_A_STEP / most_work)), 1.0)
    lots = int(levels[-1] / lot) + 2
    current, at_middle, values = np.zeros(lots), np.zeros(lots), np.zeros((rows, len(levels)))
    for row in range(rows - 1, -1, -1):
        steps = min(int(demand[row] / lot / _MOST_SALES_IN_A_STEP) + 2, lengths[row])
        middle, in_a_step = steps * (lengths[row] - 1) / (2 * lengths[row]), customers[row] / steps / lot
        points_per_value, gain_at = last / ceilings[row], gains[row]
        for step in range(steps):
            below, past_middle = 0.0, middle - step
            for index in range(lots):
                value = current[index]
                gain = _between(gain_at, value * points_per_value)
                change, below = in_a_step * (gain - below), gain
                current[index] += change
                if 0 <= past_middle < 1:
                    at_middle[index] = value + past_middle * change
        for column in range(len(levels)):
            values[row, column] = _between(at_middle, (levels[column] - 0.5) / lot - 0.5)
        if delivered[row]:
            for index in range(lots):
                current[index] = _between(current, index + delivered[row] / lot)
    return values


@part
def _between(values: FloatArray, place: float) -> float:
    """Linear between the entries, and constant beyond both ends."""
    place = place if place > 0 else 0.0
    if not place < len(values) - 1:
        return values[len(values) - 1]
    below = np.uint64(place)
    return values[below] + (place - below) * (values[below + np.uint64(1)] - values[below])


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
