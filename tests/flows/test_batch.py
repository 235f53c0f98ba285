"""Many categories in one flow."""

import json
import re
import sqlite3
from contextlib import closing

import pandas as pd
import psutil
import pytest

from shelfwise.store import open_run
from tests.flows.shop import CATEGORIES, TOO_SMALL, User, assert_same_results, finished, until

pytestmark = pytest.mark.server
SHOP = ("shop.csv", "--config", "quick.toml", "--json")
NAMES = [word for name in ("No such", *CATEGORIES) for word in ("--category", name)]


@pytest.fixture(scope="module")
def local(user, served, tmp_path_factory):
    """One category does not exist, and a worker is killed."""
    runs = tmp_path_factory.mktemp("runs")
    process = user.start("run", *SHOP, *NAMES, "--workers", 2, "--out", runs)
    until(lambda: list(runs.glob(".unfinished/*-wall-*/seasons")) or process.poll() is not None)
    workers = [
        child for child in psutil.Process(process.pid).children() if "spawn_main" in str(child.cmdline())
    ]
    workers[0].kill()
    return finished(process)


def test_one_failure_does_not_stop_the_other_plans(local, first_run):
    outcome = json.loads(local.stdout)
    assert local.returncode == 2
    assert "Traceback" not in local.stderr
    assert list(outcome["failed"]) == ["No such"]
    assert list(outcome["runs"]) == list(CATEGORIES)
    products = [product for summary in outcome["runs"].values() for product in summary["designs"]]
    assert len(products) == len(set(products))
    assert_same_results(open_run(outcome["runs"]["Desk"]["run"]), first_run)


def test_dask_gives_the_results_of_local_processes(user, served, local, scheduler, tmp_path):
    address = scheduler.scheduler.address
    outcome = user.summary("run", *SHOP, "--each-category", "--dask", address, "--out", tmp_path / "runs")
    assert set(outcome["runs"]) == set(CATEGORIES)
    assert (list(outcome["skipped"]), outcome["failed"]) == ([TOO_SMALL], {})
    assert not list((tmp_path / "runs").glob(".unfinished/*/manifest.json"))
    for name, summary in json.loads(local.stdout)["runs"].items():
        assert_same_results(open_run(outcome["runs"][name]["run"]), open_run(summary["run"]))
    done_by_worker = pd.Series(scheduler.run(lambda dask_worker: dask_worker.state.executed_count))
    assert done_by_worker.sum() > 4 and done_by_worker.min() >= 1

    # The same workers, for a command with a server of its own.
    other = User(tmp_path / "other").with_database_of(user)
    other.summary("run", user.folder / "shop.csv", *SHOP[1:-1], "--each-category", "--dask", address)
    newest = "SELECT id FROM flow_run ORDER BY created DESC LIMIT 1"
    with closing(sqlite3.connect(other.folder / "home" / "prefect.db")) as database:
        (count,) = database.execute(
            f"SELECT count(*) FROM task_run WHERE name = 'plan Desk' AND flow_run_id = ({newest})"
        ).fetchone()
    assert count == 1


def test_the_terminal_and_the_ui_get_one_answer_and_a_task_for_each_plan(user, served, local):
    desk = open_run(json.loads(local.stdout)["runs"]["Desk"]["run"])
    link, runs = f"(/reports/{desk.name}/report.html)", desk.runs_folder
    (page,) = [
        each
        for each in served.find("artifacts", artifacts={"key": {"like_": "-plans"}})
        if link in each["data"]
    ]
    tasks = served.of_flow_run("task_runs", page["flow_run_id"])
    assert {task["name"] for task in tasks} == {"evidence", *(f"plan {name}" for name in CATEGORIES)}
    assert re.search(r"Making the plans: 1 of 3, .* left", local.stderr)

    again = user.call("run", *SHOP[:-1], *NAMES, "--out", runs, environment={"COLUMNS": "200"})
    assert "0 of 4 to plan" in again.stderr and "The input of 3 plans has not changed" in again.stdout
    assert len(again.stdout.splitlines()) < 20
