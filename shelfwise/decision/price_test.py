"""Proposes the price test that would supply the evidence that a plan lacks, and says what that is worth.

The test cuts the price of every third product without advertising. How they sell against the others shows the
elasticity, and how the category's total moves shows the switching.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.base.arrays import FloatArray
from shelfwise.decision.alternatives import contributions, wanted_products
from shelfwise.decision.futures import FEWEST_STEPS, MEASURING, Futures
from shelfwise.decision.playing import Play, play_policy
from shelfwise.decision.prospects import Prospects
from shelfwise.decision.tables import TABLES
from shelfwise.demand.history import price_move
from shelfwise.offering.policy import MarginPolicy

_FUTURES = 200
_DISCOUNT, _MOST_PRODUCTS = 0.2, 30
_WEEKS = (2, 4, 6, 8)
_WEEKS_BEFORE = 13
# A longer test is proposed only while the shorter one gets less than this share of its worth.
_ENOUGH = 0.85
_LEAST_WORTH = 0.005


def propose_price_test(prospects: Prospects, policy: MarginPolicy) -> pd.DataFrame:
    """The `price_test` table: a row for each product to test, and none if no test is worth its while."""
    products, planning = prospects.products, prospects.planning
    table = pd.DataFrame(columns=list(TABLES["price_test"][1]))
    discounts = [discount for discount in prospects.outlook.settings.discounts if discount]
    can_test = products["on_sale"] & (products["unit_cost"] < (1 - _DISCOUNT) * products["price"])
    tested = products[can_test].sort_values("expected_orders", ascending=False, kind="stable").iloc[1::3]
    tested = tested.head(_MOST_PRODUCTS)
    if tested.empty or not discounts or planning.price_changes == "assumed":
        return table
    futures = prospects.draw(MEASURING, _FUTURES, FEWEST_STEPS)
    played = play_policy(prospects, futures, policy)
    if played.earned.mean() <= 0:
        return table
    gains = _gains_from_discounts(prospects, futures, played, discounts)
    noise = np.random.default_rng([prospects.seed, MEASURING, 2]).standard_normal((len(gains), 2))
    truth = np.hstack([futures.elasticity, futures.no_purchase])
    errors = [_standard_errors(prospects, tested, weeks) for weeks in _WEEKS]
    # Without evidence on price no discount is made, so the test unlocks all that it finds.
    known = gains.mean(axis=0).max(axis=0).clip(0).sum() * (planning.price_changes == "estimated")
    worths = np.array([_worth(gains, truth + noise * each) - known for each in errors])
    if worths.max() < _LEAST_WORTH * played.earned.mean():
        return table
    best = int(np.argmax(worths >= _ENOUGH * worths.max()))
    figures = (_DISCOUNT, _WEEKS[best], errors[best][0], worths[best], worths[best] / played.earned.mean())
    return pd.DataFrame([(code, *figures) for code in tested.index], columns=table.columns)


def _gains_from_discounts(
    prospects: Prospects, futures: Futures, played: Play, discounts: list[float]
) -> FloatArray:
    """Of each discount on each product, against its planned design; (K, discounts, n)."""
    problem, wanted = prospects.planning.problem, wanted_products(prospects, played)
    first = played.offers[prospects.firsts(played.offers)]
    now, plain = (
        contributions(prospects, futures, played, first, wanted),
        problem.offers_of(prospects.planning.today),
    )
    paid, gains = np.array([offer.price for offer in problem.offers]), []
    for discount in discounts:
        lift = np.exp(futures.elasticity * price_move(np.array(1 - discount), prospects.outlook.price_form))
        cut = replace(
            futures,
            appeal=futures.appeal * lift,
            income=futures.income - discount * paid,
            return_loss=futures.return_loss - discount * paid,
        )
        gains.append(contributions(prospects, futures, played, plain, wanted, cut) - now)
    return np.stack(gains, axis=1)


def _standard_errors(prospects: Prospects, tested: pd.DataFrame, weeks: int) -> FloatArray:
    """Of the elasticity and of the no-purchase share, as such a test would measure them."""
    planning, category = prospects.planning, prospects.outlook.demand_fit.category
    weekly = 7 * prospects.products["expected_orders"] / planning.demand["days"].sum() + 1e-9
    move = -np.log(1 - _DISCOUNT)
    lift = np.exp(max(planning.elasticity, 0.5) * move)

    def variance(orders: pd.Series, rise: float) -> float:
        counted = category.lumpiness / orders * (1 / (weeks * rise) + 1 / _WEEKS_BEFORE)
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
