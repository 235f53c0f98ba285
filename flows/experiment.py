"""The flow of a study. Each part is stored as it comes in, so a rerun takes up where a killed run stopped."""

from collections.abc import Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from pathlib import Path

from filelock import Timeout
from prefect import flow, runtime
from prefect.futures import as_completed

from shelfwise.errors import InputError, ShelfwiseError
from shelfwise.experiments.experiment import Experiment, Part
from shelfwise.experiments.report import StudyReport
from shelfwise.pipeline import setup
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.store import write_tables, write_text
from shelfwise.store.files import value_hash
from shelfwise.store.locks import hold
from shelfwise.store.seals import reuse, seal
from shelfwise.store.versions import code_version, library_versions
from shelfwise_flows.preflight import check_experiment
from shelfwise_flows.runners import task_runner
from shelfwise_flows.server.records import hide_expected_tracebacks, mark_as_killed
from shelfwise_tasks.experiment import find_estimates, measure_part, report_study
from shelfwise_tasks.progress import watcher

EXPERIMENTS = "experiments"


@flow(name="shelfwise-experiment", flow_run_name="{name}", persist_result=False)
def run_experiment(name: str, settings: Settings) -> StudyReport:
    """One of the paper's studies, with our methods beside the paper's.

    Args:
        name: return-eligibility, bogo, many-designs, timing or coordinate-descent.
        settings: The study reads `experiment`, and `batch` for where to compute.
    """
    hide_expected_tracebacks()
    files = check_experiment(name, settings)
    with _step("Getting the estimates"):
        estimates = find_estimates(
            settings, files, setup.title_of(settings.files, setup.product_filters(settings))
        )
    experiment = Experiment(name, estimates, settings.experiment, settings.seed)
    # Other inputs or other code give another folder, so no study overwrites or mixes with an earlier one.
    key = value_hash([experiment.fingerprint(), code_version(), library_versions()])
    size = "-quick" if settings.experiment.quick else ""
    folder = setup.runs_folder(settings.out) / EXPERIMENTS / f"{name}{size}-{key[:8]}"
    with _working_in(folder):
        parts = {folder / "parts" / part.name: part for part in experiment.parts()}
        _measure(experiment, parts, key, settings)
        with _step("report"):
            return report_study(experiment, list(parts), folder)


def _measure(experiment: Experiment, parts: dict[Path, Part], key: str, settings: Settings) -> None:
    missing = {place: part for place, part in parts.items() if not reuse(place, key)}
    total, left = (sum(len(part.numbers) for part in each.values()) for each in (parts, missing))
    step = f"Solving {total:,} problems" + (f" ({total - left:,} are stored)" if left < total else "")
    with _step(step), task_runner(settings.batch.workers, settings.batch.dask_address) as runner:
        places = {
            runner.submit(
                measure_part, {"experiment": experiment, "part": part, "code": code_version()}
            ): place
            for place, part in missing.items()
        }
        for future in as_completed(list(places)):
            place = places[future]
            try:
                write_tables(place, future.result())
            except BrokenProcessPool as error:
                raise ShelfwiseError(
                    "A worker was killed, perhaps for lack of memory. Run the same command again, with fewer "
                    "--workers if need be: finished problems are kept."
                ) from error
            seal(place, key)
            left -= len(missing[place].numbers)
            watcher.get().advance(step, 1 - left / total)


@contextmanager
def _step(label: str) -> Iterator[None]:
    watcher.get().begin(label)
    yield
    watcher.get().end(label, "done")


@contextmanager
def _working_in(folder: Path) -> Iterator[None]:
    """Keeps other commands out, and tells the server of a flow run that died here."""
    try:
        lock = hold(folder / ".lock", wait=0)
    except Timeout:
        raise InputError("The same study is already running", "Wait for it to finish.", file=folder) from None
    note = folder / ".flow-run"
    try:
        if note.exists():
            mark_as_killed(note.read_text())
        write_text(note, runtime.flow_run.id)
        yield
    finally:
        note.unlink(missing_ok=True)
        lock.release()
