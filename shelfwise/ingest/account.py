"""Says in plain text how the files were read."""

from shelfwise.ingest.tables import DROP_REASONS, FILTER_REASONS
from shelfwise.ingest.transactions import FileReading, Transactions

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_FILES_SHOWN = 10
_PRODUCTS_SHOWN = 5


def describe(transactions: Transactions) -> str:
    """What `shelfwise check` prints. It holds the user's text, so it must not be printed as markup."""
    files = [_describe_file(file) for file in transactions.files[:_FILES_SHOWN]]
    if len(transactions.files) > _FILES_SHOWN:
        files.append(f"... and {len(transactions.files) - _FILES_SHOWN:,} more files")
    warnings = [f"Warning: {warning}" for warning in transactions.warnings]
    return "\n\n".join([*files, _describe_rows(transactions), _describe_sales(transactions), *warnings])


def _describe_file(file: FileReading) -> str:
    form = f"{file.encoding} text with {_SEPARATORS[file.separator]}" if file.separator else file.format
    return "\n".join(
        [
            file.file,
            f"  {file.rows:,} rows, {file.layout} layout, {form}",
            f"  dates: {file.date_format or 'none'}; decimal mark: {file.decimal_mark!r}",
            "  columns: " + ", ".join(f"{role} = {header}" for role, header in file.columns.items()),
        ]
    )


def _describe_rows(transactions: Transactions) -> str:
    summary, dropped = transactions.summary(), transactions.dropped
    width = len(f"{summary['rows_read']:,}")
    lines = [
        f"{summary['rows_read']:,} rows read",
        f"{summary['sales']:{width},} sales",
        f"{summary['returns_matched']:{width},} returns matched to a sale",
    ]
    for reason, count in sorted(summary["dropped"].items(), key=lambda entry: -entry[1]):
        example = ""
        if reason not in FILTER_REASONS:
            first = dropped[dropped["reason"] == reason].iloc[0]
            file = f" of {first['file']}" if len(transactions.files) > 1 else ""
            example = f" (first: row {first['row']}{file})"
        lines.append(f"{count:{width},} {reason}{example}. {DROP_REASONS[reason]}")
    return "\n".join(lines)


def _describe_sales(transactions: Transactions) -> str:
    sales = transactions.sales
    visible_units = sales["quantity"][sales["returns_visible"]].sum()
    lines = [
        f"{len(transactions.products):,} products, {transactions.first_day:%Y-%m-%d} to "
        f"{transactions.last_day:%Y-%m-%d}: {sales['quantity'].sum():,} units sold for "
        f"{(sales['price'] * sales['quantity']).sum():,.2f}"
    ]
    if visible_units:
        lines.append(
            f"Returns can be followed for {sales['returns_visible'].mean():.0%} of sales, and "
            f"{transactions.returns['quantity'].sum() / visible_units:.1%} of those units came back"
        )
    names = transactions.products.set_index("product")["description"]
    lines.append("Most often sold:")
    for product, stats in (
        sales.groupby("product")["price"].agg(["size", "median"]).nlargest(_PRODUCTS_SHOWN, "size").iterrows()
    ):
        label = f"{product} {names[product]}".strip()
        lines.append(f"  {label}: {stats['size']:,.0f} sales, usually at {stats['median']:,.2f}")
    return "\n".join(lines)
