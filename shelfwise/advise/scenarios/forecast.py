"""What every decision about a season starts from."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.formulate.demand_models import LearntDemand
from shelfwise.formulate.result import Planning
from shelfwise.model.policy.policy import MarginPolicy
from shelfwise.model.problem import Designs
from shelfwise.optimize import assortment

_OWN = 3


@dataclass(frozen=True, eq=False)
class Forecast:
    """A planned season and what is known of its customers. Scenarios are drawn around it, from its seed."""

    planning: Planning
    demand_model: LearntDemand
    seed: int = 0
    _policies: dict[tuple, MarginPolicy] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def products(self) -> pd.DataFrame:
        """The planned products with their estimates."""
        planned = self.planning.products.set_index("product")
        return planned.join(self.demand_model.demand_fit.products.drop(columns="price"))

    @cached_property
    def product_of_offer(self) -> IntArray:
        return self.planning.problem.product_of_pool[self.planning.problem.pool_of_offer]

    def firsts(self, offers: IntArray) -> IntArray:
        """The position in `offers` of each product's first."""
        return np.flatnonzero(np.diff(self.product_of_offer[offers], prepend=-1))

    def orders(self, edges: IntArray) -> FloatArray:
        """Today's practice's orders in the steps between these days; (T, n)."""
        return np.add.reduceat(self._daily_orders, edges[:-1])

    @cached_property
    def _daily_orders(self) -> FloatArray:
        months, codes = self.planning.demand, list(self.products.index)
        by_month = [
            month.orders_per_day
            / month.orders_per_sale
            * self.demand_model.weights(month, codes, *[self.products["price"]] * 2)
            for month in months.itertuples()
        ]
        return np.repeat(by_month, months["days"], axis=0)

    def own_chance(self, *purpose: int) -> np.random.Generator:
        """A stream that a category with another number of products does not share."""
        return np.random.default_rng([self.seed, len(self.products), _OWN, *purpose])

    def policy(self, designs: Designs, method: str) -> MarginPolicy:
        """Built once for each choice of designs."""
        if (key := (method, *designs.items())) not in self._policies:
            built = assortment.build_policy(self.planning.problem, designs, method, seed=self.seed)
            assert isinstance(built, MarginPolicy)
            self._policies[key] = built
        return self._policies[key]
