"""Decisions on sizes, slow sellers and products without costs, against closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from shelfwise.advise import Forecast, revise_designs
from shelfwise.advise.scenarios.arrays import MEASURING
from shelfwise.advise.scenarios.rollout import contributions, roll_out, roll_out_policy, wanted_products
from shelfwise.advise.scenarios.sampling import draw_scenarios
from shelfwise.advise.tracking import forecast_tables
from shelfwise.formulate import build_planning
from tests.advise.decision.test_decision import PLENTY, decide, forecast_of, showing_all
from tests.formulate import shop

RETURNABLE = {"return_terms": ["returnable"], "price_ending": "none"}


def sized(styles, sizes, stock=PLENTY, elasticity=2.0, **settings):
    """The shop's three products, under these labels."""
    choice = shop.choice_fit(shop.history())
    choice = replace(choice, labels=choice.product_labels.assign(style=styles, size=sizes))
    return forecast_of(shop.demand_fit(elasticity), stock, choice, **RETURNABLE | settings)


def test_the_buyers_of_a_missing_size_take_that_size_of_another_style_and_no_other_size():
    forecast = sized(["x", "x", "y"], ["M", "L", "M"], no_purchase_share=0.4, discounts=(0,))
    scenarios = draw_scenarios(forecast, MEASURING, 1, pinned={"demand_factor": 1})
    sold = roll_out(forecast, scenarios, np.arange(3), lambda *_: np.array([[False, True, True]])).sold[0]
    # A has two thirds of size M, which is within its style's three quarters of all, but C is padded down to a quarter.
    assert sold == pytest.approx([0, 30, 30 / (0.4 + 0.6 * 0.5)], rel=1e-3)


def test_one_pass_values_a_change_of_a_whole_style_as_playing_it_does():
    forecast = sized(["x", "x", "y"], ["M", "L", "M"], no_purchase_share=0.4)
    scenarios, today = draw_scenarios(forecast, MEASURING, 4), forecast.planning.today
    changed = today | dict.fromkeys("AB", "10% off")
    before, after = (
        roll_out_policy(forecast, scenarios, showing_all(forecast, each)) for each in (today, changed)
    )
    added = [
        contributions(forecast, scenarios, before, each.offers, wanted_products(forecast, before))
        for each in (after, before)
    ]
    assert (added[0] - added[1]).sum(axis=1) == pytest.approx(after.earned - before.earned, abs=1e-6)


@pytest.mark.parametrize(("short", "design"), [("C", "full price"), ("B", "10% off")])
def test_a_style_gets_the_design_that_is_best_for_its_sizes_together(short, design):
    """A cut gains 13% on the size with stock, and loses 10% on the one without. B takes 20 a day, and C 40."""
    stock = shop.stock_table(stock=dict.fromkeys("ABC", 10**5) | {short: 25})
    alone, tied = (
        decide(sized(styles, ["", "M", "L"], stock, 2.2, no_purchase_share=0.99))[0]
        for styles in (["", "", ""], ["", "x", "x"])
    )
    assert alone["B"] != alone["C"] and tied["B"] == tied["C"] == design


@pytest.mark.parametrize("stock", [1, 2, 5])
def test_a_slow_seller_sells_what_a_poisson_process_would_at_any_price(stock):
    fit = shop.demand_fit(3.0, rates=0.0, overdispersion=1.0)
    table = shop.stock_table(stock=dict.fromkeys("ABC", stock))
    forecast = forecast_of(
        fit, table, **RETURNABLE, discounts=(0, 0.4), no_purchase_share=0.99, demand_factor=0.02
    )
    scenarios = draw_scenarios(forecast, MEASURING, 400, pinned={"demand_factor": 0.02})
    for design, mean in (("full price", 0.6), ("40% off", 0.6 * 0.6**-3)):
        rollout = roll_out_policy(
            forecast, scenarios, showing_all(forecast, forecast.planning.today | {"C": design})
        )
        assert rollout.sold[:, 2].mean() == pytest.approx(
            stats.poisson.sf(range(stock), mean).sum(), rel=0.025
        )


def test_the_forecast_of_what_sells_out_is_its_stock_and_no_more():
    fit, stock = (
        shop.demand_fit(rates=0.0, overdispersion=1.0),
        shop.stock_table(stock={"A": 0, "B": 0, "C": 25}),
    )
    forecast = forecast_of(fit, stock, demand_factor=2)
    tables = forecast_tables(forecast, showing_all(forecast, forecast.planning.today))
    end = tables["forecast_path"].iloc[-1]
    assert end["forecast"] == pytest.approx(1000, rel=0.01) and end["high"] - end["low"] < 400
    assert tables["forecast_products"]["left_over"].tolist() == pytest.approx([0, 0, 0], abs=0.1)


@pytest.mark.parametrize(("leave", "design"), [(0.99, "10% off"), (0.6, "full price")])
def test_without_costs_a_cut_that_gains_revenue_is_dropped_if_it_loses_margin_at_ordinary_costs(
    leave, design
):
    """Cutting all by 10% sells 1.68 times as much if nearly all would else leave, and 1.33 times if 60% would."""
    settings = RETURNABLE | {"discounts": (0, 0.1), "bundle": False, "no_purchase_share": leave}
    parts = shop.inputs(demand=shop.demand_fit(5.0, rates=0.0), stock=PLENTY, length=30, **settings)
    forecast = Forecast(build_planning(parts), parts.demand_model)
    assert set(revise_designs(forecast, dict.fromkeys("ABC", "10% off")).designs.values()) == {design}
    assert decide(forecast_of(shop.demand_fit(5.0), **settings))[0]["A"] == "10% off", "it does gain revenue"


def test_a_vague_elasticity_changes_a_price_only_where_that_is_very_likely_to_pay():
    def designs(elasticity, sd):
        forecast = forecast_of(shop.demand_fit(elasticity, sd=sd), **RETURNABLE, no_purchase_share=0.95)
        return set(decide(forecast)[0].values())

    assert [designs(1.7, 0.6), designs(1.7, 0.7), designs(3.0, 0.7)] == [
        {"10% off"},
        {"full price"},
        {"10% off"},
    ]


def test_the_cap_on_changes_counts_a_style_once_and_holds_through_the_revision():
    designs, _ = decide(
        sized(["x", "x", ""], ["M", "L", ""], elasticity=4.0, no_purchase_share=0.9, max_changes=1)
    )
    assert pd.Series(designs).tolist() == ["10% off", "10% off", "full price"]
