"""A period that the export lacks is unknown, and not a time without demand."""

import numpy as np
import pandas as pd
import pytest

from shelfwise.estimate import calibrate, fit_choice, fit_demand, fit_hazard
from shelfwise.estimate.gaps import find_gaps
from shelfwise.formulate import Demand, PlanningSettings, season_inputs
from shelfwise.ingest import read_transactions
from tests.range_shop import FIRST_DAY, sales_of


def without(rows, first, last):
    return rows[~(rows["date"] - FIRST_DAY).dt.days.between(first, last)]


@pytest.fixture(scope="module")
def sales():
    return sales_of(dict.fromkeys("ABC", 6), {"": 1.0}, promoted=False, days=500)


def test_only_a_silence_too_long_for_the_shop_is_a_gap(sales):
    quiet = sales_of({"A": 0.15}, {"": 1.0}, promoted=False, days=500)
    assert quiet["date"].diff().max().days > 14 and not find_gaps(read_transactions([quiet]))
    weekdays = without(sales[sales["date"].dt.day_of_week < 5], 105, 116)
    assert find_gaps(read_transactions([weekdays])) == [
        (pd.Timestamp("2024-04-13"), pd.Timestamp("2024-04-28"))
    ]


@pytest.mark.parametrize("learnt", [False, True])
@pytest.mark.parametrize(
    "gap",
    [(150, 198), (120, 240), (430, 478), (60, 108)],
    ids=["part", "season", "quarter", "quarter last year"],
)
def test_the_forecast_is_the_true_rate_wherever_the_gap_falls(sales, gap, learnt):
    transactions = read_transactions([without(sales, *gap)])
    fits = fit_choice(transactions), fit_hazard(transactions)
    demand_fit = fit_demand(transactions, *fits) if learnt else None
    settings = PlanningSettings()
    model = (
        Demand.pooled(*fits, demand_fit, settings)
        if demand_fit
        else Demand.papers(*fits, transactions, settings)
    )
    demand = season_inputs(transactions, model).demand
    assert demand["orders_per_day"].tolist() == pytest.approx([18] * len(demand), rel=0.15)
    assert demand["orders_sd"][0] < 0.2
    assert abs(calibrate(transactions, *fits, demand_fit).error) < 0.02


def test_returns_that_fell_into_a_gap_do_not_lower_the_rate(sales):
    random = np.random.default_rng(0)
    back = sales[random.random(len(sales)) < 0.4].assign(quantity=-1)
    back["date"] += pd.to_timedelta(random.integers(10, 30, len(back)), unit="D")
    rows = without(pd.concat([sales, back]).assign(customer=lambda each: each.pop("order")), 60, 440)
    transactions = read_transactions([without(rows, 500, 600).drop(columns="order", errors="ignore")])
    hazard = fit_hazard(transactions)
    rates = fit_demand(transactions, fit_choice(transactions), hazard).products["return_rate"]
    # Taken as kept, the sales just before the gap would give 0.32.
    assert [hazard.totals.return_probability, rates.mean()] == pytest.approx([0.4, 0.4], abs=0.035)
