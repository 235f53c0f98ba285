"""Many categories in one flow: a plan for each, and one failure does not stop the others."""

import shutil

from shelfwise.errors import InputError
from shelfwise.pipeline import setup
from shelfwise.pipeline.batch.closing import close_batch
from shelfwise.pipeline.batch.survey import Survey
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.report.front_page import FrontPage
from shelfwise.store import StoredRun
from shelfwise.store.batches import FAILED, SKIPPED, BatchRecord, StoredBatch, new_batch
from shelfwise.store.manifest import now
from shelfwise_flows.members import plan_members
from shelfwise_flows.nights.retention import retention
from shelfwise_flows.outcomes import Batch, SomePlansFailed
from shelfwise_tasks.artifacts import publish
from shelfwise_tasks.links import links_to_batch, report_address


def plan_batch(settings: Settings) -> Batch:
    # Workers have other working folders, so the folder of runs is settled here.
    runs, job, started = setup.runs_folder(settings.out), setup.job_of(settings), now()
    planned: set[str] = set()
    with retention(settings, planned), new_batch(runs, job, started) as folder:
        survey = Survey(settings.model_copy(update={"out": runs}), folder / "sales")
        members, errors = plan_members(survey)
        planned.update(each.job for each in members)
        shutil.rmtree(folder / "sales", ignore_errors=True)
        title = setup.title_of(settings.files, setup.product_filters(settings))
        record = BatchRecord(job, title, started, now(), survey.source, survey.last_day, tuple(members))
        stored = close_batch(folder, record, survey.products, survey.warnings)
    publish(f"{job}-plans", batch_artifact(stored))
    batch = Batch(
        {each.name: StoredRun(runs / each.run) for each in members if each.run},
        {
            each.name: errors.get(each.name, InputError(each.reason))
            for each in members
            if each.outcome == FAILED
        },
        {each.name: each.reason for each in members if each.outcome == SKIPPED},
        stored,
    )
    if batch.has_failed:
        raise SomePlansFailed(batch)
    return batch


def batch_artifact(batch: StoredBatch) -> str:
    title, _, rest = FrontPage.of(batch).markdown(report_address).partition("\n")
    return "\n\n".join([title, links_to_batch(batch), rest])
