"""`shelfwise export`"""

from pathlib import Path
from typing import Annotated

import typer

from shelfwise_flows.commands.options import located
from shelfwise_flows.commands.terminal import printable


def export(
    runs: Annotated[
        list[Path],
        typer.Argument(
            metavar="RUN...",
            help="A run's folder, or a folder of runs for whatever ran last. Several, or a batch's folder, make "
            "one set of files.",
        ),
    ],
    form: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="NAME",
            help="csv, shopify or woocommerce. [default: that of --products, or csv]",
        ),
    ] = None,
    products: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The shop's product export. [default: the run's stock table, if it is one]"
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where the files go. [default: export-NAME, after the run]"),
    ] = None,
    partial: Annotated[
        bool, typer.Option("--partial", help="Leave products that cannot be matched to be changed by hand.")
    ] = False,
) -> None:
    """Write a run's changes as files for the shop, with files that undo them."""
    from shelfwise.base.text import listing
    from shelfwise.jobs.paths import batch_meant, open_runs
    from shelfwise.report.export import export_runs

    runs = list(map(located, runs))
    opened, left_out = open_runs(runs)
    made = export_runs(opened, form and form.casefold(), products, partial=partial)
    # Not inside the run, where `prune` would delete the undo files.
    folder = (out or Path(f"export-{(batch_meant(runs[0]) or opened[0]).folder.name}")).expanduser()
    if written := made.write(folder):
        print(printable(f"Wrote {len(written)} files to {folder}. Nothing in the shop has changed.\n"))
    print(printable(made.steps))
    if left_out:
        print(printable(f"\nLeft out, as the batch's front page explains: {listing(left_out)}."))
