"""Many static assortment problems at once, compiled where the choice models allow."""

from typing import Any, NamedTuple

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.compiled import compiled, in_place, summing
from shelfwise.model.choice.kernel import Scratch, best_shown, new_scratch
from shelfwise.model.choice.limits import Limits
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


# Filling a page with the most popular offers, whatever they earn.


class Ranking(NamedTuple):
    """The order in which offers get a place, and the G limits that they use up.

    Attributes:
        order: shape (K, P), for each customer type the regular offer of each pool, most popular first.
        usage: shape (J, G).
        room: shape (G,).
    """

    order: IntArray
    usage: FloatArray
    room: FloatArray


def regular_offers(problem: Problem) -> IntArray:
    """Shape (P,), the offer with the highest price on each pool's menu."""
    dearest_first = np.argsort([-offer.price for offer in problem.offers], kind="stable")
    return dearest_first[np.unique(problem.pool_of_offer[dearest_first], return_index=True)[1]]


def rank_offers(problem: Problem, limits: Limits) -> Ranking:
    """An offer's popularity is the chance that it sells when shown alone."""
    regular, offers = regular_offers(problem), len(problem.offers)
    usage = np.array([limits.space, *(np.bincount(group, minlength=offers) for group, _ in limits.groups)])
    room = np.array([limits.budget * (1 + 5e-13), *(capacity for _, capacity in limits.groups)])
    binding = usage[:, regular].sum(axis=1) > room
    order = np.tile(regular, (len(problem.customer_types), 1))
    if binding.any():
        popularity = np.array([model.solo_probabilities()[regular] for model in problem.customer_types])
        order = regular[np.argsort(-popularity, axis=1, kind="stable")]
    return Ranking(order, np.ascontiguousarray(usage[binding].T), room[binding])


def no_ranking() -> Ranking:
    """Tells compiled code that a policy goes by margins."""
    return Ranking(np.zeros((0, 0), dtype=np.int64), np.zeros((0, 0)), np.zeros(0))


@in_place
def show_popular(
    ranking: Ranking, customer_type: int, pools: IntArray, stock: IntArray, left: FloatArray, shown: BoolArray
) -> None:
    """Fills `shown` with the offers in stock that fit, most popular first. `left`, shape (G,), is scratch."""
    for offer in range(len(shown)):
        shown[offer] = False
    for limit in range(len(left)):
        left[limit] = ranking.room[limit]
    for offer in ranking.order[customer_type]:
        fits = stock[pools[offer]] > 0
        for limit in range(len(left)):
            fits &= ranking.usage[offer, limit] <= left[limit]
        shown[offer] = fits
        for limit in range(len(left)):
            left[limit] -= ranking.usage[offer, limit] * fits
