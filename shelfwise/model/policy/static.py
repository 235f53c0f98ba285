"""Many static assortment problems at once, compiled where the choice models allow."""

from typing import Any, NamedTuple

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.compiled import compiled, in_place, summing
from shelfwise.model.choice.kernel import Scratch, best_shown, new_scratch
from shelfwise.model.choice.packing import PackedLimits
from shelfwise.model.problem import Problem

# Nodes × offers that a search under a space budget may take for one customer.
SEARCH_WORK = 400_000


class Attractions(NamedTuple):
    """The attraction forms of all customer types, shapes (K, J)."""

    weights: FloatArray
    crowding: FloatArray


def attractions_of(problem: Problem) -> Attractions | None:
    """None unless every customer type has an attraction form."""
    forms = [form for model in problem.customer_types if (form := model.attraction()) is not None]
    if len(forms) < len(problem.customer_types):
        return None
    return Attractions(
        np.array([form.weights for form in forms], dtype=np.float64),
        np.array([form.crowding for form in forms], dtype=np.float64),
    )


class StaticSolver:
    """Finds what sells when each customer sees the best assortment for some margins."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._attractions = attractions_of(problem)

    @property
    def is_compiled(self) -> bool:
        """If not, each problem costs a call in Python, about a hundred times as much."""
        return self._attractions is not None

    def sales(self, customer_types: IntArray, margins: FloatArray) -> FloatArray:
        """φ(argmax_S Σ φ_j(S) margins_j) for each customer; shapes (N,), (N, J) → (N, J)."""
        limits = self._problem.limits
        sales = np.empty_like(margins)
        if self._attractions is not None:
            _attraction_sales(sales, customer_types, margins, *self._attractions, *limits.packed)
            return sales
        for customer, customer_type in enumerate(customer_types):
            model = self._problem.customer_types[customer_type]
            sales[customer] = model.probabilities(model.best_assortment(margins[customer], limits).shown)
        return sales


@compiled
def _attraction_sales(
    sales: FloatArray,
    customer_types: IntArray,
    margins: FloatArray,
    all_weights: FloatArray,
    all_crowding: FloatArray,
    *limits: Any,
) -> None:
    packed = PackedLimits(*limits)
    scratch, shown = new_scratch(packed, np.int64(SEARCH_WORK)), np.zeros(margins.shape[1], np.bool_)
    value = np.float64(0.0)
    for customer, customer_type in enumerate(customer_types):
        weights, crowding = all_weights[customer_type], all_crowding[customer_type]
        value = best_sales(
            weights, crowding, margins[customer], packed, scratch, value, shown, sales[customer]
        )


@in_place
def best_sales(
    weights: FloatArray,
    crowding: FloatArray,
    margins: FloatArray,
    limits: PackedLimits,
    scratch: Scratch,
    guess: float,
    shown: BoolArray,
    sales: FloatArray,
) -> float:
    """`best_shown`, which also fills in what the assortment sells. Returns what it earns."""
    value, _ = best_shown(weights, crowding, margins, limits, scratch, guess, shown)
    share = 1 / _crowd(crowding, shown)
    for offer in range(len(shown)):
        sales[offer] = weights[offer] * shown[offer] * share
    return value


@summing
def _crowd(crowding: FloatArray, shown: BoolArray) -> float:
    crowd = 1.0
    for offer in range(len(shown)):
        crowd += crowding[offer] * shown[offer]
    return crowd
