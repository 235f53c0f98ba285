"""Runs the library's stages as Prefect tasks, in a run on disk."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from prefect import runtime

from shelfwise.jobs.lifecycle import abandoned_runs, amend, finish, new_run
from shelfwise.jobs.state import following
from shelfwise.pipeline import setup
from shelfwise.pipeline.order import FROM_PROBLEM, FROM_TRANSACTIONS, waits_for
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.pipeline.stage import Given, Reading, Stage
from shelfwise.store import InputFile, Manifest, StoredRun
from shelfwise.store.batches import Member
from shelfwise_flows.server.records import hide_expected_tracebacks, mark_as_killed
from shelfwise_tasks.progress import watcher
from shelfwise_tasks.report import write_report
from shelfwise_tasks.sample import SAMPLE_FILE, generate_sample, generated_stock
from shelfwise_tasks.stage import Stored, store_stage, take_ingest, task_of


def plan_from_transactions(settings: Settings, what_if: bool = False) -> StoredRun:
    """One plan, from transactions to report."""
    files = setup.transaction_files(settings)
    with _new_run(settings, _manifest(settings, files, what_if)) as run:
        if files:
            return _run_stages(FROM_TRANSACTIONS, Given(run, settings, files))
        sample = generate_sample(run, settings.seed)
        given = Given(
            run,
            settings,
            [run.folder / sample.stage / SAMPLE_FILE],
            None if settings.planning.stock_table else generated_stock(run),
        )
        return _run_stages(FROM_TRANSACTIONS, given, [sample])


def plan_from_cleaned(
    settings: Settings, member: Member, cleaned: Path, read: Sequence[InputFile]
) -> StoredRun:
    """One plan of a batch, from its own transactions. `read` are the files that they came from."""
    manifest = _manifest(settings, [], what_if=False)
    manifest = replace(
        manifest,
        inputs=(*read, *manifest.inputs),
        effort_share=member.effort_share,
        key=member.key,
        elasticity_prior=member.elasticity_prior,
        beliefs=member.beliefs,
    )
    with _new_run(settings, manifest) as run:
        return _run_stages(FROM_TRANSACTIONS, Given(run, settings, cleaned=cleaned))


def vary_plan(current: StoredRun, settings: Settings) -> StoredRun:
    """A what-if on the transactions that `current` read, whatever the export holds by now."""
    manifest = _manifest(settings, [], what_if=True)
    inputs = {entry.path: entry for entry in (*current.manifest.inputs, *manifest.inputs)}
    manifest = replace(
        following(current.runs_folder, manifest, varied=current),
        generated=current.manifest.generated,
        effort_share=current.manifest.effort_share,
        elasticity_prior=current.manifest.elasticity_prior,
        beliefs=current.manifest.beliefs,
        inputs=tuple(inputs.values()),
    )
    with _new_run(settings, manifest) as run:
        stock = None if settings.planning.stock_table else generated_stock(current)
        return _run_stages(
            FROM_TRANSACTIONS, Given(run, settings, stock=stock), taken=[take_ingest(run, current)]
        )


def _manifest(settings: Settings, files: list[Path], what_if: bool) -> Manifest:
    inputs = files + setup.side_tables(settings)
    manifest = setup.new_manifest("run", settings, settings.files, setup.product_filters(settings), inputs)
    if what_if:
        return replace(manifest, job=setup.what_if_job(settings), what_if=True)
    folder = setup.runs_folder(settings.out)
    return following(folder, setup.placed(manifest, folder))


def plan_from_problem(path: Path, settings: Settings) -> StoredRun:
    """One plan for a model that the user already has."""
    with _new_run(settings, setup.new_manifest("solve", settings, [path], [], [path])) as run:
        return _run_stages(FROM_PROBLEM, Given(run, settings, [path]))


def _run_stages(
    stages: Sequence[Stage],
    given: Given,
    first: Sequence[Stored] = (),
    taken: Sequence[Stored] = (),
) -> StoredRun:
    """`first` is what the first stage rests on, and `taken` are stages that the run holds already."""
    done, reading, run = {stage.stage: stage for stage in taken}, Reading(given), given.run
    assert isinstance(run, StoredRun)
    for stage in (each for each in stages if each.name not in done):
        reading.go_on(run, partial(watcher.get().advance, stage.doing))
        # In a batch the whole plan is one task, since a task and an artifact for each stage would swamp the server.
        work = partial(store_stage, stage, reading) if given.cleaned else task_of(stage, reading)
        done[stage.name] = work(run, [done[name] for name in waits_for(stage, stages)] or first)
        if done[stage.name].summary.get("generated"):
            run = amend(run, generated=True)
    report = write_report.fn if given.cleaned else write_report
    return finish(report(run, given.settings, list(done.values())))


@contextmanager
def _new_run(settings: Settings, manifest: Manifest) -> Iterator[StoredRun]:
    hide_expected_tracebacks()
    folder = setup.runs_folder(settings.out)
    for dead in abandoned_runs(folder, manifest.job):
        # A night that is taken up again finds its own earlier attempt.
        if dead.manifest.flow_run and dead.manifest.flow_run != runtime.flow_run.id:
            mark_as_killed(dead.manifest.flow_run)
    # A batch's flow run goes on after one of its plans has died.
    flow_run = None if settings.batch.is_used and manifest.kind == "run" else runtime.flow_run.id
    with new_run(folder, replace(manifest, flow_run=flow_run)) as run:
        yield run
