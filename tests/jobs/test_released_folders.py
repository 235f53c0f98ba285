"""Folders of runs that commit 69a6fc0 wrote, from generated shops and without charts. Never regenerate them.

`runs` has an adopted plan and its adopted proposal, and `later_nights.json` what that commit made of the sales after
them. `batch/runs` has two batches of two plans, of which the second holds one.
"""

import datetime
import json
import tarfile
from pathlib import Path

import pandas as pd
import pytest

import shelfwise as sw
from shelfwise.advise import Decision
from shelfwise.estimate import DemandFit
from shelfwise.jobs.lifecycle import prune
from shelfwise.jobs.paths import open_runs
from shelfwise.jobs.status import job_statuses
from shelfwise.pipeline.writing import accept
from shelfwise.report import report_html
from shelfwise.report.export import export_runs
from shelfwise.store import list_runs, open_run
from shelfwise.store.run import held_runs

ARCHIVE = Path(__file__).parents[1] / "stored_runs" / "adopted-season-and-batch.tar.xz"


@pytest.fixture
def folder(tmp_path):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def notes(runs):
    return " ".join(
        note for each in job_statuses(runs, datetime.datetime.now(datetime.UTC)) for note in each.notes
    )


def test_the_adopted_season_carries_on_to_its_review(folder):
    runs, sales = folder / "runs", pd.read_csv(folder / "sales.csv")
    settings, expected = (
        json.loads((folder / f"{name}.json").read_text()) for name in ("settings", "later_nights")
    )
    adopted = list_runs(runs)
    assert f"to 2024-06-16: {adopted[0].name}" in notes(runs)
    prices = {each.product: each.price for each in sw.load_policy(runs).offer(date="2024-06-05")}
    assert prices["C"] == Decision.asked(adopted[0]).terms.set_index("product").at["C", "price"]
    for then in expected.values():
        so_far = sales[sales["date"] <= then["season"]["seen_until"]]
        result = sw.plan(so_far, stock=pd.read_csv(folder / "stock.csv"), settings=settings, runs=runs)
        run = open_run(result.save(runs))
        for name, value in then["season"].items():
            assert run.summary["season"][name] == (
                pytest.approx(value, rel=1e-3) if isinstance(value, float) else value
            )
        assert (
            run.table("tracking", "season_products").set_index("product")["stock"].to_dict() == then["stock"]
        )
        assert then["season"]["state"] == "over" or run.summary["designs"] == then["designs"]
    assert "Plan in force" not in notes(runs)
    assert not {run.folder for run in adopted} & set(prune(runs, keep=1))
    assert "from 17 Jun 2024" in sw.adopt(runs)


def test_every_run_opens_whole_and_can_be_told(folder):
    runs = [*list_runs(folder / "runs"), *list_runs(folder / "batch" / "runs")]
    assert len(runs) == 5 and all(run.is_whole() for run in runs)
    for run in runs:
        stored = run.tables("demand")
        loaded = DemandFit.from_tables(stored).to_tables()
        assert all(loaded[name][list(table)].equals(table) for name, table in stored.items())
        assert f"{run.summary['gain']['today']:,.0f}" in report_html(run)


def test_the_batch_can_be_exported_and_adopted_and_its_held_run_accepted(folder):
    runs = folder / "batch" / "runs"
    counted, left_out = open_runs([runs])
    listed = pd.read_csv(runs / "batches" / "latest" / "changes.csv", dtype=str)["product"]
    assert left_out == ["Desk"] and len(listed)
    exported = export_runs(counted).files["changes.csv"]
    assert all(code in exported for code in listed)
    with pytest.raises(sw.InputError, match="only be adopted whole"):
        sw.adopt(runs, reject=listed[0])
    assert "Adopted 1 plan" in sw.adopt(runs)
    (held,) = held_runs(runs)
    accepted = accept(held)
    assert accepted == open_run(runs / "latest-shop-desk")
    assert "although it was held. The sales of 1 product are gone" in accepted.manifest.warnings[0]
