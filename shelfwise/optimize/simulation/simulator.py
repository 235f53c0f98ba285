"""Scores policies on simulated paths."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.errors import InputError
from shelfwise.model.policy.custom import CustomPolicy
from shelfwise.model.policy.policy import Policy
from shelfwise.model.problem import Problem
from shelfwise.model.problem_file import check_problem
from shelfwise.optimize.simulation import layout
from shelfwise.optimize.simulation.draws import SCORING, key_of
from shelfwise.optimize.simulation.engine import Engine
from shelfwise.optimize.simulation.packing import on_sale
from shelfwise.optimize.simulation.results import Comparison, SimulationResult

_INTERVALS = 45


def simulate(
    problem: Problem,
    policy: Policy | Callable[..., Any],
    paths: int = 1000,
    seed: int = 0,
    *,
    intervals: int = _INTERVALS,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> SimulationResult:
    """Runs a policy through `paths` simulations of the season, each called a path.

    A seed gives one result on any number of threads, and the same customers to every policy and design.

    Args:
        problem: the truth. The policy may have been built on other weights, stock or returns, and goes on
            deciding by those. If it was built for another number of periods, its clock is stretched to fit.
        policy: from `build_policy` or `load_policy`. Where each product has only one design, also a plain
            function of (period, stock) that returns the products to show.
        intervals: sales and stock are kept for this many stretches; `problem.periods` keeps every period.
        threads: by default one for each core.
        progress: called with the share that is done.
    """
    for name, count in {
        "paths": paths,
        "intervals": intervals,
        "threads": 1 if threads is None else threads,
    }.items():
        if not isinstance(count, int | np.integer) or count < 1:
            raise InputError(f"{name} is {count!r}", "Give a whole number, 1 or more.")
    if not isinstance(seed, int | np.integer):
        raise InputError(f"seed is {seed!r}", "Give a whole number.")
    check_problem(problem)
    policy = _as_policy(problem, policy)
    season = on_sale(problem, policy)
    stretches = min(intervals, season.periods)
    edges = np.arange(stretches + 1) * season.periods // stretches
    engine = Engine(season, policy, edges, problem)
    record, tally = engine.run(int(paths), key_of(SCORING, seed), threads=threads, progress=progress)
    return _result(season, edges, record.revenue, tally)


def compare_policies(
    problem: Problem,
    policies: Mapping[str, Policy | Callable[..., Any]],
    paths: int = 1000,
    seed: int = 0,
    *,
    intervals: int = _INTERVALS,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Comparison:
    """`simulate` for several policies, each with its own designs, on the same customers."""
    if not isinstance(policies, Mapping) or not policies:
        raise InputError("There are no named policies to compare", "Give them as {name: policy}.")
    results: dict[str, SimulationResult] = {}

    def report(share: float) -> None:
        if progress is not None:
            progress((len(results) + share) / len(policies))

    for name, policy in policies.items():
        results[name] = simulate(
            problem, policy, paths, seed, intervals=intervals, threads=threads, progress=report
        )
    return Comparison(results)


def _as_policy(problem: Problem, policy: Any) -> Policy:
    """Wraps a plain function, or an object with an `offer(period, stock)` of its own."""
    if isinstance(policy, Policy):
        return policy
    function = getattr(policy, "offer", policy)
    if not callable(function):
        raise InputError(
            f"{policy!r} is not a policy", "Make one with build_policy(problem, designs, method)."
        )
    if len(problem.pools) > len(problem.products):
        remedy = "Pass build_policy(problem, designs, method=your_function)."
        raise InputError("A function does not say which designs are on sale", remedy)
    return CustomPolicy.of(problem.restrict(dict(problem.pools)), function)


def _result(problem: Problem, edges: IntArray, revenue: FloatArray, tally: layout.Tally) -> SimulationResult:
    paths, offers = len(revenue), problem.offers
    events = tally.events[:-1].transpose(2, 1, 0) / paths

    def mean_level(initial: np.ndarray, change: int, delay: int) -> FloatArray:
        at_end = initial[:, None] + tally.events[:-1, :, change].cumsum(axis=0).T / paths
        return np.maximum(at_end - events[delay] / np.diff(edges), 0.0)

    restocked = problem.supply.always_restocked
    final_stock = problem.stock + tally.events[:, :, layout.STOCK_CHANGE].sum(axis=0) / paths
    mean_stock = mean_level(problem.stock, layout.STOCK_CHANGE, layout.STOCK_DELAY)
    final_stock[restocked], mean_stock[restocked] = 0.0, np.nan
    money = np.array(
        [[each.sale_income, -each.return_loss(False), -each.return_loss(True)] for each in offers]
    )
    return SimulationResult(
        path_revenue=revenue,
        pools=problem.pools,
        edges=edges,
        sales=events[layout.SALES].copy(),
        returns=events[layout.RETURNS].copy(),
        mean_stock=mean_stock,
        stockout_share=mean_level(problem.stock == 0, layout.EMPTY_CHANGE, layout.EMPTY_DELAY),
        late_returns=tally.events[-1, :, layout.RETURNS] / paths,
        final_stock=final_stock,
        pool_revenue=np.bincount(problem.pool_of_offer, (money * tally.offers).sum(axis=1)) / paths,
        offer_pools=problem.pool_of_offer,
        offer_prices=np.array([offer.price for offer in offers], dtype=np.float64),
        offer_sales=tally.offers[:, 0] / paths,
    )
