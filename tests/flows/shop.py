"""A tiny generated shop, and a user who runs commands on it."""

import json
import os
import re
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import httpx
import pandas as pd

from shelfwise.experiments.sample import Shop, write_sample
from shelfwise.pipeline.order import STAGES

COMMAND = str(Path(sys.executable).with_name("shelfwise"))
PATIENCE = 600
CUSTOMER_PREFIX = "kunde"
AWKWARD_NAME = "=1+1 <b>Bold</b> [link](x) | *star*"
CATEGORIES = ("Desk", "Wall", "Küche & Bad")
TOO_SMALL = "Garden"
DESK = ("shop.csv", "--category", "Desk", "--config", "quick.toml")
QUICK = """[planning]
days = 14
no_purchase_share = 0.5
[hazard]
windows = [30, 60]
[simulation]
paths = 20
"""


def transactions(scratch):
    """Nine products in three categories, and one sale in a fourth."""
    write_sample(scratch, 0, Shop(sales=2700, products=9, first_day="2024-01-01", last_day="2024-06-30"))
    rows = pd.read_csv(scratch, dtype=str)
    rows["HOUSEHOLD_ID"] = CUSTOMER_PREFIX + rows["HOUSEHOLD_ID"]
    rows["CATEGORY_DESCRIPTION"] = [CATEGORIES[int(code[-1]) % 3] for code in rows["PRODUCT_ID"]]
    rows.loc[rows["PRODUCT_ID"] == "700003", "PRODUCT_DESCRIPTION"] = AWKWARD_NAME
    rows.loc[0, ["PRODUCT_ID", "PRODUCT_DESCRIPTION", "CATEGORY_DESCRIPTION"]] = "1", "Sundial", TOO_SMALL
    return rows.drop(columns="SUB_CATEGORY_DESCRIPTION")


@dataclass
class User:
    """Works in a folder whose own `flows` and `tasks` fail if anything imports them."""

    folder: Path
    environment: dict = field(init=False)

    def __post_init__(self):
        (self.folder / "flows").mkdir(parents=True)
        for name in ("flows/__init__.py", "tasks.py"):
            (self.folder / name).write_text("raise SystemExit('imported from the working folder')")
        (self.folder / "quick.toml").write_text(QUICK)
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PREFECT_", "SHELFWISE_"))}
        own = {"SHELFWISE_HOME": self.folder / "home", "PREFECT_HOME": self.folder / "own-prefect"}
        self.environment = inherited | {name: str(path) for name, path in own.items()}

    def with_database_of(self, other):
        """Spares a new server the seconds that it takes to create one."""
        (self.folder / "home").mkdir()
        source, copy = (sqlite3.connect(each.folder / "home" / "prefect.db") for each in (other, self))
        with closing(source), closing(copy):
            source.backup(copy)
        return self

    def start(self, *arguments, environment=None, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        environment = self.environment | (environment or {})
        return subprocess.Popen(
            [COMMAND, *map(str, arguments)], cwd=self.folder, env=environment, text=True, **options
        )

    def call(self, *arguments, **options):
        return finished(self.start(*arguments, **options))

    def summary(self, *arguments):
        done = self.call(*arguments, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def server(self):
        path = self.folder / "home" / "server.json"
        return json.loads(path.read_text()) if path.exists() else {}

    def server_pid(self):
        return self.server().get("pid")


def finished(process):
    try:
        stdout, stderr = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


@dataclass
class Served:
    """A running `shelfwise serve`."""

    process: subprocess.Popen
    url: str
    said: str
    password: str

    @classmethod
    def start(cls, user, *arguments, environment=None):
        log = user.folder / f"serve-{time.time_ns()}.log"
        with log.open("w") as stream:
            process = user.start(
                "serve", "--port", 0, *arguments, environment=environment, stdout=stream, stderr=stream
            )
        until(lambda: "Ctrl-C" in log.read_text() or process.poll() is not None)
        said = log.read_text()
        assert process.poll() is None, said
        return cls(process, said.partition("Prefect UI: ")[2].split()[0], said, user.server()["password"])

    @property
    def auth(self):
        return tuple(self.password.split(":"))

    def api(self, method, path, body=None):
        response = httpx.request(
            method, f"{self.url}/api/{path}", json=body, auth=self.auth, timeout=60, trust_env=False
        )
        assert response.is_success, response.text
        return response.json() if response.content else None

    def sign_in(self, page):
        """Through the UI's own form."""
        page.goto(self.url)
        page.locator("input[type=password]").fill(self.password)
        page.keyboard.press("Enter")
        page.wait_for_url("**/dashboard*")

    def find(self, records, **filters):
        return self.api("POST", f"{records}/filter", filters)

    def of_flow_run(self, records, flow_run):
        return self.find(records, flow_runs={"id": {"any_": [flow_run]}})

    def deployment(self, flow):
        """That of the first job that was served, as other tests leave theirs in the same database."""
        return min(
            self.find("deployments", flows={"name": {"any_": [flow]}}), key=lambda each: each["created"]
        )

    def final_state(self, flow_run):
        until(lambda: self.api("GET", f"flow_runs/{flow_run}")["end_time"])
        return self.api("GET", f"flow_runs/{flow_run}")["state"]

    def stop(self):
        self.process.terminate()
        return finished(self.process).returncode


def until(condition, pause=0.2):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return result


def assert_same_results(run, expected):
    for stage in filter(expected.has, STAGES):
        assert run.table_names(stage) == expected.table_names(stage)
        for name, table in expected.tables(stage).items():
            pd.testing.assert_frame_equal(
                run.table(stage, name), table, check_exact=True, obj=f"{stage}/{name}"
            )
    assert timeless(run.summary) == timeless(expected.summary)


def timeless(summary):
    """Without the run's name, and the input's age, which changes at midnight."""
    warnings = [re.sub(r"[\d,]+ days ago", "", text) for text in summary["input_warnings"]]
    return summary | {"run": "", "input_warnings": warnings}


def computed(run):
    return {stage for stage, outcome in run.manifest.stages.items() if outcome == "computed"}
