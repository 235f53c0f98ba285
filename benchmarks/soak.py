"""Many quick nights under `shelfwise serve`, with bad exports and kills, on a generated shop.

`python -m benchmarks.soak [NIGHTS]`, 100 by default. The export is a rolling window. On some good nights it
stands still, which makes them cheap reruns.

The exit status is 1 unless `latest` is always whole and good, each bad night is reported once
and no good one is, no run is left running, and memory and disk level off.
"""

import datetime
import sqlite3
import sys
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path
from statistics import median

import pandas as pd
import psutil

from benchmarks.harness import print_table
from shelfwise import load_policy
from shelfwise.experiments.sample import Shop, write_sample
from shelfwise.pipeline.order import STAGES
from shelfwise.store import list_runs, open_run
from shelfwise.store.nights import NightLog
from tests.flows.inbox import Inbox
from tests.flows.shop import QUICK, Served, User, finished, until

KEEP, WINDOW_DAYS = 3, 120
# What happens in each night of a cycle, and the trouble that it must be reported as.
CYCLE = [
    ("good", None),
    ("cut", "held"),
    ("kill the run", "failed"),
    ("kill serve", None),
    ("doubled", "held"),
    ("kill the server", "stopped"),
    ("missing", "failed"),
    ("in cents", "held"),
    ("stop serve", None),
    ("no returns", "held"),
    ("good", None),
    ("unchanged", None),
]
# Restarts cost time and hide a leak, so only the first 36 nights have them.
RESTARTS, CYCLES_WITH_RESTARTS = ("kill serve", "kill the server", "stop serve"), 3
SETTINGS = f'job = "soak"\nfiles = ["export.csv"]\nout = "runs"\n{QUICK}[nightly]\nkeep_runs = {KEEP}\n'
# Prefect keeps events for a week, which is shortened like the nights.
SHORT_WEEK = {
    "PREFECT_SERVER_EVENTS_RETENTION_PERIOD": "PT60S",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_LOOP_SECONDS": "10",
}


class Soak:
    def __init__(self, folder: Path, inbox: Inbox, nights: int) -> None:
        self.user, self.inbox, self.runs = User(folder), inbox, folder / "runs"
        self.broken: list[str] = []
        self.good_night = 0
        self.first_day = pd.Timestamp("2024-01-01")
        last_day = self.first_day + datetime.timedelta(WINDOW_DAYS + nights)
        shop = Shop(
            sales=6 * (WINDOW_DAYS + nights), products=3, first_day="2024-01-01", last_day=f"{last_day:%F}"
        )
        write_sample(folder / "generated.csv", 0, shop)
        self.rows = pd.read_csv(folder / "generated.csv")
        self.days = pd.to_datetime(self.rows["TRANSACTION_DATE"].str[:9], format="%d%b%Y")
        (folder / "soak.toml").write_text(SETTINGS)
        self.write_export(0, "good")
        self.start()

    def start(self) -> None:
        environment = SHORT_WEEK | {"SHELFWISE_NOTIFY": self.inbox.address, "no_proxy": "127.0.0.1"}
        self.served = Served.start(
            self.user, "--config", "soak.toml", "--cron", "0 0 29 2 *", environment=environment
        )

    def write_export(self, night: int, kind: str) -> None:
        rows = self.rows[((self.days - self.first_day).dt.days - night).between(0, WINDOW_DAYS)]
        if kind == "doubled":
            rows = pd.concat([rows, rows])
        elif kind == "in cents":
            rows = rows.assign(
                UNIT_PRICE=rows["UNIT_PRICE"] * 100, EXTENDED_PRICE=rows["EXTENDED_PRICE"] * 100
            )
        elif kind == "no returns":
            rows = rows[rows["TRANSACTION_TYPE"] != 2]
        text = rows.sort_values("PRODUCT_ID", kind="stable").to_csv(index=False)
        path = self.user.folder / "export.csv"
        path.write_text(text[: text.index("\n", int(0.88 * len(text))) + 20] if kind == "cut" else text)
        if kind == "missing":
            path.unlink()

    def night(self, number: int, kind: str, trouble: str | None) -> None:
        self.good_night = number if kind != "unchanged" and trouble in (None, "stopped") else self.good_night
        self.write_export(self.good_night if kind == "unchanged" else number, kind)
        heard, before = len(self.inbox.messages), self.latest()
        deployment = self.served.deployment("shelfwise-nightly")["id"]
        flow_run = self.served.api("POST", f"deployments/{deployment}/create_flow_run", {})["id"]
        if kind.startswith(("kill", "stop")):
            older = set(self.runs.glob(".unfinished/*/ingest/stage.json"))
            until(lambda: set(self.runs.glob(".unfinished/*/ingest/stage.json")) - older, pause=0.05)
            self.disturb(kind)
            self.check(self.latest() == before, f"night {number}: latest moved in a run that was cut short")
        until(lambda: self.is_over(flow_run), pause=1)
        told = [
            title.partition(": ")[2]
            for title in self.inbox.titles[heard:]
            if not title.endswith(": new advice")
        ]
        self.check(told == ([trouble] if trouble else []), f"night {number} ({kind}) was reported as {told}")
        is_bad = trouble in ("held", "failed")
        now = self.latest()
        self.check((now == before) if is_bad else (now == flow_run), f"night {number} ({kind}): wrong latest")
        at_work = self.served.find(
            "flow_runs", flow_runs={"state": {"type": {"any_": ["RUNNING", "PENDING"]}}}
        )
        self.check(not at_work, f"night {number}: a flow run still shows as running")
        self.check(len(list_runs(self.runs)) <= KEEP + 1, f"night {number}: too many runs are kept")

    def is_over(self, flow_run: str) -> bool:
        is_closed = flow_run in NightLog(self.runs, "soak").read().closed
        return is_closed and bool(self.served.api("GET", f"flow_runs/{flow_run}")["end_time"])

    def disturb(self, kind: str) -> None:
        serve = psutil.Process(self.served.process.pid)
        server = psutil.Process(self.user.server_pid())
        (run,) = [child for child in serve.children() if "spawn_main" in str(child.cmdline())]
        if kind == "kill the run":
            run.kill()
            return
        {"kill serve": serve.kill, "kill the server": server.kill, "stop serve": serve.terminate}[kind]()
        finished(self.served.process)
        until(lambda: not any(map(is_alive, (run, server))))
        self.start()

    def latest(self) -> str | None:
        """The flow run behind `latest`, having read every table of it, which checks their hashes."""
        if not (self.runs / "latest").is_symlink():
            return None
        run = open_run(self.runs)
        is_whole = all(run.tables(stage) for stage in STAGES) and (run.folder / "report.html").exists()
        load_policy(run.folder)
        self.check(is_whole and not run.summary["held"], f"{run.name} is the latest, but not whole and good")
        return run.manifest.flow_run

    def sizes(self) -> dict[str, float]:
        """In MB. The database counts without its write-ahead log, which SQLite caps."""
        with closing(sqlite3.connect(self.user.folder / "home" / "prefect.db")) as database:
            pages, size = (
                database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("page_count", "page_size")
            )
        sizes = {
            "Runs": sum(path.lstat().st_size for path in self.runs.rglob("*") if path.is_file()),
            "Database": pages * size,
            "Memory of serve": psutil.Process(self.served.process.pid).memory_info().rss,
            "Memory of the server": psutil.Process(self.user.server_pid()).memory_info().rss,
        }
        return {name: size / 1e6 for name, size in sizes.items()}

    def check(self, holds: bool, otherwise: str) -> None:
        if not holds:
            self.broken.append(otherwise)
            print(f"FAILED: {otherwise}", flush=True)


def is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def check_levels(soak: Soak, sizes: list[dict[str, float]]) -> None:
    """The last cycle against the one that lies half-way, after the restarts."""
    cycle = len(CYCLE)
    if len(sizes) < 2 * cycle:
        print(f"Levelling off is judged from {2 * cycle} nights on.")
        return
    middle = max(len(sizes) // 2, cycle) - cycle // 2
    rows = []
    for name in sizes[0]:
        first, then, last = (median(each[name] for each in sizes[at:][:cycle]) for at in (0, middle, -cycle))
        soak.check(last <= 1.1 * then, f"{name} grew from {then:.1f} to {last:.1f} MB")
        rows.append([name, *(f"{size:.1f}" for size in (first, then, last))])
    print_table(f"Median MB over {cycle} nights", ["", "First", "Half-way", "Last"], rows)


def main(nights: int = 100) -> None:
    with tempfile.TemporaryDirectory() as scratch, Inbox() as inbox:
        soak, sizes = Soak(Path(scratch), inbox, nights), []
        try:
            for number in range(nights):
                kind, trouble = CYCLE[number % len(CYCLE)]
                if kind in RESTARTS and number >= CYCLES_WITH_RESTARTS * len(CYCLE):
                    kind, trouble = CYCLE[-1]
                began = time.monotonic()
                soak.night(number, kind, trouble)
                sizes.append(soak.sizes())
                figures = ", ".join(f"{name.lower()} {size:.1f}" for name, size in sizes[-1].items())
                print(f"{number:3} {kind:16}{time.monotonic() - began:4.0f} s   MB: {figures}", flush=True)
            heard = len(inbox.messages)
        finally:
            soak.served.stop()
        soak.check(len(inbox.messages) == heard, "a message came after the last night")
        check_levels(soak, sizes)
    print(f"{nights} nights, {len(soak.broken)} claims broken.")
    sys.exit(bool(soak.broken))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
