"""The commands that act on a plan: `accept`, `adopt`, `export` and `offer`."""

from pathlib import Path
from typing import Annotated

import typer

from shelfwise.errors import InputError
from shelfwise_flows.commands import options
from shelfwise_flows.commands.options import located
from shelfwise_flows.commands.terminal import print_json, printable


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


def offer(
    run: Annotated[
        Path, typer.Argument(metavar="RUN", help="A run's folder, or a folder of runs for its latest.")
    ],
    date: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The day. [default: today]")] = None,
    period: Annotated[
        int | None, typer.Option(metavar="N", help="The period, from 0, in place of a day.")
    ] = None,
    stock: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PRODUCT=N|FILE",
            help="Items on hand, or a table of product and stock. Repeatable. Products left out "
            "count as sold out. [default: the planned stock]",
        ),
    ] = None,
    away: Annotated[
        list[str] | None,
        typer.Option(metavar="PRODUCT=N|FILE", help="Items sold that may still come back. Repeatable."),
    ] = None,
    customer_type: Annotated[
        int | None,
        typer.Option(metavar="N", help="The customer's type, if not the one expected at that time."),
    ] = None,
    config: options.Config = None,
    as_json: options.Json = False,
) -> None:
    """Say what to show a customer, given the time and the stock."""
    from shelfwise.jobs.paths import open_one_run
    from shelfwise.jobs.policy import offer_from_run

    folder = open_one_run(run).folder
    display = offer_from_run(
        folder,
        period=period,
        date=date,
        stock=_counts(stock, folder, config),
        out=_counts(away, folder, config),
        customer_type=customer_type,
    )
    if as_json:
        print_json(display.to_dict())
    else:
        print(printable("\n".join([str(display), *display.notes])))


def _counts(entries: list[str] | None, run: Path, config: Path | None) -> dict[str, float] | None:
    """Items by product. A later entry replaces an earlier one, so a table can be corrected by hand."""
    if not entries:
        return None
    counts: dict[str, float] = {}
    for entry in entries:
        if "=" not in entry or Path(entry).is_file():
            counts |= _table_counts(Path(entry), run, config)
            continue
        # A product's own name may hold a comma or an equals sign, so a list is one only if all of it fits.
        pairs = [pair.rpartition("=") for pair in entry.split(",")]
        if not all(product and count.strip().isdecimal() for product, _, count in pairs):
            pairs = [entry.rpartition("=")]
        for product, _, count in pairs:
            if not count.strip().isdecimal():
                raise InputError(f"{entry!r} is not a count of items", "Write a whole number, as in A=3.")
            counts[product.strip()] = int(count)
    return counts


def _table_counts(path: Path, run: Path, config: Path | None) -> dict[str, float]:
    from shelfwise.ingest import read_stock_table
    from shelfwise.jobs.policy import load_policy
    from shelfwise.pipeline.settings.reading import read_settings
    from shelfwise.store import open_run

    if not path.exists():
        raise InputError("There is no such file", "Give a stock table, or a count such as A=3.", file=path)
    products = load_policy(run).problem.products
    stores = open_run(run).manifest.settings.get("ingest", {}).get("stores", [])
    reading = read_settings(config, {"ingest.stores": stores} if stores else None).ingest
    table = read_stock_table(path, reading, products=products).dropna(subset="stock")
    # A shop's stock list also holds the products of other plans.
    table = table[table["product"].isin(products)]
    if table.empty:
        raise InputError(
            "The table gives no stock for any product of this run", "Check the codes.", file=path
        )
    return dict(zip(table["product"], table["stock"], strict=True))
