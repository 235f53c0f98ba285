"""Deliveries, restocking, leftovers and the opening buy, from the stock table to the decision."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import shelfwise as sw
from shelfwise.advise.gain.measuring import opening_buy
from shelfwise.advise.scenarios.arrays import MEASURING
from shelfwise.advise.scenarios.rollout import roll_out_policy
from shelfwise.advise.scenarios.sampling import draw_scenarios
from tests.advise.decision.test_decision import decide, forecast_of, measured_and_stressed, showing_all
from tests.formulate import shop

COSTS = {"A": 5.0, "B": 12.0, "C": 24.0}


def on_order(*rows):
    table = pd.DataFrame(rows, columns=["product", "day", "quantity"])
    return table.assign(day=pd.to_datetime(table["day"]))


def test_deliveries_join_the_stock_on_their_day_and_no_item_is_lost():
    due = on_order(
        ("A", "2023-12-20", 500),
        ("A", "2024-01-11", 30),
        ("A", "2024-01-21", 31),
        ("A", "2025-01-01", 9),
        ("Z", "2024-01-05", 1),
    )
    planning = shop.plan(stock=shop.stock_table(stock={"A": 2}), deliveries=due)
    offer, per_day = shop.offer(planning, "A", "full price")[0], planning.problem.calendar.periods_per_day
    assert [period for period, _ in offer.deliveries] == [10 * per_day, 20 * per_day]
    assert (
        offer.stock + sum(units for _, units in offer.deliveries)
    ) * offer.items_per_sale == pytest.approx(63)
    assert "Deliveries of Z" in " ".join(each.text for each in planning.warnings)


def test_the_scenarios_and_the_simulator_agree_on_every_kind_of_supply():
    stock = shop.stock_table(
        stock={"A": 1000, "B": 0, "C": 900},
        unit_cost=COSTS,
        salvage={"C": 4.0},
        restocked={"B": True},
        last_day={"C": pd.Timestamp("2024-01-20")},
    )
    forecast = forecast_of(
        stock=stock, deliveries=on_order(("A", "2024-01-16", 2000)), no_purchase_share=0.5, demand_factor=30
    )
    policy = showing_all(forecast, forecast.planning.today)
    scenarios = draw_scenarios(forecast, MEASURING, 8, pinned={"demand_factor": 30})
    flowed, simulated = (
        roll_out_policy(forecast, scenarios, policy),
        sw.simulate(forecast.planning.problem, policy, 50),
    )
    assert flowed.sold.mean(axis=0) == pytest.approx(simulated.sales.sum(axis=1), rel=0.025)
    assert flowed.earned.mean() == pytest.approx(simulated.revenue, rel=0.015)
    assert scenarios.written_off.sum(axis=1) == pytest.approx(900 * 20)
    assert policy.offer(date="2024-01-25", stock={"A": 40, "C": 9}).products == ["A", "B"]


def test_leftovers_that_lose_their_worth_make_a_clearance_pay():
    stock = shop.stock_table(stock={"A": 2000, "B": 500, "C": 500}, unit_cost=COSTS)
    settings = {"no_purchase_share": 0.9, "discounts": (0, 0.3), "return_terms": ["returnable"]}
    keeping, losing = (forecast_of(stock=stock, **settings, **more) for more in ({}, {"salvage_share": 0.0}))
    (kept, policy), (cleared, _) = decide(keeping), decide(losing)
    assert set(kept.values()) == {"full price"} and set(cleared.values()) == {"30% off"}
    assert "salvage_share" in set(measured_and_stressed(keeping, policy)["stress"]["setting"])


@pytest.mark.parametrize("salvage", [0.0, 0.8])
def test_the_buy_is_the_newsvendors_where_nobody_switches_and_nothing_comes_back(salvage):
    stock = shop.stock_table(unit_cost=COSTS)
    forecast = forecast_of(
        shop.demand_fit(rates=1e-9), stock, no_purchase_share=0.99, demand_factor=10, salvage_share=salvage
    )
    buy = opening_buy(forecast, forecast.planning.today).set_index("product")["buy"]
    sd = forecast.planning.demand["orders_sd"][0]
    ratio = (40 - 24) / (40 - 24 * salvage)
    assert buy["C"] == pytest.approx(300 * np.exp(sd * stats.norm.ppf(ratio) - sd**2 / 2), rel=0.03)


def test_resold_returns_and_substitution_both_lower_the_buy():
    def buy(rates, no_purchase):
        fit, stock = (
            shop.demand_fit(rates=rates),
            shop.stock_table(unit_cost={"A": 1.0, "B": 15.0, "C": 10.0}),
        )
        forecast = forecast_of(fit, stock, no_purchase_share=no_purchase, demand_factor=10)
        return opening_buy(forecast, forecast.planning.today).set_index("product")["buy"]

    plain = buy(1e-9, 0.99)
    assert buy(0.4, 0.99)["C"] < 0.8 * plain["C"]
    assert buy(1e-9, 0.2)["B"] == 0 < plain["B"]


def test_very_many_orders_are_counted_in_bunches_and_earn_the_same():
    planning = shop.plan(
        demand_factor=100, length=700, no_purchase_share=0.9, stock_cover=2, hazard=shop.hazard_fit(0)
    )
    assert planning.problem.periods < 110_000
    today = sw.build_policy(planning.problem, planning.today, "show-all")
    assert sw.simulate(planning.problem, today, 4).revenue == pytest.approx(700 * 13200, rel=0.02)
    assert planning.products.eval("expected_orders * items_per_order").tolist() == pytest.approx(
        [560_000, 70_000, 70_000]
    )
