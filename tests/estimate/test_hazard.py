from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.duration.survfunc import SurvfuncRight

from shelfwise import InputError
from shelfwise.estimate import HazardSettings, fit_hazard
from shelfwise.estimate.returns.fitting import fit_flexible
from shelfwise.estimate.returns.spells import Spells
from shelfwise.experiments.sample import return_probability


def random_lines(count, chance=0.2, longest_lag=20, days=200, **columns):
    random = np.random.default_rng(0)
    lines = {
        "day": random.integers(days, size=count),
        "product": "A",
        "price": 10.0,
        "returned": random.binomial(1, chance, count),
        "lag": random.integers(longest_lag + 1, size=count),
    }
    return pd.DataFrame(lines | columns)


def test_recovers_the_curve_and_its_rise_with_price(generated):
    truth, transactions = generated(sales=20_000, same_day_share=0.1)
    fit = fit_hazard(transactions)
    for price in (30.0, 70.0, 120.0):
        assert fit.return_pmf(price).sum() == pytest.approx(return_probability(price), abs=0.015)
    assert fit.fitted[0] == pytest.approx(0.1 * truth.truth()["return_probability"], rel=0.2)
    assert fit.fitted == pytest.approx(fit.kaplan_meier, abs=0.003)
    assert max(fit.scores, key=lambda score: score.log_likelihood).form == "flexible"
    assert fit.warnings == ()


def test_kaplan_meier_and_its_error_match_statsmodels(transactions_of):
    lines = random_lines(2000, days=60)
    fit = fit_hazard(transactions_of(lines), HazardSettings(windows=(20,)))
    seen = (lines["returned"] > 0) & (lines["day"] + lines["lag"] <= 59)
    reference = SurvfuncRight(np.where(seen, lines["lag"], 59 - lines["day"]), seen)
    assert fit.kaplan_meier == pytest.approx(1 - reference.surv_prob)
    assert fit.totals.standard_error == pytest.approx(reference.surv_prob_se[-1], rel=1e-3)


def test_the_papers_form_matches_a_regression_on_one_row_per_sale_and_day(transactions_of):
    lines = random_lines(600, chance=0.4, price=np.resize([20.0, 35, 50], 600))
    fit = fit_hazard(transactions_of(lines, last_day=400), HazardSettings(form="paper", windows=(30,)))
    rows = np.array(
        [
            (line.returned and day == line.lag, line.price, day)
            for line in lines.itertuples()
            for day in range((line.lag if line.returned else 30) + 1)
        ]
    )
    reference = sm.Logit(rows[:, 0], rows[:, 1:]).fit(disp=False)
    assert fit.hazard(35.0) == pytest.approx(reference.predict([[35, day] for day in range(31)]), rel=0.01)
    assert fit.hazard(35.0, "constant") == pytest.approx(rows[:, 0].mean(), rel=0.001)


def test_sales_near_the_end_are_censored_and_not_counted_as_kept(transactions_of):
    transactions = transactions_of(random_lines(20_000, chance=0.3, longest_lag=30, days=50))
    assert len(transactions.returns) / 20_000 < 0.22
    fit = fit_hazard(transactions)
    assert fit.totals.return_probability == pytest.approx(0.3, abs=0.015)
    assert "follow sales for only" in fit.warnings[0].text


@pytest.mark.parametrize(("longest_lag", "window"), [(20, 50), (90, 100), (140, 150)])
def test_the_window_is_the_shortest_that_holds_the_returns(transactions_of, longest_lag, window):
    fit = fit_hazard(transactions_of(random_lines(3000, longest_lag=longest_lag, days=700)))
    assert fit.totals.window == window == len(fit.return_pmf(10.0)) - 1
    assert [score.window for score in fit.windows] == list(range(50, 501, 50))


def test_partial_returns_count_by_units(transactions_of):
    lines = random_lines(1000, quantity=[1, 9] * 500, returned=[0, 3] * 500)
    fit = fit_hazard(transactions_of(lines, last_day=400))
    assert fit.return_pmf(10.0).sum() == pytest.approx(0.3, abs=0.002)


def test_one_huge_cancelled_line_does_not_set_the_rate(transactions_of):
    lines = random_lines(2000, chance=0.05, quantity=1)
    lines.loc[0, ["quantity", "returned"]] = 80_000
    assert fit_hazard(transactions_of(lines)).totals.return_probability == pytest.approx(0.05, abs=0.01)


def test_one_returned_basket_does_not_set_the_price_effect(transactions_of):
    lines = random_lines(2000, chance=0.01, price=np.resize([10.0, 20.0], 2000))
    dear = lines.index[lines["price"] == 20][:60]
    lines.loc[dear, ["day", "returned", "lag"]] = 5, 1, 3
    separate = fit_hazard(transactions_of(lines))
    together = fit_hazard(
        transactions_of(lines.assign(basket=np.where(lines.index.isin(dear), -1, lines.index)))
    )
    assert together.curves["flexible"].price_effect < separate.curves["flexible"].price_effect / 4


def test_sales_whose_returns_cannot_be_seen_stay_out(transactions_of):
    visible = random_lines(1000, returns_visible=True)
    both = pd.concat([visible, visible.assign(returned=0, returns_visible=False)])
    fit = fit_hazard(transactions_of(both), HazardSettings(windows=(50,)))
    assert fit.return_pmf(10.0) == pytest.approx(fit_hazard(transactions_of(visible)).return_pmf(10.0))
    assert "50% of sales have no customer" in fit.warnings[0].text


def test_a_return_dated_before_its_sale_is_not_counted(transactions_of):
    lines = random_lines(500, chance=0.1)
    early = lines.assign(returned=1, lag=lines["lag"].where(lines["returned"] > 0, -3))
    assert fit_hazard(transactions_of(early)).totals == fit_hazard(transactions_of(lines)).totals


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"returned": 0}, "no returns"), ({"returns_visible": False}, "No sale has a customer")],
)
def test_no_returns_at_all(transactions_of, through_parquet, change, cause):
    fit = through_parquet(fit_hazard(transactions_of(random_lines(300, **change))))
    assert fit.return_pmf(10.0).tolist() == fit.return_pmf(10.0, "paper").tolist() == [0]
    assert cause in fit.warnings[0].text


@pytest.mark.parametrize("count", [1, 2, 30, 400])
@pytest.mark.parametrize("lag", [0, 3])
def test_everything_returned_still_leaves_a_probability_below_one(transactions_of, count, lag):
    lines = random_lines(count, returned=1, lag=lag, price=np.resize([5.0, 50.0], count))
    assert 0.5 < fit_hazard(transactions_of(lines, last_day=300)).return_pmf(5.0).sum() < 1


def test_prices_in_pence_give_the_same_curves(generated):
    transactions = generated()[1]
    in_pence = replace(transactions, sales=transactions.sales.assign(price=transactions.sales["price"] * 100))
    pounds, pence = fit_hazard(transactions), fit_hazard(in_pence)
    for form in pounds.curves:
        assert pence.return_pmf(5000.0, form) == pytest.approx(pounds.return_pmf(50.0, form), rel=1e-5)


def test_the_price_effect_stops_at_the_prices_seen(generated):
    fit = fit_hazard(generated()[1])
    assert fit.return_pmf(1e3).tolist() == fit.return_pmf(1e9).tolist()
    assert 0 < fit.return_pmf(0.0).sum() < fit.return_pmf(1e3).sum() < 0.5


def test_one_year_can_be_chosen(transactions_of):
    lines = random_lines(4000, days=730)
    transactions = transactions_of(lines.assign(returned=lines["returned"] * (lines["day"] >= 365)))
    assert fit_hazard(transactions, HazardSettings(year=2024)).fitted[-1] == pytest.approx(0.2, abs=0.03)
    with pytest.raises(InputError, match=r"\[2023, 2024\]"):
        fit_hazard(transactions, HazardSettings(year=2002))


def test_a_fit_survives_storage(generated, through_parquet):
    fit = fit_hazard(generated()[1])
    stored = through_parquet(fit)
    for name in vars(fit).keys() - {"curves"}:
        assert np.array_equal(getattr(stored, name), getattr(fit, name)), name
    for form in fit.curves:
        assert stored.return_pmf(42.0, form).tolist() == fit.return_pmf(42.0, form).tolist()


@pytest.mark.parametrize(("sales", "window"), [(300, 5), (300, 400), (5000, 50)])
def test_a_trial_fit_is_that_of_statsmodels(generated, sales, window):
    _, transactions = generated(sales=sales)
    spells = Spells.from_sales(transactions.sales, transactions.returns, transactions.watched_until)
    table = spells.life_table(window)
    trial, full = fit_flexible(table, is_trial=True), fit_flexible(table)
    assert trial.return_pmf(table.prices) == pytest.approx(full.return_pmf(table.prices), abs=1e-8)
