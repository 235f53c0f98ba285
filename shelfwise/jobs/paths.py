"""Which runs a user's path stands for. A folder of runs, and its `latest`, stand for whatever ran last."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from shelfwise.errors import InputError
from shelfwise.store.batches import BATCHES, StoredBatch, open_batch
from shelfwise.store.run import LATEST, StoredRun, open_run


def batch_meant(path: Path | str) -> StoredBatch | None:
    runs_folder = _asking_for_latest(Path(path).expanduser())
    return _last_if_batch(runs_folder) if runs_folder else open_batch(path)


def open_runs(paths: Sequence[Path | str]) -> tuple[list[StoredRun], list[str]]:
    """These runs, with a batch standing for those that it counts; and the names of the plans that it does not."""
    runs, left_out = [], []
    for path in paths:
        found, others = batch.to_act_on() if (batch := batch_meant(path)) else ([open_run(path)], [])
        runs += found
        left_out += others
    return list(dict.fromkeys(runs)), left_out


def open_one_run(path: Path | str) -> StoredRun:
    """`open_run`, where one plan of a batch must not pass for all of it."""
    batch = batch_meant(path)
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
    if run is None:
        return batch
    # Only a batch's plans have a key.
    if batch and run.manifest.started <= (
        batch.record.finished if run.manifest.key else batch.record.started
    ):
        return batch
    if run.manifest.key:
        remedy = f"Wait for it or run the job again. For that plan alone, give {run.folder}."
        raise InputError(
            "The latest run is one plan of a batch that has not finished", remedy, file=runs_folder
        )
    return None
