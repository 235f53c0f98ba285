"""The file that lists the plans that a job has adopted, oldest first. `jobs.state` says what they mean."""

import datetime
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from shelfwise.errors import InputError
from shelfwise.store.files import explained, value_hash, write_json
from shelfwise.store.manifest import known_fields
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
        if isinstance(self.rejected, str) or not all(isinstance(code, str) for code in self.rejected):
            raise TypeError("not a list of products")
        object.__setattr__(self, "rejected", tuple(self.rejected))

    @property
    def stage(self) -> str:
        """The folder in its run that holds the terms, the trial and the forecast that were adopted."""
        return f"except-{value_hash(self.rejected)[:12]}" if self.rejected else "tracking"

    @property
    def is_proposal(self) -> bool:
        return self.run != self.opening


def read_adoptions(runs_folder: Path, job: str) -> tuple[Adoption, ...]:
    path = _record(runs_folder, job)
    if not path.exists():
        return ()
    try:
        stored = json.loads(path.read_bytes())["adoptions"]
        found = tuple(Adoption(**known_fields(Adoption, each)) for each in stored)
        for each in found:
            for day in (each.first_day, each.last_day, each.from_day):
                datetime.date.fromisoformat(day)
            if any(Path(name).name != name for name in (each.run, each.opening)):
                raise ValueError("not the name of a run")
    except (OSError, ValueError, KeyError, TypeError) as error:
        remedy = "Restore it from a backup, or delete it and adopt the plan again."
        raise InputError("The record of adopted plans is damaged", remedy, file=path) from error
    return found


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
    return tuple(Adoption(**each) for each in run.manifest.adopted)


def _record(runs_folder: Path, job: str) -> Path:
    return runs_folder / f"{_PREFIX}{job}.json"


def adopting_jobs(runs_folder: Path) -> list[str]:
    return [path.stem.removeprefix(_PREFIX) for path in runs_folder.glob(f"{_PREFIX}*.json")]
