"""The policy that a user holds: built by a method, and able to be stored and solved again."""

import datetime
from collections.abc import Callable
from dataclasses import fields
from typing import Any, Self

import numpy as np

from shelfwise.base.arrays import Tables
from shelfwise.model.policy.custom import CustomPolicy
from shelfwise.model.policy.display import Display, Shown
from shelfwise.model.policy.policy import MarginPolicy, Policy
from shelfwise.model.policy.question import Counts, read_period
from shelfwise.model.problem import Designs, Problem
from shelfwise.model.problem_file import check_problem
from shelfwise.optimize.assortment.frames import margin_policy_from_tables, policy_to_tables
from shelfwise.optimize.assortment.registry import run_method
from shelfwise.optimize.assortment.replanning import replan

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
        """See `shelfwise.optimize.assortment.tables`."""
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
