"""Rolls a plan out in many scenarios at once. Within a step, sales flow at their expected rates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shelfwise.advise.scenarios.arrays import Scenarios
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.kernel import EMPTY, contributions_of, sell_step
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


# What each product would add under another offer, with all the others as they are.


def contributions(
    forecast: Forecast,
    scenarios: Scenarios,
    rollout: Rollout,
    offers: IntArray,
    wanted: BoolArray,
    terms: Scenarios | None = None,
    own: bool = False,
) -> FloatArray:
    """For each of these offers, as its product's only one: what it earns, less what it takes from the others.

    One pass serves all offers, since the others' presence is held as in the rollout. A sale that is taken from
    a product that runs out anyway costs nothing.

    Args:
        wanted: when each product is to be shown; (T, K, n).
        terms: the same scenarios, with other appeals, money or stock for these offers.
        own: whether to leave out what is taken from the others.

    Returns:
        Shape (K, offers).
    """
    terms, pools = terms or scenarios, forecast.planning.problem.pool_of_offer[offers]
    return contributions_of(
        scenarios.orders,
        scenarios.groups,
        *forecast.sizes,
        scenarios.substitution,
        forecast.product_of_offer[offers],
        terms.terms(offers),
        scenarios.supply(pools),
        scenarios.delays,
        terms.lasting(pools, forecast.product_of_offer[offers]),
        rollout.presence,
        np.ascontiguousarray(wanted),
        np.ascontiguousarray(_worth_of_a_sale(forecast, scenarios, rollout) * (not own)),
    )


def wanted_products(forecast: Forecast, rollout: Rollout) -> BoolArray:
    """`Rollout.wanted` by product."""
    return np.logical_or.reduceat(rollout.wanted, forecast.firsts(rollout.offers), axis=2)


def time_on_show(forecast: Forecast, scenarios: Scenarios, rollout: Rollout) -> FloatArray:
    """For each product, the share of its days on sale on which the policy shows it, stock allowing."""
    pools = forecast.planning.problem.pool_of_offer[rollout.offers[forecast.firsts(rollout.offers)]]
    on_sale = scenarios.on_sale[:, pools]
    withheld = (1 - wanted_products(forecast, rollout).mean(axis=1)) * on_sale
    return 1 - withheld.sum(axis=0) / on_sale.sum(axis=0).clip(1)


def _worth_of_a_sale(forecast: Forecast, scenarios: Scenarios, rollout: Rollout) -> FloatArray:
    starts, sold = forecast.firsts(rollout.offers), rollout.sold + 1e-12
    earned = sold * scenarios.margin[:, rollout.offers] * ~rollout.runs_out
    return np.add.reduceat(earned, starts, axis=1) / np.add.reduceat(sold, starts, axis=1)
