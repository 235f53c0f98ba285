"""What each product would add under another offer, with all the others as they are."""

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.decision.futures import Futures
from shelfwise.decision.kernel import contributions_of
from shelfwise.decision.playing import Play
from shelfwise.decision.prospects import Prospects


def contributions(
    prospects: Prospects,
    futures: Futures,
    played: Play,
    offers: IntArray,
    wanted: BoolArray,
    terms: Futures | None = None,
) -> FloatArray:
    """For each of these offers, as its product's only one: what it earns, less what it takes from the others.

    One pass serves all offers, since the others' presence is held as it was played. A sale that is taken from
    a product that runs out anyway costs nothing.

    Args:
        wanted: when each product is to be shown; (T, K, n).
        terms: the same futures, with other appeals, money or stock for these offers.

    Returns:
        Shape (K, offers).
    """
    terms, pools = terms or futures, prospects.planning.problem.pool_of_offer[offers]
    return contributions_of(
        futures.orders,
        futures.groups,
        futures.switching,
        prospects.product_of_offer[offers],
        terms.terms(offers),
        futures.supply(pools),
        futures.delays,
        terms.stock.take(pools, axis=1),
        played.presence,
        np.ascontiguousarray(wanted),
        np.ascontiguousarray(_worth_of_a_sale(prospects, futures, played)),
    )


def wanted_products(prospects: Prospects, played: Play) -> BoolArray:
    """`Play.wanted` by product."""
    return np.logical_or.reduceat(played.wanted, prospects.firsts(played.offers), axis=2)


def _worth_of_a_sale(prospects: Prospects, futures: Futures, played: Play) -> FloatArray:
    starts, sold = prospects.firsts(played.offers), played.sold + 1e-12
    earned = sold * futures.margin[:, played.offers] * ~played.runs_out
    return np.add.reduceat(earned, starts, axis=1) / np.add.reduceat(sold, starts, axis=1)
