"""`shelfwise adopt`"""

from pathlib import Path
from typing import Annotated

import typer

from shelfwise_flows.commands.options import located
from shelfwise_flows.commands.terminal import printable


def adopt(
    runs: Annotated[
        list[Path],
        typer.Argument(
            metavar="RUN...",
            help="A run's folder, or a folder of runs for whatever ran last. Give one for each job, or a batch's "
            "folder for all of its plans.",
        ),
    ],
    undo: Annotated[
        bool, typer.Option("--undo", help="Take back the last adoption of the run's job.")
    ] = False,
    rejected: Annotated[
        list[str] | None,
        typer.Option(
            "--except",
            metavar="PRODUCT|FILE",
            help="Adopt all but the change of this product's style, or of those in a file. Repeatable.",
        ),
    ] = None,
) -> None:
    """Make a run, or its proposal, the plan in force until the season's last day."""
    from shelfwise.jobs import adopting

    runs = list(map(located, runs))
    for line in adopting.adopt(runs, undo=undo, reject=rejected or ()).splitlines():
        print(printable(line))
