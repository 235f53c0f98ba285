"""Wherever a merchant looks, there is one gain and one baseline, and the rows add up to them."""

import html
import io
import re
from unittest.mock import Mock

import pandas as pd
import pytest
from rich.console import Console

from shelfwise.pipeline.settings.reading import changed
from shelfwise.report import print_answer
from shelfwise.report.front_page import FrontPage
from shelfwise_flows.nights.closing import close_night
from shelfwise_flows.pipeline import vary_plan
from tests.flows.shop import transactions
from tests.pipeline.batch.shop import Shop

# Leftovers lose value, and much is in doubt, so the simulator's figures are far from the gain.
GIVEN = {
    "batch__each_category": False,
    "batch__categories": ["Desk"],
    "planning__discounts": [0, 0.1],
    "planning__unit_cost_share": 0.3,
    "planning__salvage_share": 0.5,
    "planning__no_purchase_share": 0.9,
    "planning__days": 60,
    "planning__demand_factor": 3,
    "planning__final_sale_demand": 0.95,
}


def plain(text):
    text = re.sub(
        r"base64,[\w+/=]+|<style.*?</style>|<nav.*?</nav>|<[^>]+>|\\",
        " ",
        text.replace("\\", ""),
        flags=re.DOTALL,
    )
    return " ".join(html.unescape(text).replace("−", "-").split())


def printed(show):
    console = Console(file=io.StringIO(), width=120)
    show(console)
    return console.file.getvalue()


def figures(run):
    gain = run.summary["gain"]
    return f"{gain['amount']:+,.0f}", f"{gain['expected']:+.1%}", f"{gain['today']:,.0f}"


def simulated(run):
    revenue = {name: each["revenue"] for name, each in run.summary["policies"].items()}
    return (
        f"{revenue['best'] - revenue['today']:+,.0f}",
        f"{revenue['best']:,.0f}",
        f"{revenue['today']:,.0f}",
    )


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    folder = tmp_path_factory.mktemp("one-gain")
    shop = Shop(folder, transactions(folder / "generated.csv"))
    shop.earlier = shop.plan(**GIVEN | {"planning__days": 20}).runs["Desk"]
    shop.batch = shop.plan(**GIVEN)
    shop.run = shop.batch.runs["Desk"]
    assert shop.run.summary["gain"]["amount"] > 0
    return shop


def test_the_terminal_report_artifacts_and_front_page_state_the_same_gain(shop):
    run, batch = shop.run, shop.batch.stored
    report = (run.folder / "report.html").read_text(encoding="utf-8")
    texts = {
        "terminal": printed(lambda console: print_answer(run, console)),
        "report": plain(report).partition("For researchers")[0],
        "artifact": shop.artifacts["shop-desk-report"],
        "front page": (batch.folder / "report.html").read_text(encoding="utf-8"),
        "its terminal": printed(FrontPage.of(batch).print),
        "its artifact": shop.artifacts["shop-plans"],
    }
    for name, text in texts.items():
        assert all(figure in plain(text) for figure in figures(run)), name
        assert not set(simulated(run)) & set(plain(text).split()), name
    since = texts["report"].partition("Since the last run")[2].partition("If an estimate")[0]
    assert all(figure in since for figure in (*figures(shop.earlier), *figures(run)))


def test_the_rows_add_up_to_it(shop):
    rows, gain = pd.read_csv(shop.run.folder / "recommendations.csv"), shop.run.summary["gain"]
    totals = rows[["today_value", "gain", "substitution", "expected_value"]].sum()
    assert list(totals) == pytest.approx(
        [gain["today"], gain["amount"], 0, gain["today"] + gain["amount"]], abs=0.02
    )
    along = rows["today_value"] + rows["gain"].fillna(0) + rows["substitution"]
    assert list(along) == pytest.approx(list(rows["expected_value"]), abs=0.02)
    assert pd.read_csv(shop.batch.stored.folder / "changes.csv")["gain"].sum() == pytest.approx(
        gain["amount"], abs=0.02
    )
    amount, _, today = figures(shop.run)
    assert f"All products {today} {amount}" in plain(
        (shop.run.folder / "report.html").read_text(encoding="utf-8")
    )


def test_a_what_if_sets_the_same_gain_beside_its_own(shop, monkeypatch):
    artifacts = {}
    monkeypatch.setattr("prefect.Task.__call__", lambda task, *given: task.fn(*given))
    monkeypatch.setattr(
        "shelfwise_tasks.artifacts.publish", lambda key, text, _: artifacts.update({key: text})
    )
    for module in ("stage", "report"):
        monkeypatch.setattr(f"shelfwise_tasks.{module}.get_run_logger", Mock())
    settings = changed(shop.settings(**GIVEN), {"ingest": {"categories": ["Desk"]}, "planning": {"days": 30}})
    tried = vary_plan(shop.run, settings)
    beside, in_full = plain(artifacts["shop-desk-what-if-report"]).split("The what-if in full")
    assert all(figure in beside for figure in (*figures(shop.run), *figures(tried)))
    assert all(figure in in_full for figure in figures(tried))
    assert not {*simulated(shop.run), *simulated(tried)} & {*beside.split(), *in_full.split()}


def test_so_does_the_message(shop, monkeypatch):
    notify = Mock()
    monkeypatch.setattr("shelfwise_flows.nights.closing.notify", notify)
    close_night(shop.settings(**GIVEN), shop.batch)
    assert "{} ({})".format(*figures(shop.run)) in " ".join(notify.send.call_args.args[1])
