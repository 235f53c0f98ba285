"""`shelfwise check`"""

from typing import Annotated

import typer

from shelfwise.errors import InputError
from shelfwise_flows.commands import options
from shelfwise_flows.commands.terminal import print_json, printable


def check(
    files: options.Files = None,
    config: options.Config = None,
    match: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="Only products whose category or description contains TEXT."),
    ] = None,
    category: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this category. Repeatable.")
    ] = None,
    assignments: options.Assignments = None,
    as_json: options.Json = False,
) -> None:
    """Say how the files are read, without running anything."""
    from shelfwise import ingest
    from shelfwise.pipeline import setup
    from shelfwise.pipeline.settings.reading import read_settings

    named = {"files": files or None, "ingest.match": match, "ingest.categories": category or None}
    settings = read_settings(config, options.overrides(assignments, named))
    if not settings.files:
        raise InputError("There is no file to check", "Name one, here or as `files` in the settings file.")
    transactions = ingest.read_transactions(setup.transaction_files(settings), settings.ingest)
    lines = [ingest.describe(transactions)]
    products, tables = transactions.products["product"], {}
    for name, path, read in (
        ("Stock table", settings.planning.stock_table, ingest.read_stock_table),
        ("Price table", settings.choice.price_table, ingest.read_price_table),
    ):
        if path:
            tables[name] = read(path, settings.ingest, products=products)
            listed = tables[name]["product"].drop_duplicates()
            known = int(listed.isin(products).sum())
            lines.append(
                f"{name} {path.name}: {len(listed):,} products, {known:,} of them in these transactions."
            )
    styles = ingest.product_range(transactions, tables.get("Stock table"), settings.ingest)["style"]
    if len(sizes := styles[styles != ""]):
        lines.append(
            f"Styles: {len(sizes):,} products are the sizes of {sizes.nunique():,}, such as {sizes.iloc[0]}."
        )
    if as_json:
        print_json({"ingest": transactions.summary()})
        for warning in transactions.warnings:
            typer.echo(f"Warning: {printable(warning.text)}", err=True)
    else:
        print(printable("\n".join(lines)))
