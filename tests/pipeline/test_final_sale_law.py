"""Where buyers may cancel, final sale is not advised unless asked for, and any advice of one says so."""

import io
from dataclasses import replace

import pandas as pd
import pytest
from rich.console import Console

import shelfwise as sw
from shelfwise import report
from shelfwise.advise import Answer, Decision
from shelfwise.formulate.menu import FINAL
from shelfwise.pipeline.settings.reading import read_settings, without_defaults
from shelfwise.report.export import export_runs
from shelfwise.report.front_page import FrontPage
from shelfwise.store import open_run
from tests.advise.tracking.shop import SEASON, Shop
from tests.flows.shop import transactions
from tests.formulate import shop as small
from tests.pipeline.batch import shop as batch

LAW, LEFT_OFF = "may cancel most final sales within 14 days", "Final sale is left off the menu"
QUICK = {"job": "shop", "simulation": {"paths": 10}, "nightly": {"stale_after_days": 0}}


def final_sales(online=True, **settings):
    """The products that may go on final sale, and whether there is the warning."""
    sales = small.transactions(small.history())
    sales = replace(sales, products=sales.products.assign(online_in_europe=online))
    inputs = small.inputs(sales=sales, **settings)
    allowed = {
        code for code, designs in inputs.designs.items() if not all(each.returnable for each in designs)
    }
    return allowed, any(LEFT_OFF in each.text for each in inputs.warnings)


@pytest.mark.parametrize("is_papers", [False, True])
@pytest.mark.parametrize(
    ("settings", "allowed", "warns"),
    [
        ({"online": False}, "ABC", False),
        ({}, "", True),
        ({"return_terms": ["returnable", "final-sale"]}, "ABC", False),
        ({"return_terms": ["returnable"]}, "", False),
        ({"fix": {"A": "full price, final sale"}}, "A", True),
        ({"forbid": {"A": ["10% off, final sale"]}}, "", True),
    ],
)
def test_only_the_default_menu_loses_final_sale(is_papers, settings, allowed, warns):
    assert final_sales(demand=None if is_papers else small.demand_fit(), **settings) == (set(allowed), warns)


def test_the_remedy_survives_a_form():
    settings = read_settings(None, {"planning.return_terms": ["final-sale", "returnable"]})
    assert "return_terms" in without_defaults(settings).planning.model_fields_set


def test_an_adopted_final_sale_stays_and_each_advice_names_the_law(tmp_path, monkeypatch):
    shop = Shop()

    def night(**planning):
        sales = shop.sales.assign(currency="EUR", channel="web")
        settings = QUICK | {"planning": {"days": SEASON, "discounts": [0], "bundle": False} | planning}
        result = sw.plan(sales, stock=shop.stock_table, settings=settings, runs=tmp_path)
        run = open_run(result.save(tmp_path))
        return run, repr(result), (run.folder / "report.html").read_text("utf-8")

    run, text, page = night(final_sale_demand=1)
    assert "final sale" not in str(run.summary["designs"])
    assert LEFT_OFF in page and LAW not in text + page

    run, text, page = night(fix={"E": "full price, final sale"})
    assert LAW in text and page.count(LAW) == 1 and LAW in export_runs([run]).steps
    assert len(text.splitlines()) <= 30

    sw.adopt(run.folder)
    shop.follow(Decision.asked(run).terms)
    shop.trade(4)
    run, text, page = night()
    assert run.summary["designs"]["E"] == "full price, final sale"
    assert LAW not in text

    monkeypatch.setattr(Answer, "proposed", {"E": "full price, final sale"})
    monkeypatch.setattr(Answer, "asked_kinds", {"E": {FINAL}})
    console, page = Console(file=io.StringIO(), width=80), report.report_html(run)
    report.print_answer(run, console)
    assert LAW in console.file.getvalue()
    assert page.count(LAW) == 1 and page.index(LAW) < page.rindex("The days that are left")


def test_each_plan_of_a_batch_goes_by_its_own_sales(tmp_path):
    rows = transactions(tmp_path / "generated.csv").query(f"{batch.CATEGORY} in ['Desk', 'Wall']")
    plain = {
        "date": pd.to_datetime(rows["TRANSACTION_DATE"], format="%d%b%Y:%H:%M:%S"),
        "product": rows["PRODUCT_ID"],
        "price": rows["UNIT_PRICE"].astype(float).abs(),
        "quantity": rows["TRANSACTION_TYPE"].map({"1": 1, "2": -1}),
        "customer": rows["HOUSEHOLD_ID"],
        "category": rows[batch.CATEGORY],
        "channel": rows[batch.CATEGORY].map({"Desk": "web", "Wall": "Leeds"}),
        "currency": "GBP",
    }
    made = batch.Shop(tmp_path, pd.DataFrame(plain).dropna()).plan(planning__final_sale_demand=1)
    desk, wall = made.runs["Desk"], made.runs["Wall"]
    assert LEFT_OFF in str(Answer(desk).warnings) and "final sale" not in str(desk.summary["designs"])
    assert LEFT_OFF not in str(Answer(wall).warnings) and "final sale" in str(wall.summary["designs"])

    front, console = FrontPage.of(made.stored), Console(file=io.StringIO(), width=80)
    front.print(console)
    assert LAW in (made.stored.folder / "report.html").read_text("utf-8") and LAW in console.file.getvalue()
    assert LAW not in replace(front, plans=front.plans.assign(final_sales=0)).html(pd.DataFrame())
