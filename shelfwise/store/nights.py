"""What became of a job's last night, and what people have been told. It needs no server to be read."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from shelfwise.store.files import as_record, write_json
from shelfwise.store.locks import hold
from shelfwise.store.manifest import Scope

NIGHTS = ".nights"
_EVENTS_KEPT = 200


@dataclass
class Record:
    """A job's record. A batch has one for all of its plans.

    Attributes:
        ended: when the last night ended, in ISO 8601.
        trouble: what went wrong in it, apart from held runs, which say so themselves.
        plans: the names of the plans that the last night made or tried.
        skipped: by plan, why it could not be made.
        due: when the earliest night that is not over was to start; None unless it is scheduled.
        export: stands for the files that the last scheduled night read.
        advice: by job, the advice that was last sent.
        closed: the latest flow runs and other events that need no further message.
        undelivered: whether the last night's message could not be sent.
        scope: the part of the shop that `serve` scheduled.
    """

    ended: str | None = None
    trouble: list[str] = field(default_factory=list)
    plans: list[str] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    due: str | None = None
    export: str | None = None
    advice: dict[str, list[str]] = field(default_factory=dict)
    closed: list[str] = field(default_factory=list)
    undelivered: bool = False
    scope: Scope | None = None

    def close(self, event: str) -> None:
        if event not in self.closed:
            self.closed = [*self.closed, event][-_EVENTS_KEPT:]


@dataclass(frozen=True)
class NightLog:
    """Where a job's `Record` is kept."""

    runs_folder: Path
    job: str

    @classmethod
    def all_in(cls, runs_folder: Path) -> list["NightLog"]:
        return [cls(runs_folder, path.stem) for path in sorted((runs_folder / NIGHTS).glob("[!.]*.json"))]

    @property
    def path(self) -> Path:
        return self.runs_folder / NIGHTS / f"{self.job}.json"

    @property
    def serving_lock(self) -> Path:
        """Held by the `shelfwise serve` that schedules the job."""
        return self.path.with_suffix(".serving")

    def read(self) -> Record:
        """An empty record if there is none or it is damaged: the next night fills it again."""
        with suppress(OSError, ValueError, TypeError):
            return as_record(Record, json.loads(self.path.read_bytes()))
        return Record()

    @contextmanager
    def editing(self) -> Iterator[Record]:
        lock = hold(self.path.with_suffix(".lock"))
        try:
            record = self.read()
            before = asdict(record)
            yield record
            if asdict(record) != before or not self.path.exists():
                write_json(self.path, asdict(record))
        finally:
            lock.release()
