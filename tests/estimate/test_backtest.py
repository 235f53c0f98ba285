from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from shelfwise import estimate
from shelfwise.estimate import Backtest
from shelfwise.estimate.checks.results import TABLES


def fits_of(transactions):
    fits = estimate.fit_choice(transactions), estimate.fit_hazard(transactions)
    return *fits, estimate.fit_demand(transactions, *fits)


def backtest(transactions, fits=None, **keywords):
    return estimate.backtest(transactions, *fits or fits_of(transactions), **keywords)


@pytest.fixture
def switch(transactions_of):
    """Twenty weeks of three A to one B. The last four weeks reverse that, and sell twice as much.
    Every fourth line comes back the next day."""
    day = np.append(np.repeat(range(112), 8), np.repeat(range(112, 140), 16))
    product = ["A", "A", "A", "B"] * 224 + ["A", "B", "B", "B"] * 112
    returned = np.resize([1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1], len(day))
    return transactions_of({"day": day, "product": product, "price": 5, "returned": returned, "lag": 1})


def test_forecasts_match_a_count_by_hand(switch):
    result = backtest(switch)
    shares = {share.product: (share.observed, share.model, share.naive) for share in result.shares}
    assert shares["A"] == pytest.approx((0.25, 0.75, 0.75), abs=0.005)
    errors = [(cut.model_error, cut.naive_error) for cut in result.cuts if cut.measure == "product shares"]
    assert np.array(errors) == pytest.approx(np.array([[0.5, 0.5], [0, 0], [0, 0]]), abs=0.005)
    assert result.errors[0].naive_error == pytest.approx(0.5 / 3)
    assert (result.returns.observed, result.returns.naive) == (2 + 27 * 4, 28 * 4)
    assert result.returns.model == pytest.approx(2 + 27 * 4, rel=0.1)
    assert "3 cut-off dates" in result.verdicts[1]


def test_the_model_does_not_see_the_last_four_weeks(generated):
    transactions = generated(sales=3000, products=4)[1]
    sales, returns, cut = transactions.sales, transactions.returns, pd.Timestamp("2023-12-03")
    one_product = sales.assign(product=sales["product"].mask(sales["day"] > cut, sales["product"][0]))
    fits = fits_of(transactions)
    first = backtest(transactions, fits)
    second = backtest(replace(transactions, returns=returns[returns["day"] <= cut]), fits)
    third = backtest(replace(transactions, sales=one_product), fits)
    assert [share.model for share in first.shares] == [share.model for share in third.shares]
    assert first.returns.model == second.returns.model == pytest.approx(first.returns.observed, rel=0.25)
    assert second.returns.observed == 0


def test_the_papers_logit_is_tested_where_it_is_planned_on(transactions_of):
    """A falls from three in four to a half. The logit of the one cluster keeps the mean, and a level follows."""
    product = ["A", "A", "A", "B"] * 112 + ["A", "B"] * 336
    sales = transactions_of({"day": np.repeat(range(140), 8), "product": product, "price": 5})
    fits = (
        estimate.fit_choice(sales, estimate.ChoiceSettings(min_season_sales=10**6)),
        estimate.fit_hazard(sales),
    )
    assert backtest(sales, (*fits, None)).shares[0].model == pytest.approx((0.75 + 0.5) / 2, abs=0.005)
    assert backtest(sales, (*fits, estimate.fit_demand(sales, *fits))).shares[0].model < 0.56


def test_planned_availability_informs_the_forecast(switch):
    table = pd.DataFrame(
        {"product": ["A"], "day": pd.Timestamp("2023-05-07"), "price": 5.0, "available": False}
    )
    assert backtest(switch, price_table=table).shares[0].model == pytest.approx(0.75 / 2, abs=0.005)


@pytest.mark.parametrize(
    ("days", "last_day", "why"),
    [
        (range(55), 54, "eight weeks"),
        (range(50), 140, "needs sales in eight weeks running"),
        ([0, 60, *range(80, 100)], 99, "too few sales"),
    ],
)
def test_short_data_give_a_reason_and_no_error(transactions_of, days, last_day, why):
    result = backtest(transactions_of({"day": days, "product": "A", "price": 5}, last_day))
    assert result.errors == ()
    assert why in result.verdicts[0]
    assert Backtest.from_tables(result.to_tables()) == result


def test_without_returns_only_the_shares_are_tested(transactions_of):
    result = backtest(transactions_of({"day": range(56), "product": "A", "price": 5}))
    assert [error.measure for error in result.errors] == ["product shares"]
    assert result.returns is None


def test_a_backtest_survives_storage(switch):
    result = backtest(switch)
    assert all(list(table) == list(TABLES[name][1]) for name, table in result.to_tables().items())
    assert Backtest.from_tables(result.to_tables()) == result
