"""`shelfwise experiment`, as a user runs it."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from shelfwise.store import Manifest, read_tables
from shelfwise.store.seals import SEAL
from shelfwise_flows.cli import main
from tests.flows.shop import finished, until

# Three products keep the study short, and every kind of step still runs.
STUDY = ("experiment", "return-eligibility", "--quick", "--set", "experiment.paths=10")


@pytest.fixture(scope="module")
def study(first_run):
    return (*STUDY, "--estimates", first_run.folder)


@pytest.fixture(scope="module")
def local(user, served, study, tmp_path_factory):
    return Path(user.summary(*study, "--workers", 2, "--out", tmp_path_factory.mktemp("runs"))["folder"])


def assert_same_study(folder, expected):
    tables, wanted = read_tables(Path(folder)), read_tables(expected)
    assert set(tables) == set(wanted) >= {"results", "anova"}
    for name in set(wanted) - {"times"}:
        pd.testing.assert_frame_equal(tables[name], wanted[name], check_exact=True, obj=name)


def flow_runs(served):
    return served.find("flow_runs", flows={"name": {"any_": ["shelfwise-experiment"]}}, sort="START_TIME_ASC")


@pytest.mark.server
def test_a_study_stores_a_report_and_shows_in_prefect(served, local, first_run):
    assert first_run.manifest.title in (local / "report.html").read_text(encoding="utf-8")
    flow_run = flow_runs(served)[0]["id"]
    assert served.final_state(flow_run)["type"] == "COMPLETED"
    until(lambda: len(served.of_flow_run("task_runs", flow_run)) == 1 + 9 + 1)
    (artifact,) = served.find("artifacts", artifacts={"flow_run_id": {"any_": [flow_run]}})
    assert artifact["key"] == "experiment-return-eligibility"
    assert "data:image/png" in artifact["data"]


@pytest.mark.server
def test_a_killed_study_keeps_its_parts_and_ends_like_an_undisturbed_one(
    user, served, study, local, tmp_path
):
    process = user.start(*study, "--workers", 1, "--out", tmp_path)
    until(lambda: len(list(tmp_path.rglob(SEAL))) >= 2 or process.poll() is not None, pause=0.01)
    process.kill()
    finished(process)
    killed = flow_runs(served)[-1]["id"]
    assert not list(tmp_path.rglob("summary.json"))
    damaged, *intact = (seal.with_name("times.parquet") for seal in tmp_path.rglob(SEAL))
    damaged.write_bytes(b"damaged")
    written = [path.stat().st_mtime_ns for path in intact]

    done = user.call(*study, "--workers", 1, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert f"({2 * len(intact)} are stored)" in done.stderr
    assert "vfa > myopic" in done.stdout
    assert [path.stat().st_mtime_ns for path in intact] == written
    assert_same_study(tmp_path / "experiments" / local.name, local)
    assert served.final_state(killed)["type"] == "CRASHED"


@pytest.mark.server
def test_ctrl_c_stops_the_command_and_its_workers(user, served, study, tmp_path):
    def heed_ctrl_c():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    longer = (*study, "--set", "experiment.problems=20", "--workers", 1, "--out", tmp_path)
    process = user.start(*longer, start_new_session=True, preexec_fn=heed_ctrl_c)
    until(lambda: any(tmp_path.rglob(SEAL)) or process.poll() is not None)
    # A terminal signals the whole group.
    os.killpg(process.pid, signal.SIGINT)
    done = finished(process)
    assert done.returncode == 130
    assert "Traceback" not in done.stderr


def test_ctrl_c_ends_a_command_that_hangs_as_it_stops():
    script = """
import signal, threading
from shelfwise_flows.commands.launch import insist_on_ctrl_c

signal.signal(signal.SIGINT, signal.default_int_handler)
insist_on_ctrl_c(seconds=0.1)
try:
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    threading.Event().wait()
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=120).returncode == 130


@pytest.mark.server
def test_dask_gives_the_results_of_local_processes(user, study, local, scheduler, tmp_path):
    summary = user.summary(*study, "--dask", scheduler.scheduler.address, "--out", tmp_path)
    assert_same_study(summary["folder"], local)
    assert sum(scheduler.run(lambda dask_worker: dask_worker.state.executed_count).values()) == 9


@pytest.mark.server
def test_transactions_give_the_study_of_their_run(user, local, tmp_path):
    shutil.copytree(local, tmp_path / "experiments" / local.name)
    arguments = (*STUDY, "shop.csv", "--category", "Desk", "--config", "quick.toml", "--out", tmp_path)
    assert Path(user.summary(*arguments)["folder"]).name == local.name


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bogus"], "There is no study 'bogus'. Choose among return-eligibility, bogo"),
        (["bogo", "--estimates", "nowhere"], "There is no run here"),
        (["bogo", "--estimates", "solved"], "This run holds no estimates"),
        (["bogo", "--estimates", "solved", "--match", "clock"], "used as they are"),
        (["bogo", "--match", "clock"], "no names or categories"),
        (["bogo", "missing.csv"], "missing.csv"),
        (["bogo", "--set", "experiment.year=2011"], "2002 only"),
        (["bogo", "--set", "experiment.problems=1"], "experiment.problems"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SHELFWISE_HOME", str(tmp_path / "home"))
    Manifest(kind="solve", job="j", title="t", started="", seed=0, settings={}).write(tmp_path / "solved")
    with pytest.raises(SystemExit) as stopped:
        main(["experiment", *arguments])
    assert stopped.value.code == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "home").exists()
