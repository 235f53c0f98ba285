"""Nothing is lost when runs are killed, overlap, or run out of disk."""

import resource
import shutil

import psutil
import pytest

from shelfwise.jobs.lifecycle import abandoned_runs
from shelfwise.store import list_runs, open_run
from tests.flows.shop import DESK, User, assert_same_results, computed, finished, until

pytestmark = pytest.mark.server


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def kill_in(stage, user, runs, tries=5):
    """Kills a run once a stage has begun to write its files, and before it has ended."""
    older = set(runs.glob(".unfinished/*/"))
    begun = "*summary.json" if stage == "report" else f"{stage}/*.parquet"

    def reached():
        assert process.poll() is None, process.stderr.read()
        return [folder for folder in set(runs.glob(".unfinished/*/")) - older if any(folder.glob(begun))]

    with user.start("run", *DESK, "--out", runs) as process:
        try:
            (folder,) = until(reached, pause=0.002)
        finally:
            process.kill()
    if (folder / stage / "stage.json").exists():
        assert tries, f"the kill keeps coming too late for {stage}"
        shutil.rmtree(folder)
        return kill_in(stage, user, runs, tries - 1)
    return open_run(folder)


def test_a_run_killed_early_half_way_and_late_ends_like_an_undisturbed_one(user, served, first_run, tmp_path):
    """Each run takes over from the one killed before. tests/batch cuts every stage short, without a server."""
    killed = []
    for stage in ("ingest", "designs", "report"):
        killed.append(kill_in(stage, user, tmp_path).manifest.flow_run)
        assert list_runs(tmp_path) == []
        assert not (tmp_path / "latest").exists()
    user.summary("run", *DESK, "--out", tmp_path)
    resumed = open_run(tmp_path)
    assert_same_results(resumed, first_run)
    assert computed(resumed) == set()
    assert abandoned_runs(tmp_path) == []
    assert {served.final_state(flow_run)["type"] for flow_run in killed} == {"CRASHED"}


def test_a_full_disk_gives_a_clear_error(user, served, runs, first_run):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    done = user.call("run", *DESK, "--out", runs, preexec_fn=small_disk)
    assert done.returncode == 1
    assert "disk is full" in done.stderr
    assert "Traceback" not in done.stderr
    (untouched,) = list_runs(runs)
    assert_same_results(untouched, first_run)


def test_runs_at_once_share_a_server_that_outlives_its_starter_but_not_its_last_user(
    user, first_run, tmp_path
):
    other = User(tmp_path / "other")
    command = ("run", user.folder / "shop.csv", *DESK[1:])
    with other.start(*command) as starter:
        server = psutil.Process(until(other.server_pid))
        runs = [other.start(*command) for _ in range(2)]
        until(lambda: len(list((other.folder / "home" / "leases").iterdir())) == 3)
        starter.kill()
    assert [finished(run).returncode for run in runs] == [0, 0]
    stored = list_runs(other.folder / "shelfwise-runs")
    assert len(stored) == 2
    assert open_run(other.folder / "shelfwise-runs") == stored[0]
    for run in stored:
        assert_same_results(run, first_run)
    until(lambda: has_ended(server))


def test_a_run_whose_server_dies_says_so_and_ends(user, first_run, tmp_path):
    other = User(tmp_path).with_database_of(user)
    process = other.start("run", user.folder / "shop.csv", *DESK[1:])
    until(lambda: list(tmp_path.glob("shelfwise-runs/.unfinished/*/ingest")), pause=0.02)
    psutil.Process(other.server_pid()).kill()
    done = finished(process)
    assert done.returncode == 1
    assert "server failed during the run" in done.stderr
    assert "Traceback" not in done.stderr


def test_killing_its_only_user_does_not_orphan_the_server(tmp_path):
    other = User(tmp_path)
    with other.start("run") as process:
        server = psutil.Process(until(other.server_pid))
        process.kill()
    until(lambda: has_ended(server))
    assert other.server_pid() is None
