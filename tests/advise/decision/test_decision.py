"""Deciding under uncertainty, in a shop small enough to work out by hand."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import shelfwise as sw
from shelfwise.advise import (
    Forecast,
    Gain,
    choose_policy,
    doubt_of_gain,
    made_safe,
    measure_plan,
    revise_designs,
    with_best_splits,
)
from shelfwise.advise.decision.revision import as_it_stands
from shelfwise.advise.gain.measuring import gain_over
from shelfwise.advise.gain.result import STRESS, TABLES
from shelfwise.advise.gain.stress import stress_test
from shelfwise.advise.scenarios.arrays import CHOOSING, MEASURING
from shelfwise.advise.scenarios.rollout import contributions, roll_out, roll_out_policy, wanted_products
from shelfwise.advise.scenarios.sampling import draw_scenarios
from shelfwise.advise.tracking import Proposer
from shelfwise.formulate import build_planning
from tests.formulate import shop

PLENTY = shop.stock_table(stock=dict.fromkeys("ABC", 10**5))
SURE = {"final_sale_demand": 0.9, "resalable_share": 0.9, "second_unit_value": 0.3, "bundle": False}
# Goods that cost nothing make the margin the revenue, which is easier to work out.
SURE |= {"discounts": (0, 0.1), "unit_cost_share": 0}
# What a day's lines of each product take, before returns.
TAKINGS = np.array([72.0, 20.0, 40.0])


def forecast_of(fit=None, stock=PLENTY, choice=None, **settings):
    given = {"length": 30} | SURE | settings
    parts = shop.inputs(demand=fit or shop.demand_fit(), stock=stock, fit=choice, **given)
    return Forecast(build_planning(parts), parts.demand_model)


def decide(forecast):
    designs = revise_designs(forecast, sw.choose_designs(forecast.planning.problem, effort=0).designs).designs
    return designs, choose_policy(forecast, designs)


def showing_all(forecast, designs):
    return sw.build_policy(forecast.planning.problem, designs, "show-all")


def measured_and_stressed(forecast, policy):
    tables = measure_plan(forecast, policy)
    return tables | {"stress": stress_test(forecast, policy, Gain.from_table(tables["gain"]))}


def test_the_gain_and_each_stress_case_match_the_closed_form():
    forecast = forecast_of(no_purchase_share=0.5, discounts=(0,))
    tables = measured_and_stressed(
        forecast, showing_all(forecast, dict.fromkeys("ABC", "full price, final sale"))
    )
    assert all(list(table) == list((TABLES | STRESS)[name][1]) for name, table in tables.items())
    assert tables["gain"]["expected"][0] == pytest.approx(0.9 / 0.95 / 0.9 - 1, rel=1e-3)
    cases = tables["stress"].set_index(["setting", "direction"])
    for key, kept, idle in [
        (("", "none"), 0.9, 0.5),
        (("final_sale_demand", "down"), 0.75, 0.5),
        (("final_sale_demand", "up"), 1.0, 0.5),
        (("no_purchase_share", "up"), 0.9, 0.75),
    ]:
        assert cases.at[key, "gain"] == pytest.approx(
            30 * 132 * (kept / (idle + kept * (1 - idle)) - 0.9), rel=0.03
        )
    assert cases.at[("final_sale_demand", "down"), "designs_changed"] >= 2
    assert cases.at[("final_sale_demand", "up"), "designs_changed"] == 0
    assert set(forecast.planning.assumptions["setting"]) <= set(cases.index.get_level_values(0))


@pytest.mark.parametrize("method", ["show-all", "decomposition"])
def test_the_flow_of_sales_agrees_with_the_simulator_where_stock_runs_out(method):
    stock = shop.stock_table(stock={"A": 8000, "B": 2000, "C": 500})
    forecast = forecast_of(stock=stock, no_purchase_share=0.4, demand_factor=30)
    problem = forecast.planning.problem
    policy = sw.build_policy(
        problem, {"A": "full price", "B": "10% off", "C": "full price, final sale"}, method
    )
    flowed = roll_out_policy(
        forecast, draw_scenarios(forecast, MEASURING, 8, pinned={"demand_factor": 30}), policy
    )
    assert flowed.runs_out.any()
    assert flowed.earned.mean() == pytest.approx(sw.simulate(problem, policy, 50).revenue, rel=0.01)


def test_groups_of_substitutes_follow_the_nested_logit():
    forecast = forecast_of(no_purchase_share=0.3, discounts=(0,), return_terms=["returnable"])
    scenarios = draw_scenarios(forecast, MEASURING, 1, pinned={"demand_factor": 1})
    nested = replace(scenarios, closeness=np.array([[0.6]]), groups=np.array([[0, 0, 1]]))
    sold = roll_out(forecast, nested, np.arange(3), lambda *_: np.array([[False, True, True]])).sold[0]
    nests = np.array([0.75 * (0.25 / 0.75) ** 0.4, 0.25]) * 0.7 / 0.3
    assert sold == pytest.approx([0, *(30 * 4 / 0.7 * nests / (1 + nests.sum()))], rel=1e-3)


def test_one_pass_values_each_single_change_as_playing_it_does():
    fit = shop.demand_fit(sd=0.3, error=0.1)
    groupings = pd.DataFrame(
        {"grouping": ["none", "price"], "chance": 0.5, "closeness": [0, 0.5], "closeness_sd": 0}
    )
    forecast = forecast_of(replace(fit, substitute_groupings=groupings))
    scenarios, problem, today = (
        draw_scenarios(forecast, CHOOSING, 20),
        forecast.planning.problem,
        forecast.planning.today,
    )
    base = roll_out_policy(forecast, scenarios, showing_all(forecast, today))
    added = contributions(
        forecast, scenarios, base, np.arange(len(problem.offers)), wanted_products(forecast, base)
    )
    for index, offer in enumerate(problem.offers):
        changed = roll_out_policy(
            forecast, scenarios, showing_all(forecast, today | {offer.product: offer.design})
        )
        gain = added[:, index] - added[:, base.offers["ABC".index(offer.product)]]
        assert gain == pytest.approx(changed.earned - base.earned, abs=1e-6)


def test_with_nothing_in_doubt_the_designs_are_the_best_of_all():
    rates = np.array([0.02, 0.1, 0.45])
    forecast = forecast_of(shop.demand_fit(2.0, rates=rates), no_purchase_share=0.9, price_ending="none")

    def takings(designs):
        price, final = (np.array([word in each for each in designs]) for word in ("off", "final"))
        appeal = (1 - 0.1 * price) ** -2.0 * np.where(final, 0.9, 1)
        return (TAKINGS * (1 - 0.1 * price) * appeal * (1 - rates * ~final)).sum() / (
            0.9 + 0.1 * shop.SHARES @ appeal
        )

    names = ["full price", "10% off", "full price, final sale", "10% off, final sale"]
    designs, _ = decide(forecast)
    assert takings(designs.values()) == pytest.approx(max(map(takings, product(names, repeat=3))), rel=1e-3)
    assert "final sale" in designs["C"] and "final sale" not in designs["A"]


def test_a_change_needs_a_gain_that_survives_the_doubt():
    settings = {"no_purchase_share": 0.95, "return_terms": ["returnable"]}
    sure, unsure = (decide(forecast_of(shop.demand_fit(1.25, sd=sd), **settings))[0] for sd in (0.01, 0.6))
    assert set(sure.values()) == {"10% off"} and set(unsure.values()) == {"full price"}


def test_a_final_sale_loses_more_where_more_is_returned_unless_its_cost_is_stated():
    def kept(**settings):
        fit = shop.demand_fit(rates=[0.05, 0.05, 0.6], deterrence=1.0, deterrence_sd=0.0)
        parts = shop.inputs(demand=fit, stock=PLENTY, **settings)
        forecast = Forecast(build_planning(parts), parts.demand_model)
        final = np.flatnonzero(forecast.planning.menu["design"] == "full price, final sale")
        return draw_scenarios(forecast, MEASURING, 200).appeal[:, final].mean(axis=0)

    assert kept() == pytest.approx(np.exp(-0.1) * np.array([0.95, 0.95, 0.4]), abs=0.01)
    assert kept(final_sale_demand=0.7) == pytest.approx([0.7] * 3)


def test_caps_hold_through_the_revision():
    designs, _ = decide(forecast_of(shop.demand_fit(4.0, 0.9), max_discounted=1))
    assert [code for code, design in designs.items() if "off" in design] == ["A"]


@pytest.mark.parametrize(
    ("error", "setting", "hidden"),
    [(5.0, {}, False), (0.03, {}, True), (5.0, {"no_purchase_share": 0.1}, True)],
)
def test_hiding_needs_evidence_or_a_setting(error, setting, hidden):
    designs, policy = decide(
        forecast_of(shop.demand_fit(0.5, 0.1, error=error), final_sale_demand=0.5, **setting)
    )
    assert ("B" not in policy.offer(0)) == hidden
    assert designs["B"] == "full price", "a design must not stand in for hiding"


def test_a_product_that_loses_money_is_hidden_without_any_evidence():
    stock = shop.stock_table(stock=dict.fromkeys("ABC", 10**5), unit_cost={"A": 1.0, "B": 25.0, "C": 1.0})
    assert decide(forecast_of(shop.demand_fit(0.5, error=5.0), stock))[1].offer(0).products == ["C", "A"]


def test_the_range_covers_the_doubt_about_the_elasticity():
    forecast = forecast_of(shop.demand_fit(2.0, sd=0.5), no_purchase_share=0.99, demand_factor=100, length=3)
    gain = Gain.from_table(
        measure_plan(forecast, showing_all(forecast, dict.fromkeys("ABC", "10% off")))["gain"]
    ).summary()
    at = [0.9 * 0.9**-elasticity / (0.99 + 0.01 * 0.9**-elasticity) - 1 for elasticity in (1.178, 2.822)]
    assert gain["low"] < at[0] and at[1] < gain["high"]
    assert (gain["low"], gain["high"]) == pytest.approx(at, abs=0.015)
    assert 0.01 < gain["chance_of_loss"] < 0.08


def test_a_plan_is_not_measured_on_the_scenarios_that_chose_it():
    forecast = forecast_of(shop.demand_fit(sd=0.3))
    first, again, other = (
        draw_scenarios(forecast, purpose, 50).luck for purpose in (CHOOSING, CHOOSING, MEASURING)
    )
    assert (first == again).all() and (first != other).mean() > 0.9


@pytest.mark.parametrize(("sd", "is_advised"), [(0.2, True), (0.6, False)])
def test_no_plan_is_advised_that_loses_more_often_than_one_time_in_five(sd, is_advised):
    # The cut pays above an elasticity of 1.01, so it loses with a chance of 3%, or of 26%.
    forecast = forecast_of(
        shop.demand_fit(1.4, sd=sd), no_purchase_share=0.99, demand_factor=100, return_terms=["returnable"]
    )
    cut = as_it_stands(forecast, dict.fromkeys("ABC", "10% off"))
    assert set(made_safe(forecast, cut).designs.values()) == {"10% off" if is_advised else "full price"}


@pytest.mark.parametrize(("elasticity", "sd", "is_advised"), [(1.4, 0.41, False), (1.8, 0.83, True)])
def test_a_small_gain_must_be_surer_than_a_large_one(elasticity, sd, is_advised):
    # Both lose one time in six. The first gains 4%, and the second 9%.
    forecast = forecast_of(
        shop.demand_fit(elasticity, sd=sd),
        no_purchase_share=0.99,
        demand_factor=100,
        return_terms=["returnable"],
    )
    cut = as_it_stands(forecast, dict.fromkeys("ABC", "10% off"))
    gain, _ = gain_over(forecast, cut.designs, forecast.planning.today)
    assert gain.chance_of_loss == pytest.approx(1 / 6, abs=0.02)
    assert (made_safe(forecast, cut).designs == cut.designs) == is_advised


@pytest.mark.parametrize(
    ("design", "stated", "share"),
    [
        ("full price, final sale", {}, 1),
        ("10% rise", {}, 1),
        ("5% rise", {}, 0.5),
        ("10% off", {}, 0),
        ("full price, final sale", {"final_sale_demand": 0.7}, 0),
        ("10% rise", {"elasticity": 2}, 0),
    ],
)
def test_what_puts_customers_off_stays_in_doubt_unless_it_is_stated(design, stated, share):
    settings = {"discounts": (-0.1, -0.05, 0, 0.1), "price_ending": "none", "unit_cost_share": 0.4} | stated
    parts = shop.inputs(demand=shop.demand_fit(), stock=PLENTY, length=63, **settings)
    forecast = Forecast(build_planning(parts), parts.demand_model)
    offer = np.argmax(forecast.planning.menu["design"] == design)
    by_week = 0.02 * np.sqrt(np.arange(0.05, 9, 0.1))
    appeal = draw_scenarios(forecast, MEASURING, 400).appeal[:, offer]
    assert np.log(appeal).std() == pytest.approx(share * by_week.mean(), abs=0.001)


def test_a_doubtful_product_is_not_hidden_on_the_strength_of_a_sure_one():
    # The margins of an order are 2, 5 and 40. Hiding A pays nearly always, and B if the share is under 7/11.
    stock = shop.stock_table(stock=dict.fromkeys("ABC", 10**5), unit_cost={"A": 8.5, "B": 15.0, "C": 0.0})
    plain = {"discounts": (0,), "return_terms": ["returnable"], "salvage_share": 1, "return_cost_share": 0}

    def shown(error):
        fit = shop.demand_fit(no_purchase=0.5, error=error, rates=0.0)
        return set(decide(forecast_of(fit, stock, **plain))[1].offer(0).products)

    assert shown(0.01) == {"C"} and shown(0.16) == {"B", "C"}


@pytest.mark.parametrize(("sd", "design"), [(0.4, "full price"), (0.1, "full price, final sale")])
def test_an_untried_final_sale_cannot_pay_by_driving_buyers_to_other_products(sd, design):
    # B keeps 67% of its buyers and loses its 10% of returns. Most of the others buy something dearer.
    fit = shop.demand_fit(deterrence=2.0, deterrence_sd=sd)
    given = {name: value for name, value in SURE.items() if name != "final_sale_demand"}
    given |= {"discounts": (0,), "no_purchase_share": 0.4, "demand_factor": 100}
    parts = shop.inputs(demand=fit, stock=PLENTY, **given)
    assert decide(Forecast(build_planning(parts), parts.demand_model))[0]["B"] == design


@pytest.mark.parametrize(
    ("error", "design"), [(0.01, "full price, final sale"), (0.19, "full price"), (5.0, "full price")]
)
def test_a_tried_one_can_only_as_far_as_it_is_sure_that_buyers_move(error, design):
    fit = shop.demand_fit(no_purchase=0.4, error=min(error, 0.19), deterrence=2.0, deterrence_sd=0.1)
    fit = replace(fit, category=replace(fit.category, no_purchase_error=error))
    given = {name: value for name, value in SURE.items() if name != "final_sale_demand"}
    parts = shop.inputs(demand=fit, stock=PLENTY, **given | {"discounts": (0,), "demand_factor": 100})
    assert decide(Forecast(build_planning(parts), parts.demand_model))[0]["B"] == design


def lots_of(parts, stock):
    settings = {
        "discounts": (0, 0.5),
        "return_terms": ["returnable"],
        "no_purchase_share": 0.9,
        "demand_factor": 10,
    }
    inputs = shop.inputs(
        demand=shop.demand_fit(3.0),
        stock=shop.stock_table(stock=stock),
        designs_per_product=parts,
        **SURE | settings,
    )
    return build_planning(inputs), build_planning(with_best_splits(inputs, inputs.demand_model, 0))


def test_lots_hold_all_the_stock_and_earn_more_than_one_design():
    stock = {"A": 9401, "B": 1171, "C": 1177}
    whole, split = lots_of(3, stock)
    plans = [sw.choose_designs(each.problem, effort=0) for each in (whole, split)]
    assert split.products["lots"].max() > 1 and plans[1].value > plans[0].value
    on_sale = split.problem.restrict(plans[1].designs).offers
    for code, items in stock.items():
        assert sum(o.stock * o.items_per_sale for o in on_sale if o.product == code) == pytest.approx(items)


def test_lots_that_earn_nothing_leave_the_problem_as_it_was():
    whole, split = lots_of(3, dict.fromkeys("ABC", 10**6 + 1))
    assert split.menu.equals(whole.menu)


def test_categories_of_different_sizes_share_the_errors_that_hold_for_a_whole_category():
    three = forecast_of(stock=None)
    parts = shop.inputs(demand=shop.demand_fit(), stock=None, **{"length": 30} | SURE)
    two = replace(
        parts, products=parts.products.iloc[:2], designs={code: parts.designs[code] for code in "AB"}
    )
    first, second = (
        draw_scenarios(each, MEASURING, 400)
        for each in (three, Forecast(build_planning(two), parts.demand_model))
    )

    def agreement(figure):
        return np.corrcoef(figure(first), figure(second))[0, 1]

    # Of the variance of a product's assumed stock, 0.35² is the category's and 0.25² its own.
    assert agreement(lambda scenarios: np.log(scenarios.stock[:, 0])) == pytest.approx(
        0.35**2 / (0.35**2 + 0.25**2), abs=0.1
    )
    assert agreement(lambda scenarios: scenarios.no_purchase[:, 0]) > 0.99


def test_the_doubt_that_ends_a_search_is_the_spread_of_the_gain():
    guessed = {name: value for name, value in SURE.items() if name != "final_sale_demand"}
    parts = shop.inputs(
        demand=shop.demand_fit(deterrence=1.1, deterrence_sd=0.55),
        stock=PLENTY,
        length=30,
        no_purchase_share=0.5,
        return_terms=("final-sale",),
        **guessed | {"discounts": (0,)},
    )
    forecast = Forecast(build_planning(parts), parts.demand_model)
    designs = sw.choose_designs(forecast.planning.problem, "rounding").designs
    draws = measure_plan(forecast, showing_all(forecast, designs))["gain_draws"]
    assert draws["amount"].std() > 0
    assert doubt_of_gain(forecast, designs) == pytest.approx(draws["amount"].std(), rel=0.4)


def test_a_wide_plans_proposal_can_be_added_to_other_plans(monkeypatch):
    # As few scenarios fit as would for 600 products.
    monkeypatch.setattr("shelfwise.advise.thresholds.MOST_CELLS", 12_500)
    forecast = forecast_of(shop.demand_fit(4.0, sd=0.1), no_purchase_share=0.9, demand_factor=20)
    in_force = showing_all(forecast, forecast.planning.today)
    proposal = Proposer(forecast, in_force).proposal().tables
    other = measure_plan(forecast, in_force)
    gains = [Gain.from_table(table) for table in (proposal["gain"], other["gain"])]
    total = Gain.total(gains, [proposal["gain_draws"], other["gain_draws"]])
    assert total.amount == gains[0].amount > 0 and total.today == pytest.approx(
        gains[0].today + gains[1].today
    )


@pytest.mark.parametrize(("error", "true_share", "least_gain"), [(0.25, 0.25, -0.015), (0.02, 0.6, 0.05)])
def test_cuts_that_would_lose_among_close_rivals_need_evidence_on_substitution(error, true_share, least_gain):
    fit = shop.demand_fit(elasticity=3.6, no_purchase=0.6, error=error)
    forecast = forecast_of(fit, unit_cost_share=0.1, return_terms=("returnable",), discounts=(0, 0.2))
    designs = made_safe(forecast, revise_designs(forecast, forecast.planning.today)).designs
    price = np.array([0.8 if designs[code] == "20% off" else 1 for code in "ABC"])
    sold = price**-3.6 / (true_share + (1 - true_share) * shop.SHARES @ price**-3.6)
    assert (TAKINGS * sold) @ (price - 0.1) / (0.9 * TAKINGS.sum()) - 1 > least_gain
