"""The sports shop's largest category: how soon its report can be used, and what rejecting two changes takes.

python -m benchmarks.deciding

It needs Chromium. Planning again fixes the same two styles with `planning.fix`, and reuses every stage that it can.
"""

import json
import os
import shutil
import tempfile
import time
from pathlib import Path

import pandas as pd
from playwright.sync_api import sync_playwright

import shelfwise as sw
from benchmarks.harness import print_table, timed
from benchmarks.runs import COMMAND, measure
from benchmarks.sports import SALES, STOCK
from shelfwise.store import open_run

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def seconds_to_use(report):
    """From opening the file until a change has been ticked and the command shows it; the median of five."""
    seconds = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=[*QUIET, "--disable-gpu"]
        )
        for _ in range(5):
            page, start = browser.new_page(), time.perf_counter()
            page.goto(report.as_uri())
            page.locator("#worklist input").first.check()
            page.locator("#command", has_text="--except").wait_for()
            seconds.append(time.perf_counter() - start)
            page.close()
    return sorted(seconds)[2]


def main(scratch):
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    environment["SHELFWISE_HOME"] = str(scratch / "home")
    category = pd.read_csv(STOCK, dtype=str)["category"].mode()[0]
    planning = {"stock_table": str(STOCK), "unit_cost_share": 0.5, "salvage_share": 0.3}
    command = [COMMAND, "run", str(SALES), "--category", category, "--out", str(scratch / "runs")]
    command += [word for name, value in planning.items() for word in ("--set", f"planning.{name}={value}")]
    measure(command, environment)
    run = open_run(scratch / "runs")
    report, styles = run.folder / "report.html", pd.read_parquet(run.folder / "worklist.parquet")["product"]
    row = [len(run.summary["designs"]), f"{report.stat().st_size / 1e6:.1f}", f"{seconds_to_use(report):.2f}"]
    print_table("The report", ["Products", "MB", "Seconds until a change is ticked"], [row])

    fixed = ", ".join(f'{json.dumps(code)} = "full price"' for code in styles[:2])
    again = measure([*command, "--set", f"planning.fix={{{fixed}}}"], environment)
    adopting = measure(
        [COMMAND, "adopt", str(run.folder), *(f"--except={code}" for code in styles[:2])], environment
    )
    rows = [["shelfwise run", again[0]], ["shelfwise adopt --except", adopting[0]]]
    settings = {
        "ingest": {"categories": [category]},
        "planning": planning | {"fix": dict.fromkeys(styles[2:4], "full price")},
    }
    rows.append(["sw.plan", f"{timed(lambda: sw.plan(SALES, settings=settings))[1]:.1f}"])
    rows.append(["sw.adopt", f"{timed(lambda: sw.adopt(run.folder, reject=styles[2:4]))[1]:.1f}"])
    print_table("Without two styles", ["Way", "Wall s"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
