"""The file that lists the plans that a job has adopted, oldest first. `jobs.state` says what they mean."""

import datetime
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from shelfwise.errors import InputError
from shelfwise.store.files import as_record, explained, value_hash, write_json
from shelfwise.store.run import Run

_PREFIX = "adopted-"


@dataclass(frozen=True)
class Adoption:
    """Days are written like 2025-01-31.

    Attributes:
        run: the name of the run that was adopted.
        opening: that of the run that opened the season. It is another if a proposal was adopted.
        from_day: the first day on which the shop is taken to follow it.
        time: when it was adopted.
        rejected: the products whose change was not adopted.
    """

    run: str
    opening: str
    first_day: str
    last_day: str
    from_day: str
    time: str
    rejected: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for day in (self.first_day, self.last_day, self.from_day):
            datetime.date.fromisoformat(day)
        if any(Path(name).name != name for name in (self.run, self.opening)):
            raise ValueError("not the name of a run")

    @property
    def folder(self) -> str:
        """In its run, that of what is left after the rejections."""
        return f"except-{value_hash(self.rejected)[:12]}"


def read_adoptions(runs_folder: Path, job: str) -> tuple[Adoption, ...]:
    path = _record(runs_folder, job)
    if not path.exists():
        return ()
    try:
        return as_record(tuple[Adoption, ...], json.loads(path.read_bytes())["adoptions"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        remedy = "Restore it from a backup, or delete it and adopt the plan again."
        raise InputError("The record of adopted plans is damaged", remedy, file=path) from error


def record_adoptions(runs_folder: Path, job: str, adopted: Sequence[Adoption]) -> None:
    """The caller holds the folder's lock."""
    path = _record(runs_folder, job)
    if adopted:
        write_json(path, {"adoptions": [asdict(each) for each in adopted]})
    else:
        with explained(path):
            path.unlink(missing_ok=True)


def known_adoptions(run: Run) -> tuple[Adoption, ...]:
    """Those that had been made when the run started."""
    return as_record(tuple[Adoption, ...], run.manifest.adopted)


def _record(runs_folder: Path, job: str) -> Path:
    return runs_folder / f"{_PREFIX}{job}.json"


def adopting_jobs(runs_folder: Path) -> list[str]:
    return [path.stem.removeprefix(_PREFIX) for path in runs_folder.glob(f"{_PREFIX}*.json")]
