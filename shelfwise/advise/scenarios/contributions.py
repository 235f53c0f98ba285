"""What each product would add under another offer, with all the others as they are."""

import numpy as np

from shelfwise.advise.scenarios.arrays import Scenarios
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.kernel import contributions_of
from shelfwise.advise.scenarios.rollout import Rollout
from shelfwise.base.arrays import BoolArray, FloatArray, IntArray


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
