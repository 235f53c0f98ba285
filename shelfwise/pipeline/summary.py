"""What a run says of itself as a whole."""

import datetime
from collections.abc import Iterable
from typing import Any

from shelfwise.jobs.input_watch import shrink_warning, stale_warning
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.store import Run, StoredRun


def run_summary(run: Run, parts: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """The contents of `summary.json`, from each stage's part."""
    summary: dict[str, Any] = {"run": str(run.final_folder) if isinstance(run, StoredRun) else None}
    for part in parts:
        summary |= part
    manifest = run.manifest
    return summary | {
        "generated": manifest.generated,
        "input_warnings": list(manifest.warnings),
        "held": manifest.held,
    }


def doubts_about_input(run: Run, settings: Settings, counts: dict[str, Any] | None) -> tuple[str, ...]:
    """`counts` is the `ingest` object of the summary, if there is one."""
    if counts is None or run.manifest.generated:
        return ()
    doubts = [stale_input_of(run, settings)]
    if isinstance(run, StoredRun):
        doubts.append(shrink_warning(run, counts, settings.nightly.shrink_warning))
    return tuple(doubt for doubt in doubts if doubt)


def stale_input_of(run: Run, settings: Settings) -> str | None:
    if run.manifest.generated:
        return None
    return stale_input(run.table("ingest", "trading_days")["day"].max().date(), settings)


def stale_input(last_day: datetime.date, settings: Settings) -> str | None:
    is_cut_on_purpose = settings.ingest.end is not None
    age_limit = 0 if is_cut_on_purpose else settings.nightly.stale_after_days
    return stale_warning(last_day, datetime.date.today(), age_limit)
