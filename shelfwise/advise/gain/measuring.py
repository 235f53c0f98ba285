"""Measures a plan's gain over today's practice, on scenarios that it was not chosen on."""

import numpy as np
import pandas as pd

from shelfwise.advise import thresholds
from shelfwise.advise.gain.appraisal import Appraisal
from shelfwise.advise.gain.buying import opening_buy
from shelfwise.advise.gain.price_test import propose_price_test
from shelfwise.advise.gain.stress import stress_test
from shelfwise.advise.scenarios.arrays import CHOOSING, FEWEST_STEPS, MEASURING, Scenarios
from shelfwise.advise.scenarios.contributions import contributions, wanted_products
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.rollout import Rollout, roll_out, roll_out_both
from shelfwise.advise.scenarios.sampling import draw_scenarios
from shelfwise.base.arrays import FloatArray
from shelfwise.base.ranges import RANGE
from shelfwise.model.policy.policy import MarginPolicy
from shelfwise.optimize.design.results import Relaxation

_CHANCES = 10


def appraise(forecast: Forecast, policy: MarginPolicy) -> Appraisal:
    today = forecast.policy(forecast.planning.today, "show-all")
    # As many in every plan, however wide, so that a batch can add them up one by one.
    scenarios = draw_scenarios(
        forecast, MEASURING, thresholds.GAIN_SCENARIOS, fewest=thresholds.GAIN_SCENARIOS
    )
    planned, usual = roll_out_both(forecast, scenarios, policy, today)
    gain, draws = gain_tables(forecast, scenarios, planned, usual)
    return Appraisal(
        {
            "gain": gain,
            "gain_draws": draws,
            "product_gains": _product_gains(forecast, policy, today, planned),
            "price_test": propose_price_test(forecast, policy),
            "opening_buy": opening_buy(forecast, policy.designs),
            "stress": stress_test(forecast, policy, today, gain.iloc[0]),
        }
    )


def doubt_of_gain(forecast: Forecast, relaxation: Relaxation) -> float:
    """Roughly, the standard deviation of a plan's gain, as a share of the relaxation's value.

    It is that of giving each product the design that earns most in the relaxation, with everything shown.
    """
    problem, scenarios = (
        forecast.planning.problem,
        draw_scenarios(forecast, CHOOSING, thresholds.DOUBT_SCENARIOS, FEWEST_STEPS),
    )
    earning = (
        relaxation.pools[pool]
        for pool in relaxation.revenue.argsort(kind="stable")
        if relaxation.revenue[pool] > 0
    )
    rounded: dict[str, str] = dict(earning)
    today, shown = forecast.planning.today, np.ones(scenarios.orders.shape[1:], dtype=bool)
    planned, usual = (
        roll_out(forecast, scenarios, offers[forecast.firsts(offers)], lambda *_: shown).earned
        for offers in map(problem.offers_of, (today | rounded, today))
    )
    return float((planned - usual).std() / relaxation.value) if relaxation.value > 0 else 0.0


def gain_tables(
    forecast: Forecast, scenarios: Scenarios, planned: Rollout, usual: Rollout
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `gain` and `gain_draws` tables, of one plan over another in the same scenarios."""
    amounts, today = planned.earned - usual.earned, usual.earned - scenarios.written_off
    chance = forecast.own_chance(MEASURING, 1).standard_normal((_CHANCES, len(today)))
    seasons = amounts + chance * np.sqrt(_chance_variance(forecast, scenarios, planned, usual))
    # A share of next to nothing would mean nothing.
    scale = today.mean() if today.mean() > 0 else np.nan
    shares = seasons / np.maximum(today, 0.2 * scale)
    row = {"expected": amounts.mean() / scale} | dict(
        zip(("low", "high"), np.quantile(shares, RANGE), strict=True)
    )
    row |= {"chance_of_loss": (seasons < -1e-9).mean(), "today": today.mean(), "amount": amounts.mean()}
    row |= dict(zip(("amount_low", "amount_high"), np.quantile(seasons, RANGE), strict=True))
    return pd.DataFrame([row]), pd.DataFrame({"today": today, "amount": seasons[0], "share": shares[0]})


def _chance_variance(
    forecast: Forecast, scenarios: Scenarios, planned: Rollout, usual: Rollout
) -> FloatArray:
    """The sales and returns that only one of the two plans has come by chance, as Poisson counts do."""
    by_product = np.zeros((2, 4, len(forecast.products), len(planned.sold)))
    for totals, rollout in zip(by_product, (planned, usual), strict=True):
        income, rate, loss = (
            each[:, rollout.offers]
            for each in (scenarios.income, scenarios.return_rate, scenarios.return_loss)
        )
        for total, each in zip(totals, (np.ones(1), income**2, rate, rate * loss**2), strict=True):
            np.add.at(total, forecast.product_of_offer[rollout.offers], (rollout.sold * each).T)
    counts, squares = by_product[:, ::2], by_product[:, 1::2]
    variance = np.abs(counts[0] - counts[1]) * squares.sum(axis=0) / counts.sum(axis=0).clip(1e-12)
    return forecast.products["size_spread"].to_numpy() @ variance.sum(axis=0)


def _product_gains(
    forecast: Forecast, policy: MarginPolicy, today: MarginPolicy, planned: Rollout
) -> pd.DataFrame:
    """Each product's part of the plan against today's terms and display for it, with the rest of the plan kept."""
    scenarios = draw_scenarios(forecast, MEASURING, thresholds.CHANGE_SCENARIOS, FEWEST_STEPS)
    rollout, usual = roll_out_both(forecast, scenarios, policy, today)
    owner, starts = forecast.product_of_offer[rollout.offers], forecast.firsts(rollout.offers)
    added = contributions(
        forecast, scenarios, rollout, rollout.offers[starts], wanted_products(forecast, rollout)
    )
    gain = added - contributions(forecast, scenarios, rollout, usual.offers, wanted_products(forecast, usual))
    # What a product with several offers adds cannot be told from its first.
    gain[:, np.bincount(owner) > 1] = np.nan
    low, high = np.quantile(gain, RANGE, axis=0)
    products, first = forecast.products, rollout.offers[starts]
    return pd.DataFrame(
        {
            "product": products.index,
            "gain": gain.mean(axis=0),
            "low": low,
            "high": high,
            "appeal": scenarios.appeal[:, first].mean(axis=0),
            "margin": scenarios.margin[:, usual.offers].mean(axis=0),
            "runs_out": np.logical_and.reduceat(planned.runs_out, starts, axis=1).mean(axis=0),
        }
    )
