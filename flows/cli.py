"""The `shelfwise` command. Exit status: 0 done, 2 bad input or settings, 1 anything else."""

import os
import sys
from typing import Annotated

import typer

import shelfwise
from shelfwise.errors import InputError, ShelfwiseError
from shelfwise_flows.commands import acting, operating, planning
from shelfwise_flows.commands.terminal import complain
from shelfwise_flows.garbage import collect_less_often

app = typer.Typer(
    name="shelfwise",
    no_args_is_help=True,
    add_completion=False,
    # Pretty tracebacks can print local variables, and so customers' ids.
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(planning.run)
app.command()(planning.check)
app.command()(planning.solve)
app.command()(acting.offer)
app.command()(acting.adopt)
app.command()(acting.export)
app.command()(planning.experiment)
app.command()(planning.sample)
app.command()(operating.serve)
app.command()(operating.status)
app.command()(acting.accept)
app.command()(operating.notify)
app.command()(operating.prune)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"shelfwise {shelfwise.__version__}")
        raise typer.Exit


@app.callback()
def _shelfwise(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """From a retailer's transactions to a design for each product, and what to show each customer."""


def main(arguments: list[str] | None = None) -> None:
    collect_less_often()
    # The order of a threaded sum depends on the cores, and results should not. Dask's workers do the same.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments)
    except ShelfwiseError as error:
        complain(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        complain("The machine ran out of memory. Narrow the products with --match, or shorten the season.")
        sys.exit(1)
