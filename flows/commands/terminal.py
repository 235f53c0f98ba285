"""Progress and errors go to standard error, so that standard output holds only the answer."""

import json
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from shelfwise_tasks.progress import Watcher, watcher

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_SECONDS_BETWEEN_LINES = 30


def printable(text: str) -> str:
    """Text from users' files must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def complain(message: str) -> None:
    print(f"Error: {printable(message)}", file=sys.stderr)


def print_json(content: Any) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def _counted(done: int, total: int, share: float, seconds: float) -> str:
    minutes = seconds * (1 - share) / share / 60
    left = f"about {minutes:.0f} min" if minutes < 120 else f"about {minutes / 60:.0f} hours"
    return f"{done:,} of {total:,}, {left if minutes >= 1 else 'under a minute'} left"


class _Lines(Watcher):
    """For logs: one line as each step ends."""

    def __init__(self) -> None:
        self._began: dict[str, float] = {}
        self._said = -float("inf")

    def begin(self, step: str) -> None:
        self._began[step] = time.monotonic()

    def count(self, step: str, done: int, total: int, share: float) -> None:
        if done < total and (moment := time.monotonic()) - self._said >= _SECONDS_BETWEEN_LINES:
            self._said = moment
            print(
                f"{printable(step)}: {_counted(done, total, share, moment - self._began[step])}",
                file=sys.stderr,
            )

    def end(self, step: str, outcome: str) -> None:
        seconds = time.monotonic() - self._began[step]
        print(f"{printable(step)}: {outcome} ({seconds:.1f} s)", file=sys.stderr)


class _Bars(Watcher):
    """For people: a bar for each step."""

    def __init__(self, progress: "Progress") -> None:
        self._progress = progress
        self._rows: dict[str, TaskID] = {}

    def begin(self, step: str) -> None:
        self._rows[step] = self._progress.add_task(printable(step), total=None, outcome="")

    def advance(self, step: str, share: float) -> None:
        self._progress.update(self._rows[step], total=1, completed=min(share, 0.99))

    def count(self, step: str, done: int, total: int, share: float) -> None:
        (row,) = (task for task in self._progress.tasks if task.id == self._rows[step])
        words = _counted(done, total, share, row.elapsed or 0.0)
        self._progress.update(row.id, total=1, completed=min(share, 0.99), outcome=words)

    def end(self, step: str, outcome: str) -> None:
        self._progress.update(self._rows[step], total=1, completed=1, outcome=outcome)


@contextmanager
def showing_progress() -> Iterator[Watcher]:
    """Shows the steps of the flows run in the block. Whatever a library prints goes to standard error."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(24),
        TimeElapsedColumn(),
        "{task.fields[outcome]}",
    )
    progress = Progress(*columns, console=Console(stderr=True), refresh_per_second=5)
    shown = _Bars(progress) if progress.console.is_terminal else _Lines()
    token = watcher.set(shown)
    sys.stdout.flush()
    standard_output = os.dup(1)
    os.dup2(2, 1)
    try:
        if isinstance(shown, _Bars):
            progress.start()
        yield shown
    finally:
        if isinstance(shown, _Bars):
            progress.stop()
        sys.stdout.flush()
        os.dup2(standard_output, 1)
        os.close(standard_output)
        watcher.reset(token)
