"""What every LP of one problem shares, computed once."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shelfwise.base.arrays import FloatArray
from shelfwise.model.choice.limits import Limits
from shelfwise.model.choice.model import ChoiceModel, SalesPolytope
from shelfwise.model.problem import Problem
from shelfwise.optimize.design.lp.away import AwayCurves
from shelfwise.optimize.design.lp.blocks import Blocks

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
