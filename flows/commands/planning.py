"""The commands that read and plan: `sample`, `check`, `solve`, `experiment` and `run`."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shelfwise.errors import InputError
from shelfwise.experiments.registry import STUDIES
from shelfwise_flows.commands import options
from shelfwise_flows.commands.terminal import complain, print_json, printable

if TYPE_CHECKING:
    from shelfwise.pipeline.settings.schema import Settings
    from shelfwise.store import StoredRun
    from shelfwise.store.batches import StoredBatch
    from shelfwise_flows.outcomes import Batch


def sample(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Where to write them: .csv or .csv.gz.")],
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The same seed gives the same file.")] = 0,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
    as_json: options.Json = False,
    stock: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write the first run's clothes shop instead, with its stock table here."
        ),
    ] = None,
) -> None:
    """Write generated transactions, and their true parameters."""
    from shelfwise.experiments.sample import write_boutique, write_sample
    from shelfwise.store.files import explained

    for path in filter(None, (file, stock)):
        if path.exists() and not force:
            raise InputError(
                "The file exists", "Choose another name, or add --force to replace it.", file=path
            )
    if stock and stock.resolve() == file.resolve():
        raise InputError("The sales and the stock need a file each", "Give --stock another name.", file=stock)
    with explained(file):
        file.parent.mkdir(parents=True, exist_ok=True)
        if stock:
            write_boutique(file, stock, seed)
            key, words, other = "stock", "stock table", stock
        else:
            key, words, other = "truth", "true parameters", write_sample(file, seed)
    if as_json:
        print_json({"transactions": str(file), key: str(other)})
    else:
        print(f"Wrote generated transactions to {file}, and the {words} to {other}.")


def check(
    files: options.Files = None,
    config: options.Config = None,
    match: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="Only products whose category or description contains TEXT."),
    ] = None,
    category: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this category. Repeatable.")
    ] = None,
    assignments: options.Assignments = None,
    as_json: options.Json = False,
) -> None:
    """Say how the files are read, without running anything."""
    from shelfwise import ingest
    from shelfwise.pipeline import setup
    from shelfwise.pipeline.settings.reading import read_settings

    named = {"files": files or None, "ingest.match": match, "ingest.categories": category or None}
    settings = read_settings(config, options.overrides(assignments, named))
    if not settings.files:
        raise InputError("There is no file to check", "Name one, here or as `files` in the settings file.")
    transactions = ingest.read_transactions(setup.transaction_files(settings), settings.ingest)
    lines = [ingest.describe(transactions)]
    products, tables = transactions.products["product"], {}
    for name, path, read in (
        ("Stock table", settings.planning.stock_table, ingest.read_stock_table),
        ("Price table", settings.choice.price_table, ingest.read_price_table),
    ):
        if path:
            tables[name] = read(path, settings.ingest, products=products)
            listed = tables[name]["product"].drop_duplicates()
            known = int(listed.isin(products).sum())
            lines.append(
                f"{name} {path.name}: {len(listed):,} products, {known:,} of them in these transactions."
            )
    styles = ingest.product_range(transactions, tables.get("Stock table"), settings.ingest)["style"]
    if len(sizes := styles[styles != ""]):
        lines.append(
            f"Styles: {len(sizes):,} products are the sizes of {sizes.nunique():,}, such as {sizes.iloc[0]}."
        )
    if as_json:
        print_json({"ingest": transactions.summary()})
        for warning in transactions.warnings:
            typer.echo(f"Warning: {printable(warning.text)}", err=True)
    else:
        print(printable("\n".join(lines)))


def solve(
    problem: Annotated[Path, typer.Argument(metavar="PROBLEM.json", help="The problem file.")],
    config: options.Config = None,
    out: options.Out = None,
    seed: options.Seed = None,
    assignments: options.Assignments = None,
    as_json: options.Json = False,
) -> None:
    """Design and simulate a model that you already have."""
    from shelfwise.pipeline.settings.reading import read_settings
    from shelfwise_flows import preflight
    from shelfwise_flows.commands.launch import SOLVING, flow_session, show_run

    settings = read_settings(config, options.overrides(assignments, {"out": out, "seed": seed}))
    preflight.check_solve(problem, settings)
    with flow_session(*SOLVING):
        from shelfwise_flows import plan

        run = plan.solve(problem.absolute(), plan.SolveSettings.among(settings))
    show_run(run, as_json)


def experiment(
    name: Annotated[str, typer.Argument(metavar="NAME", help=f"The study: {', '.join(STUDIES)}.")],
    files: options.Files = None,
    estimates: Annotated[
        Path | None, typer.Option(metavar="RUN", help="Draw the problems from this run's estimates.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="A small size, to try the study out.")] = False,
    config: options.Config = None,
    out: options.Out = None,
    seed: options.Seed = None,
    match: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="Only products whose category or description contains TEXT."),
    ] = None,
    category: Annotated[str | None, typer.Option(metavar="NAME", help="Only this category.")] = None,
    workers: options.Workers = None,
    dask: options.Dask = None,
    assignments: options.Assignments = None,
    as_json: options.Json = False,
) -> None:
    """Repeat one of the paper's studies, with our methods beside it.

    The problems are drawn from the paper's printed estimates, unless you give transactions or a run. A study
    that was stopped goes on from there when you give the same command again.
    """
    from shelfwise.pipeline.settings.reading import read_settings
    from shelfwise_flows.commands.launch import flow_session
    from shelfwise_flows.commands.terminal import print_json
    from shelfwise_flows.preflight import check_experiment

    named = options.selection(files, [match] if match else None, [category] if category else None)
    named |= {"out": out, "seed": seed, "batch.workers": workers, "batch.dask_address": dask}
    named |= {"experiment.estimates": estimates, "experiment.quick": quick or None}
    settings = read_settings(config, options.overrides(assignments, named))
    if settings.experiment.estimates and (files or match or category):
        remedy = "Leave out either the run, or the files, --match and --category."
        raise InputError("A run's estimates are used as they are", remedy, file=settings.experiment.estimates)
    check_experiment(name, settings)
    with flow_session("shelfwise_flows.experiment"):
        from shelfwise_flows.experiment import run_experiment

        report = run_experiment(name, settings)
    if as_json:
        print_json(report.summary())
    else:
        from rich.console import Console

        report.print(Console())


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
