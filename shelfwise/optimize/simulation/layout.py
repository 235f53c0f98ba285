"""The arrays that the simulator's kernel reads and writes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.model.choice.packing import PackedLimits
from shelfwise.model.policy.margins import MarginTable
from shelfwise.model.policy.static import Attractions, Ranking

# Offers are screened this many at a time, one for each bit of a mask.
LANES = 32
# Added to the stock of a pool that goes off sale. No return lifts it above 0 again, so no other test is needed.
OFF_SALE = -(2**62)


class Curves(NamedTuple):
    """Cumulative distributions, end to end; offer j has cdf[starts[j]:stops[j]]."""

    cdf: FloatArray
    starts: IntArray
    stops: IntArray


class Shelves(NamedTuple):
    """N products side by side on a line, for `choosing.search`. It has no rows where that is not used.

    Attributes:
        ends: shape (K, N + 1). Product i has the stretch from ends[k, i] to ends[k, i + 1].
        offers, starts: its offers are offers[starts[i]:starts[i + 1]].
    """

    ends: FloatArray
    offers: IntArray
    starts: IntArray


class World(NamedTuple):
    """The season as it really is. Shapes: T periods, J offers, P pools, B stretches.

    Attributes:
        attractions: no rows if choices are computed in Python.
        leaving: shape (K,), 1 − Σ (weights − crowding): the least weight that buying nothing can have.
        reach: shape (K, J⁺), a little over `TASTES` × weights / leaving. J⁺ is J rounded up to whole `LANES`.
        changes: shape (E + 1, 3), by period: the period, a pool, and the units delivered or `OFF_SALE`. The
            last row is in period T, and ends the list.
        keys: shape (J⁺,), made from the product's name, so that other designs meet the same tastes.
        members, member_starts: the offers of pool p are members[member_starts[p]:member_starts[p + 1]].
        losses: shape (J, 2), the money out for a return that fails, and that passes, inspection.
        edges: shape (B + 1,), the stretches in which events are counted.
    """

    arrival_probability: FloatArray
    arrivals: IntArray
    attractions: Attractions
    leaving: FloatArray
    reach: NDArray[np.float32]
    shelves: Shelves
    stock: IntArray
    changes: IntArray
    keys: NDArray[np.uint32]
    pools: IntArray
    members: IntArray
    member_starts: IntArray
    income: FloatArray
    losses: FloatArray
    resalable: FloatArray
    return_step: IntArray
    returns: Curves
    reprocessing: Curves
    edges: IntArray
    stretch_of_period: IntArray


class Rule(NamedTuple):
    """The policy, and the season as it believes it to be.

    Attributes:
        rows, arrivals: shape (T,), the row of `table` and the customer type that it expects in each period.
        ranking: no rows unless the policy goes by popularity.
        asks_python: the kernel stops whenever it needs a new assortment, which Python or `modelled` gives it.
        asks_always: and needs one for every customer, not only when margins change.
        counts_out: whether anything reads `State.out`.
        mends: whether a page may be mended, and not filled anew, when one offer changes.
    """

    table: MarginTable
    rows: IntArray
    arrivals: IntArray
    attractions: Attractions
    limits: PackedLimits
    ranking: Ranking
    asks_python: bool
    asks_always: bool
    counts_out: bool
    mends: bool


class State(NamedTuple):
    """One path under way.

    Attributes:
        sold: shape (P,), sales so far. A pool's nth sale meets the same fate under every policy.
        rates: shape (J + 1,), from Python: the chance of buying each offer and, last, nothing.
        values: shape (K,), the last assortment's value for each customer type, as the next one's first guess.
        page: shape (4,), see `kernel`.
        contenders, speeds: the offers that this customer might buy, and their rates.
        first_due, next_due: shape (T,). Linked lists, by the period in which it ends, of each sale that is
            out. A sale goes by its own period, and −1 ends a list.
        due_pool, due_restocks: shape (T,), each such sale's pool, and whether it ends on the shelf.
        room: scratch for `show_popular`.
    """

    stock: IntArray
    out: FloatArray
    sold: IntArray
    margins: FloatArray
    shown: BoolArray
    rates: FloatArray
    values: FloatArray
    page: FloatArray
    contenders: IntArray
    speeds: FloatArray
    first_due: NDArray[np.int32]
    next_due: NDArray[np.int32]
    due_pool: NDArray[np.int32]
    due_restocks: BoolArray
    room: FloatArray


# The last axis of `Tally.events`. A level is tallied by its changes, and by each change times the periods
# of the stretch that went before it; that costs nothing in the periods in which it stays put.
SALES, RETURNS, STOCK_CHANGE, STOCK_DELAY, EMPTY_CHANGE, EMPTY_DELAY = range(6)


class Tally(NamedTuple):
    """Sums over paths. They are whole numbers, so the order of adding them up cannot matter.

    Attributes:
        events: shape (B + 1, P, 6). The last stretch is after the season.
        offers: shape (J, 3): sales, returns that failed inspection, and returns that passed.
    """

    events: IntArray
    offers: IntArray


class Record(NamedTuple):
    """What is kept of single paths.

    Attributes:
        revenue: shape (paths,).
        periods: shape (N,), ascending. Snapshot n is taken on path n mod paths.
        stock, out: shape (N, P), as that period starts. The stock is negative for a pool that is off sale.
    """

    revenue: FloatArray
    periods: IntArray
    stock: IntArray
    out: FloatArray


def new_state(world: World, rule: Rule) -> State:
    """Room for one path at a time."""
    pools, offers, periods = len(world.stock), len(world.pools), len(world.arrivals)
    return State(
        stock=np.zeros(pools, np.int64),
        out=np.zeros(pools),
        sold=np.zeros(pools, np.int64),
        margins=np.zeros(offers),
        shown=np.zeros(offers, np.bool_),
        rates=np.zeros(offers + 1),
        values=np.zeros(len(rule.attractions.weights)),
        page=np.zeros(4),
        contenders=np.zeros(offers, np.int64),
        speeds=np.zeros(offers),
        first_due=np.zeros(periods, np.int32),
        next_due=np.zeros(periods, np.int32),
        due_pool=np.zeros(periods, np.int32),
        due_restocks=np.zeros(periods, np.bool_),
        room=rule.ranking.room.copy(),
    )


def new_tally(world: World) -> Tally:
    """Nothing counted yet."""
    events = np.zeros((len(world.edges), len(world.stock), 6), np.int64)
    return Tally(events, np.zeros((len(world.pools), 3), np.int64))
