"""Whole commands: a first run, and unchanged reruns with and without a server.

`python -m benchmarks.runs [ARGUMENT]...` passes the arguments to `shelfwise run`. With none it uses the
clocks of Online Retail if ../shared/data has them, and else the generated sample.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.harness import ONLINE_RETAIL, print_table

COMMAND = str(Path(sys.executable).with_name("shelfwise"))


def measure(command: list[str], environment: dict[str, str]) -> list[str]:
    """Wall time, CPU time and peak memory of the command, with any server that it starts."""
    start, before, peak = time.perf_counter(), os.times(), 0
    process = psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(True))))
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"shelfwise ended with status {process.returncode}")
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return [f"{time.perf_counter() - start:.1f}", f"{cpu:.1f}", f"{peak / 1e6:.0f}"]


def main(arguments: list[str]) -> None:
    if not arguments and ONLINE_RETAIL.exists():
        arguments = [str(ONLINE_RETAIL), "--match", "clock"]
    with tempfile.TemporaryDirectory() as scratch:
        environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
        environment["SHELFWISE_HOME"] = f"{scratch}/home"
        run = [COMMAND, "run", *arguments, "--out", f"{scratch}/runs"]
        rows = [["first run, creating the server's database", *measure(run, environment)]]
        rows.append(["unchanged rerun, starting a server", *measure(run, environment)])
        serve = [COMMAND, "serve", "--port", "0", "--cron", "0 0 1 1 *", "--out", f"{scratch}/runs"]
        with subprocess.Popen(serve, env=environment, stdout=subprocess.PIPE, text=True) as server:
            try:
                next(line for line in server.stdout or () if line.startswith("Prefect UI"))
                rows.append(["unchanged rerun, server up", *measure(run, environment)])
            finally:
                server.terminate()
                server.communicate()
    title = " ".join(["shelfwise run", *(Path(argument).name for argument in arguments)])
    print_table(f"`{title}`", ["Command", "Wall s", "CPU s", "Peak MB"], rows)


if __name__ == "__main__":
    main(sys.argv[1:])
