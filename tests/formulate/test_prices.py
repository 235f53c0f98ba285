"""The ladder of prices, and what is taken off it."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

import shelfwise as sw
from shelfwise.formulate import PlanningSettings
from shelfwise.formulate.endings import habit, tag_price
from tests.formulate import shop

CUTS = [f"{off}% off" for off in (10, 20, 30, 40, 50)]
RISES = ["5% rise", "10% rise"]


def planned(elasticity=2.0, stock=None, **settings):
    given = {"return_terms": ["returnable"], "bundle": False, "price_ending": "none"} | settings
    return shop.plan(demand=shop.demand_fit(elasticity), stock=stock and shop.stock_table(**stock), **given)


def test_the_ladder_is_the_default_except_under_the_papers_approach():
    assert set(shop.allowed(planned(unit_cost_share=0.3), "B")) == {"full price", *RISES, *CUTS}
    assert shop.allowed(shop.plan(return_terms=["returnable"], bundle=False), "B") == [
        "full price",
        "10% off",
    ]
    given = planned(unit_cost_share=0.3, discounts=[0.25, -0.02, 0])
    assert shop.allowed(given, "B") == ["full price", "2% rise", "25% off"]
    offer, weight = shop.offer(given, "B", "2% rise")
    assert (offer.price, offer.tags) == (pytest.approx(20.4, rel=0.002), frozenset())
    assert weight / shop.offer(given, "B", "full price")[1] == pytest.approx(1.02**-2)


def test_a_rise_has_the_shops_ending():
    assert tag_price(19.99, -0.1, habit([4.99, 9.99, 19.99, 24.99])) == 21.99


@pytest.mark.parametrize(
    ("settings", "cuts"),
    [
        ({}, 2),
        ({"salvage_share": 0.8}, 4),
        ({"salvage_share": 0, "margin_floor": 0.1}, 1),
        ({"margin_floor": 0.5}, 0),
    ],
)
def test_the_floor_is_the_cost_or_what_leftovers_are_worth_unless_it_is_set(settings, cuts):
    """B sells at 20 and costs 15."""
    planning = planned(stock={"unit_cost": {"B": 15.0}, "stock": {"B": 100}}, **settings)
    assert set(shop.allowed(planning, "B")) == {"full price", *RISES, *CUTS[:cuts]}


def test_a_fixed_design_is_kept_below_the_floor():
    assert shop.allowed(planned(stock={"unit_cost": {"B": 15.0}}, fix={"B": "50% off"}), "B") == ["50% off"]


def test_a_rule_can_forbid_a_kind_of_design():
    forbid = {"A": ["final sale"], "B": ["discount"], "C": ["rise", "discount"]}
    planning = planned(unit_cost_share=0.3, return_terms=["returnable", "final-sale"], forbid=forbid)
    assert set(shop.allowed(planning, "A")) == {"full price", *RISES, *CUTS}
    assert not [design for design in shop.allowed(planning, "B") if "off" in design]
    assert shop.allowed(planning, "C") == ["full price", "full price, final sale"]


def test_a_product_that_is_marked_down_is_called_so_and_taken_no_further_than_about_half():
    planning = planned(stock={"compare_at": {"A": 10.0, "B": 25.0, "C": 400 / 3}}, unit_cost_share=0.3)
    assert planning.today == {"A": "full price", "B": "already 20% off", "C": "already 70% off"}
    assert shop.allowed(planning, "B") == ["already 20% off", *(f"a further {cut}" for cut in CUTS[:4])]
    assert shop.allowed(planning, "C") == ["already 70% off"]
    for name in ("full price", "already 20% off"):
        fixed = planned(stock={"compare_at": {"B": 25.0}}, unit_cost_share=0.3, fix={"B": name})
        assert shop.allowed(fixed, "B") == ["already 20% off"]


def test_an_elasticity_that_is_set_holds_at_every_price_and_under_both_approaches():
    learnt = shop.plan(demand=shop.demand_fit(0.5, lowest_seen=1.0), elasticity=3, unit_cost_share=0)
    for planning in (learnt, shop.plan(elasticity=3, discounts=[0, 0.5])):
        assert (planning.price_changes, planning.elasticity) == ("assumed", 3)
        for code in "BC":
            (cut, weight), (today, usual) = (
                shop.offer(planning, code, name) for name in ("50% off", "full price")
            )
            assert weight / usual == pytest.approx((cut.price / today.price) ** -3)
    with pytest.raises(ValidationError, match="remove price_sensitivity"):
        PlanningSettings(elasticity=2, price_sensitivity=0.1)


@pytest.mark.parametrize(
    ("estimated", "settings", "refused"),
    [(9.0, {}, "ABC"), (2.0, {"elasticity": 12}, "ABC"), (2.0, {"price_sensitivity": 0.25}, "C")],
)
def test_no_price_changes_on_an_absurd_response_whatever_its_source(estimated, settings, refused):
    planning = shop.plan(
        demand=shop.demand_fit(estimated), unit_cost_share=0, return_terms=["returnable"], **settings
    )
    assert "".join(code for code in "ABC" if shop.allowed(planning, code) == ["full price"]) == refused
    assert "is not believed" in planning.warnings[0].text
    weights = planning.problem.customer_types[0].weights
    usual = weights[planning.problem.offers_of(planning.today)][planning.problem.product_of_pool]
    assert (weights / usual).max() <= 12


@pytest.mark.parametrize("elasticity", [2.0, 3.5, 4.5, 6.0])
def test_without_costs_a_cut_is_considered_only_if_it_can_pay_at_the_highest_ordinary_cost(elasticity):
    pays = [cut for off, cut in enumerate(CUTS, 1) if (1 - off / 10) ** -elasticity * (0.3 - off / 10) > 0.3]
    assert shop.allowed(planned(elasticity), "B") == ["full price", *pays]


def test_the_worth_of_the_costs_is_what_the_best_price_adds_at_each_of_them():
    planning = planned(
        3.0, {"stock": dict.fromkeys("ABC", 10**6)}, no_purchase_share=0.99, discounts=[0, 0.1, 0.3]
    )
    lift = np.array([1, 0.9, 0.7]) ** -3.0
    best = (lift / (0.99 + 0.01 * lift) * (np.array([1, 0.9, 0.7]) - 0.3)).max() / 0.7 - 1
    assert (planning.worth_of_costs_low, planning.worth_of_costs_high) == pytest.approx((0, best), abs=1e-9)
    assert np.isnan(planned(unit_cost_share=0.5).worth_of_costs_high)


def test_max_changes_counts_every_kind_of_change():
    def changes(**cap):
        designs = sw.choose_designs(
            planned(4.0, unit_cost_share=0.1, stock_cover=20, no_purchase_share=0.9, **cap).problem
        )
        return sum(design != "full price" for design in designs.designs.values())

    assert [changes(), changes(max_changes=2), changes(max_changes=0)] == [3, 2, 0]


def test_costs_are_set_against_the_price_without_tax():
    """C's tag of 40 leaves 32 after tax, so a cost of 27 allows 10% off and not 20%."""
    sales = shop.transactions(shop.history())
    sales = replace(sales, sales=sales.sales.assign(tax=sales.sales["price"] * 0.2))
    stock = shop.stock_table(unit_cost={"C": 27.0})
    settings = {"discounts": (0, 0.1, 0.2), "bundle": False, "return_terms": ["returnable"]}
    planning = shop.plan(sales=sales, stock=stock, demand=shop.demand_fit(), **settings)
    assert shop.allowed(planning, "C") == ["full price", "10% off"]
    assert shop.offer(planning, "C", "full price")[0].price == pytest.approx(32, rel=0.005)
    assert planning.products.set_index("product").at["B", "unit_cost"] == pytest.approx(13.5)
