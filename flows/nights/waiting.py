"""Waits for an export that is late or still being written. No Prefect here."""

import logging
import time
from dataclasses import dataclass

from shelfwise.errors import InputError
from shelfwise.pipeline import setup
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.store.files import value_hash

logger = logging.getLogger("shelfwise.nights")

# A file counts as written once it has stood still for this long.
_QUIET_SECONDS = 60


@dataclass(frozen=True)
class _Look:
    """`export` stands for the transaction files, and `everything` for the stock and price tables too."""

    export: str
    everything: str
    written: float


def wait_for_export(settings: Settings, is_scheduled: bool = False, last: str | None = None) -> str | None:
    """Returns what stands for the export, or None if there is none. That is `last` if no new one came.

    Only a scheduled night waits for a missing or unchanged export: whoever starts a run by hand means now.
    """
    patience = settings.nightly.wait_minutes * 60
    quiet = min(_QUIET_SECONDS, patience / 4)
    deadline = time.monotonic() + patience
    seen, since = _look(settings), time.monotonic()
    has_said = False
    while patience and settings.files:
        # A file server's clock may be ahead of ours, so watching the file counts too.
        is_written = not seen or max(time.time() - seen.written, time.monotonic() - since) >= quiet
        is_new = seen is not None and seen.export != last
        if is_written and (is_new or not is_scheduled):
            break
        if time.monotonic() >= deadline + (0 if is_written else quiet):
            if is_written:
                break
            cause = f"The export is still being written after {settings.nightly.wait_minutes:g} minutes"
            raise InputError(
                cause, "Schedule the job later, or raise nightly.wait_minutes.", settings.files[0]
            )
        if not has_said:
            logger.warning("Waiting up to %g minutes for the export.", settings.nightly.wait_minutes)
            has_said = True
        time.sleep(quiet / 6)
        if (look := _look(settings)) != seen:
            seen, since = look, time.monotonic()
    return seen.export if seen and settings.files else None


def _look(settings: Settings) -> _Look | None:
    try:
        files = setup.transaction_files(settings)
        found = [(str(path), path.stat()) for path in (*files, *setup.side_tables(settings))]
    except (InputError, OSError):
        return None
    marks = [(path, stat.st_size, stat.st_mtime_ns) for path, stat in found]
    written = max((stat.st_mtime for _, stat in found), default=0)
    return _Look(value_hash(marks[: len(files)]), value_hash(marks), written)
