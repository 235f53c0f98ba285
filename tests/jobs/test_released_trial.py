"""A season that commit bdb7521 opened in a generated shop, with a trial and a rejection. Never regenerate it.

`runs` has the adopted plan and an open proposal. `then.json` has what that commit made of adopting the proposal less
one product, and of the sales after it.
"""

import json
import tarfile
from pathlib import Path

import pandas as pd
import pytest

import shelfwise as sw
from shelfwise.advise import Decision
from shelfwise.report import report_html
from shelfwise.report.export import export_runs
from shelfwise.store import list_runs, open_run

ARCHIVE = Path(__file__).parents[1] / "stored_runs" / "trial-and-rejection.tar.xz"


@pytest.fixture
def then(tmp_path):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(tmp_path, filter="data")
    return json.loads((tmp_path / "then.json").read_text())


def offered(runs, date):
    return {each.product: each.design for each in sw.load_policy(runs).offer(date=date)}


def test_its_runs_open_whole_with_their_trial_and_their_proposal(then, tmp_path):
    runs = tmp_path / "runs"
    opening, proposal = (open_run(runs / then[name]) for name in ("opening", "proposal"))
    assert Decision(opening).trial.facts["change"] == "final sale"
    assert offered(runs, "2024-05-13") == then["in_force"]
    assert Decision.proposed(proposal).changed_from(Decision(proposal))["P00"] == "full price, final sale"
    for run in list_runs(runs):
        assert run.is_whole() and all(run.tables(stage) for stage in run.stage_names)
        assert "P15" in report_html(run)
    changes = export_runs([opening]).files["changes.csv"]
    assert "P05" in changes and then["rejected"] not in changes


def test_the_season_carries_on_to_its_review(then, tmp_path):
    runs, sales = tmp_path / "runs", pd.read_csv(tmp_path / "sales.csv")
    settings = json.loads((tmp_path / "settings.json").read_text())
    sw.adopt(runs / then["proposal"], reject=then["also_rejected"])
    assert offered(runs, "2024-05-20") == then["proposed"]
    for earlier in then["later"]:
        so_far = sales[sales["date"] <= earlier["seen_until"]]
        result = sw.plan(so_far, stock=tmp_path / "stock.csv", settings=settings, runs=runs)
        season = open_run(result.save(runs)).summary["season"]
        for name in ("state", "first_day", "last_day", "plan", "revisions"):
            assert season[name] == earlier[name]
        for name in ("forecast", "actual"):
            assert season[name] == pytest.approx(earlier[name], rel=1e-3), name
        assert season["groups"][0]["effect"] == pytest.approx(earlier["groups"][0]["effect"], abs=0.01)
    assert season["gain"]["amount_low"] < then["true_gain"] < season["gain"]["amount_high"]
