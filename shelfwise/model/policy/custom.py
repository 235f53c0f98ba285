"""A policy that a user writes as a Python function."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.errors import InputError
from shelfwise.model.policy.policy import Policy
from shelfwise.model.policy.static import regular_offers
from shelfwise.model.problem import Problem


@dataclass(frozen=True, eq=False, repr=False)
class CustomPolicy(Policy):
    """Asks `function(period, stock)` what to show, with stock as {product: items on hand}.

    The function also gets `out` and `customer_type` if it has parameters of those names. It returns products,
    (product, design) pairs or (product, design, price) triples. Without a price the regular one is shown.
    Whatever is out of stock is dropped. A product that is always restocked has infinite stock and none out,
    and one that is past its last period has no stock.
    """

    function: Callable[..., Iterable[Any]]

    @classmethod
    def of(cls, on_sale: Problem, function: Callable[..., Iterable[Any]]) -> "CustomPolicy":
        """Named after the function, for a problem that has only the offers on sale."""
        return cls(on_sale, getattr(function, "__name__", "custom"), function)

    def decide(
        self, period: int, stock: IntArray, out: FloatArray, customer_type: int
    ) -> tuple[BoolArray, FloatArray]:
        problem, reader = self.problem, self.stock_reader
        stock, restocked = problem.supply.sellable(period, stock), problem.supply.always_restocked
        extras: dict[str, Any] = {}
        if "out" in self._parameters:
            extras["out"] = reader.items(np.where(restocked, 0.0, out).tolist())
        if "customer_type" in self._parameters:
            extras["customer_type"] = int(customer_type)
        on_hand = np.where(restocked & (stock > 0), np.inf, stock) if restocked.any() else stock
        answer = self.function(period, reader.items(on_hand.tolist()), **extras)

        place = f"policy {self.method!r}, period {period}"
        if isinstance(answer, str) or not isinstance(answer, Iterable):
            raise InputError(f"It returned {answer!r}", "Return a list of products.", place=place)
        shown = np.zeros(len(problem.offers), dtype=np.bool_)
        for name in answer:
            offers = self._offers_by_name.get(tuple(name[:3]) if isinstance(name, tuple | list) else name)
            if offers is None:
                remedy = "Return products, (product, design) pairs or (product, design, price) triples."
                raise InputError(f"{name!r} is not on sale", remedy, place=place)
            for offer in offers:
                shown[offer] = True
        shown &= stock[problem.pool_of_offer] > 0
        if not problem.limits.is_free and not problem.limits.allows(shown):
            remedy = "Keep to the size, space and quota limits, and show one price of a product."
            raise InputError("It shows more than the limits allow", remedy, place=place)
        return shown, problem.revenue

    @cached_property
    def _parameters(self) -> set[str]:
        return set(inspect.signature(self.function).parameters)

    @cached_property
    def _offers_by_name(self) -> dict[object, list[int]]:
        offers = self.problem.offers
        names: dict[object, list[int]] = {label: [index] for index, label in enumerate(self._labels)}
        for index in regular_offers(self.problem).tolist():
            names.setdefault(offers[index].product, []).append(index)
            names[offers[index].product, offers[index].design] = [index]
        return names
