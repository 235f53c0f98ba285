"""`shelfwise offer`"""

from pathlib import Path
from typing import Annotated

import typer

from shelfwise.errors import InputError
from shelfwise_flows.commands import options
from shelfwise_flows.commands.terminal import print_json, printable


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
