"""A stage as a Prefect task: skipped if nothing changed, else computed and stored; then published."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from prefect import Task, get_run_logger
from prefect.cache_policies import NO_CACHE

from shelfwise.errors import InputError
from shelfwise.jobs.lifecycle import earlier_stages
from shelfwise.pipeline.stage import Reading, Stage
from shelfwise.pipeline.writing import write_stage
from shelfwise.store import StoredRun
from shelfwise.store.files import explained, value_hash
from shelfwise.store.run import SUMMARY
from shelfwise.store.seals import check_unchanged, read_seal, reuse, seal
from shelfwise.store.versions import code_version, library_versions
from shelfwise_tasks.artifacts import publish_stage
from shelfwise_tasks.progress import watcher

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")


def stage_task(
    name: str, task_run_name: str | None = None
) -> Callable[[Callable[Parameters, Returned]], Task[Parameters, Returned]]:
    """`prefect.task` without Prefect's own cache, which cannot tell that a stored file is damaged."""
    shown = task_run_name or name
    return lambda work: Task(
        work, name=name, task_run_name=shown, cache_policy=NO_CACHE, persist_result=False
    )


@dataclass(frozen=True)
class Stored:
    """A finished stage. `digest` stands for its contents and those of every stage that it rests on."""

    stage: str
    digest: str
    reused: bool
    summary: dict[str, Any]


def task_of(stage: Stage, reading: Reading) -> Task[[StoredRun, Sequence[Stored]], Stored]:
    """The stage's task. Its arguments are the run and the stages that it reads."""

    def run_stage(run: StoredRun, after: Sequence[Stored]) -> Stored:
        stored = store_stage(stage, reading, run, after)
        publish_stage(run, stage.name, run.artifact(stage.name))
        return stored

    return stage_task(stage.name)(run_stage)


def store_stage(stage: Stage, reading: Reading, run: StoredRun, after: Sequence[Stored]) -> Stored:
    files = [each for each in reading.given.sources if stage.reads_sources and isinstance(each, Path)]
    return fill_once(
        run,
        stage.name,
        stage.doing,
        lambda _: write_stage(run, stage.name, reading.call(stage.compute)),
        after=after,
        read=reading.key(stage.compute),
        # The generated sample lies inside the run, and counts as a stage.
        files=[path for path in files if not path.is_relative_to(run.folder)],
    )


def fill_once(
    run: StoredRun,
    stage: str,
    doing: str,
    fill: Callable[[Path], object],
    *,
    after: Sequence[Stored] = (),
    read: object = None,
    files: Sequence[Path] = (),
) -> Stored:
    """Has `fill` write the stage's folder, unless some run holds the same result intact."""
    watcher.get().begin(doing)
    folder = run.folder / stage
    hashes = {entry.path: entry.sha256 for entry in run.manifest.inputs}
    contents = [(path, hashes[str(path)]) for path in files]
    upstream = [earlier.digest for earlier in after]
    key = value_hash(
        {
            "stage": [stage, run.manifest.kind, run.manifest.generated],
            "code": [code_version(), library_versions()],
            "after": upstream,
            "read": read,
            "files": [(path.name, sha256) for path, sha256 in contents],
        }
    )
    sealed = reuse(folder, key, earlier_stages(run, stage))
    reused = sealed is not None
    if sealed is None:
        with explained(folder):
            folder.mkdir()
        fill(folder)
        for path, sha256 in contents:
            check_unchanged(path, sha256)
        sealed = seal(folder, key)
    get_run_logger().info(
        "%s: %s", stage, "unchanged, so the stored result is used" if reused else "computed"
    )
    watcher.get().end(doing, "unchanged" if reused else "done")
    summary = json.loads((folder / SUMMARY).read_bytes()) if SUMMARY in sealed.files else {}
    return Stored(stage, value_hash([sealed.digest, upstream]), reused, summary)


@stage_task(name="ingest")
def take_ingest(run: StoredRun, other: StoredRun) -> Stored:
    """Copies the transactions that another run read."""
    folder, source = run.folder / "ingest", other.folder / "ingest"
    if not (sealed := read_seal(source)) or not reuse(folder, sealed.key, [source]):
        raise InputError("The plan's transactions are missing or damaged", "Run the job again.", file=source)
    summary = json.loads((folder / SUMMARY).read_bytes())
    return Stored("ingest", value_hash([sealed.digest, []]), True, summary)
