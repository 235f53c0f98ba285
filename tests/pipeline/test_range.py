"""A shop's whole range, from its files to the advice and through a season."""

from itertools import product

import pandas as pd
import pytest

import shelfwise as sw
from shelfwise.store import open_run
from tests.range_shop import DAYS, FIRST_DAY, PRICE, SIZES, sales_of, settings

RATES = {"A": 9, "B": 6, "C": 0.04}
# A's small size is short and its others are not, so that alone they would get different prices.
STOCK = pd.DataFrame(
    [(f"{style}-{size}", style, size) for style in "ABCN" for size in SIZES],
    columns=["product", "style", "size"],
).assign(
    price=PRICE, unit_cost=[12] * 5 + [27] + [12] * 6, stock=[30, 900, 600, 60, 160, 500, 6, 6, 6, 9, 9, 9]
)


@pytest.fixture(scope="module")
def sales():
    return sales_of(RATES, days=DAYS + 7)


@pytest.fixture
def cases(public_data):
    return public_data("../exports/second")


def until(sales, day):
    return sales[sales["date"] < FIRST_DAY + pd.Timedelta(days=day)]


@pytest.fixture(scope="module")
def result(sales):
    return sw.plan(until(sales, DAYS), stock=STOCK, settings=settings(salvage_share=0.5, margin_floor=0.1))


def test_every_product_with_stock_is_planned_and_no_style_is_split(result):
    advice = result.recommendations.set_index("product")
    assert set(advice.index) == set(STOCK["product"])
    assert advice.groupby("style")["design"].nunique().eq(1).all()
    assert "off" in advice.at["A-S", "design"] and "off" in advice.at["C-M", "design"]
    assert advice.at["N-M", "expected_items_sold"] > 0
    assert [result.summary[f"{name}_covered"] for name in ("products", "stock", "revenue")] == [1, 1, 1]
    text = " ".join(repr(result).split())
    assert "12 products are grouped into 4 styles by the style column" in text and "A (3 sizes)" in text


def test_the_bound_is_above_every_choice_that_keeps_the_styles_and_the_floor(sales):
    """B's large size costs 27, so 30% off would leave it under a tenth."""
    given = settings(discounts=[0, 0.1, 0.3], salvage_share=0.5, margin_floor=0.1, price_ending="none")
    stock = STOCK[STOCK["style"] < "C"]
    plan = sw.plan(
        until(sales[sales["style"] < "C"], DAYS), stock=stock, settings=given | {"design": {"gap": 1e-4}}
    )
    problem, names = plan.problem, ["full price", "10% off", "30% off"]
    assert {design for code, design in problem.pools if code == "B-S"} == set(names[:2])

    def value(*designs):
        found = sw.evaluate_designs(problem, dict(zip(stock["product"], designs, strict=True)), 1e-6)
        return found.value - plan.summary["write_down_if_unsold"]

    best = max(value(*[first] * 3, *[second] * 3) for first, second in product(names, names[:2]))
    assert best <= plan.summary["upper_bound"] <= 1.001 * best
    assert plan.summary["design_value"] == pytest.approx(best, rel=1e-3)
    assert value("full price", "30% off", "30% off", *["10% off"] * 3) > plan.summary["upper_bound"]


def test_grouping_can_be_turned_off_and_a_set_minimum_of_sales_holds(sales):
    given = settings() | {"ingest": {"columns": {"style": ""}}, "choice": {"min_product_sales": 11}}
    plan = sw.plan(until(sales, DAYS), stock=STOCK, settings=given)
    advice = plan.recommendations.set_index("product")
    assert not plan.problem.rules.styles and advice.at["A-S", "design"] != advice.at["A-M", "design"]
    assert len(advice) == 6 and plan.summary["products_covered"] == 0.5
    assert plan.summary["stock_covered"] == pytest.approx(2250 / 2295)


def test_a_rule_on_one_size_holds_for_its_style_unless_another_size_has_its_own(sales):
    fix = {"A-S": "20% off", "B-S": "10% off", "B-L": "5% rise"}
    designs = sw.plan(until(sales, DAYS), stock=STOCK, settings=settings(fix=fix)).summary["designs"]
    assert [designs[f"A-{size}"] for size in SIZES] == ["20% off"] * 3
    assert (designs["B-S"], designs["B-L"]) == ("10% off", "5% rise")


def test_an_adopted_plan_keeps_its_names_and_gives_a_new_size_its_styles_terms(sales, tmp_path):
    """B is marked down from the start. A week on, the shop shows the plan's own cut of A against its old price."""
    given = settings(fix={"A-S": "20% off", "B-S": "10% off"}) | {"job": "shop"}
    stock = STOCK.assign(compare_at=STOCK["style"].map({"B": 50.0}))
    sw.adopt(sw.plan(until(sales, DAYS), stock=stock, settings=given, runs=tmp_path).save(tmp_path))
    stock.loc[stock["style"] == "A", ["price", "compare_at"]] = 32.0, PRICE
    stock = pd.concat([stock, stock[:1].assign(product="A-XL", size="XL", price=PRICE, compare_at=None)])
    run = open_run(sw.plan(sales, stock=stock, settings=given, runs=tmp_path).save(tmp_path))
    designs = run.summary["designs"]
    assert (designs["A-M"], designs["A-XL"], designs["B-M"]) == ("20% off", "20% off", "a further 10% off")


@pytest.mark.parametrize("name", ["gap_part_of_season", "gap_whole_season"])
def test_an_export_with_a_gap_gets_the_advice_of_one_without(name, cases):
    plan = sw.plan(
        cases / f"{name}.csv", stock=cases / "gap_stock.csv", settings={"simulation": {"paths": 2}}
    )
    assert set(plan.summary["designs"].values()) == {"full price"}
    assert plan.summary["gain"]["today"] == pytest.approx(35_000, rel=0.02)


def test_shopifys_sizes_and_compare_at_prices_are_read(cases):
    sizes, marked = (sw.plan(cases / f"shopify_{name}.csv") for name in ("sizes", "compare_at"))
    assert sizes.recommendations["style"].value_counts().tolist() == [7] * 5
    assert marked.summary["designs"] == {"FC": "already 70% off", "HJ": "already 70% off", "OT": "full price"}
