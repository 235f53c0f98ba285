"""What every decision about a season starts from."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.estimate import priors
from shelfwise.formulate.assembly import style_numbers
from shelfwise.formulate.demand import Demand
from shelfwise.formulate.result import Planning
from shelfwise.model.policy.policy import MarginPolicy
from shelfwise.model.problem import Designs
from shelfwise.optimize import assortment

_OWN = 3
_LARGEST_PART = 0.2


@dataclass(frozen=True, eq=False)
class Forecast:
    """A planned season and what is known of its customers. Scenarios are drawn around it, from its seed."""

    planning: Planning
    demand_model: Demand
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

    @cached_property
    def paid(self) -> FloatArray:
        """For one sale of each offer."""
        return np.array([offer.price for offer in self.planning.problem.offers])

    @cached_property
    def price_ratio(self) -> FloatArray:
        """Each offer's tag over its product's price today."""
        return (
            self.planning.menu["price"].to_numpy() / self.products["price"].to_numpy()[self.product_of_offer]
        )

    @cached_property
    def units(self) -> IntArray:
        """That one sale of each offer takes."""
        return self.planning.menu["units"].to_numpy()

    @property
    def is_bundle(self) -> BoolArray:
        return self.units > 1

    @cached_property
    def deterring(self) -> FloatArray:
        """For each offer, how far it may put customers off: 1 for a final sale, and 1 for a full rise.

        What the user has stated is known, and counts for nothing here.
        """
        model = self.demand_model
        rise = ((self.price_ratio - 1) / priors.FULL_RISE).clip(0, 1) * ~self.is_bundle
        is_final = ~self.planning.menu["returnable"].to_numpy(bool)
        return rise * (not model.settings.price_setting) + is_final * (not model.is_set("final_sale_demand"))

    @cached_property
    def style_of(self) -> IntArray:
        return style_numbers(self.products)

    @cached_property
    def sizes(self) -> tuple[IntArray, FloatArray]:
        """Each product's size, as a number; and for each size, the weight that is added to its products', as a share.

        Customers choose within their size. In a size that few styles have, one product would be the whole choice,
        and so could win nobody from another. The added weight keeps its part down to that of its style, or a fifth.
        """
        orders, style = self.products["expected_orders"].to_numpy() + 1e-12, self.style_of
        label = self.products["size"].where(self.products["style"] != "", "")
        # Two products of one style with the same label, such as two colours, do substitute.
        size = pd.factorize(label)[0]
        allowed = np.maximum(np.bincount(style, orders)[style] / orders.sum(), _LARGEST_PART)
        needed = np.zeros(size.max() + 1)
        np.maximum.at(needed, size, orders / allowed)
        return size, (needed / np.bincount(size, orders) - 1).clip(0)

    def with_only(self, *plans: Designs) -> "Forecast":
        """With only today's designs and those of these plans. Its scenarios are the same, and far smaller."""
        problem = self.planning.problem
        plans = (self.planning.today, *plans)
        kept = np.unique(np.concatenate([problem.offers_of(plan) for plan in plans]))
        if len(kept) == len(problem.offers):
            return self
        designs: dict[str, dict[str, None]] = {}
        for offer in (problem.offers[index] for index in kept):
            designs.setdefault(offer.product, {})[offer.design] = None
        narrowed = problem.restrict({code: tuple(names) for code, names in designs.items()})
        menu = self.planning.menu.iloc[kept].reset_index(drop=True)
        return replace(self, planning=replace(self.planning, problem=narrowed, menu=menu))

    def firsts(self, offers: IntArray) -> IntArray:
        """The position in `offers` of each product's first."""
        return np.flatnonzero(np.diff(self.product_of_offer[offers], prepend=-1))

    def orders(self, edges: IntArray) -> FloatArray:
        """Today's practice's orders in the steps between these days; (T, n)."""
        return np.add.reduceat(self._daily_orders, edges[:-1])

    @cached_property
    def _daily_orders(self) -> FloatArray:
        months = self.planning.demand
        by_month = [
            month.orders_per_day
            / month.orders_per_sale
            * self.demand_model.shares(month, self.products["price"])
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
