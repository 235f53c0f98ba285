"""`shelfwise run`"""

import shlex
import sys
from typing import TYPE_CHECKING

import typer

from shelfwise.errors import InputError
from shelfwise_flows.commands import options
from shelfwise_flows.commands.terminal import complain, print_json, printable

if TYPE_CHECKING:
    from shelfwise.pipeline.settings.schema import Settings
    from shelfwise.store import StoredRun
    from shelfwise.store.batches import StoredBatch
    from shelfwise_flows.outcomes import Batch

_REASONS_SHOWN = 3


def run(
    files: options.Files = None,
    config: options.Config = None,
    out: options.Out = None,
    seed: options.Seed = None,
    match: options.Match = None,
    category: options.Category = None,
    each_category: options.EachCategory = False,
    workers: options.Workers = None,
    dask: options.Dask = None,
    assignments: options.Assignments = None,
    as_json: options.Json = False,
) -> None:
    """Turn transactions into a recommendation.

    With no file, here or in the settings, it runs on a generated sample.
    """
    from shelfwise.pipeline.settings.reading import read_settings
    from shelfwise_flows.commands.launch import show_run
    from shelfwise_flows.nights.closing import close_night, log_of, report_trouble
    from shelfwise_flows.outcomes import Batch, describe_failure

    named = {"out": out, "seed": seed, "batch.workers": workers, "batch.dask_address": dask}
    named |= options.selection(files, match, category, each_category)
    settings = read_settings(config, options.overrides(assignments, named))
    try:
        outcome = _plan(settings)
    except Exception as error:
        report_trouble(log_of(settings), "failed", f"The run failed. {describe_failure(error)}")
        raise
    close_night(settings, outcome)
    if log_of(settings).read().undelivered:
        print("The notification was not delivered. Try `shelfwise notify`.", file=sys.stderr)
    if isinstance(outcome, Batch):
        _show_batch(outcome, as_json)
    else:
        show_run(outcome, as_json)


def _plan(settings: "Settings") -> "StoredRun | Batch":
    from shelfwise_flows import preflight
    from shelfwise_flows.commands.launch import BATCHING, ESTIMATING, SOLVING, flow_session
    from shelfwise_flows.nights.waiting import wait_for_export
    from shelfwise_flows.outcomes import Held, SomePlansFailed

    wait_for_export(settings)
    preflight.check_run(settings)
    if not settings.files:
        print("No file was given, so this run uses generated data.", file=sys.stderr)
    # A batch is planned by other processes.
    with flow_session(*(BATCHING if settings.batch.is_used else (*SOLVING, *ESTIMATING))):
        from shelfwise_flows.plan import plan

        try:
            return plan(settings)
        except SomePlansFailed as error:
            return error.batch
        except Held as error:
            return error.outcome


def _show_batch(batch: "Batch", as_json: bool) -> None:
    from shelfwise_flows.outcomes import SomePlansFailed, describe_failure

    assert batch.stored is not None
    failures = {name: describe_failure(error) for name, error in batch.failures.items()}
    if as_json:
        summaries = {name: run.summary for name, run in batch.runs.items()}
        print_json({"runs": summaries, "failed": failures, "skipped": batch.skipped} | batch.stored.summary)
    else:
        _print_front_page(batch, batch.stored)
    for name, failure in failures.items():
        complain(f"{name}: {failure}")
    if batch.has_failed:
        if not failures:
            complain(str(SomePlansFailed(batch)))
        raise typer.Exit(2 if all(isinstance(error, InputError) for error in batch.failures.values()) else 1)


def _print_front_page(batch: "Batch", stored: "StoredBatch") -> None:
    from rich.console import Console

    from shelfwise.base.text import listing
    from shelfwise.report.front_page import FrontPage

    FrontPage.of(stored).print(Console())
    for name, reason in list(batch.skipped.items())[:_REASONS_SHOWN]:
        print(printable(f"Skipped {name}: {reason}"))
    if batch.held:
        folder = shlex.quote(str(stored.runs_folder))
        print(printable(f"Held: {listing(batch.held)}. To accept all: shelfwise accept {folder}"))
    for label, name in (("Front page", "report.html"), ("Changes", "changes.csv"), ("Batch", "")):
        print(printable(f"{label:<11}{stored.folder / name}"), flush=True)
