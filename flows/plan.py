"""The flows. Their docstrings and parameters are what the Prefect UI shows."""

from pathlib import Path
from typing import Any

from prefect import flow, runtime
from prefect.states import Completed, Failed
from pydantic import Field

from shelfwise.base.section import Section
from shelfwise.errors import InputError
from shelfwise.jobs import adopting
from shelfwise.optimize.assortment.settings import PolicySettings
from shelfwise.optimize.design.settings import DesignSettings
from shelfwise.optimize.simulation.settings import SimulationSettings
from shelfwise.pipeline import setup
from shelfwise.pipeline.settings.reading import read_settings, without_defaults
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.pipeline.what_if import WhatIf
from shelfwise.store import StoredRun
from shelfwise.store.batches import BATCHES, open_batch
from shelfwise.store.run import LATEST
from shelfwise_flows import preflight
from shelfwise_flows.nights.closing import close_night, log_of
from shelfwise_flows.nights.retention import retention
from shelfwise_flows.nights.waiting import wait_for_export
from shelfwise_flows.outcomes import HELD, Batch, Held, SomePlansFailed
from shelfwise_flows.pipeline import plan_from_problem, plan_from_transactions, vary_plan
from shelfwise_flows.runners import die_with_parent
from shelfwise_flows.server.records import hide_expected_tracebacks, is_scheduled, name_flow_run


class SolveSettings(Section):
    """The settings that apply to a problem file."""

    out: Path | None = Settings.model_fields["out"]  # type: ignore[assignment]
    job: str | None = Field(None, description="Runs of one job are compared with each other.")
    seed: int = Settings.model_fields["seed"]  # type: ignore[assignment]
    design: DesignSettings = DesignSettings()
    policy: PolicySettings = PolicySettings()
    simulation: SimulationSettings = SimulationSettings()

    @classmethod
    def among(cls, settings: Settings) -> "SolveSettings":
        return cls.model_validate(settings.model_dump(include=set(cls.model_fields)))


@flow(name="shelfwise-run", persist_result=False)
def plan(settings: Settings) -> StoredRun | Batch:
    """From transactions to a design for each product and a policy for what to show.

    Args:
        settings: Paths are on the machine that runs `shelfwise serve`.
    """
    _begin()
    if runtime.deployment.id:
        # The form has named the flow run, and has spelled out every default.
        return _shown(_plan(without_defaults(settings)))
    name_flow_run(setup.job_of(settings))
    return _shown(_plan(settings))


@flow(name="shelfwise-nightly", persist_result=False)
def nightly(config: Path | None = None, overrides: dict[str, Any] | None = None) -> StoredRun | Batch:
    """The same job on a schedule. The settings file and the input are read afresh each time.

    Args:
        config: The settings file.
        overrides: Settings that replace the file's, by dotted name, such as {"ingest.match": "clock"}.
    """
    _begin()
    settings = read_settings(config, overrides)
    name_flow_run(setup.job_of(settings))
    night, record = runtime.flow_run.id, log_of(settings).read()
    # A night that was cut short after its last step has had its export.
    expects_export = is_scheduled() and night not in record.closed
    export = wait_for_export(settings, expects_export, record.export)
    is_unchanged = expects_export and export is not None and export == record.export
    try:
        outcome = _plan(settings)
    except SomePlansFailed as error:
        close_night(settings, error.batch, night, export if expects_export else None, is_unchanged)
        raise
    # `serve` reports every other failure, as it must those that leave no process to do so.
    close_night(settings, outcome, night, export if expects_export else None, is_unchanged)
    return _shown(outcome)


@flow(name="shelfwise-what-if", persist_result=False)
def what_if(
    changes: WhatIf = WhatIf(),  # noqa: B008
    config: Path | None = None,
    overrides: dict[str, Any] | None = None,
) -> StoredRun:
    """Tries a change on the current plan's sales, and shows both side by side. The plan stays as it is."""
    _begin()
    settings, current = changes.current_plan(read_settings(config, overrides))
    tried = changes.applied_to(settings)
    with retention(tried, {setup.what_if_job(tried)}):
        return vary_plan(current, tried) if current else plan_from_transactions(tried, what_if=True)


@flow(name="shelfwise-adopt", persist_result=False)
def adopt(
    run: str = "",
    undo: bool = False,
    config: Path | None = None,
    overrides: dict[str, Any] | None = None,
    reject: str = "",
) -> Any:
    """Makes a run, or its proposal, the plan in force until the season's last day.

    Args:
        run: The name of the run or the batch, as at the end of its report. Leave it empty for the job's latest.
        undo: Take back the last adoption instead.
        reject: Products whose change you do not want, one on each line. The report lists those that you tick.
    """
    _begin()
    settings = read_settings(config, overrides)
    name, folder = run.strip() or f"{LATEST}-{setup.job_of(settings)}", setup.runs_folder(settings.out)
    if Path(name).name != name or name.startswith("."):
        raise InputError("This is not the name of one run", "Give the name at the end of its report.")
    is_batch = open_batch(folder / BATCHES / name) if run.strip() else settings.batch.is_used
    rejected = [line.strip() for line in reject.splitlines() if line.strip()]
    done = adopting.adopt(folder / BATCHES / name if is_batch else folder / name, undo=undo, reject=rejected)
    return Completed(message=done, data=done)


@flow(name="shelfwise-solve", persist_result=False)
def solve(problem: Path, settings: SolveSettings = SolveSettings()) -> StoredRun:  # noqa: B008
    """Designs, policies and their simulation, for a model that you already have.

    Args:
        problem: The problem file, on the machine that runs `shelfwise serve`.
        settings: How to solve it.
    """
    _begin()
    full = without_defaults(Settings.model_validate(settings.model_dump()))
    if not runtime.deployment.id:
        name_flow_run(setup.job_name(full, [problem]))
    preflight.check_solve(problem, full)
    return plan_from_problem(problem.absolute(), full)


def _begin() -> None:
    hide_expected_tracebacks()
    if runtime.deployment.id:
        die_with_parent()


def _plan(settings: Settings) -> StoredRun | Batch:
    preflight.check_run(settings)
    if settings.batch.is_used:
        from shelfwise_flows.batch import plan_batch

        return plan_batch(settings)
    with retention(settings, {setup.job_of(settings)}):
        return plan_from_transactions(settings)


def _shown(outcome: StoredRun | Batch) -> Any:
    """A held run ends as a kind of failure, since the UI's dashboard calls attention to nothing else."""
    held = list(outcome.held.values()) if isinstance(outcome, Batch) else [outcome]
    if not held or not (reason := held[0].manifest.held):
        return outcome
    count = f"{len(held):,} plans are held. The first: " if len(held) > 1 else ""
    return Failed(name=HELD, message=count + reason, data=Held(outcome))
