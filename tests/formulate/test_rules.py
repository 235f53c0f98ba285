"""The menu, the merchant's rules and limits, and price changes that the sales cannot support."""

import tomllib
from pathlib import Path

import numpy as np
import pydantic
import pytest

import shelfwise as sw
from shelfwise.formulate import PlanningSettings
from tests.formulate import shop

AT_TODAYS_PRICE = ["full price", "full price, final sale"]


def chosen(planning):
    return sw.choose_designs(planning.problem, effort=0).designs


def test_no_price_change_rests_on_an_unsupported_sensitivity():
    planning = shop.plan(fit=shop.choice_fit(shop.history(), unsupported=(1, 2, 3)), price_menu=(0, 0.2))
    assert [shop.allowed(planning, product) for product in "ABC"] == [AT_TODAYS_PRICE] * 3
    assert planning.price_changes == "unsupported"
    assert "no change of price is recommended" in planning.warnings[0].text


def test_a_discount_wins_no_customer_in_an_unsupported_month():
    planning = shop.plan(fit=shop.choice_fit(shop.history(), unsupported=(1,)), second_unit_price=0.8)
    offers = [(offer.product, offer.design) for offer in planning.problem.offers]
    weights = [model.weights[offers.index(("B", "10% off"))] for model in planning.problem.customer_types]
    assert weights == pytest.approx([0.25, 0.25 * np.exp(0.1), 0.25 * np.exp(0.1)])
    assert "two-pack" not in shop.allowed(planning, "B")


def test_markdowns_on_cheap_products_do_not_justify_discounting_dear_ones():
    planning = shop.plan(fit=shop.choice_fit(shop.history(), moved=(0,)))
    assert "10% off" in shop.allowed(planning, "B")
    assert shop.allowed(planning, "C") == AT_TODAYS_PRICE
    assert "recommended for C" in planning.warnings[0].text


def test_the_users_own_sensitivity_is_used_and_listed():
    fit = shop.choice_fit(shop.history(), unsupported=(1, 2, 3), moved=())
    planning = shop.plan(fit=fit, price_sensitivity=0.15)
    assert shop.offer(planning, "C", "10% off")[1] == pytest.approx(0.25 * np.exp(0.6))
    assert "price_sensitivity" in set(planning.assumptions["setting"])


def test_a_forced_discount_is_kept_without_support_but_never_deepened():
    planning = shop.plan(fit=shop.choice_fit(shop.history(), unsupported=(1, 2, 3)), discounts=(0.3, 0.2))
    assert shop.allowed(planning, "A") == ["20% off", "20% off, final sale"]
    assert "change the price of A, B and C" in planning.warnings[1].text


@pytest.mark.parametrize(
    "settings",
    [
        {"discounts": (0.5,), "bundle": False},
        {"return_terms": ("final-sale",), "final_sale_demand": 0.1},
        {"forbid": dict.fromkeys("abc", ("Full Price",))},
        {"fix": dict.fromkeys("ABC", "final-sale")},
    ],
)
def test_todays_practice_can_be_simulated_but_not_chosen_where_it_is_excluded(settings):
    planning, free = shop.plan(**settings), shop.plan()
    assert "full price" not in chosen(planning).values()
    revenues = [
        sw.simulate(each.problem, sw.build_policy(each.problem, each.today, "show-all"), paths=5).revenue
        for each in (planning, free)
    ]
    assert revenues[0] == pytest.approx(revenues[1])


def test_caps_reach_the_design_search():
    settings = {"elasticity": 6, "stock_cover": 20, "bundle": False}

    def discounted(**cap):
        return sum("off" in design for design in chosen(shop.plan(**settings, **cap)).values())

    assert discounted() > 1 == discounted(max_discounted=1)


def test_a_clash_with_a_cap_names_the_fixed_design():
    with pytest.raises(sw.InputError, match="at most 0 products are discounted; 'A' is fixed to '10% off'"):
        chosen(shop.plan(fix={"A": "10% off"}, max_discounted=0))


def test_limits_and_quotas_reach_the_problem():
    stock = shop.stock_table(space={"A": 3.0}, group={"B": "Top", "C": "top"})
    quotas = [
        {"name": "top", "limit": 1},
        {"name": "reds", "match": "RED", "products": ["c"], "limit": 2},
        {"name": "nothing", "limit": 1},
    ]
    planning = shop.plan(stock=stock, max_shown=2, space_budget=3.5, quotas=quotas)
    problem = planning.problem
    assert [quota.products for quota in problem.quotas] == [("B", "C"), ("A", "B", "C")]
    assert (problem.max_assortment_size, problem.space_budget, problem.offers[0].space) == (2, 3.5, 3)
    assert "'nothing' has no effect" in planning.warnings[-1].text


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fix": {"Z": "full price"}}, "planning.fix: No product here has the code 'Z'"),
        ({"fix": {"A": "20% off"}}, "no design '20% off'. Choose one of: full price;"),
        ({"fix": {"A": "10% off", "a": "full price"}}, "named twice"),
        ({"fix": {"A": "10% off"}, "forbid": {"A": ["10% off"]}}, "planning.forbid bans it"),
        ({"discounts": [], "forbid": {"A": ["two-for-one"]}}, "leaves 'A' no design"),
        ({"quotas": [{"name": "q", "limit": 1, "products": ["Z"]}]}, "planning.quotas"),
    ],
)
def test_bad_rules_are_named(settings, message):
    with pytest.raises(sw.InputError, match=message):
        shop.plan(**settings)


def test_the_settings_in_the_manual_are_valid():
    manual = (Path(__file__).parents[2] / "docs" / "method" / "formulation.md").read_text(encoding="utf-8")
    example = manual.split("```toml")[1].split("```")[0].replace("22727", "A").replace("23485", "B")
    planning = shop.plan(**tomllib.loads(example.replace("days =", "length ="))["planning"])
    assert shop.allowed(planning, "A") == ["full price"]
    assert not {"two-for-one", "full price, final sale"} & set(shop.allowed(planning, "B"))


def test_rules_on_other_categories_can_be_dropped():
    quota = {"name": "q", "limit": 0, "products": ["Z"]}
    settings = PlanningSettings(fix={"a": "10% off", "Z": "10% off"}, quotas=[quota]).for_products(["A"])
    assert (settings.fix, settings.quotas) == ({"a": "10% off"}, ())


@pytest.mark.parametrize(
    "settings", [{"discounts": [10]}, {"price_menu": [0.1]}, {"discounts": [], "bundle": False}]
)
def test_menus_that_make_no_sense_are_refused(settings):
    with pytest.raises(pydantic.ValidationError):
        PlanningSettings(**settings)
