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
