"""Filling a page with the most popular offers, whatever they earn."""

from typing import NamedTuple

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.compiled import in_place
from shelfwise.model.choice.limits import Limits
from shelfwise.model.problem import Problem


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
