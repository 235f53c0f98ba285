"""Measures a plan's gain over today's practice, on scenarios that it was not chosen on."""

from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.advise import thresholds
from shelfwise.advise.gain.buying import opening_buy
from shelfwise.advise.gain.result import Gain, shares_of
from shelfwise.advise.scenarios.arrays import CHOOSING, FEWEST_STEPS, MEASURING, Scenarios
from shelfwise.advise.scenarios.contributions import contributions, wanted_products
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.rollout import Rollout, roll_out, roll_out_both
from shelfwise.advise.scenarios.sampling import draw_scenarios
from shelfwise.base.arrays import FloatArray, Tables
from shelfwise.base.ranges import RANGE
from shelfwise.model.policy.policy import MarginPolicy
from shelfwise.model.problem import Designs

_CHANCES = 10


def measure_plan(forecast: Forecast, policy: MarginPolicy, is_in_force: bool = False) -> Tables:
    """The tables of a `Decision` that say what it gains."""
    today, forecast = forecast.policy(forecast.planning.today, "show-all"), forecast.with_only(policy.designs)
    scenarios = gain_scenarios(forecast)
    planned, usual = roll_out_both(forecast, scenarios, policy, today)
    gain, draws = measure_gain(forecast, scenarios, planned, usual)
    tables = {
        "gain": gain.to_table(),
        "gain_draws": draws,
        "earnings": _earnings(forecast, scenarios, planned, usual),
        "product_gains": _product_gains(forecast, policy, today, planned),
    }
    return tables if is_in_force else tables | {"opening_buy": opening_buy(forecast, policy.designs)}


def gain_scenarios(forecast: Forecast) -> Scenarios:
    """As many for every plan and proposal, however wide, so that a batch can add them up one by one."""
    return draw_scenarios(forecast, MEASURING, thresholds.GAIN_SCENARIOS, fewest=thresholds.GAIN_SCENARIOS)


def doubt_of_gain(forecast: Forecast, rounded: Designs) -> float:
    """Roughly, the standard deviation of a plan's gain: that of the rounded designs, with everything shown."""
    problem, scenarios = (
        forecast.planning.problem,
        draw_scenarios(forecast, CHOOSING, thresholds.DOUBT_SCENARIOS, FEWEST_STEPS),
    )
    today, shown = forecast.planning.today, np.ones(scenarios.orders.shape[1:], dtype=bool)
    planned, usual = (
        roll_out(forecast, scenarios, offers[forecast.firsts(offers)], lambda *_: shown).earned
        for offers in map(problem.offers_of, (rounded, today))
    )
    return float((planned - usual).std())


def measure_gain(
    forecast: Forecast, scenarios: Scenarios, planned: Rollout, usual: Rollout
) -> tuple[Gain, pd.DataFrame]:
    """Of one plan over another in the same scenarios; and the `gain_draws` table."""
    amounts, today = planned.earned - usual.earned, usual.earned - scenarios.written_off.sum(axis=1)
    chance = forecast.own_chance(MEASURING, 1).standard_normal((_CHANCES, len(today)))
    by_chance = amounts + chance * np.sqrt(_chance_variance(forecast, scenarios, planned, usual))
    draws = pd.DataFrame({"today": today, "amount": by_chance[0], "share": shares_of(by_chance[0], today)})
    gain = Gain.of_scenarios(float(amounts.mean()), by_chance, today)
    after, before = (_write_down(forecast, scenarios, each) for each in (planned, usual))
    return replace(gain, write_down=after, today_write_down=before), draws


def _write_down(forecast: Forecast, scenarios: Scenarios, rollout: Rollout) -> float:
    """Of what is never sold, or comes back fit for sale and stays."""
    items = rollout.sold * forecast.planning.menu["items_per_sale"].to_numpy()[rollout.offers]
    gone = items * (1 - scenarios.resalable * scenarios.return_rate[:, rollout.offers])
    spared = gone * scenarios.loss_if_left[:, forecast.product_of_offer[rollout.offers]]
    return float((scenarios.written_off.sum(axis=1) - spared.sum(axis=1)).mean())


def _earnings(forecast: Forecast, scenarios: Scenarios, planned: Rollout, usual: Rollout) -> pd.DataFrame:
    """The `earnings` table: the gain's two totals, by product and design. Lots share by their stock."""
    menu, written_off = forecast.planning.menu, scenarios.written_off.mean(axis=0)

    def earned(rollout: Rollout) -> FloatArray:
        return (rollout.sold * scenarios.margin[:, rollout.offers]).mean(axis=0)

    offers, owner = menu.iloc[planned.offers], forecast.product_of_offer[planned.offers]
    held = offers["stock"].to_numpy().clip(1e-9) / offers.groupby(["product", "design"])["stock"].transform(
        "size"
    )
    share = (held / held.groupby(owner).transform("sum")).to_numpy()
    today = np.bincount(forecast.product_of_offer[usual.offers], earned(usual)) - written_off
    table = offers[["product", "design"]].assign(
        items_sold=planned.sold.mean(axis=0) * offers["items_per_sale"],
        today=share * today[owner],
        planned=earned(planned) - share * written_off[owner],
    )
    return table.groupby(["product", "design"], sort=False, as_index=False).sum()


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
