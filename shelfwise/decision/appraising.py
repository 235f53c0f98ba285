"""Measures a plan's gain over today's practice, on futures that it was not chosen on."""

import numpy as np
import pandas as pd

from shelfwise.base.arrays import FloatArray
from shelfwise.base.ranges import RANGE
from shelfwise.decision.alternatives import contributions, wanted_products
from shelfwise.decision.appraisal import Appraisal
from shelfwise.decision.buying import opening_buy
from shelfwise.decision.futures import CHOOSING, FEWEST_STEPS, MEASURING, Futures
from shelfwise.decision.playing import Play, play, play_both
from shelfwise.decision.price_test import propose_price_test
from shelfwise.decision.prospects import Prospects
from shelfwise.decision.stress import stress_test
from shelfwise.design.results import Relaxation
from shelfwise.offering.policy import MarginPolicy

_FUTURES, _FUTURES_BY_PRODUCT, _FUTURES_FOR_DOUBT = 400, 160, 48
_CHANCES = 10


def appraise(prospects: Prospects, policy: MarginPolicy) -> Appraisal:
    today = prospects.policy(prospects.planning.today, "show-all")
    # As many in every plan, however wide, so that a batch can add them up one by one.
    futures = prospects.draw(MEASURING, _FUTURES, fewest=_FUTURES)
    planned, usual = play_both(prospects, futures, policy, today)
    gain, draws = gain_tables(prospects, futures, planned, usual)
    return Appraisal(
        {
            "gain": gain,
            "gain_draws": draws,
            "product_gains": _product_gains(prospects, policy, today, planned),
            "price_test": propose_price_test(prospects, policy),
            "opening_buy": opening_buy(prospects, policy.designs),
            "stress": stress_test(prospects, policy, today, gain.iloc[0]),
        }
    )


def doubt_of_gain(prospects: Prospects, relaxation: Relaxation) -> float:
    """Roughly, the standard deviation of a plan's gain, as a share of the relaxation's value.

    It is that of giving each product the design that earns most in the relaxation, with everything shown.
    """
    problem, futures = prospects.planning.problem, prospects.draw(CHOOSING, _FUTURES_FOR_DOUBT, FEWEST_STEPS)
    earning = (
        relaxation.pools[pool]
        for pool in relaxation.revenue.argsort(kind="stable")
        if relaxation.revenue[pool] > 0
    )
    rounded: dict[str, str] = dict(earning)
    today, shown = prospects.planning.today, np.ones(futures.orders.shape[1:], dtype=bool)
    planned, usual = (
        play(prospects, futures, offers[prospects.firsts(offers)], lambda *_: shown).earned
        for offers in map(problem.offers_of, (today | rounded, today))
    )
    return float((planned - usual).std() / relaxation.value) if relaxation.value > 0 else 0.0


def gain_tables(
    prospects: Prospects, futures: Futures, planned: Play, usual: Play
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `gain` and `gain_draws` tables, of one plan over another in the same futures."""
    amounts, today = planned.earned - usual.earned, usual.earned - futures.written_off
    chance = prospects.own_chance(MEASURING, 1).standard_normal((_CHANCES, len(today)))
    seasons = amounts + chance * np.sqrt(_chance_variance(prospects, futures, planned, usual))
    # A share of next to nothing would mean nothing.
    scale = today.mean() if today.mean() > 0 else np.nan
    shares = seasons / np.maximum(today, 0.2 * scale)
    row = {"expected": amounts.mean() / scale} | dict(
        zip(("low", "high"), np.quantile(shares, RANGE), strict=True)
    )
    row |= {"chance_of_loss": (seasons < -1e-9).mean(), "today": today.mean(), "amount": amounts.mean()}
    row |= dict(zip(("amount_low", "amount_high"), np.quantile(seasons, RANGE), strict=True))
    return pd.DataFrame([row]), pd.DataFrame({"today": today, "amount": seasons[0], "share": shares[0]})


def _chance_variance(prospects: Prospects, futures: Futures, planned: Play, usual: Play) -> FloatArray:
    """The sales and returns that only one of the two plans has come by chance, as Poisson counts do."""
    by_product = np.zeros((2, 4, len(prospects.products), len(planned.sold)))
    for totals, played in zip(by_product, (planned, usual), strict=True):
        income, rate, loss = (
            each[:, played.offers] for each in (futures.income, futures.return_rate, futures.return_loss)
        )
        for total, each in zip(totals, (np.ones(1), income**2, rate, rate * loss**2), strict=True):
            np.add.at(total, prospects.product_of_offer[played.offers], (played.sold * each).T)
    counts, squares = by_product[:, ::2], by_product[:, 1::2]
    variance = np.abs(counts[0] - counts[1]) * squares.sum(axis=0) / counts.sum(axis=0).clip(1e-12)
    return prospects.products["size_spread"].to_numpy() @ variance.sum(axis=0)


def _product_gains(
    prospects: Prospects, policy: MarginPolicy, today: MarginPolicy, planned: Play
) -> pd.DataFrame:
    """Each product's part of the plan against today's terms and display for it, with the rest of the plan kept."""
    futures = prospects.draw(MEASURING, _FUTURES_BY_PRODUCT, FEWEST_STEPS)
    played, usual = play_both(prospects, futures, policy, today)
    owner, starts = prospects.product_of_offer[played.offers], prospects.firsts(played.offers)
    added = contributions(
        prospects, futures, played, played.offers[starts], wanted_products(prospects, played)
    )
    gain = added - contributions(prospects, futures, played, usual.offers, wanted_products(prospects, usual))
    # What a product with several offers adds cannot be told from its first.
    gain[:, np.bincount(owner) > 1] = np.nan
    low, high = np.quantile(gain, RANGE, axis=0)
    products, first = prospects.products, played.offers[starts]
    return pd.DataFrame(
        {
            "product": products.index,
            "gain": gain.mean(axis=0),
            "low": low,
            "high": high,
            "appeal": futures.appeal[:, first].mean(axis=0),
            "margin": futures.margin[:, usual.offers].mean(axis=0),
            "runs_out": np.logical_and.reduceat(planned.runs_out, starts, axis=1).mean(axis=0),
        }
    )
