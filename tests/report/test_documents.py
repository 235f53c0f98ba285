"""The report, the artifacts, the CSV and the terminal answer, from stored runs."""

import csv
import io
import re
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from rich.console import Console

import shelfwise as sw
from shelfwise.advise.gain.result import Gain
from shelfwise.base.findings import Finding, Severity, findings_table
from shelfwise.base.text import terminal_text
from shelfwise.formulate import PlanningSettings
from shelfwise.pipeline.order import STAGES
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.report import draw_charts, print_answer, recommendations_csv, report_html, stage_artifact
from shelfwise.report.charts import row_positions
from shelfwise.report.figures import figure_of
from shelfwise.report.wording import gain_figures
from tests.formulate.shop import stock_table
from tests.report import stored


class Page(HTMLParser):
    """The report as a browser would see it."""

    def __init__(self, run):
        super().__init__()
        self.tags, self.addresses, self.texts = set(), [], []
        self.feed(report_html(run))
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        if data.strip() and self.lasttag not in ("style", "script", "a"):
            self.texts.append(data.strip())


def answer(run, width=200):
    console = Console(file=io.StringIO(), width=width)
    print_answer(run, console)
    return console.file.getvalue()


def table(run):
    return pd.read_csv(io.StringIO(recommendations_csv(run)), dtype={"product": str})


def everything(run):
    """All that people read of a run, without the charts."""
    artifacts = [stage_artifact(run, stage) for stage in (*filter(run.has, STAGES), "report")]
    texts = [Page(run).text, answer(run), recommendations_csv(run), *artifacts]
    return [re.sub(r"base64,[\w+/=]+", "", text) for text in texts]


def assert_no_holes(run):
    assert not re.findall(r"\b(?:nan|NaN|None|inf)\b|<NA>", " ".join(everything(run)))


def test_the_report_has_its_sections_in_order_and_loads_nothing(run):
    page = Page(run)
    titles = [
        "The gain, and each product's part",
        "Since the last run",
        "If an estimate or assumption is wrong",
        "Calibration and backtest",
        "Details",
        "For researchers",
    ]
    assert [text for text in page.texts if text in titles] == titles
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    assert sum(address.startswith("data:image/png") for address in page.addresses) >= 8
    assert_no_holes(run)


def test_the_simulation_and_the_bound_are_in_the_part_for_researchers_alone(run):
    revenue = run.table("simulation", "paths").groupby("policy")["revenue"].mean()
    gain = revenue["vfa"] - revenue["today"]
    reached = revenue["vfa"] / run.table("designs", "plan")["upper_bound"][0]
    for_merchants, for_researchers = Page(run).text.split("For researchers")
    for figure in (f"{revenue['vfa']:,.0f}", f"{revenue['today']:,.0f}", f"{gain:+,.0f}", f"{reached:.1%}"):
        assert figure in for_researchers and figure not in for_merchants


def test_every_form_leads_with_the_gain_and_its_range(run):
    gain = run.table("decision", "gain").iloc[0]
    figures = [f"{gain['expected']:+.1%}", f"{gain['amount_low']:+,.0f}", f"{gain['amount_high']:+,.0f}"]
    for text in (Page(run).text, answer(run), stage_artifact(run, "report")):
        places = [text.replace("\\", "").index(figure.replace("-", "−")) for figure in figures]
        assert places == sorted(places) and "Chance of a loss" in text


def test_a_baseline_near_zero_in_some_scenarios_does_not_inflate_the_range():
    amounts, today = np.linspace(0, 4000, 101), np.linspace(20_000, 0, 101)
    gain = Gain.of_scenarios(2000.0, amounts, today)
    assert gain.high > 1
    assert gain_figures(gain, "margin", "").items[0][1:] == ("+20.0%", "+2,000; 90% range +200 to +3,800")


@pytest.mark.parametrize("width", [80, 100, 200])
def test_the_answer_fits_one_screen_however_much_there_is_to_say(stages, tmp_path, width):
    warnings = findings_table(
        Finding("doubt", Severity.SERIOUS, f"Doubt {n}. " + "Long words. " * 15) for n in range(30)
    )
    wordy = stages | {"problem": stages["problem"] | {"planning_warnings": warnings}}
    printed = answer(stored.store(tmp_path / "run", wordy, generated=True, warnings=["Stale. " * 20]), width)
    assert len(printed.splitlines()) <= 30
    assert re.search(r"The report has \d+ (more )?warning", printed) and "Gain in revenue" in printed


def test_each_change_has_its_gain_and_reason(run):
    rows = table(run)
    acts = (rows["changed"] == "yes") | rows["display"].isin(["hide", "hold back"])
    assert acts.any() and (rows["reason"].notna() == acts).all() and (rows["gain"].notna() == acts).all()
    rates = run.table("demand", "product_estimates").set_index("product")["return_rate"]
    assert list(rows["return_rate"]) == pytest.approx(list(rates[rows["product"]]), abs=1e-4)


def test_names_stay_text(run):
    page, printed = Page(run), answer(run)
    assert report_html(run).count("<script") == 1 and "<i>Phones" not in report_html(run)
    assert "\x1b" not in printed and "<i>Phones</i> [red]" in printed
    planned = set(run.table("problem", "planned_products")["description"])
    assert len(planned) >= 6
    for name in map(terminal_text, planned):
        assert name in page.text
    assert terminal_text(table(run)["description"][0]).lstrip("'") in printed
    cells = [cell for row in csv.reader(io.StringIO(recommendations_csv(run))) for cell in row]
    assert "'=SUM(A1:A9)" in cells and not any(cell.startswith("=") for cell in cells)


def test_generated_data_is_labelled_everywhere_and_no_customer_is_named(run, sample):
    page, printed, _, *artifacts = texts = everything(run)
    assert all("Generated data" in text for text in (page, printed, *artifacts))
    assert set(table(run)["generated_data"]) == {"yes"}
    customers = set(pd.read_csv(sample[0], dtype=str)["HOUSEHOLD_ID"])
    assert not customers & set(re.findall(r"\w+", " ".join(texts)))


def test_artifacts_and_charts_do_not_depend_on_later_stages(run):
    for stage in filter(run.has, STAGES):
        assert run.artifact(stage) == stage_artifact(run, stage)
    assert draw_charts(run, "hazard") == run.charts("hazard") != {}


@pytest.mark.parametrize("value", [0.0, 3e-12])
def test_an_axis_of_nothing_but_zeros_has_ticks_that_differ(value):
    def paint(axes):
        axes.barh(row_positions(axes, ["a", "b"]), [value, -value], xerr=[value, value])
        axes.axvline(0)

    labels = [label.get_text() for label in figure_of(paint, "Lead").axes[0].get_xticklabels()]
    assert len(set(labels)) == len(labels) > 2


def test_a_narrow_terminal_loses_no_figure(run):
    printed = answer(run, width=60)
    assert str(run.folder / "report.html") in printed
    assert f"{table(run)['gain'][0]:+,.0f}" in printed and f"{table(run)['price'][0]:.2f}" in printed


def test_changes_since_the_last_run(sample, stages, tmp_path):
    first = stored.store(tmp_path / "first", stages)
    assert "no earlier run" in Page(first).text
    assert "are the same" in Page(stored.store(tmp_path / "same", stages, previous="first")).text

    product, design = table(first).iloc[0][["product", "design"]]
    settings = PlanningSettings(days=45, fix={product: "two-for-one"})
    fixed = stored.run_stages(*sample[1:], settings)
    dumped = Settings(policy={"method": "vfa"}, planning={"fix": settings.fix}).model_dump(mode="json")
    second = stored.store(tmp_path / "second", fixed, previous="first", settings=dumped)
    texts = Page(second).texts
    section = texts[texts.index("Since the last run") :]
    row = next(position for position, text in enumerate(section) if text.startswith(product))
    assert section[row + 1].startswith(design) and section[row + 2].startswith("two-for-one; ")
    assert f"The setting planning.fix.{product} went from none to two-for-one." in section

    (first.folder / "designs" / "designs.parquet").unlink()
    assert "missing or damaged" in Page(second).text


def test_lots_menus_costs_and_limits_are_told_in_items_and_tag_prices(sample, tmp_path):
    _, estimates, backtest = sample
    first, second, *_ = (
        code for code, on in zip(estimates[1].products, estimates[1].on_sale, strict=True) if on
    )
    settings = PlanningSettings(
        days=20,
        designs_per_product=2,
        price_menu=(0, 0.2),
        fix={first: "price menu"},
        max_shown=3,
        bundle=False,
    )
    stock = stock_table(stock={first: 31, second: 0}, price={first: 20.0}, unit_cost={first: 5.0})
    run = stored.store(tmp_path / "run", stored.run_stages(estimates, backtest, settings, stock))
    rows = table(run).set_index("product")
    assert rows.loc[first, ["price", "lowest_price", "stock", "objective"]].tolist() == [
        20,
        15.99,
        31,
        "margin",
    ]
    assert rows.loc[second, "display"] == "no stock"
    planned = run.table("problem", "planned_products").set_index("product")["stock"]
    assert (planned - rows.groupby("product")["stock"].sum()).between(0, 1).all()
    assert rows["today_value"].sum() == pytest.approx(run.table("decision", "gain").at[0, "today"], abs=0.1)
    assert "show" not in set(rows.loc[rows.groupby("product")["expected_items_sold"].sum() == 0, "display"])
    text = Page(run).text
    assert "(lot" not in text and "the most popular that fit" in text and "Gain in margin" in text
    assert_no_holes(run)


def test_one_more_item_is_worth_its_price_where_stock_runs_out(sample, tmp_path):
    _, estimates, backtest = sample
    settings = PlanningSettings(
        days=45, stock_cover=0.1, discounts=(0,), return_terms=["final-sale"], bundle=False
    )
    run = stored.store(tmp_path / "run", stored.run_stages(estimates, backtest, settings))
    rows = table(run)
    assert list(rows["worth_of_one_more_item"]) == pytest.approx(list(rows["price"]), rel=0.03)
    assert rows["runner_up"].isna().all()


def test_a_shop_without_stock_or_spread_is_still_reported(sample, tmp_path):
    _, estimates, backtest = sample
    stock = stock_table(stock=dict.fromkeys(estimates[1].products, 0))
    stages = stored.run_stages(estimates, backtest, PlanningSettings(days=2), stock, paths=2)
    assert_no_holes(stored.store(tmp_path / "run", stages, charts=True))


@pytest.mark.parametrize("name", ["small-mnl", "small-markov"])
def test_a_solved_problem_file_is_reported(name, reference_problem, tmp_path):
    problem = reference_problem(name)
    run = stored.store(tmp_path / "run", stored.solve_stages(problem), charts=True)
    assert dict(table(run)[["product", "design"]].to_numpy()) == sw.choose_designs(problem, effort=0).designs
    assert "Gain over showing everything" in answer(run)
    assert not any("oday's practice" in text for text in everything(run))
    assert_no_holes(run)


def test_an_unchanged_rerun_loads_nothing_heavy(run):
    script = (
        "import sys, rich.console, shelfwise.report as report, shelfwise.store as storage\n"
        "run = storage.open_run(sys.argv[1])\n"
        "report.report_html(run), report.recommendations_csv(run), report.stage_artifact(run, 'report')\n"
        "report.print_answer(run, rich.console.Console(quiet=True))\n"
        "print({'matplotlib', 'numba', 'cvxpy', 'highspy', 'sklearn', 'statsmodels', 'prefect'} & "
        "set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, run.folder], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "set()"
