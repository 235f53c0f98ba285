"""The tests that need a server share one user, one first run, and then one `shelfwise serve`."""

import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from shelfwise.store import open_run
from tests.flows.inbox import Inbox
from tests.flows.shop import DESK, PATIENCE, Served, User, transactions


@pytest.fixture(scope="session")
def user(tmp_path_factory):
    user = User(tmp_path_factory.mktemp("user"))
    transactions(user.folder / "generated.csv").to_csv(user.folder / "shop.csv", index=False)
    return user


@pytest.fixture(scope="session")
def first_command(user):
    """A run with no server to be had."""
    done = user.call("run", *DESK)
    assert done.returncode == 0, done.stderr
    assert user.server_pid() is None
    return done


@pytest.fixture(scope="session")
def first_run(user, first_command):
    return open_run(user.folder / "shelfwise-runs")


@pytest.fixture(scope="session")
def served(user, first_run):
    """Its schedule is due once a year, so that it stays out of the way."""
    served = Served.start(user, *DESK, "--cron", "0 0 1 1 *")
    yield served
    assert served.stop() == 0
    assert user.server_pid() is None


@pytest.fixture
def runs(first_run, tmp_path):
    """A folder of runs that starts with a copy of the first."""
    shutil.copytree(first_run.folder, tmp_path / "runs" / first_run.name)
    return tmp_path / "runs"


@pytest.fixture
def inbox(monkeypatch):
    """Takes this process's notifications."""
    with Inbox() as inbox:
        monkeypatch.setenv("SHELFWISE_NOTIFY", inbox.address)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield inbox


@pytest.fixture
def served_to_page(served):
    return served


@pytest.fixture
def page(served_to_page):
    """A browser tab with the password. `page.outside` lists what it tried to fetch elsewhere, all of it blocked."""
    sync_api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on PATH")
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=[*quiet, "--disable-gpu"])
        page = browser.new_page(http_credentials={"username": "any", "password": served_to_page.password})
        page.set_default_timeout(PATIENCE * 200)
        page.outside = []
        page.route(
            lambda url: not url.startswith(("http://127.0.0.1:", "file:", "data:", "blob:")),
            lambda route: (page.outside.append(route.request.url), route.abort()),
        )
        yield page
        browser.close()


@pytest.fixture
def scheduler(user, tmp_path):
    """A real Dask scheduler with two workers, on loopback."""
    pytest.importorskip("prefect_dask", reason="the dask extra is not installed")
    from distributed import Client

    dask = str(Path(sys.executable).with_name("dask"))
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", str(tmp_path / "scheduler.json")]
    worker = ["worker", "--nthreads", "1", "--no-nanny", "--local-directory", str(tmp_path)]
    environment = user.environment | {"DO_NOT_TRACK": "1", "PREFECT_HOME": str(tmp_path / "prefect")}
    environment |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with ExitStack() as stack:
        for role in (["scheduler", "--port", "0"], worker, worker):
            process = stack.enter_context(
                subprocess.Popen([dask, *role, *shared], cwd=tmp_path, env=environment)
            )
            stack.callback(process.kill)
        client = stack.enter_context(Client(scheduler_file=str(tmp_path / "scheduler.json"), timeout=120))
        client.wait_for_workers(2, timeout=120)
        yield client
