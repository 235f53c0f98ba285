"""`shelfwise accept`"""

from pathlib import Path
from typing import Annotated

import typer

from shelfwise.errors import InputError
from shelfwise_flows.commands.options import located
from shelfwise_flows.commands.terminal import printable


def accept(
    run: Annotated[
        Path,
        typer.Argument(metavar="RUN", help="A held run's folder, or a folder of runs for all that wait."),
    ],
) -> None:
    """Make a held run the latest, once you know that its input is right."""
    from shelfwise.pipeline import writing
    from shelfwise.store.manifest import MANIFEST
    from shelfwise.store.run import held_runs, open_run

    folder = located(run).expanduser()
    runs = [open_run(folder)] if (folder / MANIFEST).exists() else held_runs(folder)
    if not runs:
        raise InputError("No run here is held", "`shelfwise status` lists those that are.", file=run)
    for held in runs:
        writing.accept(held)
        print(printable(f"Accepted {held.folder}: it is now latest-{held.manifest.job}."))
