import dataclasses
import json
import subprocess
import sys

import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import shelfwise as sw
from shelfwise.pipeline.order import STAGES
from shelfwise_flows.cli import app
from tests.support import charts_of

QUICK = {"planning": {"days": 30}, "simulation": {"paths": 20}, "design": {"effort": 0}}


@pytest.fixture(scope="module")
def result(sales):
    return sw.plan(sales, settings=QUICK)


def test_a_frame_gives_what_its_file_gives_and_is_left_alone(result, sales, sales_file):
    from_file = sw.plan(sales_file, settings=QUICK)
    pd.testing.assert_frame_equal(result.recommendations, from_file.recommendations)
    assert result.summary == from_file.summary
    pd.testing.assert_frame_equal(sales, pd.read_csv(sales_file))


def test_a_stock_frame_and_the_settings_reach_the_plan(result, sales):
    codes = result.recommendations["product"]
    stock = pd.DataFrame({"product": codes.astype(float), "stock": 17, "unit cost": 1.0})
    stocked = sw.plan(sales, stock=stock, settings=QUICK)
    assert set(stocked.recommendations["stock"]) == {17}
    assert set(stocked.recommendations["objective"]) == {"margin"}
    assert stocked.problem.periods == 30 * stocked.problem.calendar.periods_per_day


def test_the_result_cannot_be_changed(result):
    before = result.recommendations, result.summary, result.estimates["seasons"]
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.problem = None
    table = result.recommendations
    table["price"] = 0
    result.summary["designs"].clear()
    result.estimates["seasons"].pop("year")
    assert result.recommendations.equals(before[0]) and result.summary == before[1]
    assert result.estimates["seasons"].equals(before[2])


def test_it_shows_the_answer_and_keeps_text_as_text(sales):
    named = sales.assign(SUB_CATEGORY_DESCRIPTION="<b>x</b>")
    result = sw.plan(named, settings=QUICK | {"ingest": {"match": "<b>x"}})
    assert "Generated data" in str(result) and "<b>x" in str(result)
    shown = result._repr_html_()
    assert "<b>x" not in shown and "&lt;b&gt;x" in shown and "<script" not in shown
    assert shown.count("<tr") == 1 + result.recommendations["product"].nunique()


def test_less_demand_leaves_the_assumed_stock_as_it_is(result, sales):
    slump = sw.plan(sales, settings=QUICK | {"planning": {"days": 30, "demand_factor": 0.5}})
    stock, less = (
        each.recommendations.set_index("product")["stock"].sort_index() for each in (result, slump)
    )
    assert less.equals(stock)
    assert slump.summary["gain"]["today"] == pytest.approx(result.summary["gain"]["today"] / 2, rel=0.15)


def test_the_charts_are_figures_that_a_notebook_can_show(result, tmp_path):
    charts = result.charts()
    with charts_of(*STAGES):
        folder = result.save(tmp_path)
    assert set(charts) == {path.stem for path in folder.glob("*/*.png")}
    assert "data:image/png" in (folder / "report.html").read_text()
    for name, figure in charts.items():
        assert isinstance(figure, Figure) and figure._repr_png_().startswith(b"\x89PNG")
        for axis in (figure.axes[0].xaxis, figure.axes[0].yaxis):
            labels = [label.get_text() for label in axis.get_ticklabels()]
            assert len(set(labels)) > 1 or len(labels) < 2, name
    with pytest.raises(sw.InputError, match="No change is advised"):
        result.evidence("no such product")


def test_a_saved_plan_is_a_run_that_offer_opens(result, tmp_path):
    folder = result.save(tmp_path / "runs")
    printed = CliRunner().invoke(app, ["offer", str(tmp_path / "runs"), "--period", "0", "--json"])
    assert json.loads(printed.stdout) == result.policy.offer(0).to_dict()
    assert json.loads((folder / "summary.json").read_text()) == result.summary | {"run": str(folder)}
    stored = pd.read_csv(folder / "recommendations.csv", dtype={"product": str})
    for column in ("product", "design", "price", "expected_value"):
        assert list(stored[column]) == list(result.recommendations[column])
    assert list(stored) == list(result.recommendations)


def test_it_needs_no_prefect_and_writes_nothing(sales_file, tmp_path):
    script = (
        f"import sys, pandas, shelfwise; print(shelfwise.plan(pandas.read_csv({str(sales_file)!r}), "
        f"settings={QUICK})); assert 'prefect' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"sales": None}, "No sales were given"),
        ({"sales": {"date": []}}, "sales is a dict"),
        ({"stock": [1]}, "stock is a list"),
        ({"settings": 3}, "settings is a int"),
        ({"settings": {"planning": {"dayz": 3}}}, "Did you mean days"),
        ({"settings": {"batch": {"each_category": True}}}, "once for each category"),
    ],
)
def test_bad_arguments_are_told_with_a_remedy(sales, arguments, words):
    with pytest.raises(sw.InputError, match=words):
        sw.plan(**{"sales": sales} | arguments)
