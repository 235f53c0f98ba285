"""Plays a plan through many futures at once. Within a step, sales flow at their expected rates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.decision.futures import Futures
from shelfwise.decision.kernel import EMPTY, play_step
from shelfwise.decision.prospects import Prospects
from shelfwise.offering.policy import MarginPolicy

# From the step and the stock of the pools on sale, (K, P), to the offers that are shown, (K, J).
Pages = Callable[[int, FloatArray], BoolArray]


@dataclass(frozen=True, eq=False)
class Play:
    """What became of the J offers on sale.

    Attributes:
        offers: their places in the problem.
        sold: sales; (K, J).
        earned_by_step: shape (T, K).
        wanted: whether the offer was shown, or would have been but for its stock; (T, K, J).
        presence: each product's appeal, times the part of the step for which it could be bought; (T, K, n).
        runs_out: whether the offer's pool ends the season empty; (K, J).
    """

    offers: IntArray
    sold: FloatArray
    earned_by_step: FloatArray
    wanted: BoolArray
    presence: FloatArray
    runs_out: BoolArray

    @property
    def earned(self) -> FloatArray:
        """Shape (K,)."""
        return self.earned_by_step.sum(axis=0)


def play_policy(prospects: Prospects, futures: Futures, policy: MarginPolicy) -> Play:
    """The policy is asked for its page in each step. It is not told which future it is in."""
    middles = (futures.days[:-1] + futures.days[1:]) * policy.problem.periods // (2 * futures.days[-1])

    def pages(step: int, stock: FloatArray) -> BoolArray:
        return policy.pages(int(middles[step]), np.ceil(stock - EMPTY).astype(np.int64))

    return play(prospects, futures, prospects.planning.problem.offers_of(policy.designs), pages)


def play_both(
    prospects: Prospects, futures: Futures, policy: MarginPolicy, today: MarginPolicy
) -> tuple[Play, Play]:
    """A plan and today's practice, which it very often is."""
    usual = play_policy(prospects, futures, today)
    return usual if policy.shows_all_like(today) else play_policy(prospects, futures, policy), usual


def play(prospects: Prospects, futures: Futures, offers: IntArray, pages: Pages) -> Play:
    pools, pool_of = np.unique(prospects.planning.problem.pool_of_offer[offers], return_inverse=True)
    owner, (steps, count, _) = prospects.product_of_offer[offers], futures.orders.shape
    terms, supply = futures.terms(offers), futures.supply(pools)
    known = (futures.orders, futures.groups, futures.switching, owner, pool_of, terms, supply, futures.delays)
    stock, back = futures.stock.take(pools, axis=1) + supply[0, 0], np.zeros((count, steps, len(pools)))
    presence, wanted = np.zeros_like(futures.orders), np.zeros((steps, count, len(offers)), dtype=bool)
    sold, earned = np.zeros((count, len(offers))), np.zeros((steps, count))
    for step in range(steps):
        page = np.array(pages(step, stock), dtype=bool, order="C")
        play_step(step, page, *known, stock, back, presence, wanted, sold, earned)
    return Play(offers, sold, earned, wanted, presence, stock[:, pool_of] <= EMPTY)
