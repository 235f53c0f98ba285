"""Reading a run."""

import datetime
import json
import os
import re
import secrets
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from shelfwise.base.arrays import Tables
from shelfwise.errors import InputError
from shelfwise.store import upgrades
from shelfwise.store.files import followed, parquet_of, read_table, table_paths
from shelfwise.store.manifest import FORMAT, MANIFEST, Manifest
from shelfwise.store.seals import is_intact, read_seal

if TYPE_CHECKING:
    import pandas as pd


ARTIFACT = "artifact.md"
SUMMARY = "summary.json"
REPORT = "report.html"
RECOMMENDATIONS = "recommendations.csv"
RECOMMENDATIONS_TABLE = "recommendations.parquet"
WORKLIST = "worklist.parquet"
LATEST = "latest"
# Runs are built in this subfolder of the folder of runs, and move out of it once they are whole.
UNFINISHED = ".unfinished"
_NAME = re.compile(r"\d{8}-\d{6}-(.+)-[0-9a-f]{4}")


class Run(ABC):
    """The tables of each stage that is done. Later stages and the report read nothing else."""

    @property
    @abstractmethod
    def manifest(self) -> Manifest: ...

    @property
    def stage_names(self) -> list[str]:
        """Of a whole run, in their order."""
        return list(self.manifest.stages)

    @abstractmethod
    def has(self, stage: str) -> bool:
        """Whether the run holds this stage. `solve` has no ingest, for one."""

    @abstractmethod
    def table_names(self, stage: str) -> list[str]: ...

    @abstractmethod
    def table(self, stage: str, name: str) -> "pd.DataFrame": ...

    def tables(self, stage: str) -> dict[str, "pd.DataFrame"]:
        """All of a stage's tables, ready for its result's `from_tables`."""
        return {name: self.table(stage, name) for name in self.table_names(stage)}

    def charts(self, stage: str) -> dict[str, bytes]:
        """The PNG images stored with a stage, by name."""
        return {}

    def previous(self) -> "StoredRun | None":
        """The last good run of the same job before this one, unless it has been deleted since."""
        return None


@dataclass(frozen=True)
class StoredRun(Run):
    """A run's folder: `manifest.json`, `summary.json`, and a folder of Parquet tables for each stage."""

    folder: Path

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def runs_folder(self) -> Path:
        parent = self.folder.parent
        return parent.parent if parent.name == UNFINISHED else parent

    @property
    def final_folder(self) -> Path:
        """Where the run lies once it is whole: the path to show to people."""
        return self.runs_folder / self.name

    @cached_property
    def manifest(self) -> Manifest:
        return Manifest.read(self.folder)

    @property
    def summary(self) -> dict[str, Any]:
        return json.loads((self.folder / SUMMARY).read_bytes())

    def has(self, stage: str) -> bool:
        return (self.folder / stage).is_dir() or any(each == stage for each, _ in self._moved)

    def table_names(self, stage: str) -> list[str]:
        if not self.has(stage):
            raise InputError(f"The run has no {stage} stage", "Run the job again.", file=self.folder)
        return [*self._on_disk(stage), *(name for each, name in self._moved if each == stage)]

    @cached_property
    def _moved(self) -> dict[upgrades.Place, upgrades.Place | None]:
        return upgrades.moved_tables(self._on_disk) if self.manifest.format == 1 else {}

    def _on_disk(self, stage: str) -> list[str]:
        if sealed := read_seal(self.folder / stage):
            return [name.removesuffix(".parquet") for name in sealed.files if name.endswith(".parquet")]
        return [path.stem for path in table_paths(self.folder / stage)]

    def table(self, stage: str, name: str) -> "pd.DataFrame":
        """One table, checked against the hash that was stored with it."""
        if (place := self._moved.get((stage, name), (stage, name))) is None:
            return upgrades.made_table(name, self.table)
        path = self.folder / place[0] / f"{place[1]}.parquet"
        sha256 = sealed.files.get(path.name) if (sealed := read_seal(path.parent)) else None
        if not path.is_file() or (sha256 and not is_intact(path, sha256)):
            remedy = "Run the job again: it redoes only the damaged stages."
            raise InputError("This table is missing or damaged", remedy, file=path)
        if self.manifest.format == FORMAT:
            return read_table(path)
        return upgrades.completed((stage, name), read_table(path), self.table, self.manifest.settings)

    def is_whole(self) -> bool:
        """Whether its answer is there, and every file of every stage still has its hash."""
        seals = {stage: read_seal(self.folder / stage) for stage in self.manifest.stages}
        return all((self.folder / name).is_file() for name in (SUMMARY, REPORT, RECOMMENDATIONS)) and all(
            sealed and all(is_intact(self.folder / stage / name, sha) for name, sha in sealed.files.items())
            for stage, sealed in seals.items()
        )

    def charts(self, stage: str) -> dict[str, bytes]:
        stage, _ = self._moved.get((stage, "gain")) or (stage, "")
        return {path.stem: path.read_bytes() for path in sorted((self.folder / stage).glob("[!.]*.png"))}

    def artifact(self, stage: str) -> str:
        """The stage's page in the Prefect UI, as markdown."""
        return (self.folder / stage / ARTIFACT).read_text(encoding="utf-8")

    def previous(self) -> "StoredRun | None":
        if self.manifest.previous:
            with suppress(InputError):
                return open_run(self.runs_folder / self.manifest.previous)
        return None


def open_run(path: Path | str) -> StoredRun:
    """Opens a run's folder. Given a folder of runs, it opens the latest."""
    folder = Path(path).expanduser()
    if not (folder / MANIFEST).exists() and (folder / LATEST).exists():
        folder = folder / LATEST
    folder = followed(folder)
    if not (folder / MANIFEST).is_file():
        remedy = "Give the folder that `shelfwise run` or `shelfwise solve` printed, or a `latest` beside it."
        raise InputError("There is no run here", remedy, file=path)
    run = StoredRun(folder.resolve())
    _ = run.manifest
    return run


def run_folders(runs_folder: Path, job: str | None = None, others: int = 0) -> list[Path]:
    """The folders with a manifest directly inside `runs_folder`, by name and so by time, newest first.

    Args:
        job: leave out those that are named as another job's, which in a large shop are nearly all.
        others: keep this many of them all the same, the newest.
    """
    found = []
    with suppress(OSError):
        for name in sorted(os.listdir(runs_folder), reverse=True):  # noqa: PTH208
            if name.startswith(LATEST):
                continue
            is_another = job is not None and (named := _NAME.fullmatch(name)) and named[1] != job
            others -= bool(is_another)
            if (not is_another or others >= 0) and os.access(runs_folder / name / MANIFEST, os.F_OK):
                found.append(runs_folder / name)
    return found


def new_name(job: str, started: str) -> str:
    return f"{datetime.datetime.fromisoformat(started):%Y%m%d-%H%M%S}-{job}-{secrets.token_hex(2)}"


def list_runs(runs_folder: Path, job: str | None = None) -> list[StoredRun]:
    """The whole runs that this release can open, newest first."""
    runs = []
    for folder in run_folders(runs_folder, job):
        with suppress(InputError):
            run = open_run(folder)
            if run.manifest.finished and job in (None, run.manifest.job):
                runs.append(run)
    return sorted(runs, key=lambda run: run.manifest.started, reverse=True)


def good_runs(runs_folder: Path, job: str | None = None) -> list[StoredRun]:
    """`list_runs` without those that are held, are set aside or only try something out."""
    return [run for run in list_runs(runs_folder, job) if run.manifest.is_good]


def own_runs(runs_folder: Path, job: str | None = None) -> list[StoredRun]:
    """The good runs and the held ones, which together say how a job stands."""
    return [run for run in list_runs(runs_folder, job) if run.manifest.is_good or run.manifest.held]


def held_runs(runs_folder: Path) -> list[StoredRun]:
    """Those that wait for a decision: each is the newest of its job."""
    newest = {run.manifest.job: run for run in reversed(own_runs(runs_folder))}
    return [run for run in newest.values() if run.manifest.held]


def newest_run(runs_folder: Path, job: str) -> StoredRun | None:
    """The job's latest, or a later run that is held."""
    newest = next(iter(own_runs(runs_folder, job)), None)
    return newest if newest and (newest.manifest.held or newest == latest_run(runs_folder, job)) else None


def latest_run(runs_folder: Path, job: str) -> StoredRun | None:
    with suppress(InputError):
        run = open_run(runs_folder / f"{LATEST}-{job}")
        # While no job has this name, it may be lent to one of some stores.
        return run if run.manifest.job == job else None
    return None


# A run that no file holds.


@dataclass(frozen=True, eq=False)
class MemoryRun(Run):
    """Tables are kept as Parquet, so each reader gets its own copy, and just what a stored run would give."""

    about: Manifest
    stages: Mapping[str, Mapping[str, bytes]] = field(default_factory=dict, repr=False)

    @property
    def manifest(self) -> Manifest:
        return self.about

    @property
    def stage_names(self) -> list[str]:
        return list(self.stages)

    def with_stage(self, stage: str, tables: Tables) -> Self:
        packed = {name: parquet_of(tables[name]) for name in sorted(tables)}
        return replace(self, stages={**self.stages, stage: packed})

    def amended(self, **changes: object) -> Self:
        """The run with these fields of its manifest changed."""
        return replace(self, about=replace(self.about, **changes))  # type: ignore[arg-type]

    def has(self, stage: str) -> bool:
        return stage in self.stages

    def table_names(self, stage: str) -> list[str]:
        return list(self.stages[stage])

    def table(self, stage: str, name: str) -> "pd.DataFrame":
        return read_table(self.stages[stage][name])
