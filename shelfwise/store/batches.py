"""A batch on disk: the list of its plans and its front page, in a subfolder of the folder of runs."""

import json
import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from shelfwise.errors import InputError
from shelfwise.store.files import as_record, explained, followed, point, write_json
from shelfwise.store.locks import exclusive, hold, is_held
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
        effort_share, key, elasticity_prior, beliefs: as in a run's manifest.
        sales: a hash of its cleaned transactions; empty if it has none.
        outcome: "planned", "unchanged", "skipped" or "failed"; empty while it is still to be made.
        run: the name of its run, if it has one.
        reason: why it has none, or why the batch's total and changes leave it out.
        evidence_key: a hash of what its evidence on price rests on; empty if it neither gives nor takes any.
        evidence: the `mean` and `precision` of that evidence; empty until it has been estimated.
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
    evidence_key: str = ""
    evidence: dict[str, float] = field(default_factory=dict)
    elasticity_prior: dict[str, float] = field(default_factory=dict)
    beliefs: dict[str, dict[str, float]] = field(default_factory=dict)

    @property
    def lacks_evidence(self) -> bool:
        return bool(self.evidence_key) and not self.evidence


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
                record = as_record(BatchRecord, stored)
                if any(Path(each.run).name != each.run for each in record.members):
                    raise ValueError("not the name of a run")
                return record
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
    """The batch in this folder, or the latest if it is `batches`. None for anything else, such as a run."""
    folder = Path(path).expanduser()
    folder = followed(folder / LATEST if folder.name == BATCHES else folder)
    return StoredBatch(folder.resolve()) if (folder / RECORD).is_file() else None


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
