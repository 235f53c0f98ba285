"""The calibration and the stress test."""

from dataclasses import replace

import numpy as np
import pytest

import shelfwise as sw
from shelfwise.estimation import fit_choice, fit_hazard
from shelfwise.estimation.settings import ChoiceSettings, HazardSettings
from shelfwise.ingest import IngestSettings, read_transactions
from shelfwise.planning import Calibration, PlanningSettings, build_planning, calibrate, stress_test
from shelfwise.planning.build import season_inputs
from shelfwise.planning.stress import affordable_paths, changed_worlds
from shelfwise.planning.tables import TABLES
from tests.planning import shop
from tests.support import random_problem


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


def test_returns_that_could_not_be_seen_count_on_neither_side(estimates):
    sales, fit, hazard = estimates
    anonymous = replace(sales, sales=sales.sales.assign(returns_visible=False), returns=sales.returns[:0])
    assert abs(calibrate(anonymous, fit, hazard).error) < 0.005


def test_clocks_are_calibrated_and_the_dearest_is_not_discounted(public_data):
    sales = read_transactions([public_data("online_retail.csv.gz")], IngestSettings(match="clock"))
    fits = fit_choice(sales, ChoiceSettings(), 0), fit_hazard(sales, HazardSettings(), 0)
    assert abs(calibrate(sales, *fits).error) < 0.1
    planning = build_planning(sales, *fits, PlanningSettings())
    assert 1_000 < planning.problem.periods < 10_000
    dearest = planning.products.set_index("product")["price"].idxmax()
    assert "10% off" not in shop.allowed(planning, dearest)


def test_every_listed_assumption_moves_and_stock_moves_only_with_its_own(estimates):
    settings = PlanningSettings(unit_cost_share=0.4, return_cost_share=0.1)
    inputs, _ = season_inputs(*estimates, settings, None)
    planned, *worlds = changed_worlds(inputs)
    listed = {"price_sensitivity", *build_planning(*estimates, settings).assumptions["setting"]}
    assert sorted((w.setting, w.direction) for w in worlds) == sorted(
        (s, d) for s in listed for d in ("down", "up")
    )

    def figures(world):
        problem, _ = world.inputs.assemble()
        returns = [len(problem.offers[0].reprocess_pmf), problem.offers[0].resalable]
        demand = [*problem.customer_types[0].weights, problem.arrival_probability.sum()]
        return list(problem.stock), [*problem.revenue, *demand, *returns]

    stock, rest = figures(planned)
    for world in worlds:
        moved_stock, moved_rest = figures(world)
        assert (moved_stock != stock, moved_rest != rest) == (
            world.setting == "stock_cover",
            world.setting != "stock_cover",
        )


def test_the_stress_test_scores_the_unchanged_plan(estimates):
    settings = PlanningSettings(days=30, discounts=(0,), bundle=False, stock_cover=5, final_sale_demand=0.9)
    planning = build_planning(*estimates, settings)
    policy = sw.build_policy(planning.problem, dict.fromkeys("ABC", "full price, final sale"), "show-all")
    worlds = stress_test(*estimates, settings, policy).worlds
    assert list(worlds) == list(TABLES["stress"][1])
    worlds = worlds.set_index(["setting", "direction"])
    for key, kept, idle in [
        (("", "none"), 0.9, 0.5),
        (("final_sale_demand", "down"), 0.75, 0.5),
        (("final_sale_demand", "up"), 1.0, 0.5),
        (("no_purchase_share", "up"), 0.9, 0.75),
    ]:
        world = worlds.loc[key]
        expected = 30 * 132 * (kept / (idle + kept * (1 - idle)) - 0.9)
        assert world["gain"] == pytest.approx(expected, abs=world["high"] - world["low"])
    assert worlds.loc[("final_sale_demand", "down"), "designs_changed"] >= 2
    assert worlds.loc[("final_sale_demand", "up"), "designs_changed"] == 0


def test_limits_that_need_a_search_get_fewer_stress_seasons():
    free = random_problem(np.random.default_rng(0), products=30, designs=1)
    offers = [replace(offer, space=1 + index / 30) for index, offer in enumerate(free.offers)]
    assert affordable_paths(6000, free) == affordable_paths(6000, replace(free, max_assortment_size=6)) == 200
    assert affordable_paths(6000, replace(free, offers=offers, space_budget=9.0)) < 40
