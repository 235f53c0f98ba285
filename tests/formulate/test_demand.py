"""The forecast of orders."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from shelfwise import InputError
from tests.formulate import shop


def forecast(days, copies, **settings):
    planning = shop.plan(days, sales=shop.transactions(days, copies), **settings)
    return planning.demand, " ".join(each.text for each in planning.warnings)


def test_dates_seen_last_year_repeat_last_year_and_not_the_peak_just_past():
    demand, warnings = forecast(shop.history(), lambda day: 3 if day.month >= 10 else 1)
    assert list(demand["orders_per_day"]) == [4, 4, 4]
    assert set(demand["basis"]) == {"last year"}
    assert "too short to tell growth" in warnings


def test_growth_scales_last_year():
    days = shop.history("2022-01-01", "2023-06-30")
    demand, warnings = forecast(
        days, lambda day: (3 if day.year == 2023 else 2) * (2 if day.month >= 7 else 1)
    )
    assert list(demand["orders_per_day"]) == pytest.approx([4 * 4 * 1.5] * 3, rel=0.02)
    assert not warnings


def test_a_category_that_has_changed_beyond_recognition_follows_recent_weeks():
    demand, warnings = forecast(
        shop.history("2022-01-01", "2023-06-30"), lambda day: 5 if day.year == 2023 else 1
    )
    assert list(demand["orders_per_day"]) == [20] * 3
    assert "5.0 times" in warnings


def test_a_single_month_of_data_repeats_its_rate():
    demand, warnings = forecast(shop.history("2023-03-01", "2023-03-31"), lambda day: 1, demand_factor=1.0)
    assert list(demand["orders_per_day"]) == [4] * 3
    assert "90 of the season's 90 days" in warnings


def test_the_months_before_a_category_was_launched_are_no_guide():
    demand, _ = forecast(shop.history(), lambda day: int(day.month >= 6))
    assert list(demand["orders_per_day"]) == [4] * 3


def test_arrivals_follow_each_month_on_one_grid_of_periods():
    days = shop.history()
    problem = shop.plan(
        sales=shop.transactions(days, lambda day: 1 + (day.month >= 2)), length=45, demand_factor=1.5
    ).problem
    per_day = problem.calendar.periods_per_day
    assert per_day == 24
    assert problem.arrival_probability[-per_day:].sum() == pytest.approx(8 * 1.5 / 0.5)
    assert problem.arrival_probability[:per_day].sum() == pytest.approx(4 * 1.5 / 0.5, rel=0.04)


def test_another_start_takes_the_latest_season_of_its_months():
    demand, _ = forecast(
        shop.history("2022-01-01"), lambda day: 1, start=datetime.date(2024, 6, 30), length=2
    )
    assert list(demand["season"]) == [17, 18]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"start": datetime.date(24, 1, 1)}, "starts in 24"),
        ({"no_purchase_share": 0.99, "demand_factor": 100, "length": 700}, "at most 5,000,000"),
    ],
)
def test_impossible_seasons_are_refused(settings, message, monkeypatch):
    # As where the slowest products sell too little for orders to be counted in bunches.
    monkeypatch.setattr("shelfwise.formulate.stock._FEWEST_SALES", 10**9)
    with pytest.raises(InputError, match=message):
        shop.plan(**settings)


def test_last_years_launch_is_not_expected_again():
    days = shop.history("2022-01-01")
    launched = np.where(days >= "2023-01-02", 2.0, 1.0)
    fit = replace(
        shop.demand_fit(),
        regular_orders=pd.DataFrame({"day": days, "orders": 4 * launched, "launch_effect": launched}),
    )
    assert list(shop.plan(days, demand=fit).demand["orders_per_day"]) == pytest.approx([8, 8, 8], rel=0.05)


@pytest.mark.parametrize("yearly", [0.0, -1.5])
def test_a_steady_fall_against_last_year_is_carried_on(yearly):
    days = shop.history("2022-01-01")
    falling = 400 * np.exp(yearly * np.maximum(np.arange(len(days) + 60) - len(days) + 200, 0) / 365)
    orders = np.random.default_rng(0).poisson(falling[: len(days)]).astype(float)
    fit = replace(
        shop.demand_fit(), regular_orders=pd.DataFrame({"day": days, "orders": orders, "launch_effect": 1.0})
    )
    demand = shop.inputs(demand=fit, length=60).demand
    # The last quarter's growth alone would be 37% too high.
    assert (demand["orders_per_day"] * demand["days"]).sum() == pytest.approx(falling[-60:].sum(), rel=0.06)


def test_a_forecast_that_rests_on_a_last_rush_is_as_unsure_as_the_rush_is_large():
    days = shop.history("2023-09-04", "2023-12-31")
    demand, _ = forecast(days, lambda day: 3 if day > days[-29] else 1)
    assert demand["orders_sd"][0] == pytest.approx(np.log((63 + 3 * 28) / 91), abs=0.01)


def test_one_enormous_line_does_not_set_the_size_of_an_order():
    sales = shop.transactions(shop.history())
    sales.sales.loc[sales.sales.index[-1], "quantity"] = 3000
    assert shop.plan(sales=sales).products.set_index("product").at["C", "items_per_order"] < 1.2
