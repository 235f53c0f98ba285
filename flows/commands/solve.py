"""`shelfwise solve`"""

from pathlib import Path
from typing import Annotated

import typer

from shelfwise_flows.commands import options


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
