"""Reads the tables that a user writes about products: stock and costs, and shelf prices over time.

Each row of these is a decision of the user's, so a bad cell is an error and is never set aside.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.errors import InputError
from shelfwise.ingest.files.formats import read_sheets
from shelfwise.ingest.files.sources import Source, list_sources, name_of_only
from shelfwise.ingest.layouts.spellings import PRICE_HEADERS, PRODUCT_HEADERS, STOCK, STOCK_IDS, listed
from shelfwise.ingest.product_tables.catalogues import CATALOGUES, as_stock_sheet
from shelfwise.ingest.rows.statuses import NO, YES
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import MISSING, fold, has_digit, label_key, unify_labels
from shelfwise.ingest.sheets.dates import SECONDS_PER_DAY
from shelfwise.ingest.sheets.headers import Layout, header_key
from shelfwise.ingest.sheets.sheet import TOTAL, Sheet

logger = logging.getLogger(__name__)

_DELIVERY_HEADERS = {
    "date": listed(
        "date, day, delivery date, arrival date, arrives, arrival, due, due date, expected, expected date, eta"
    ),
    "quantity": listed("quantity, qty, units, on order, quantity ordered, qty ordered, incoming"),
}
_SHELF_HEADERS = {
    "date": ["date", "day", "from", "from date", "valid from", "start", "start date"],
    "price": PRICE_HEADERS,
    "available": ["available", "availability", "in stock"],
    "until": ["until", "to", "to date", "valid to", "valid until", "end", "end date"],
}
_YES_OR_NO = {
    **dict.fromkeys(["", "yes", "y", "true", "t", "available", "in stock", "ja", "oui", "wahr", "vrai"], 1.0),
    **dict.fromkeys(
        ["no", "n", "false", "f", "unavailable", "out of stock", "nein", "non", "falsch", "faux"], 0.0
    ),
}


def read_stock_table(
    path: Source, settings: IngestSettings | None = None, products: Iterable[str] = ()
) -> pd.DataFrame:
    """One row per product: product, stock, price, unit_cost, space and salvage (NaN where not given); group,
    sku, handle and platform_id (or ""); restocked (or False); last_day and counted (or NaT).

    `path` is a file or a pandas DataFrame, and may be a Shopify or WooCommerce product export.
    A code that differs from one in `products` only in letter case or
    leading zeros takes that spelling.
    """
    required = [["product"], list(STOCK)]
    remedy = "A stock table has the column product, and any of stock, price, unit cost, space and group."
    layout = Layout("stock", {**STOCK, **STOCK_IDS}, required, remedy)
    return _read_table(path, layout, settings, products, _parse_stock, key=["product"])


def read_price_table(
    path: Source, settings: IngestSettings | None = None, products: Iterable[str] = ()
) -> pd.DataFrame:
    """Shelf prices: product, day, price (NaN where not given) and available, sorted by product and day.

    A row holds from its day until the product's next row. The arguments are those of
    `read_stock_table`.
    """
    required = [["product"], ["date"], ["price", "available"]]
    remedy = "A price table has the columns product and date, and price or available or both."
    layout = Layout("price", _SHELF_HEADERS, required, remedy)
    return _read_table(path, layout, settings, products, _parse_prices, key=["product", "day"])


def read_delivery_table(
    source: Source, settings: IngestSettings | None = None, products: Iterable[str] = ()
) -> pd.DataFrame:
    """Units on order: product, day and quantity, sorted. Rows of one product and day are added up.

    The arguments are those of `read_stock_table`. A header without rows means that nothing is on order.
    """
    remedy = "A delivery table has the columns product, date and quantity."
    layout = Layout("delivery", _DELIVERY_HEADERS, [["product"], ["date"], ["quantity"]], remedy)
    table = _read_table(source, layout, settings, products, _parse_deliveries, key=None)
    return table.groupby(["product", "day"], as_index=False)["quantity"].sum()


def _parse_deliveries(sheet: Sheet, settings: IngestSettings) -> pd.DataFrame:
    quantity = _read_amounts(sheet, ["quantity"], settings)["quantity"]
    _refuse(sheet, quantity % 1 != 0, "quantity", "is not a whole number", "Give the units on order.")
    return pd.DataFrame(
        {"day": _read_days(sheet, "date", settings, True), "quantity": quantity.astype(np.int64)}
    )


def _read_days(sheet: Sheet, role: str, settings: IngestSettings, required: bool = False) -> np.ndarray:
    time, _ = sheet.dates(role, settings)
    is_given = sheet.cells(role).where(lambda cell: required or fold(cell) not in {*MISSING, "na"})
    _refuse(sheet, is_given & np.isnan(time), role, "is not a date", "Write dates like 2024-01-31.")
    return (time // SECONDS_PER_DAY).astype("datetime64[D]").astype("datetime64[ms]")


def _parse_stock(sheet: Sheet, settings: IngestSettings) -> pd.DataFrame:
    numbers = _read_amounts(sheet, ["stock", "price", "unit_cost", "space", "salvage"], settings)
    _refuse(sheet, numbers["stock"] % 1 > 0, "stock", "is not a whole number", "Give the stock in units.")
    _refuse(sheet, numbers["price"] == 0, "price", "is not a price", "Leave it empty to use the shelf price.")
    table = pd.DataFrame({**numbers, "group": unify_labels(pd.Series(sheet.ids("group")).astype("str"))})
    flags = sheet.cells("restocked")
    is_unclear = flags.where(lambda cell: fold(cell) not in YES | NO)
    _refuse(sheet, is_unclear, "restocked", "is neither yes nor no", "Write yes or no, or leave it empty.")
    is_keyed_by_sku = "sku" not in sheet.columns and "sku" in header_key(sheet.heading("product"))
    sku_role = "product" if is_keyed_by_sku else "sku"
    ids = {"sku": sku_role, "handle": "handle", "platform_id": "platform_id"}
    return table.assign(
        restocked=flags.where(lambda cell: fold(cell) in YES),
        **{role: _read_days(sheet, role, settings) for role in ("last_day", "counted")},
        **{name: pd.Series(sheet.ids(role)).astype("str") for name, role in ids.items()},
    )


def _parse_prices(sheet: Sheet, settings: IngestSettings) -> pd.DataFrame:
    if "until" in sheet.columns:
        remedy = (
            "A row holds until the product's next row. Add a row for the day after, and delete this column."
        )
        _refuse(sheet, ~sheet.is_blank("until"), "until", "is an end date, which cannot be used", remedy)
    day = _read_days(sheet, "date", settings, required=True)
    price = _read_amounts(sheet, ["price"], settings)["price"]
    words = sheet.cells("available")
    available = np.array([_YES_OR_NO.get(label_key(word), np.nan) for word in words.values])
    available = np.fmax(available[words.positions], sheet.numbers(["available"], settings)[0]["available"])
    _refuse(sheet, np.isnan(available), "available", "is neither yes nor no", "Write yes or no.")
    remedy = "Leave it empty, or mark the product as not available."
    _refuse(sheet, (price == 0) & (available > 0), "price", "is not a price", remedy)
    return pd.DataFrame(
        {"day": day, "price": np.where(price == 0, np.nan, price), "available": available > 0}
    )


def _read_table(
    path: Source,
    layout: Layout,
    settings: IngestSettings | None,
    products: Iterable[str],
    parse: Callable[[Sheet, IngestSettings], pd.DataFrame],
    key: list[str] | None,
) -> pd.DataFrame:
    settings = settings or IngestSettings()
    mapped = [settings.columns.product] if settings.columns.product else []
    headers = {"product": ["product", *mapped, *PRODUCT_HEADERS], **layout.headers}
    respell = _respeller(products)
    warnings: list[str] = []
    sources = list_sources(path, f"{layout.name} DataFrame")
    parts, sheets = [], []
    layouts = [*(CATALOGUES if layout.name == "stock" else ()), replace(layout, headers=headers)]
    for whole in read_sheets(sources, layouts, settings, warnings):
        _refuse(
            whole,
            whole.malformed,
            None,
            "does not fit the header",
            "Put quotes around cells with separators.",
        )
        is_catalogue = whole.header.layout in CATALOGUES
        sheet = as_stock_sheet(whole, settings, warnings) if is_catalogue else whole.take(~_is_note(whole))
        codes = sheet.ids("product")
        _refuse(sheet, codes == "", "product", "is not a product's code", "Fill it in, or delete the row.")
        part = parse(sheet, settings)
        spellings = pd.Index([respell(code) for code in codes.categories], dtype="str")
        part.insert(0, "product", spellings.take(codes.codes))
        parts.append(part)
        sheets.append(sheet)
    for warning in warnings:
        logger.warning("%s", warning)
    table = pd.concat(parts, ignore_index=True)
    if key is None:
        return table
    table = table.drop_duplicates()
    if table.empty:
        raise InputError("There is a header but no rows below it", layout.remedy, file=name_of_only(sources))
    if (is_second := table.duplicated(key)).any():
        index = is_second.idxmax()
        sheet, row = [(sheet, row) for sheet in sheets for row in range(len(sheet.rows))][index]
        cause = f"Product {table['product'][index]!r} is listed twice, with different values"
        raise InputError(cause, f"Keep one row for each {' and '.join(key)}.", sheet.name, sheet.place(row))
    return table.sort_values(key, ignore_index=True)


def _is_note(sheet: Sheet) -> BoolArray:
    """Totals, repeated headers, and rows such as units that have neither a product nor a digit."""
    heading = header_key(sheet.heading("product"))
    is_note = sheet.cells("product").where(lambda cell: header_key(cell) == heading or cell == "```")
    has_number = np.zeros(len(sheet.rows), dtype=bool)
    for role, cells in sheet.columns.items():
        is_total = cells.where(lambda cell: TOTAL.fullmatch(fold(cell)))
        is_note |= is_total if role == "product" else is_total & sheet.is_blank("product")
        has_number |= cells.where(has_digit)
    return is_note | (sheet.is_blank("product") & ~has_number)


def _read_amounts(sheet: Sheet, roles: list[str], settings: IngestSettings) -> dict[str, FloatArray]:
    numbers, _ = sheet.numbers(roles, settings)
    for role, amounts in numbers.items():
        is_given = sheet.cells(role).where(lambda cell: fold(cell) not in {*MISSING, "na"})
        _refuse(
            sheet, is_given & np.isnan(amounts), role, "is not a number", "Correct it, or leave it empty."
        )
        _refuse(sheet, amounts < 0, role, "is negative", "Write 0 or more.")
    return numbers


def _refuse(sheet: Sheet, is_bad: BoolArray, role: str | None, fault: str, remedy: str) -> None:
    if is_bad.any():
        first = int(is_bad.argmax())
        subject = repr(sheet.text_at(role, first)[:40]) if role else "The row"
        raise InputError(f"{subject} {fault}", remedy, sheet.name, sheet.place(first, role))


def _respeller(products: Iterable[str]) -> Callable[[str], str]:
    """Maps a code to the one known code that it can stand for, else to itself."""
    known = defaultdict(set)
    for product in products:
        known[fold(product).lstrip("0")].add(product)

    def respell(code: str) -> str:
        candidates = known.get(fold(code).lstrip("0"), set())
        return next(iter(candidates)) if len(candidates) == 1 else code

    return respell
