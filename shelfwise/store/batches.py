"""A batch on disk: the list of its plans and its front page, in a subfolder of the folder of runs."""

import json
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from shelfwise.errors import InputError
from shelfwise.store.files import explained, followed, point, write_json
from shelfwise.store.locks import exclusive, hold, is_held
from shelfwise.store.manifest import known_fields
from shelfwise.store.run import LATEST, SUMMARY, UNFINISHED, StoredRun, new_name, open_run

BATCHES = "batches"
RECORD = "batch.json"
CHANGES = "changes.csv"
BATCH_FORMAT = 1
PLANNED, UNCHANGED, SKIPPED, FAILED = "planned", "unchanged", "skipped", "failed"


@dataclass(frozen=True)
class Member:
    """One plan of a batch.

    Attributes:
        name: the category or text that selects its products.
        selection: the `[ingest]` settings that do so.
        lines, revenue: of those products, in the whole input.
        effort_share, key: as in a run's manifest.
        sales: a hash of its cleaned transactions; empty if it has none.
        outcome: "planned", "unchanged", "skipped" or "failed"; empty while it is still to be made.
        run: the name of its run, if it has one.
        reason: why it has none, or why the batch's total and changes leave it out.
    """

    name: str
    selection: dict[str, Any]
    job: str
    lines: int = 0
    revenue: float = 0.0
    effort_share: float = 1.0
    sales: str = ""
    key: str = ""
    outcome: str = ""
    run: str = ""
    reason: str = ""


@dataclass(frozen=True)
class BatchRecord:
    """The contents of `batch.json`.

    Attributes:
        source: a hash of the input files and of how they were read and split.
        last_day: of the input.
        members: in the order in which they were asked for.
    """

    job: str
    title: str
    started: str
    finished: str
    source: str
    last_day: str
    members: tuple[Member, ...]
    format: int = BATCH_FORMAT

    def write(self, folder: Path) -> None:
        write_json(folder / RECORD, asdict(self))


@dataclass(frozen=True)
class StoredBatch:
    """A batch's folder: `batch.json`, `summary.json`, `plans.parquet`, `changes.csv` and `report.html`."""

    folder: Path

    @property
    def runs_folder(self) -> Path:
        return self.folder.parents[1]

    @property
    def summary(self) -> dict[str, Any]:
        return json.loads((self.folder / SUMMARY).read_bytes())

    @cached_property
    def record(self) -> BatchRecord:
        path = self.folder / RECORD
        try:
            stored = json.loads(path.read_bytes())
            if stored["format"] <= BATCH_FORMAT:
                members = tuple(Member(**known_fields(Member, each)) for each in stored["members"])
                if any(Path(each.run).name != each.run for each in members):
                    raise ValueError("not the name of a run")
                return BatchRecord(**known_fields(BatchRecord, stored | {"members": members}))
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                "The batch's list of plans is damaged", "Run the job again.", file=path
            ) from error
        raise InputError("A later release made this batch", "Upgrade shelfwise.", file=path)

    def to_act_on(self) -> tuple[list[StoredRun], list[str]]:
        """The runs that the front page counts, and the names of the plans that it does not."""
        runs, left_out = [], []
        for member in self.record.members:
            if member.reason:
                left_out.append(member.name)
            elif (folder := self.runs_folder / member.run).is_dir():
                runs.append(open_run(folder))
            else:
                remedy = "Run the job again, and use that batch."
                raise InputError(f"The run of {member.name!r} has been deleted", remedy, file=self.folder)
        if not runs:
            remedy = "Its report.html says why. After `shelfwise accept`, run the job again."
            raise InputError("This batch has no plan to act on", remedy, file=self.folder)
        return runs, left_out


def open_batch(path: Path | str) -> StoredBatch | None:
    """The batch that the path stands for, or None if it stands for none.

    That is a batch's folder; `batches` for its latest; and a folder of runs or its `latest`, if a batch ran last.
    """
    folder = Path(path).expanduser()
    if runs_folder := _asking_for_latest(folder):
        return _last_if_batch(runs_folder)
    folder = followed(folder / LATEST if folder.name == BATCHES else folder)
    return StoredBatch(folder.resolve()) if (folder / RECORD).is_file() else None


def open_one_run(path: Path | str) -> StoredRun:
    """`open_run`, where one plan of a batch must not pass for all of it."""
    batch = open_batch(path)
    runs = [each for each in batch.record.members if each.run] if batch else []
    is_named = _asking_for_latest(Path(path).expanduser()) is None
    # A batch that found nothing to plan again has left `latest` to an earlier, lone run.
    if not batch or not runs or not (is_named or open_run(path).manifest.key):
        return open_run(path)
    if len(runs) == 1:
        return open_run(batch.runs_folder / runs[0].run)
    remedy = f"Name one, such as {batch.runs_folder / f'{LATEST}-{runs[0].job}'}."
    raise InputError(f"This is a batch of {len(runs):,} plans, and one is needed", remedy, file=path)


def _asking_for_latest(path: Path) -> Path | None:
    """The folder of runs, if the path is one or its `latest`."""
    folder = path.parent if path.name == LATEST else path
    return folder if folder.name != BATCHES and (folder / BATCHES).is_dir() else None


def _last_if_batch(runs_folder: Path) -> StoredBatch | None:
    batch, run = open_batch(runs_folder / BATCHES), None
    with suppress(InputError):
        run = open_run(runs_folder)
    if batch and (run is None or run.manifest.started <= batch.record.finished):
        is_lone_and_later = run and not run.manifest.key and run.manifest.started > batch.record.started
        return None if is_lone_and_later else batch
    if run and run.manifest.key:
        remedy = f"Wait for it or run the job again. For that plan alone, give {run.folder}."
        raise InputError(
            "The latest run is one plan of a batch that has not finished", remedy, file=runs_folder
        )
    return None


def open_runs(paths: Sequence[Path | str]) -> tuple[list[StoredRun], list[str]]:
    """These runs, with a batch standing for those that it counts; and the names of the plans that it does not."""
    runs, left_out = [], []
    for path in paths:
        found, others = batch.to_act_on() if (batch := open_batch(path)) else ([open_run(path)], [])
        runs += found
        left_out += others
    return list(dict.fromkeys(runs)), left_out


def latest_batch(runs_folder: Path, job: str) -> StoredBatch | None:
    with suppress(InputError, OSError):
        if (batch := open_batch(runs_folder / BATCHES / f"{LATEST}-{job}")) and batch.record:
            return batch
    return None


def list_batches(runs_folder: Path) -> list[StoredBatch]:
    """Those that this release can open, newest first."""
    batches = []
    for path in (runs_folder / BATCHES).glob(f"[1-9]*/{RECORD}"):
        with suppress(InputError):
            if (batch := StoredBatch(path.parent.resolve())).record:
                batches.append(batch)
    return sorted(batches, key=lambda batch: batch.record.started, reverse=True)


@contextmanager
def new_batch(runs_folder: Path, job: str, started: str) -> Iterator[Path]:
    """Yields an empty folder, out of sight, to fill and then `finish_batch`. Whatever is left of it goes."""
    unfinished = runs_folder.resolve() / BATCHES / UNFINISHED
    folder = unfinished / new_name(job, started)
    with exclusive(runs_folder):
        for lock_file in unfinished.glob("*.lock"):
            if not is_held(lock_file):
                _clear(lock_file.with_suffix(""))
        lock = hold(_lock_of(folder))
    try:
        yield folder
    finally:
        lock.release()
        _clear(folder)


def finish_batch(folder: Path) -> StoredBatch:
    """Makes it the latest, unless one that started later has overtaken it."""
    batch = StoredBatch(folder.parents[1] / folder.name)
    with exclusive(batch.runs_folder), explained(batch.folder):
        folder.rename(batch.folder)
        for name in (f"{LATEST}-{batch.record.job}", LATEST):
            pointer = batch.folder.with_name(name)
            if not _is_later(open_batch(pointer), batch):
                point(pointer, batch.folder.name)
    return batch


def prune_batches(runs_folder: Path, keep: int, dry_run: bool = False, job: str | None = None) -> list[Path]:
    """Deletes all but the `keep` newest front pages of each job, or of `job`. Returns their folders."""
    seen: Counter[str] = Counter()
    doomed = []
    for batch in list_batches(runs_folder):
        seen[batch.record.job] += 1
        if seen[batch.record.job] > keep and job in (None, batch.record.job):
            doomed.append(batch.folder)
    for folder in () if dry_run else doomed:
        shutil.rmtree(folder, ignore_errors=True)
    return doomed


def _is_later(current: StoredBatch | None, batch: StoredBatch) -> bool:
    with suppress(InputError):
        return current is not None and current.record.started > batch.record.started
    return False


def _lock_of(folder: Path) -> Path:
    return folder.with_name(f"{folder.name}.lock")


def _clear(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    _lock_of(folder).unlink(missing_ok=True)
