"""`shelfwise experiment`"""

from pathlib import Path
from typing import Annotated

import typer

from shelfwise.errors import InputError
from shelfwise.experiments.registry import STUDIES
from shelfwise_flows.commands import options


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
    from shelfwise_flows.experiment_checks import check_experiment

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
