"""What the first screen says when nothing changes, and which warnings it picks."""

import re

import pandas as pd
import pytest

import shelfwise as sw
from shelfwise.base.findings import Finding, Severity, findings_table
from shelfwise.report import report_html
from shelfwise.store import open_run
from tests.report import stored


def plan(stock=None, **planning):
    """Three products sell 5 a day each, and so 150 in the season."""
    days = pd.date_range("2024-01-01", periods=84)
    rows = pd.MultiIndex.from_product([days, list("ABC"), range(5)], names=["date", "product", "n"])
    sales = (
        rows.to_frame(index=False).drop(columns="n").assign(price=10.0, quantity=1, order=range(len(rows)))
    )
    table = stock and pd.DataFrame({"product": list("ABC"), "stock": stock, "unit cost": 4.0})
    planning = {"days": 30, "discounts": [0], "bundle": False} | planning
    return sw.plan(sales, stock=table, settings={"planning": planning, "simulation": {"paths": 2}})


@pytest.mark.parametrize(
    ("stock", "words"),
    [
        ([25, 25, 150 * 2], "2 of 3 products in stock are expected to sell out"),
        ([600, 300, 300], "of the stock (7"),
        (None, "Before you act, give the missing stock and unit costs"),
    ],
)
def test_change_nothing_leads_with_what_matters_most(stock, words, tmp_path):
    result = plan(stock)
    lead = report_html(open_run(result.save(tmp_path))).partition('<p class="lead">')[2].partition("</p>")[0]
    assert not result.recommendations["changed"].any()
    assert words in lead and words in " ".join(str(result).split())


def test_a_stock_far_below_the_best_buy_is_news():
    result = plan([25, 25, 25])
    times = result.recommendations["buy"].sum() / 75
    assert 5 < times < 8 and f"{times:.1f} times the stock" in " ".join(str(result).split())


def test_a_rise_that_counts_on_selling_out_says_so_before_the_table():
    shown = plan([25, 25, 25], discounts=[-0.1, 0], elasticity=2)._repr_html_()
    assert "10% rise" in shown and "If you reorder" in shown.partition("<table")[0]


def test_the_three_gravest_warnings_lead_and_the_rest_are_folded_away(stages, tmp_path):
    mild = [f"Row {number} was skipped." for number in range(5)]
    grave = [Finding("doubt", Severity(level), f"Doubt of level {level}.") for level in (1, 2, 3, 3)]
    warnings = findings_table([*(Finding("row", Severity.NOTE, text) for text in mild), *reversed(grave)])
    wordy = stages | {"problem": stages["problem"] | {"planning_warnings": warnings}}
    page = report_html(stored.store(tmp_path / "run", wordy, warnings=["Stale."]))
    first_screen, _, rest = page.partition('<table id="worklist"')
    # What the gain rests on comes between them.
    shown = re.findall(r"Stale|Doubt of level \d", first_screen)
    assert shown in (["Stale", "Doubt of level 1"], ["Stale", "Doubt of level 1", "Doubt of level 2"])
    assert "was skipped" not in first_screen and all(each in rest for each in mild)
