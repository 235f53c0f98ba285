"""Solves a policy again for the rest of the season, from the stock that is really left."""

from dataclasses import replace

import numpy as np

from shelfwise.base.arrays import IntArray
from shelfwise.model.policy.policy import MarginPolicy
from shelfwise.model.problem import Problem
from shelfwise.optimize.assortment.registry import run_method


def rest_of_season(problem: Problem, period: int, stock: IntArray) -> Problem:
    """The season that starts in `period` with this stock, shape (P,), and no unit away."""
    offers = (
        replace(
            offer,
            deliveries=tuple((when - period, units) for when, units in offer.deliveries),
            last_period=None if offer.last_period is None else max(offer.last_period - period, -1),
        )
        for offer in _with_stock(problem, period, stock).offers
    )
    return replace(
        problem,
        offers=tuple(offers),
        arrivals=problem.arrivals[period:],
        arrival_probability=problem.arrival_probability[period:],
        calendar=None,
    )


def replan(policy: MarginPolicy, period: int, stock: IntArray, seed: int) -> MarginPolicy:
    """The new policy keeps the old one's clock. Its first row also stands for the periods that are past."""
    fresh = run_method(rest_of_season(policy.problem, period, stock), policy.method, seed)
    edges = np.append(0, fresh.table.edges[1:] + period)
    return replace(
        fresh,
        problem=_with_stock(policy.problem, period, stock),
        table=fresh.table._replace(edges=edges),
        shelf_prices=policy.shelf_prices,
        switching=policy.switching,
    )


def _with_stock(problem: Problem, period: int, stock: IntArray) -> Problem:
    """The stock on hand stands for the opening stock and for the deliveries up to `period`."""
    counts = stock[problem.pool_of_offer].tolist()
    offers = (
        replace(offer, stock=count, deliveries=tuple(due for due in offer.deliveries if due[0] > period))
        for offer, count in zip(problem.offers, counts, strict=True)
    )
    return replace(problem, offers=tuple(offers))
