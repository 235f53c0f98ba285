"""From the LP's bound to the gain, in a steady shop whose margin can be worked out by hand."""

import logging

import pandas as pd
import pytest

import shelfwise as sw
from shelfwise.advise import Decision
from shelfwise.pipeline.order import FROM_TRANSACTIONS
from shelfwise.pipeline.settings.reading import read_settings
from shelfwise.report import report_html, stage_artifact
from shelfwise.store import open_run

# Three products sell 5 a day each at 10, and so 150 in the season. They cost 4, and are worth 1 afterwards.
SOLD, PRICE, COST, LEFT = 150, 10.0, 4.0, 1.0
PLANNING = {"days": 30, "discounts": [0, 0.1, 0.3], "bundle": False, "price_ending": "none"}
PLANNING |= {"elasticity": 2.0, "no_purchase_share": 0.99, "salvage_share": LEFT / COST}
PLANNING |= {"return_terms": ["returnable"]}


def plan(stock, currency="USD", **settings):
    days = pd.date_range("2024-01-01", periods=84)
    rows = pd.MultiIndex.from_product([days, list("ABC"), range(5)], names=["date", "product", "n"])
    sales = rows.to_frame(index=False).drop(columns="n").assign(price=PRICE, order=range(len(rows)))
    table = pd.DataFrame({"product": list("ABC"), "stock": stock, "unit cost": COST})
    given = {"planning": PLANNING, "simulation": {"paths": 200}} | settings
    return sw.plan(sales.assign(quantity=1, currency=currency), stock=table, settings=given)


@pytest.fixture(scope="module")
def overstocked():
    return plan([1000, 1000, 1000])


def test_the_steps_lead_from_the_bound_to_the_headline(overstocked, tmp_path):
    steps = {each["step"]: each for each in overstocked.summary["steps"]}
    assert list(steps) == ["bound", "rounded", "searched", "advised", "display"]
    assert steps["display"]["gain"] == overstocked.summary["gain"]["amount"]
    # 30% off sells 0.7^−2 times as many, each for 7 in place of the 1 that it would be worth.
    by_hand = 3 * SOLD * (0.7**-2 * (7 - LEFT) - (PRICE - LEFT))
    assert steps["bound"]["gain"] == pytest.approx(by_hand, rel=0.15)
    assert steps["advised"]["changes"] == overstocked.recommendations["changed"].sum() == 3
    assert steps["advised"]["gain"] == pytest.approx(by_hand, rel=0.15)
    run = open_run(overstocked.save(tmp_path))
    for text in (report_html(run), stage_artifact(run, "decision")):
        assert all(f"{each['gain']:,.0f}" in text for each in steps.values())


def test_the_headline_and_the_simulation_count_one_margin(overstocked):
    summary, write_down = overstocked.summary, 3 * (1000 - SOLD) * (COST - LEFT)
    margin = 3 * SOLD * (PRICE - COST) - write_down
    assert summary["gain"]["today_write_down"] == pytest.approx(write_down, rel=0.02)
    assert summary["gain"]["today"] == pytest.approx(margin, rel=0.05)
    assert summary["policies"]["today"]["revenue"] == pytest.approx(margin, rel=0.05)
    assert summary["write_down_if_unsold"] == 3 * 1000 * (COST - LEFT)
    assert "Write-down" in str(overstocked) and "USD" in str(overstocked)


def test_stock_that_is_only_assumed_is_neither_written_down_nor_cleared():
    result = plan([None] * 3)
    assert result.summary["gain"]["today_write_down"] == 0 < result.summary["gain"]["today"]
    assert not result.recommendations["changed"].any()


def test_the_advised_designs_are_among_those_that_the_lp_proposes():
    result = plan([1000, 100, 100])
    offered = result._run.table("designs", "candidates")
    proposed = set(
        offered.loc[offered["is_candidate"], ["product", "design"]].itertuples(index=False, name=None)
    )
    assert set(Decision(result._run).names.items()) <= proposed
    # What sells out at the full price only loses by a cut.
    assert ("A", "30% off") in proposed and ("B", "30% off") not in proposed


def test_the_papers_approach_is_a_preset_that_each_setting_overrides():
    paper = read_settings(None, {"approach": "paper"})
    assert (paper.choice.estimator, paper.design.revise, paper.simulation.rivals) == ("paper", False, True)
    mixed = read_settings(None, {"approach": "paper", "simulation.rivals": False})
    assert (mixed.choice.estimator, mixed.simulation.rivals) == ("paper", False)


def test_the_rival_policies_are_simulated_only_on_request(overstocked):
    assert "myopic" not in overstocked.summary["policies"]
    assert "myopic" in plan([1000] * 3, simulation={"paths": 2, "rivals": True}).summary["policies"]


def test_a_retired_setting_still_loads_and_says_that_it_has_no_effect(caplog):
    with caplog.at_level(logging.WARNING):
        assert read_settings(None, {"hazard.folds": 3}) == read_settings()
    assert "hazard.folds is no longer a setting" in caplog.text


def test_the_stages_are_in_the_order_of_the_brief():
    names = [stage.name for stage in FROM_TRANSACTIONS]
    chain = ["ingest", "seasons", "hazard", "relaxation", "designs", "policy", "simulation"]
    assert [name for name in names if name in chain] == chain and names.index("policy") < names.index(
        "decision"
    )
