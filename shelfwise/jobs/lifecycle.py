"""A run is built out of sight, and joins the folder of runs in one step once it is whole."""

import shutil
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from shelfwise.errors import InputError
from shelfwise.jobs.state import after_last, runs_in_use
from shelfwise.store.files import explained, point
from shelfwise.store.locks import exclusive, hold, is_held
from shelfwise.store.manifest import Manifest, now
from shelfwise.store.run import (
    LATEST,
    UNFINISHED,
    StoredRun,
    latest_run,
    list_runs,
    new_name,
    open_run,
    run_folders,
)
from shelfwise.store.seals import SEAL

_OTHER_JOBS_RUNS = 20


@contextmanager
def new_run(runs_folder: Path, manifest: Manifest) -> Iterator[StoredRun]:
    """Yields an empty run to fill and then `finish`. One that fails stays, so that its stages get reused."""
    folder = runs_folder.resolve() / UNFINISHED / new_name(manifest.job, manifest.started)
    lock = hold(_lock_of(folder))
    try:
        (manifest if manifest.what_if else after_last(runs_folder, manifest)).write(folder)
        yield StoredRun(folder)
    finally:
        if not any(folder.glob(f"*/{SEAL}")):
            shutil.rmtree(folder, ignore_errors=True)
        lock.release()
        _lock_of(folder).unlink(missing_ok=True)


def amend(run: StoredRun, **changes: object) -> StoredRun:
    """The run with these fields of its manifest changed."""
    replace(run.manifest, **changes).write(run.folder)  # type: ignore[arg-type]
    return StoredRun(run.folder)


def finish(run: StoredRun) -> StoredRun:
    """Moves the whole run into the folder of runs, and makes it the latest if it is good."""
    run = amend(run, finished=now())
    with exclusive(run.runs_folder), explained(run.final_folder):
        run.folder.rename(run.final_folder)
        whole = StoredRun(run.final_folder)
        if whole.manifest.is_good:
            _make_latest(whole)
    clear_abandoned(run.runs_folder, whole.manifest.job)
    return whole


def promote(run: StoredRun) -> None:
    """Makes a whole run the latest."""
    with exclusive(run.runs_folder), explained(run.runs_folder):
        _make_latest(run)


def earlier_stages(run: StoredRun, stage: str) -> list[Path]:
    """Where this stage may have been computed before: in unfinished runs, then whole ones, newest first."""
    places, manifest = (run.runs_folder / UNFINISHED, run.runs_folder), run.manifest
    folders = [folder for place in places for folder in run_folders(place, manifest.job, _OTHER_JOBS_RUNS)]
    folders += [run.runs_folder / manifest.previous] if manifest.previous else []
    return [folder / stage for folder in dict.fromkeys(folders) if folder != run.folder]


def abandoned_runs(runs_folder: Path, job: str | None = None) -> list[StoredRun]:
    """The unfinished runs that no process is working on."""
    runs = []
    for folder in run_folders(runs_folder / UNFINISHED, job):
        with suppress(InputError):
            run = open_run(folder)
            if job in (None, run.manifest.job) and not is_held(_lock_of(folder)):
                runs.append(run)
    return runs


def clear_abandoned(runs_folder: Path, job: str) -> None:
    with exclusive(runs_folder):
        for dead in abandoned_runs(runs_folder, job):
            _delete(dead.folder)


def protected_runs(runs_folder: Path) -> set[Path]:
    """The folders of the runs that neither `prune` nor the nightly retention ever deletes."""
    latest = {folder for pointer in runs_folder.glob(f"{LATEST}*") if (folder := _target(pointer))}
    return latest | runs_in_use(runs_folder)


def prune(
    runs_folder: Path, keep: int, dry_run: bool = False, jobs: Collection[str] | None = None
) -> list[Path]:
    """Deletes abandoned runs, and all but the `keep` newest whole runs of each job. Returns their folders.

    Args:
        jobs: touch only these, and leave each its newest abandoned run, whose stages the next run takes over.
    """
    if keep < 1:
        raise InputError("The latest run of a job is always kept", "Keep 1 or more.")
    if not runs_folder.is_dir():
        raise InputError("There is no folder of runs here", "Name it with --out.", file=runs_folder)
    with exclusive(runs_folder):
        old = _beyond(abandoned_runs(runs_folder), 0 if jobs is None else 1)
        old += _beyond(list_runs(runs_folder), keep)
        protected = protected_runs(runs_folder)
        doomed = [
            run.folder
            for run in old
            if run.folder not in protected and (jobs is None or run.manifest.job in jobs)
        ]
        if not dry_run:
            for folder in doomed:
                _delete(folder)
    return doomed


def _beyond(runs: list[StoredRun], keep: int) -> list[StoredRun]:
    """All but the first `keep` of each job."""
    seen: Counter[str] = Counter()
    later = []
    for run in runs:
        seen[run.manifest.job] += 1
        if seen[run.manifest.job] > keep:
            later.append(run)
    return later


def _make_latest(run: StoredRun) -> None:
    job, named = run.manifest.job, run.manifest.named
    if not latest_run(run.runs_folder, job):
        point(run.runs_folder / f"{LATEST}-{job}", run.name)
    names = [f"{LATEST}-{job}", LATEST]
    # Programs ask for a job of some stores by the name that they gave it, which it has while no other job does.
    if named not in ("", job):
        holder = _target(run.runs_folder / f"{LATEST}-{named}")
        names += [f"{LATEST}-{named}"] * (not holder or StoredRun(holder).manifest.job == job)
    for name in names:
        _advance(run.runs_folder / name, run)


def _lock_of(folder: Path) -> Path:
    return folder.with_name(f"{folder.name}.lock")


def _target(pointer: Path) -> Path | None:
    with suppress(InputError):
        return open_run(pointer).folder
    return None


def _advance(pointer: Path, run: StoredRun) -> None:
    """Points at `run`, unless a run that started later, and so read newer input, has overtaken it."""
    current = _target(pointer)
    if current and StoredRun(current).manifest.started > run.manifest.started:
        return
    point(pointer, run.name)


def _delete(folder: Path) -> None:
    """Moves the run out of sight first, so that an interrupted deletion leaves no half run."""
    trash = StoredRun(folder).runs_folder / UNFINISHED / "deleted"
    shutil.rmtree(trash, ignore_errors=True)
    folder.rename(trash)
    shutil.rmtree(trash, ignore_errors=True)
    _lock_of(folder).unlink(missing_ok=True)
