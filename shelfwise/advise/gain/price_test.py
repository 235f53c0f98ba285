"""Proposes the price test that would supply the evidence that a plan lacks, and says what that is worth.

The test cuts the price of every third style without advertising. How they sell against the others shows the
elasticity, and how the category's total moves shows the substitution.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.advise import thresholds
from shelfwise.advise.gain.tables import TABLES
from shelfwise.advise.scenarios.arrays import FEWEST_STEPS, MEASURING, Scenarios
from shelfwise.advise.scenarios.contributions import contributions, wanted_products
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.rollout import Rollout, roll_out_policy
from shelfwise.advise.scenarios.sampling import draw_scenarios
from shelfwise.base.arrays import FloatArray
from shelfwise.estimate.demand.curve import PriceCurve
from shelfwise.formulate.products import net_prices
from shelfwise.model.policy.policy import MarginPolicy

_WEEKS_BEFORE = 13


def propose_price_test(forecast: Forecast, policy: MarginPolicy) -> pd.DataFrame:
    """The `price_test` table: a row for each product to test, and none if no test is worth its while."""
    products, planning = forecast.products, forecast.planning
    table = pd.DataFrame(columns=list(TABLES["price_test"][1]))
    given = forecast.demand_model.settings.discounts
    discounts = [each for each in (thresholds.TEST_LADDER if given is None else given) if each > 0]
    left = 1 - thresholds.TEST_DISCOUNT
    can_test = (products["unit_cost"] < left * net_prices(products)) & (products["markdown"] == 0)
    styles = products.assign(can_test=can_test).groupby(forecast.style_of)
    orders = styles["expected_orders"].sum()[styles["can_test"].all() & styles["on_sale"].any()]
    picked = orders.sort_values(ascending=False, kind="stable").index[1::3][: thresholds.TEST_MOST_PRODUCTS]
    tested = products.iloc[np.argsort(picked.get_indexer(forecast.style_of), kind="stable")]
    tested = tested.tail(np.isin(forecast.style_of, picked).sum())
    # Without costs, hardly any cut could be advised whatever the test found.
    if (
        tested.empty
        or not discounts
        or planning.price_changes == "assumed"
        or planning.objective == "revenue"
    ):
        return table
    scenarios = draw_scenarios(forecast, MEASURING, thresholds.TEST_SCENARIOS, FEWEST_STEPS)
    rollout = roll_out_policy(forecast, scenarios, policy)
    if rollout.earned.mean() <= 0:
        return table
    gains = _gains_from_discounts(forecast, scenarios, rollout, discounts)
    noise = np.random.default_rng([forecast.seed, MEASURING, 2]).standard_normal((len(gains), 2))
    truth = np.hstack([scenarios.elasticity, scenarios.no_purchase])
    errors = [_standard_errors(forecast, tested, weeks) for weeks in thresholds.TEST_WEEKS]
    # Without evidence on price no discount is made, so the test unlocks all that it finds.
    known = gains.mean(axis=0).max(axis=0).clip(0).sum() * (planning.price_changes == "estimated")
    worths = np.array([_worth(gains, truth + noise * each) - known for each in errors])
    if worths.max() < thresholds.TEST_LEAST_WORTH * rollout.earned.mean():
        return table
    best = int(np.argmax(worths >= thresholds.TEST_ENOUGH * worths.max()))
    figures = (
        thresholds.TEST_DISCOUNT,
        thresholds.TEST_WEEKS[best],
        errors[best][0],
        worths[best],
        worths[best] / rollout.earned.mean(),
    )
    return pd.DataFrame([(code, *figures) for code in tested.index], columns=table.columns)


def _gains_from_discounts(
    forecast: Forecast, scenarios: Scenarios, rollout: Rollout, discounts: list[float]
) -> FloatArray:
    """Of each discount on each product, against its planned design; (K, discounts, n)."""
    problem, wanted = forecast.planning.problem, wanted_products(forecast, rollout)
    first = rollout.offers[forecast.firsts(rollout.offers)]
    now, plain = (
        contributions(forecast, scenarios, rollout, first, wanted),
        problem.offers_of(forecast.planning.today),
    )
    paid, gains = forecast.paid, []
    for discount in discounts:
        # The test itself would show these prices.
        curve = PriceCurve(forecast.demand_model.curve.form)
        lift = np.exp(curve.effect(1 - discount, scenarios.elasticity))
        cut = replace(
            scenarios,
            appeal=scenarios.appeal * lift,
            income=scenarios.income - discount * paid,
            return_loss=scenarios.return_loss - discount * paid,
        )
        gains.append(contributions(forecast, scenarios, rollout, plain, wanted, cut) - now)
    return np.stack(gains, axis=1)


def _standard_errors(forecast: Forecast, tested: pd.DataFrame, weeks: int) -> FloatArray:
    """Of the elasticity and of the no-purchase share, as such a test would measure them."""
    planning, category = forecast.planning, forecast.demand_model.demand_fit.category
    weekly = 7 * forecast.products["expected_orders"] / planning.demand["days"].sum() + 1e-9
    move = -np.log(1 - thresholds.TEST_DISCOUNT)
    lift = np.exp(max(planning.elasticity, 0.5) * move)

    def variance(orders: pd.Series, rise: float) -> float:
        counted = category.overdispersion / orders * (1 / (weeks * rise) + 1 / _WEEKS_BEFORE)
        strayed = category.weekly_shock / weeks + category.weekly_drift * (weeks + _WEEKS_BEFORE) / 3
        return float(1 / (1 / (counted + strayed)).sum())

    others = variance(weekly.drop(tested.index), 1.0)
    shift = np.log1p((lift - 1) * weekly[tested.index].sum() / weekly.sum())
    total = np.sqrt(
        category.daily_noise / 7 * (1 / weeks + 1 / _WEEKS_BEFORE)
        + planning.demand["orders_sd"].iloc[0] ** 2 / 4
    )
    return np.array([np.sqrt(variance(weekly[tested.index], lift) + others) / move, total / shift])


def _worth(gains: FloatArray, results: FloatArray) -> float:
    """The mean gain if each product took the discount that looks best given the test's result, or none."""
    design = np.column_stack([np.ones(len(results)), results])
    slopes = np.linalg.lstsq(design, gains.reshape(len(gains), -1), rcond=None)[0]
    return float((design @ slopes).reshape(gains.shape).max(axis=1).clip(0).sum(axis=1).mean())
