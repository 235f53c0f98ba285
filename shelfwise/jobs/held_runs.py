"""A run whose input looks faulty is stored, but held back from `latest` until someone accepts it."""

import shlex
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any

from pydantic import ValidationError

from shelfwise import ingest
from shelfwise.errors import InputError
from shelfwise.jobs.lifecycle import amend, promote
from shelfwise.store import StoredRun
from shelfwise.store.run import good_runs
from shelfwise.store.seals import read_seal

# Inputs that were read with other values of these can still be compared.
_NARROWING = {"start", "end", "exclude_products", "max_rows", "max_products", "max_unpacked_mb"}


def reason_to_hold(run: StoredRun) -> str | None:
    """What is wrong with the run's input, and the command that accepts it all the same."""
    if not (faults := _faults_of(run)):
        return None
    return (
        f"This run is held, and `latest` stays as it was. {' '.join(faults)} Mend the export and run again, or if "
        f"it is right: shelfwise accept {shlex.quote(str(run.final_folder))}"
    )


def release(run: StoredRun) -> StoredRun:
    """Makes a held run its job's latest, and so the input that the next one is compared with."""
    manifest = run.manifest
    if not manifest.held:
        raise InputError("This run is not held", "`shelfwise status` lists those that are.", file=run.folder)
    if any(good.manifest.started > manifest.started for good in good_runs(run.runs_folder, manifest.job)):
        raise InputError("A later run of this job was good", "It stays the latest.", file=run.folder)
    note = " ".join(["Accepted by hand, although it was held.", *_faults_of(run)])
    warnings = tuple(note if text == manifest.held else text for text in manifest.warnings)
    run = amend(run, held=None, warnings=warnings)
    promote(run)
    return run


def _faults_of(run: StoredRun) -> list[str]:
    """Against the last good run before it."""
    if not run.has("ingest") or not run.manifest.settings["files"] or run.manifest.what_if:
        return []
    for good in good_runs(run.runs_folder, run.manifest.job):
        # A run that is damaged, or was read in another way, leaves the comparison to the one before.
        with suppress(InputError, ValidationError):
            if good.manifest.started < run.manifest.started and _reading(good) == _reading(run):
                return _faults(good, run)
    return []


def _settings(run: StoredRun) -> "ingest.IngestSettings":
    return ingest.IngestSettings.model_validate(run.manifest.settings.get("ingest", {}))


def _reading(run: StoredRun) -> dict[str, Any]:
    return _settings(run).model_dump(exclude=_NARROWING)


def _faults(good: StoredRun, run: StoredRun) -> list[str]:
    from shelfwise.jobs.export_faults import Export, find_faults

    if (sealed := read_seal(run.folder / "ingest")) and sealed == read_seal(good.folder / "ingest"):
        return []
    both = [_settings(each) for each in (good, run)]
    first = max((each.start for each in both if each.start), default=None)
    last = min((each.end for each in both if each.end), default=None)
    excluded = [code for each in both for code in each.exclude_products]
    before, now = (
        Export.of(ingest.Transactions.from_tables(each.tables("ingest")))
        .between(first, last)
        .without(excluded)
        for each in (good, run)
    )
    if (both[1].end or date.max) < (both[0].end or date.max):
        # An earlier end also hides the later returns of the sales that it keeps.
        before = replace(before, returns=now.returns)
    return find_faults(before, now)
