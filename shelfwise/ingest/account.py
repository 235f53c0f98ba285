"""Says in plain text how the files were read."""

from shelfwise.ingest.tables import DROP_REASONS, FILTER_REASONS
from shelfwise.ingest.transactions import PROMOTION, FileReading, Transactions

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_FILES_SHOWN = 10
_PRODUCTS_SHOWN = 5


def describe(transactions: Transactions) -> str:
    """What `shelfwise check` prints. It holds the user's text, so it must not be printed as markup."""
    files = [_describe_file(file) for file in transactions.files[:_FILES_SHOWN]]
    if len(transactions.files) > _FILES_SHOWN:
        files.append(f"... and {len(transactions.files) - _FILES_SHOWN:,} more files")
    warnings = [f"Warning: {warning.text}" for warning in transactions.warnings]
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
        f"{summary['returns_matched']:{width},} rows of returns",
    ]
    for reason, count in sorted(summary["dropped"].items(), key=lambda entry: -entry[1]):
        example = ""
        if reason not in FILTER_REASONS:
            first = dropped[dropped["reason"] == reason].iloc[0]
            file = f" of {first['file']}" if len(transactions.files) > 1 else ""
            example = f" (first: row {first['row']}{file})"
        lines.append(f"{count:{width},} {reason}{example}. {DROP_REASONS[reason]}")
    return "\n".join(lines)


def what_rows_mean(transactions: Transactions) -> list[str]:
    """A sentence for each thing that sets these sales apart from plain order lines with dated returns."""
    sales, returns = transactions.sales, transactions.returns
    sentences = []
    if (span := sales["span"].max()) > 1 or (sales["choices"] != 1).any():
        period = {1: "day", 7: "week", 14: "fortnight"}.get(span, "month")
        sentences.append(f"Rows are totals by {period}, and each unit counts as one customer's choice.")
    if len(stores := sorted(set(sales["store"].unique()) - {""})) > 1:
        shown = ", ".join(stores[:_PRODUCTS_SHOWN]) + (", ..." if len(stores) > _PRODUCTS_SHOWN else "")
        sentences.append(f"There are {len(stores):,} stores or channels ({shown}); `stores` plans for some.")
    if (discounts := float((sales["shelf_price"] - sales["price"]) @ sales["quantity"])) > 0.005:
        sentences.append(f"Discounts took {discounts:,.2f} off the shelf prices.")
    if (tax := float(sales["tax"].fillna(0.0) @ sales["quantity"])) > 0.005:
        sentences.append(f"The shelf prices include tax. The revenue is without its {tax:,.2f}.")
    if promotions := [name.removeprefix(PROMOTION) for name in sales if name.startswith(PROMOTION)]:
        sentences.append(f"Promotion columns: {', '.join(promotions)}.")
    if returns.empty:
        sentences.append("No return was found. If returns are kept in another file, give it too.")
    without_sale = transactions.totals()["returned_units"] - returns["quantity"].sum()
    for units, trait in (
        (returns["quantity"][returns["day"].isna()].sum(), "have no date"),
        (returns["quantity"][returns["sale"] < 0].sum(), "name no sale, and count for their product"),
        (without_sale, "match no sale in these files, and are not in the return rate"),
    ):
        if units >= 0.5:
            sentences.append(f"Of the returned units, {units:,.0f} {trait}.")
    return sentences


def _describe_sales(transactions: Transactions) -> str:
    sales = transactions.sales
    visible_units, totals = sales["quantity"][sales["returns_visible"]].sum(), transactions.totals()
    lines = [
        f"{len(transactions.products):,} products, {transactions.first_day:%Y-%m-%d} to "
        f"{transactions.last_day:%Y-%m-%d}: {totals['units']:,} units sold for {totals['revenue']:,.2f} "
        f"(after discounts, before refunds), and {totals['returned_units']:,} units returned",
        *what_rows_mean(transactions),
    ]
    if visible_units and len(transactions.returns):
        lines.append(
            f"Returns can be followed for {sales['returns_visible'].mean():.0%} of sales, and "
            f"{transactions.returns['quantity'].sum() / visible_units:.1%} of those units came back"
        )
    names = transactions.products.set_index("product")["description"]
    lines.append("Most often sold:")
    by_product = sales.groupby("product").agg(size=("choices", "sum"), median=("price", "median"))
    for product, stats in by_product.nlargest(_PRODUCTS_SHOWN, "size").iterrows():
        label = " ".join(dict.fromkeys([product, names[product]])).strip()
        lines.append(f"  {label}: {stats['size']:,.0f} sales, usually at {stats['median']:,.2f}")
    return "\n".join(lines)
