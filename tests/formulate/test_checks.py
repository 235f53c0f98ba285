"""The calibration."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from shelfwise.estimate import Calibration, calibrate, fit_choice, fit_demand, fit_hazard
from shelfwise.estimate.checks.results import TABLES
from shelfwise.estimate.settings import ChoiceSettings, HazardSettings
from shelfwise.formulate import build_planning
from shelfwise.ingest import IngestSettings, read_transactions
from tests.formulate import shop
from tests.formulate.shop import papers_season


@pytest.fixture(scope="module")
def estimates():
    days = shop.history()
    return shop.transactions(days), shop.choice_fit(days), shop.hazard_fit()


def test_a_true_model_is_calibrated(estimates):
    calibration = calibrate(*estimates)
    assert calibration.observed == pytest.approx(132 * (91 - 0.1 * 88), rel=0.01)
    assert abs(calibration.error) < 0.01
    tables = calibration.to_tables()
    assert Calibration.from_tables(tables).error == calibration.error
    assert all(list(table) == list(TABLES[name][1]) for name, table in tables.items())


def test_calibration_shows_a_wrong_return_rate_and_a_wrong_mix(estimates):
    sales, fit, hazard = estimates
    assert calibrate(sales, fit, shop.hazard_fit(0.4)).error == pytest.approx(-0.32, abs=0.01)
    only_dearest = replace(fit, utilities=fit.utilities + np.array([-800, 0, 800]))
    assert calibrate(sales, only_dearest, hazard).error == pytest.approx(160 / 132 - 1, abs=0.01)


def test_by_default_the_learnt_shares_and_return_rates_are_tested(estimates):
    days = shop.history()

    def learnt(shares, rates=shop.RETURN_PROBABILITY):
        table = pd.DataFrame({"day": days.repeat(3), "product": shop.PRODUCTS * len(days)})
        return replace(
            shop.demand_fit(rates=rates), recent_shares=table.assign(share=np.tile(shares, len(days)))
        )

    assert abs(calibrate(*estimates, learnt(shop.SHARES)).error) < 0.01
    assert calibrate(*estimates, learnt(shop.SHARES, 0.4)).error == pytest.approx(-0.32, abs=0.01)
    assert calibrate(*estimates, learnt([0, 0, 1])).error == pytest.approx(160 / 132 - 1, abs=0.01)
    on_final_sale = calibrate(*estimates, learnt(shop.SHARES), lambda rows: np.ones(len(rows), dtype=bool))
    assert on_final_sale.replayed == pytest.approx(132 * 91, rel=1e-3)


def test_returns_that_could_not_be_seen_count_on_neither_side(estimates):
    sales, fit, hazard = estimates
    anonymous = replace(sales, sales=sales.sales.assign(returns_visible=False), returns=sales.returns[:0])
    assert abs(calibrate(anonymous, fit, hazard).error) < 0.005


def test_clocks_are_calibrated_and_the_dearest_is_not_discounted(public_data):
    sales = read_transactions([public_data("online_retail.csv.gz")], IngestSettings(match="clock"))
    fits = fit_choice(sales, ChoiceSettings(), 0), fit_hazard(sales, HazardSettings(), 0)
    assert abs(calibrate(sales, *fits).error) < 0.1
    assert abs(calibrate(sales, *fits, fit_demand(sales, *fits)).error) < 0.1
    planning = build_planning(papers_season(sales, *fits))
    assert 1_000 < planning.problem.periods < 10_000
    dearest = planning.products.set_index("product")["price"].idxmax()
    assert "10% off" not in shop.allowed(planning, dearest)
