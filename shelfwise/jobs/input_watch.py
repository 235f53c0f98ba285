"""Noticing that a nightly export has stopped, or has lost rows."""

import datetime
from contextlib import suppress

from shelfwise.store.run import StoredRun, good_runs

# Comparing with several runs keeps the warning up when a short export is read two nights running.
_RUNS_COMPARED = 7


def stale_warning(last_day: datetime.date, today: datetime.date, limit: int) -> str | None:
    age = (today - last_day).days
    if not limit or age <= limit:
        return None
    return (
        f"The input is stale: its newest transaction is from {last_day}, {age:,} days ago. If it should be "
        "current, check that the export still runs."
    )


def shrink_warning(run: StoredRun, counts: dict[str, int], limit: float) -> str | None:
    """`counts` is the `ingest` object of the run's summary."""
    earlier = []
    for other in good_runs(run.runs_folder, run.manifest.job)[:_RUNS_COMPARED]:
        with suppress(OSError, ValueError, KeyError):
            if _filters(other) == _filters(run):
                earlier.append(other.summary["ingest"])
    for count, noun in (("rows_read", "rows"), ("sales", "sales")):
        most = max((other[count] for other in earlier), default=0)
        if counts[count] < (1 - limit) * most:
            return (
                f"The input has shrunk: {counts[count]:,} {noun}, against {most:,} in a recent run of this "
                "job. Check that the export is complete."
            )
    return None


def _filters(run: StoredRun) -> list[object]:
    """Fewer sales are no surprise after one of these has changed."""
    ingest = run.manifest.settings["ingest"]
    return [run.manifest.scope, *(ingest[name] for name in ("start", "end", "exclude_products"))]
