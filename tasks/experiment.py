"""The tasks of a study: get the estimates, measure a part, write the report."""

import threading
from pathlib import Path
from typing import TYPE_CHECKING

from shelfwise import estimate, ingest
from shelfwise.base.arrays import Tables
from shelfwise.errors import InputError
from shelfwise.experiments.estimates import Estimates, fitted_estimates, paper_estimates
from shelfwise.experiments.experiment import Experiment, Part
from shelfwise.experiments.sample import CATEGORY
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.store import open_run, read_tables, write_json, write_tables, write_text
from shelfwise.store.run import SUMMARY
from shelfwise.store.versions import code_version
from shelfwise_tasks.artifacts import publish
from shelfwise_tasks.stage import stage_task

if TYPE_CHECKING:
    from shelfwise.experiments.report import StudyReport

# A Dask worker may have several threads, but CPU time is measured for its whole process.
_ONE_PART_AT_A_TIME = threading.Lock()


@stage_task(name="estimates")
def find_estimates(settings: Settings, files: list[Path], title: str) -> Estimates:
    """Those of the run that the settings name, or else of `files`, or else the paper's."""
    year = settings.experiment.year
    if settings.experiment.estimates:
        run = open_run(settings.experiment.estimates)
        choice = estimate.ChoiceFit.from_tables(run.tables("seasons"))
        hazard = estimate.HazardFit.from_tables(run.tables("hazard"))
        return fitted_estimates(choice, hazard, run.manifest.title, year, run.manifest.generated)
    if not files:
        return paper_estimates()
    transactions = ingest.read_transactions(files, settings.ingest)
    path = settings.choice.price_table
    prices = path and ingest.read_price_table(path, settings.ingest, transactions.products["product"])
    transactions, prices = estimate.on_own_footing(transactions, prices)
    choice = estimate.fit_choice(transactions, settings.choice, settings.seed, prices)
    hazard = estimate.fit_hazard(transactions, settings.hazard, settings.seed)
    generated = bool(transactions.products["category"].str.contains(CATEGORY, regex=False).all())
    return fitted_estimates(choice, hazard, title, year, generated)


@stage_task(name="problems", task_run_name="problems {part.name}")
def measure_part(experiment: Experiment, part: Part, code: str) -> Tables:
    """The tables go back to the flow, so that a worker needs no folder in common with it."""
    if code != code_version():
        raise InputError(
            "A worker runs other code than this command", "Install one version of shelfwise on all."
        )
    return _measure_alone(experiment, part)


def _measure_alone(experiment: Experiment, part: Part) -> Tables:
    # A task's own function is pickled with the globals that it names, which a lock does not survive.
    with _ONE_PART_AT_A_TIME:
        return experiment.measure(part)


@stage_task(name="study report")
def report_study(experiment: Experiment, parts: list[Path], folder: Path) -> "StudyReport":
    # Workers import this module too, and draw no charts.
    from shelfwise.experiments.report import REPORT, StudyReport

    report = StudyReport(experiment.combine([read_tables(part) for part in parts]), folder)
    write_tables(folder, report.tables)
    write_text(folder / REPORT, report.html())
    # Written last, so that it marks the study as whole.
    write_json(folder / SUMMARY, report.summary())
    publish(f"experiment-{experiment.name}", report.markdown(), f"Study {folder.name}")
    return report
