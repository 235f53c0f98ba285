"""What `run`, `solve` and `offer` give, and what a rerun skips."""

import hashlib
import json
import re
import shutil
import tomllib

import pandas as pd
import pytest

import shelfwise as sw
from docs.build_reference import tables_by_stage
from shelfwise.advise.answer.rows import recommendations_table
from shelfwise.model.problem_file.frames import TABLES as PROBLEM_TABLES
from shelfwise.pipeline.order import STAGES
from shelfwise.store import list_runs, open_run
from tests.conftest import REFERENCE
from tests.flows.inbox import SECRET
from tests.flows.shop import CUSTOMER_PREFIX, DESK, QUICK, assert_same_results, computed, timeless

pytestmark = pytest.mark.server
HEAVY = {"cvxpy", "highspy", "matplotlib", "numba", "sklearn", "statsmodels"}


def imported(done):
    return set(re.findall(r"^import time:.*\| +(\w+)", done.stderr, flags=re.MULTILINE))


def test_the_summary_accounts_for_every_row_and_keeps_to_its_bound(user, first_run):
    summary = first_run.summary
    counts = summary["ingest"]
    assert summary["run"] == str(first_run.folder)
    assert counts["rows_read"] == len(pd.read_csv(user.folder / "shop.csv"))
    assert counts["rows_read"] == counts["sales"] + counts["returns_matched"] + sum(
        counts["dropped"].values()
    )
    assert {"year", "months", "sales", "price_sensitivity"} <= set(summary["seasons"][0])
    assert set(summary["designs"]) <= {"700003", "700006", "700009"}
    assert list(summary["policies"]) == ["today", "best"]
    assert 0 < summary["design_value"] <= summary["upper_bound"]
    for policy in summary["policies"].values():
        assert 0 < policy["revenue"] <= summary["upper_bound"] + 4 * policy["stderr"]


def test_python_gives_the_answer_of_the_flow(user, first_run):
    settings = tomllib.loads(QUICK) | {"ingest": {"categories": ["Desk"]}}
    result = sw.plan(user.folder / "shop.csv", settings=settings)
    assert timeless(result.summary) == timeless(first_run.summary)
    pd.testing.assert_frame_equal(result.recommendations, recommendations_table(first_run))


def test_the_answer_is_on_standard_output_and_progress_is_not(first_command, first_run):
    assert str(first_run.folder / "report.html") in first_command.stdout
    assert "Choosing the designs" in first_command.stderr
    assert "Choosing the designs" not in first_command.stdout
    assert "Traceback" not in first_command.stderr


def test_the_manifest_says_what_the_run_was_made_from(user, first_run):
    manifest = first_run.manifest
    assert [entry.sha256 for entry in manifest.inputs] == [
        hashlib.sha256((user.folder / "shop.csv").read_bytes()).hexdigest()
    ]
    assert (manifest.format, manifest.seed, manifest.settings["planning"]["days"]) == (2, 0, 14)
    assert manifest.versions["pandas"] == pd.__version__
    assert "stale" in manifest.warnings[0]
    assert not (user.folder / "own-prefect").exists()


@pytest.mark.parametrize("stage", STAGES)
def test_the_stored_tables_are_the_documented_ones(first_run, stage):
    documented = tables_by_stage()[stage] | (PROBLEM_TABLES if stage == "policy" else {})
    stored = {name: set(table) for name, table in first_run.tables(stage).items()}
    assert stored == {name: set(documented[name][1]) for name in stored}
    # Which tables a policy has depends on its method, and tests/season has those that need earlier runs.
    optional = {"last_advice", "trial", "last_trial", "holdout", "forecast_weeks"}
    assert stage in ("policy", "tracking") or set(stored) - optional == set(documented) - optional


def test_no_customer_id_is_stored_or_shown(user, first_command, first_run):
    texts = [first_command.stdout, first_command.stderr]
    texts += [table.to_csv() for stage in STAGES for table in first_run.tables(stage).values()]
    files = [*first_run.folder.rglob("*"), *(user.folder / "home").glob("*.*")]
    texts += [path.read_text(encoding="latin-1") for path in files if path.is_file()]
    assert not any(re.search(rf"{CUSTOMER_PREFIX}\d{{9}}", text) for text in texts)


def test_offer_answers_from_a_run_without_prefect_or_a_solver(user, first_run):
    stock = user.folder / "on-hand.csv"
    stock.write_text("product;stock\n700003;0\n700006;50\nfrom-another-plan;4\n")
    arguments = ("offer", "shelfwise-runs", "--date", "2024-07-14", "--stock", stock, "--json")
    done = user.call(*arguments, environment={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "700006" in json.dumps(json.loads(done.stdout)["offers"])
    assert "700003" not in json.dumps(json.loads(done.stdout)["offers"])
    assert not imported(done) & {"prefect", "cvxpy", "highspy"}


def test_an_unchanged_rerun_skips_every_stage_and_stands_alone(user, served, runs, first_run):
    done = user.call("run", *DESK, "--out", runs, "--json", environment={"PYTHONPROFILEIMPORTTIME": "1"})
    rerun = open_run(runs)
    assert json.loads(done.stdout) == rerun.summary
    assert computed(rerun) == set()
    assert imported(done) & (HEAVY | {"prefect"}) == {"prefect"}
    assert rerun.previous().name == first_run.name
    shutil.rmtree(runs / first_run.name)
    assert_same_results(rerun, first_run)


def test_a_rerun_redoes_what_is_damaged_missing_or_set_otherwise(user, served, runs, first_run):
    old = runs / first_run.name
    (old / "hazard" / "return_curve.parquet").write_bytes(b"damaged")
    (old / "relaxation" / "artifact.md").unlink()
    user.summary("run", *DESK, "--out", runs, "--set", "simulation.paths=21")
    assert computed(open_run(runs)) == {"hazard", "relaxation", "simulation"}


def test_new_rows_are_picked_up_and_lost_ones_held_until_accepted(user, served, inbox, tmp_path):
    rows = pd.read_csv(user.folder / "shop.csv", dtype=str)
    is_late = rows["TRANSACTION_DATE"].str.contains("MAY|JUN")
    exports, runs = tmp_path / "exports", tmp_path / "runs"
    exports.mkdir()
    rows[~is_late].to_csv(exports / "early.csv", index=False)
    command = ("run", exports, *DESK[1:], "--out", runs)
    assert user.summary(*command)["ingest"]["rows_read"] == (~is_late).sum()
    first = open_run(runs).manifest
    rows[is_late].to_csv(exports / "late.csv", index=False)
    grown = user.summary(*command)
    assert (grown["ingest"]["rows_read"], grown["held"]) == (len(rows), None)
    assert "has shrunk" not in str(grown["input_warnings"])

    (exports / "late.csv").unlink()
    done = user.call(
        *command, "--set", "nightly.keep_runs=1", environment={"SHELFWISE_NOTIFY": inbox.address}
    )
    held, good = list_runs(runs)
    assert (done.returncode, open_run(runs)) == (0, good)
    kept = served.find("flow_runs", flow_runs={"id": {"any_": [first.flow_run, good.manifest.flow_run]}})
    assert [flow_run["id"] for flow_run in kept] == [good.manifest.flow_run]
    assert served.find("artifacts", artifacts={"flow_run_id": {"any_": [first.flow_run]}}) == []
    state = served.final_state(held.manifest.flow_run)
    artifacts = served.of_flow_run("artifacts", held.manifest.flow_run)
    assert (state["name"], state["type"]) == ("Held", "FAILED")
    (message,) = inbox.messages
    for text in (done.stdout, held.summary["held"], state["message"], str(artifacts), message["message"]):
        assert re.search(r"The\s+sales\s+end\s+on\s+30\s+Apr.*shelfwise\s+accept", text, re.DOTALL)
    stored = [path.read_bytes() for path in runs.rglob("*") if path.is_file()]
    logs = served.find("logs", logs={"flow_run_id": {"any_": [held.manifest.flow_run]}})
    assert SECRET not in str([done, stored, artifacts, logs])
    assert user.call(*held.summary["held"].rpartition(": shelfwise ")[2].split()).returncode == 0
    assert open_run(runs) == held
    assert "has shrunk" in (runs / "latest" / "report.html").read_text(encoding="utf-8")


def test_bad_input_found_inside_a_task_exits_2_and_leaves_latest_alone(user, served, runs, first_run):
    done = user.call("run", *DESK, "--out", runs, "--json", "--set", "planning.fix={nosuch='full price'}")
    assert (done.returncode, done.stdout) == (2, "")
    assert "nosuch" in done.stderr
    assert "Traceback" not in done.stderr
    assert [run.name for run in list_runs(runs)] == [first_run.name]
    assert not (runs / "latest").exists()


def test_solve_reproduces_the_reference_answer(user, served, tmp_path, answers):
    summary = user.summary(
        "solve", REFERENCE / "small-mnl.json", "--out", tmp_path, "--set", "design.gap=1e-8"
    )
    assert not {"ingest", "seasons"} & set(summary)
    assert "today" not in summary["policies"]
    assert summary["design_value"] == pytest.approx(answers["small-mnl"]["best_value"], rel=1e-6)
