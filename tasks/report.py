"""Writes what people read. It is never skipped, since it compares the run with the one before."""

from prefect import get_run_logger

from shelfwise.jobs.held_runs import reason_to_hold
from shelfwise.jobs.lifecycle import amend
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.pipeline.summary import doubts_about_input, run_summary
from shelfwise.pipeline.writing import write_answer
from shelfwise.store import StoredRun
from shelfwise_tasks.artifacts import publish_stage
from shelfwise_tasks.links import links_to
from shelfwise_tasks.progress import watcher
from shelfwise_tasks.stage import Stored, stage_task

_DOING = "Writing the report"


@stage_task(name="report")
def write_report(run: StoredRun, settings: Settings, stages: list[Stored]) -> StoredRun:
    watcher.get().begin(_DOING)
    warnings = doubts_about_input(run, settings, stages[0].summary.get("ingest"))
    if held := reason_to_hold(run):
        warnings = (held, *warnings)
    for warning in warnings:
        get_run_logger().warning(warning)
    outcomes = {stage.stage: "reused" if stage.reused else "computed" for stage in stages}
    run = amend(run, warnings=warnings, stages=outcomes, held=held)
    answer = write_answer(run, run_summary(run, (stage.summary for stage in stages)))
    # The newest page under the job's `report` key stays that of its last good run.
    publish_stage(run, "held" if held else "report", _artifact(run, answer))
    get_run_logger().info("The report is %s", run.final_folder / "report.html")
    watcher.get().end(_DOING, "done")
    return run


def _artifact(run: StoredRun, answer: str) -> str:
    """The links, and a what-if's comparison, go right below the title, where no long table hides them."""
    from shelfwise.report.changes import beside_current_plan

    title, _, rest = answer.partition("\n")
    comparison = [beside_current_plan(run)] if run.manifest.what_if else []
    return "\n\n".join([title, links_to(run), *comparison, rest])
