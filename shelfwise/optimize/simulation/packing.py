"""Lays a problem and a policy out for the kernel."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np
from numpy.typing import NDArray

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.errors import InputError
from shelfwise.model.choice.stacked import Stacked
from shelfwise.model.offers import distinct_curves
from shelfwise.model.policy.margins import margin_table
from shelfwise.model.policy.policy import MarginPolicy, Policy
from shelfwise.model.policy.static import Attractions, attractions_of, no_ranking, rank_offers
from shelfwise.model.problem import Problem
from shelfwise.optimize.simulation.draws import TASTES, key_of
from shelfwise.optimize.simulation.layout import LANES, OFF_SALE, Curves, Rule, Shelves, World

_SAME_OFFERS = "Build it on a problem with the same offers. Their demand, stock and returns may differ."
_WIDE_FROM = 200  # products
_MOST_GLANCES = 0.25  # for each product


def on_sale(problem: Problem, policy: Policy) -> Problem:
    """`problem` with the policy's offers, in the policy's order. Their numbers may differ from the policy's."""
    if problem is policy.problem:
        return problem
    known = problem.pools_by_product
    if differing := sorted(pool for pool in policy.problem.pools if pool[1] not in known.get(pool[0], ())):
        cause = f"The policy belongs to another problem: this one has no offer {differing[0]}"
        raise InputError(cause, _SAME_OFFERS)
    if unplanned := sorted(set(problem.products) - set(policy.problem.products)):
        cause = f"The policy belongs to another problem: it has no design for {unplanned[0]!r}"
        raise InputError(cause, _SAME_OFFERS)
    menus: dict[tuple[str, str], list[int]] = {}
    for index in problem.offers_of(policy.designs):
        menus.setdefault((problem.offers[index].product, problem.offers[index].design), []).append(index)
    pools = [(offer.product, offer.design) for offer in policy.problem.offers]
    for pool, prices in Counter(pools).items():
        if len(menus[pool]) != prices:
            cause = f"The policy has {prices} prices for {pool} and the problem has {len(menus[pool])}"
            raise InputError(cause, "Build the policy on a problem with the same price menus.")
    kept = np.array([menus[pool].pop(0) for pool in pools], dtype=np.int64)
    return replace(
        problem,
        offers=tuple(problem.offers[index] for index in kept),
        customer_types=tuple(model.restrict(kept) for model in problem.customer_types),
    )


def policy_clock(problem: Problem, policy: Policy) -> IntArray:
    """Shape (T,), the policy's period in each of the problem's. They differ if the seasons' lengths do."""
    return np.arange(problem.periods) * policy.problem.periods // problem.periods


def world_of(problem: Problem, policy: Policy, edges: IntArray, whole: Problem) -> World:
    """For a problem that has only those offers of `whole` that are on sale."""
    offers, pools = problem.offers, problem.pool_of_offer
    attractions = attractions_of(problem) or _no_attractions()
    leaving = np.maximum(1 - (attractions.weights - attractions.crowding).sum(axis=1), 0.0)
    # Single precision must not screen out an offer that double precision would sell.
    reach = np.minimum(TASTES * 1.001 * attractions.weights / np.maximum(leaving, 1e-100)[:, None], 1e30)
    padding = -len(offers) % LANES
    return World(
        arrival_probability=problem.arrival_probability,
        arrivals=np.array(problem.arrivals),
        attractions=attractions,
        leaving=leaving,
        reach=np.pad(reach, [(0, 0), (0, padding)]).astype(np.float32),
        shelves=_shelves(problem, whole),
        stock=problem.stock,
        changes=_changes(problem, policy),
        keys=np.pad(_pool_keys(problem)[pools], (0, padding)),
        pools=pools,
        members=np.argsort(pools, kind="stable"),
        member_starts=np.concatenate([[0], np.cumsum(np.bincount(pools))]),
        income=np.array([offer.sale_income for offer in offers], dtype=np.float64),
        losses=np.array([[each.return_loss(False), each.return_loss(True)] for each in offers], np.float64),
        resalable=np.array([offer.resalable for offer in offers], dtype=np.float64),
        return_step=np.array([offer.return_step for offer in offers], dtype=np.int64),
        returns=_curves([offer.return_pmf for offer in offers], trimmed=True),
        reprocessing=_curves([offer.reprocess_pmf for offer in offers]),
        edges=edges,
        stretch_of_period=np.repeat(np.arange(len(edges) - 1), np.diff(edges)),
    )


def rule_of(problem: Problem, policy: Policy, world: World) -> Rule:
    """The policy decides by its own tables and choice model, within the limits of `problem`."""
    clock = policy_clock(problem, policy)
    if isinstance(policy, MarginPolicy):
        table, by_popularity, is_custom = policy.table, policy.by_popularity, False
    else:
        table = margin_table(problem, np.array([0, policy.problem.periods]), problem.revenue)
        by_popularity, is_custom = False, True
    attractions = attractions_of(policy.counted_on)
    asks_python = is_custom or attractions is None or len(world.attractions.weights) == 0
    limits = problem.limits.packed
    return Rule(
        table=table,
        rows=np.searchsorted(table.edges, clock, side="right") - 1,
        arrivals=policy.problem.arrivals[clock],
        attractions=attractions or _no_attractions(),
        # A kernel that solves no assortment need not be compiled with the search.
        limits=limits._replace(has_rows=None) if asks_python else limits,
        ranking=rank_offers(policy.problem, problem.limits) if by_popularity else no_ranking(),
        asks_python=asks_python,
        asks_always=is_custom,
        counts_out=is_custom or bool(table.out_weight.any()),
        mends=not asks_python and len(world.shelves.ends) > 0 and problem.limits.is_free,
    )


def models_of(problem: Problem, policy: Policy) -> Stacked | None:
    """The actual customer types and then the expected ones, if all are of one class that can be compiled."""
    if not isinstance(policy, MarginPolicy):
        return None
    models = problem.customer_types + policy.counted_on.customer_types
    kind = type(models[0])
    # A subclass may choose in another way than the code that it inherits.
    is_own = "stacked" in vars(kind) and all(type(model) is kind for model in models)
    return kind.stacked(models, problem.limits) if is_own else None


def _changes(problem: Problem, policy: Policy) -> IntArray:
    """The true deliveries. A pool goes off sale when either the truth or the policy says so."""
    supply = problem.supply
    date, pool = np.nonzero(supply.delivered)
    believed = policy_clock(problem, policy).searchsorted(policy.problem.supply.last_period, "right")
    ends = np.minimum(supply.last_period + 1, believed)
    early = np.flatnonzero(ends < problem.periods)
    changes = np.vstack(
        [
            np.column_stack([supply.dates[date], pool, supply.delivered[date, pool]]),
            np.column_stack([ends[early], early, np.full(len(early), OFF_SALE)]),
            [problem.periods, 0, 0],
        ]
    )
    return changes[np.argsort(changes[:, 0], kind="stable")]


def _pool_keys(problem: Problem) -> NDArray[np.uint32]:
    """A key for each product, and further ones where several of its designs are on sale."""
    keys: dict[int, None] = {}
    for product, _ in problem.pools:
        # Two pools with one key would not be independent, so a clash of hashes also moves on to the next.
        candidates = (int(key_of(product, attempt)) >> 32 for attempt in count())
        keys[next(key for key in candidates if key not in keys)] = None
    return np.array(list(keys), dtype=np.uint32)


def _shelves(problem: Problem, whole: Problem) -> Shelves:
    """A product's stretch has room for any of its designs, so that all designs meet the same customers."""
    unused = Shelves(np.zeros((0, 0)), np.zeros(0, np.int64), np.zeros(0, np.int64))
    forms = attractions_of(whole) if len(whole.products) >= _WIDE_FROM else None
    if forms is None or not np.array_equal(*forms):
        return unused
    names = sorted(whole.products)

    def by_product(each: Problem) -> tuple[IntArray, IntArray]:
        offers = [each.offers_of_product[name] for name in names]
        return np.concatenate(offers), np.cumsum([0, *map(len, offers)])

    (every, firsts), (offers, starts) = by_product(whole), by_product(problem)
    at_once = [
        max(
            min(whole.rules.most_designs(name), len(whole.pools_by_product[name])),
            len(problem.pools_by_product[name]),
        )
        for name in names
    ]
    widths = np.maximum.reduceat(forms.weights[:, every], firsts[:-1], axis=1) * at_once
    ends = np.cumsum(np.pad(widths, [(0, 0), (1, 0)]), axis=1)
    # A customer who finds nothing takes as many glances as the line is long.
    if ends[:, -1].max() > _MOST_GLANCES * len(names):
        return unused
    return Shelves(np.ascontiguousarray(ends), offers, starts)


def _curves(pmfs: Sequence[FloatArray], trimmed: bool = False) -> Curves:
    distinct, which = distinct_curves(pmfs)
    if trimmed:
        distinct = [pmf[: np.flatnonzero(pmf).max(initial=-1) + 1] for pmf in distinct]
    edges = np.cumsum([0, *map(len, distinct)])
    return Curves(np.concatenate([pmf.cumsum() for pmf in distinct]), edges[:-1][which], edges[1:][which])


def _no_attractions() -> Attractions:
    return Attractions(np.zeros((0, 0)), np.zeros((0, 0)))
