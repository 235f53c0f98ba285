"""The plans that a job has adopted. One file for each job lists them, oldest first."""

import datetime
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from shelfwise.errors import InputError
from shelfwise.store.files import explained, write_json
from shelfwise.store.run import Run, StoredRun, latest_run, open_run

_PREFIX = "adopted-"
# Starts the names of the tables that hold a proposal's policy.
PROPOSED = "proposed_"
RUNNING, OVER = "running", "over"


@dataclass(frozen=True)
class Adoption:
    """Days are written like 2025-01-31.

    Attributes:
        run: the name of the run that was adopted.
        opening: that of the run that opened the season. It is another if a proposal was adopted.
        from_day: the first day on which the shop is taken to follow it.
        time: when it was adopted.
    """

    run: str
    opening: str
    first_day: str
    last_day: str
    from_day: str
    time: str

    @property
    def is_proposal(self) -> bool:
        return self.run != self.opening


def adoptions(runs_folder: Path, job: str) -> tuple[Adoption, ...]:
    path = _record(runs_folder, job)
    if not path.exists():
        return ()
    try:
        stored = json.loads(path.read_bytes())["adoptions"]
        found = tuple(Adoption(*(each[name] for name in Adoption.__dataclass_fields__)) for each in stored)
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


def for_manifest(runs_folder: Path, job: str) -> tuple[dict[str, str], ...]:
    return tuple(map(asdict, adoptions(runs_folder, job)))


def season_of(run: StoredRun) -> dict:
    """The `season` object of the run's summary; empty if it has none."""
    with suppress(OSError, ValueError):
        return run.summary.get("season") or {}
    return {}


def knows_season(run: Run, adoption: Adoption) -> bool:
    return any(each.opening == adoption.opening for each in known_adoptions(run))


def in_force(runs_folder: Path, job: str) -> Adoption | None:
    """The job's newest adoption, until a run has reviewed its season."""
    if not (adopted := adoptions(runs_folder, job)):
        return None
    latest = latest_run(runs_folder, job)
    is_over = latest and knows_season(latest, adopted[-1]) and season_of(latest).get("state") != RUNNING
    return None if is_over else adopted[-1]


def proposal_in_force(run: StoredRun) -> StoredRun | None:
    """The run of a proposal that was adopted since `run` was made, if `run` is the job's latest."""
    job = run.manifest.job
    adopted = adoptions(run.runs_folder, job)
    if not adopted or not adopted[-1].is_proposal or adopted[-1] in known_adoptions(run):
        return None
    if latest_run(run.runs_folder, job) != run or season_of(run).get("state") != RUNNING:
        return None
    return open_run(run.runs_folder / adopted[-1].run)


def adopted_runs(runs_folder: Path) -> set[Path]:
    """The folders of every run that was adopted, and of each proposal that is still open."""
    names = set()
    for path in runs_folder.glob(f"{_PREFIX}*.json"):
        job = path.stem.removeprefix(_PREFIX)
        names |= {each.run for each in adoptions(runs_folder, job)}
        if latest := latest_run(runs_folder, job):
            names.add(season_of(latest).get("open_proposal") or latest.name)
    return {(runs_folder / name).resolve() for name in names}


def _record(runs_folder: Path, job: str) -> Path:
    return runs_folder / f"{_PREFIX}{job}.json"
