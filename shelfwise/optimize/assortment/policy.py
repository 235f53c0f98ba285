"""The policy that a user holds: built by a method, and able to be stored and solved again."""

import datetime
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, Self

import numpy as np

from shelfwise.base.arrays import IntArray, Tables
from shelfwise.model.policy.custom import CustomPolicy
from shelfwise.model.policy.policy import MarginPolicy, Policy
from shelfwise.model.policy.question import Counts, Display, Shown, read_period
from shelfwise.model.problem import Designs, Problem
from shelfwise.model.problem_file import check_problem
from shelfwise.optimize.assortment.frames import margin_policy_from_tables, policy_to_tables
from shelfwise.optimize.assortment.settings import run_method

# Solves a policy again for the rest of the season, from the stock that is really left.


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


__all__ = ["Display", "Policy", "Shown", "TablePolicy", "build_policy"]


class TablePolicy(MarginPolicy):
    """The policy of a built-in method, as `build_policy` and `load_policy` give it."""

    @classmethod
    def of(cls, policy: MarginPolicy) -> Self:
        """What a method built, with the same margins."""
        return cls(**{field.name: getattr(policy, field.name) for field in fields(policy)})

    def replan(
        self,
        period: int | None = None,
        *,
        stock: Counts,
        date: datetime.date | str | None = None,
        seed: int = 0,
    ) -> Self:
        """The same method, solved again for the rest of the season and the stock on hand.

        The arguments are those of `offer`, and the new policy takes the same periods and dates as this one.
        The stock includes what has been delivered up to this period, and later deliveries are still expected.
        """
        on_hand = np.array(self.stock_reader.stock(stock, []), dtype=np.int64)
        return self.of(replan(self, read_period(self.problem, period, date), on_hand, seed))

    def to_tables(self) -> Tables:
        """See `shelfwise.optimize.assortment.frames`."""
        return policy_to_tables(self)

    @classmethod
    def from_tables(cls, tables: Tables) -> Self:
        """The inverse of `to_tables`."""
        return cls.of(margin_policy_from_tables(tables))


def build_policy(
    problem: Problem, designs: Designs, method: str | Callable[..., Any] = "best", *, seed: int = 0
) -> Policy:
    """The rule for what to show each customer, once each product has its design.

    Args:
        designs: {product: design}, or several designs of a product where they are on sale together.
        method: a name in `POLICY_METHODS`, or your own function of (period, stock) that returns the
            products to show.
        seed: of the pilot paths that some methods simulate. `simulate` never draws those paths,
            whatever its own seed.
    """
    check_problem(problem)
    on_sale = problem.restrict(designs)
    if callable(method):
        return CustomPolicy.of(on_sale, method)
    return TablePolicy.of(run_method(on_sale, method, seed))
