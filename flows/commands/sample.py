"""`shelfwise sample`"""

from pathlib import Path
from typing import Annotated

import typer

from shelfwise.errors import InputError
from shelfwise_flows.commands import options
from shelfwise_flows.commands.terminal import print_json


def sample(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Where to write them: .csv or .csv.gz.")],
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The same seed gives the same file.")] = 0,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
    as_json: options.Json = False,
) -> None:
    """Write generated transactions, and their true parameters."""
    from shelfwise.experiments.sample import write_sample
    from shelfwise.store.files import explained

    if file.exists() and not force:
        raise InputError("The file exists", "Choose another name, or add --force to replace it.", file=file)
    with explained(file):
        file.parent.mkdir(parents=True, exist_ok=True)
        truth = write_sample(file, seed)
    if as_json:
        print_json({"transactions": str(file), "truth": str(truth)})
    else:
        print(f"Wrote generated transactions to {file}, and the true parameters to {truth}.")
