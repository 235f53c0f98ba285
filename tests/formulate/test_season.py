"""The problem's offers, weights and stock, against figures worked out by hand."""

import datetime

import numpy as np
import pandas as pd
import pytest

import shelfwise as sw
from shelfwise.formulate import Planning
from shelfwise.formulate.tables import TABLES
from shelfwise.model.problem_file import check_problem
from shelfwise.store import read_tables, write_tables
from tests.formulate import shop

DAILY_TAKINGS = 2 * 36 + 20 + 40
# The shelf price is 5% higher on one day a month, and the shop's customers do not pay that.
CLOSE = 3e-3


def today_value(planning):
    policy = sw.build_policy(planning.problem, planning.today, "show-all")
    return sw.simulate(planning.problem, policy, paths=400, seed=1)


def test_the_season_follows_the_data():
    planning = shop.plan()
    check_problem(planning.problem)
    assert planning.problem.calendar.start == datetime.date(2024, 1, 1)
    assert planning.problem.calendar.periods_per_day == 8
    assert planning.problem.periods == 90 * 8
    assert list(planning.demand["days"]) == [31, 29, 30]
    assert shop.allowed(planning, "A") == [
        "full price",
        "full price, final sale",
        "10% off",
        "10% off, final sale",
        "two-for-one",
    ]


@pytest.mark.parametrize("no_purchase_share", [0.1, 0.5, 0.85])
def test_todays_practice_earns_what_the_shop_took_whatever_share_buys_nothing(no_purchase_share):
    result = today_value(shop.plan(no_purchase_share=no_purchase_share, stock_cover=3))
    assert result.revenue == pytest.approx(90 * DAILY_TAKINGS * 0.9, abs=4 * result.stderr)


def test_the_default_stock_costs_todays_practice_next_to_nothing():
    assert today_value(shop.plan()).revenue > 0.995 * today_value(shop.plan(stock_cover=5)).revenue


def test_an_order_line_is_one_sale_at_the_price_really_paid():
    planning = shop.plan()
    offer, _ = shop.offer(planning, "A", "full price")
    assert (offer.items_per_sale, offer.stock) == (pytest.approx(4), 225)
    assert offer.price == pytest.approx(36, rel=CLOSE)
    assert planning.products.loc[0, ["price", "stock"]].tolist() == [10, 900]


@pytest.mark.parametrize("items", [0, 1, 3, 4, 5, 7, 102])
def test_no_design_can_sell_more_items_than_there_are(items):
    planning = shop.plan(stock=shop.stock_table(stock={"A": items}))
    single, _ = shop.offer(planning, "A", "full price")
    pair, _ = shop.offer(planning, "A", "two-for-one")
    assert single.stock * single.items_per_sale == pytest.approx(items)
    assert single.stock * single.price == pytest.approx(9 * items, rel=CLOSE)
    assert pair.stock * pair.items_per_sale <= items
    assert ("two-for-one" in shop.allowed(planning, "A")) == (pair.stock > 0)


def test_each_design_has_the_weight_and_money_of_its_formula():
    planning = shop.plan(
        no_purchase_share=0.8, final_sale_demand=0.6, second_unit_price=0.5, second_unit_value=0.3
    )
    weight = 0.25 * 0.2 / 0.8
    expected = {
        "full price": (20 * 0.9, weight),
        "full price, final sale": (20, 0.6 * weight),
        "10% off": (18 * 0.9, weight * np.exp(0.05 * 2)),
        "two-pack": (30 * 0.9, weight * np.exp(-0.05 * (10 - 6))),
    }
    for design, figures in expected.items():
        offer, actual = shop.offer(planning, "B", design)
        assert (offer.revenue, actual) == pytest.approx(figures, rel=CLOSE)


def test_a_return_is_back_on_the_shelf_after_its_days():
    offer, _ = shop.offer(shop.plan(reprocess_days=2, resalable_share=0.5), "B", "full price")
    back = offer.restock_pmf(720)
    assert list(np.flatnonzero(back)) == list(range(5 * 8, 6 * 8))
    assert back.sum() == pytest.approx(0.05)


def test_with_costs_margin_is_maximised_and_missing_costs_are_assumed():
    planning = shop.plan(
        stock=shop.stock_table(unit_cost={"A": 4.0}), resalable_share=0.5, return_cost_share=0.1
    )
    assert planning.objective == "margin"
    offer, _ = shop.offer(planning, "B", "full price")
    assert offer.revenue == pytest.approx(20 - 8 - 0.1 * (20 + 2 - 0.5 * 8), rel=2 * CLOSE)
    assert shop.offer(planning, "A", "two-for-one")[0].unit_cost == pytest.approx(32)
    assert planning.assumptions.set_index("setting").loc["unit_cost_share", "value"] == 0.4


def test_a_higher_price_in_the_stock_table_loses_customers():
    _, weight = shop.offer(shop.plan(stock=shop.stock_table(price={"B": 24.0})), "B", "full price")
    assert weight == pytest.approx(0.25 * np.exp(-0.05 * 4))


def test_a_price_menu_shares_stock_and_has_returns_for_each_price():
    planning = shop.plan(
        hazard=shop.hazard_fit(price_effect=0.02), price_menu=(0.2, 0), return_terms=["returnable"]
    )
    offers = [each for each in planning.problem.offers if (each.product, each.design) == ("C", "price menu")]
    odds = np.exp(0.02 * np.array([40, 32])) / 9
    assert [each.return_probability for each in offers] == pytest.approx(odds / (1 + odds))
    assert [each.price for each in offers] == pytest.approx([40, 32], rel=CLOSE)


def test_products_off_sale_are_planned_only_if_they_have_stock():
    fit = shop.choice_fit(shop.history(), on_sale=(True, False, False))
    planning = shop.plan(fit=fit, stock=shop.stock_table(stock={"B": 5, "C": 0, "Z": 9}))
    assert planning.problem.products == ("A", "B")
    warnings = " ".join(each.text for each in planning.warnings)
    assert "not used: Z" in warnings and "has stock of them: B" in warnings and "no stock of A" in warnings


def test_nothing_on_sale_is_refused():
    with pytest.raises(sw.InputError, match="No product is still on sale"):
        shop.plan(fit=shop.choice_fit(shop.history(), on_sale=(False, False, False)))


def test_only_assumptions_that_matter_are_listed_and_the_users_are_marked():
    planning = shop.plan(
        hazard=shop.hazard_fit(0),
        stock=shop.stock_table(stock=dict.fromkeys("ABC", 50)),
        bundle=False,
        no_purchase_share=0.5,
    )
    listed = planning.assumptions.set_index("setting")["set_by_user"].to_dict()
    assert listed == {"no_purchase_share": True, "demand_factor": False, "final_sale_demand": False}


def test_a_planning_survives_parquet_and_its_columns_are_documented(tmp_path):
    planning = shop.plan(designs_per_product=2, max_shown=2, price_sensitivity=0.1)
    write_tables(tmp_path, planning.to_tables())
    tables = read_tables(tmp_path)
    stored = Planning.from_tables(tables)
    assert (stored.today, stored.price_changes) == (planning.today, "assumed")
    pd.testing.assert_frame_equal(stored.menu, planning.menu)
    for name in set(TABLES) - {"coverage", "styles"}:
        assert list(tables[name]) == list(TABLES[name][1])
