"""`shelfwise serve`, through the server's API."""

import shutil
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing

import httpx
import psutil
import pytest

from shelfwise.pipeline.order import STAGES
from shelfwise.store import open_run
from tests.conftest import REFERENCE
from tests.flows.inbox import SECRET
from tests.flows.shop import DESK, PATIENCE, Served, User, assert_same_results, computed, until

pytestmark = pytest.mark.server
EVERY_STAGE = {*STAGES, "report"}
# What release 0.1.0 wrote into the database. The user's own `flows` fails if it is imported.
RELEASED_ENTRYPOINT = "flows.plan.nightly"


def assert_all_recorded(served, flow_run, job):
    def finished_tasks():
        tasks = served.of_flow_run("task_runs", flow_run)
        return {task["name"] for task in tasks if task["state_type"] == "COMPLETED"}

    assert served.final_state(flow_run)["type"] == "COMPLETED"
    until(lambda: finished_tasks() == EVERY_STAGE)
    artifacts = served.of_flow_run("artifacts", flow_run)
    assert {artifact["key"] for artifact in artifacts} == {f"{job}-{stage}" for stage in EVERY_STAGE}
    assert any("data:image/png;base64," in artifact["data"] for artifact in artifacts)


def test_a_run_made_before_serve_shows_with_all_its_tasks(served, first_run):
    assert_all_recorded(served, first_run.manifest.flow_run, first_run.manifest.job)
    assert "end of records" not in str(served.find("task_runs"))


def test_a_manual_run_takes_its_settings_from_a_typed_form(served, first_run, runs):
    deployment = served.deployment("shelfwise-run")
    form = deployment["parameter_openapi_schema"]["definitions"]
    assert form["SimulationSettings"]["properties"]["paths"]["type"] == "integer"
    settings = deployment["parameters"]["settings"] | {"out": str(runs)}
    settings["simulation"]["paths"] = 22
    started = served.api(
        "POST", f"deployments/{deployment['id']}/create_flow_run", {"parameters": {"settings": settings}}
    )
    assert_all_recorded(served, started["id"], first_run.manifest.job)
    assert computed(open_run(runs)) == {"simulation"}


def test_a_manual_run_with_bad_input_fails_with_the_remedy_and_no_traceback(served):
    deployment = served.deployment("shelfwise-solve")
    body = {"parameters": {"problem": str(REFERENCE / "answers.json")}}
    started = served.api("POST", f"deployments/{deployment['id']}/create_flow_run", body)
    state = served.final_state(started["id"])
    assert state["type"] == "FAILED"
    assert "answers.json" in state["message"]
    logs = until(
        lambda: [
            log
            for log in served.find("logs", logs={"flow_run_id": {"any_": [started["id"]]}})
            if log["level"] >= 40
        ]
    )
    assert "Traceback" not in str(logs)


def test_the_schedule_fires_and_a_pause_made_by_hand_survives_a_restart(user, served, first_run, runs):
    """This `serve` starts no server, since PREFECT_API_URL names one."""
    arguments = (
        *DESK,
        "--out",
        runs,
        "--set",
        "job=often",
        "--cron",
        "* * * * *",
        "--timezone",
        "Asia/Tokyo",
    )
    environment = {"PREFECT_API_URL": f"{served.url}/api"}
    often = Served.start(user, *arguments, environment=environment)
    try:
        deployment = served.api("GET", "deployments/name/shelfwise-nightly/often-desk-nightly")
        assert deployment["schedules"][0]["schedule"]["timezone"] == "Asia/Tokyo"
        until((runs / "latest-often-desk").exists)
        served.api("POST", f"deployments/{deployment['id']}/pause_deployment")
        run = open_run(runs)
        assert_all_recorded(served, run.manifest.flow_run, "often-desk")
        assert served.api("GET", f"flow_runs/{run.manifest.flow_run}")["auto_scheduled"]
        assert_same_results(run, first_run)
    finally:
        assert often.stop() == 0
    served.api("PATCH", f"deployments/{deployment['id']}", {"entrypoint": RELEASED_ENTRYPOINT})
    again = Served.start(user, *arguments, environment=environment)
    assert again.stop() == 0
    assert "paused" in again.said
    assert served.api("GET", f"deployments/{deployment['id']}")["paused"]


def test_one_run_makes_up_for_the_nights_that_an_earlier_release_scheduled(user, served, runs, inbox):
    far_from_now = f"0 {(time.gmtime().tm_hour + 12) % 24} * * *"
    released = {
        "name": "missed-desk-nightly",
        "flow_id": served.deployment("shelfwise-nightly")["flow_id"],
        "entrypoint": RELEASED_ENTRYPOINT,
        "schedules": [{"schedule": {"cron": far_from_now, "timezone": "UTC"}, "slug": "nightly"}],
        "parameters": {
            "config": str(user.folder / "quick.toml"),
            "overrides": {
                "job": "missed",
                "out": str(runs),
                "files": ["shop.csv"],
                "ingest.categories": ["Desk"],
            },
        },
    }
    served.api("POST", "deployments/", released)

    def nights():
        return {run["id"] for run in served.find("flow_runs", deployments={"name": {"like_": "missed"}})}

    until(lambda: len(nights()) == 3)
    missed = nights()
    for night in missed:
        long_ago = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2020-01-01T00:00:00Z"}}
        served.api("POST", f"flow_runs/{night}/set_state", {"state": long_ago, "force": True})
    arguments = (*DESK, "--out", runs, "--set", "job=missed", "--cron", far_from_now, "--timezone", "UTC")
    environment = {"PREFECT_API_URL": f"{served.url}/api", "SHELFWISE_NOTIFY": inbox.address}
    back = Served.start(user, *arguments, environment=environment)
    try:
        (kept,) = missed & nights()
        assert served.final_state(kept)["type"] == "COMPLETED"
        until(lambda: nights() - {kept})
    finally:
        assert back.stop() == 0
    assert inbox.titles.count("shelfwise missed-desk: missed") == 1
    assert SECRET not in str(served.find("deployments"))


def test_a_request_waits_for_a_busy_database(user, served):
    """It reads and then writes, which SQLite refuses at once unless the write lock was asked for first."""
    path = f"deployments/{served.deployment('shelfwise-run')['id']}/create_flow_run"
    far_off = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2099-01-01T00:00:00Z"}}
    database = sqlite3.connect(user.folder / "home" / "prefect.db", timeout=PATIENCE)
    with closing(database), ThreadPoolExecutor() as pool:
        database.execute("BEGIN IMMEDIATE")
        request = pool.submit(served.api, "POST", path, {"state": far_off})
        wait([request], timeout=1)
        database.rollback()
        served.api("DELETE", f"flow_runs/{request.result()['id']}")


@pytest.mark.parametrize(
    ("method", "path"), [("POST", "api/flows/filter"), ("GET", "reports/latest/report.html")]
)
def test_by_default_only_the_owner_gets_an_answer(user, served, method, path):
    def ask(auth):
        return httpx.request(method, f"{served.url}/{path}", auth=auth, trust_env=False).status_code

    kept = tuple((user.folder / "home" / "password").read_text().strip().split(":"))
    assert [ask(None), ask(("admin", "")), ask(kept)] == [401, 401, 200]


def test_the_password_is_in_no_log_command_line_or_file_that_others_can_read(user, served):
    home, secret = user.folder / "home", served.auth[1]
    assert f"Sign in with the password in {home / 'password'}" in served.said
    assert secret not in served.said + str(psutil.Process(user.server_pid()).cmdline())
    holding = {path for path in home.iterdir() if path.is_file() and secret.encode() in path.read_bytes()}
    assert holding == {home / "password", home / "server.json"}
    assert not any(path.stat().st_mode & 0o077 for path in (home, home / "prefect.db", *holding))


def test_a_second_server_is_refused(user, served, tmp_path):
    same_database = user.call("serve", "--port", 0)
    assert (same_database.returncode, served.url in same_database.stderr) == (2, True)
    same_port = User(tmp_path).call("serve", "--port", httpx.URL(served.url).port)
    assert (same_port.returncode, "the port is in use" in same_port.stderr) == (2, True)


def test_the_users_password_replaces_ours_and_cors_stays_closed(user, served, tmp_path):
    other = User(tmp_path).with_database_of(user)
    shutil.copytree(user.folder / "home" / "ui", other.folder / "home" / "ui")
    guarded = Served.start(other, environment={"SHELFWISE_PASSWORD": "admin:sesame"})
    try:
        flows, origin = f"{guarded.url}/api/flows/filter", {"origin": "https://shop.example"}
        assert httpx.post(flows, trust_env=False).status_code == 401
        assert httpx.get(f"{guarded.url}/reports/latest/report.html", trust_env=False).status_code == 401
        allowed = httpx.post(flows, auth=("admin", "sesame"), headers=origin, trust_env=False)
        assert allowed.status_code == 200
        assert "access-control-allow-origin" not in allowed.headers
        assert "sesame" not in guarded.said and not (other.folder / "home" / "password").exists()
        done = user.call("run", environment={"PREFECT_API_URL": f"{guarded.url}/api"})
        assert (done.returncode, "PREFECT_API_AUTH_STRING" in done.stderr) == (2, True)
    finally:
        assert guarded.stop() == 0


def test_a_plan_adopted_in_the_ui_is_in_force_until_that_is_undone(user, served, first_run, runs):
    parameters = (deployment := served.deployment("shelfwise-adopt"))["parameters"]
    parameters |= {"run": first_run.name, "overrides": parameters["overrides"] | {"out": str(runs)}}
    started = served.api(
        "POST", f"deployments/{deployment['id']}/create_flow_run", {"parameters": parameters}
    )
    assert "is the plan in force" in served.final_state(started["id"])["message"]
    done = user.call("run", *DESK, "--out", runs)
    assert done.returncode == 0, done.stderr
    assert open_run(runs).summary["season"]["plan"] == first_run.name
    assert "Plan in force" in user.call("status", "--out", runs).stdout
    assert "no longer adopted" in user.call("adopt", "--undo", runs).stdout
