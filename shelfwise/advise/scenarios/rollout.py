"""Rolls a plan out in many scenarios at once. Within a step, sales flow at their expected rates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shelfwise.advise.scenarios.arrays import Scenarios
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.kernel import EMPTY, sell_step
from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.model.policy.policy import MarginPolicy

# From the step and the stock of the pools on sale, (K, P), to the offers that are shown, (K, J).
Pages = Callable[[int, FloatArray], BoolArray]


@dataclass(frozen=True, eq=False)
class Rollout:
    """What became of the J offers on sale.

    Attributes:
        offers: their places in the problem.
        sold: sales; (K, J).
        earned_by_step: shape (T, K).
        wanted: whether the offer was shown, or would have been but for its stock; (T, K, J).
        presence: each product's appeal, times the part of the step for which it could be bought; (T, K, n).
        runs_out: whether the offer's pool ends the season empty; (K, J).
        sold_so_far: the mean of `sold` at the end of each step, if that was asked for; (T, J).
    """

    offers: IntArray
    sold: FloatArray
    earned_by_step: FloatArray
    wanted: BoolArray
    presence: FloatArray
    runs_out: BoolArray
    sold_so_far: FloatArray

    @property
    def earned(self) -> FloatArray:
        """Shape (K,)."""
        return self.earned_by_step.sum(axis=0)


def roll_out_policy(
    forecast: Forecast, scenarios: Scenarios, policy: MarginPolicy, by_step: bool = False
) -> Rollout:
    """The policy is asked for its page in each step. It is not told which scenario it is in."""
    middles = (scenarios.days[:-1] + scenarios.days[1:]) * policy.problem.periods // (2 * scenarios.days[-1])

    def pages(step: int, stock: FloatArray) -> BoolArray:
        return policy.pages(int(middles[step]), np.ceil(stock - EMPTY).astype(np.int64))

    return roll_out(forecast, scenarios, forecast.planning.problem.offers_of(policy.designs), pages, by_step)


def roll_out_both(
    forecast: Forecast, scenarios: Scenarios, policy: MarginPolicy, today: MarginPolicy
) -> tuple[Rollout, Rollout]:
    """A plan and today's practice, which it very often is."""
    usual = roll_out_policy(forecast, scenarios, today)
    return usual if policy.shows_all_like(today) else roll_out_policy(forecast, scenarios, policy), usual


def roll_out(
    forecast: Forecast, scenarios: Scenarios, offers: IntArray, pages: Pages, by_step: bool = False
) -> Rollout:
    pools, pool_of = np.unique(forecast.planning.problem.pool_of_offer[offers], return_inverse=True)
    owner, (steps, count, _) = forecast.product_of_offer[offers], scenarios.orders.shape
    terms, supply = scenarios.terms(offers), scenarios.supply(pools)
    known = (
        scenarios.orders,
        scenarios.groups,
        *forecast.sizes,
        scenarios.substitution,
        owner,
        pool_of,
        terms,
        supply,
        scenarios.delays,
    )
    stock = scenarios.lasting(pools, forecast.planning.problem.product_of_pool[pools]) + supply[0, 0]
    back = np.zeros((count, steps, len(pools)))
    presence, wanted = np.zeros_like(scenarios.orders), np.zeros((steps, count, len(offers)), dtype=bool)
    sold, earned = np.zeros((count, len(offers))), np.zeros((steps, count))
    so_far = np.zeros((steps * by_step, len(offers)))
    for step in range(steps):
        page = np.array(pages(step, stock), dtype=bool, order="C")
        sell_step(step, page, *known, stock, back, presence, wanted, sold, earned)
        if by_step:
            so_far[step] = sold.mean(axis=0)
    return Rollout(offers, sold, earned, wanted, presence, stock[:, pool_of] <= EMPTY, so_far)
