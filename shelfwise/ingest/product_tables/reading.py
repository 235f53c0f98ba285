"""Reads the tables that a user writes about products: stock and costs, and shelf prices over time.

Each row of these is a decision of the user's, so a bad cell is an error and is never set aside.
"""

import csv
import datetime
import logging
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray
from shelfwise.base.findings import Finding
from shelfwise.base.labels import fold, label_key
from shelfwise.base.text import listing
from shelfwise.errors import InputError
from shelfwise.ingest.files.encoding import decode_text
from shelfwise.ingest.files.formats import Source, list_sources, name_of_only, read_sheets
from shelfwise.ingest.layouts.choosing import with_traits
from shelfwise.ingest.layouts.spellings import (
    PRICE_HEADERS,
    PRODUCT_HEADERS,
    STOCK,
    STOCK_IDS,
    STOCK_LABELS,
    TRAITS,
    listed,
)
from shelfwise.ingest.product_tables.catalogues import CATALOGUES, as_stock_sheet
from shelfwise.ingest.product_tables.checked_cells import read_amounts, read_days, refuse
from shelfwise.ingest.product_tables.stores import (
    STORE_HEADERS,
    Rows,
    joint_deliveries,
    joint_prices,
    joint_stock,
    store_key,
)
from shelfwise.ingest.product_tables.variant_codes import code_key
from shelfwise.ingest.rows.labels import read_compare_at, read_traits, spelled_ids, without_false_traits
from shelfwise.ingest.rows.statuses import NO, YES
from shelfwise.ingest.settings import ColumnMap, IngestSettings
from shelfwise.ingest.sheets.cells import has_digit, unify_labels
from shelfwise.ingest.sheets.headers import Layout, NoHeaderError, header_key
from shelfwise.ingest.sheets.sheet import TOTAL, Sheet
from shelfwise.ingest.transactions import Transactions

logger = logging.getLogger(__name__)

# The key, in a table's `attrs`, of the roles that its file has columns for.
ROLES_FOUND = "roles"
_DESCRIPTIVE = [*STOCK_LABELS, *TRAITS, "parent"]
_BRACKETED = re.compile(r"(.*?)[(\[](.*)")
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
    path: Source,
    settings: IngestSettings | None = None,
    products: Iterable[str] = (),
    day: datetime.date | None = None,
) -> pd.DataFrame:
    """One row per product: product, stock, price, unit_cost, space, salvage and compare_at (NaN where not
    given); group, sku, handle, platform_id, parent, style, size, brand, category and description (or "");
    restocked, and sells_on if that is only because the shop takes backorders (or False);
    last_day, counted and price_changes (or NaT).

    `path` is a file or a pandas DataFrame, and may be a Shopify or WooCommerce product export. Its prices are
    those of `day`, by default today, and hold until `price_changes`. A code that differs from one in `products`
    only in letter case or leading zeros takes that spelling. `products` may map each code to its `platform_id`.
    The rows of several stores are taken together: those of `settings.stores`, or else all.
    """
    settings = settings or IngestSettings()
    columns, products = settings.columns, products if isinstance(products, Mapping) else list(products)
    required = [["product"], [*STOCK, *(role for role in TRAITS if getattr(columns, role))]]
    remedy = "A stock table has the column product, and any of stock, price, unit cost, space and group."
    layout = Layout("stock", {**STOCK, **STOCK_IDS, **STOCK_LABELS}, required, remedy)
    rows = _read_rows(path, layout, settings, products, _parse_stock, key=["product"], day=day)
    return _whole(joint_stock(rows, settings.stores, list(products)), ["product"], rows)


def read_opening_stock(
    path: Source, settings: IngestSettings, transactions: Transactions, start: datetime.date | None = None
) -> pd.DataFrame:
    """The stock table under the codes of these sales, with the prices of the first day that is still to plan."""
    sold = transactions.products.set_index("product")["platform_id"].to_dict()
    day = transactions.last_day.date() + datetime.timedelta(days=1)
    return read_stock_table(path, settings, sold, max(day, start or day))


def read_price_table(
    path: Source, settings: IngestSettings | None = None, products: Iterable[str] = ()
) -> pd.DataFrame:
    """Shelf prices: product, day, price (NaN where not given) and available, sorted by product and day.

    A row holds from its day until the product's next row. In a list of prices alone, `states_availability` is
    false. The arguments are those of `read_stock_table`.
    """
    required = [["product"], ["date"], ["price", "available"]]
    remedy = "A price table has the columns product and date, and price or available or both."
    layout = Layout("price", _SHELF_HEADERS, required, remedy)
    rows = _read_rows(path, layout, settings, products, _parse_prices, key=["product", "day"])
    return _whole(joint_prices(rows, settings.stores if settings else ()), ["product", "day"], rows)


def read_delivery_table(
    source: Source, settings: IngestSettings | None = None, products: Iterable[str] = ()
) -> pd.DataFrame:
    """Units on order: product, day and quantity, sorted. Rows of one product and day are added up.

    The arguments are those of `read_stock_table`. A header without rows means that nothing is on order.
    """
    remedy = "A delivery table has the columns product, date and quantity."
    layout = Layout("delivery", _DELIVERY_HEADERS, [["product"], ["date"], ["quantity"]], remedy)
    rows = _read_rows(source, layout, settings, products, _parse_deliveries, key=None)
    return joint_deliveries(rows, settings.stores if settings else ())


def read_product_list(path: Path, products: Iterable[str] = ()) -> list[str]:
    """The codes in a table's column `product`, or else one code from each line of a text."""
    layout = Layout("product", {}, [["product"]], "A list of products has one code on each line.")
    try:
        rows = _read_rows(
            path, layout, None, products, lambda sheet, _: pd.DataFrame(index=range(len(sheet.rows))), None
        )
    except NoHeaderError:
        lines = (line.strip() for line in decode_text(path).splitlines())
        return [next(csv.reader([line]))[0] if line.startswith('"') else line for line in lines if line]
    return rows.table["product"].tolist()


def _parse_deliveries(sheet: Sheet, settings: IngestSettings) -> pd.DataFrame:
    quantity = read_amounts(sheet, ["quantity"], settings)[0]["quantity"]
    refuse(sheet, quantity % 1 != 0, "quantity", "is not a whole number", "Give the units on order.")
    return pd.DataFrame(
        {"day": read_days(sheet, "date", settings, True), "quantity": quantity.astype(np.int64)}
    )


def _parse_stock(sheet: Sheet, settings: IngestSettings) -> pd.DataFrame:
    numbers, decimal_mark = read_amounts(sheet, ["stock", "price", "unit_cost", "space", "salvage"], settings)
    refuse(sheet, numbers["stock"] % 1 > 0, "stock", "is not a whole number", "Give the stock in units.")
    refuse(sheet, numbers["price"] == 0, "price", "is not a price", "Leave it empty to use the shelf price.")
    table = pd.DataFrame({**numbers, "group": unify_labels(pd.Series(sheet.ids("group")).astype("str"))})
    flags = sheet.cells("restocked")
    is_unclear = flags.where(lambda cell: fold(cell) not in YES | NO)
    refuse(sheet, is_unclear, "restocked", "is neither yes nor no", "Write yes or no, or leave it empty.")
    is_keyed_by_sku = "sku" not in sheet.columns and "sku" in header_key(sheet.heading("product"))
    sku_role = "product" if is_keyed_by_sku else "sku"
    ids = {"sku": sku_role, "handle": "handle", "platform_id": "platform_id"}
    sheet = without_false_traits(sheet, sheet.ids("product"), "price")
    labels = read_traits(sheet) | {role: sheet.names(role) for role in STOCK_LABELS}
    texts = {name: pd.Series(column).astype("str") for name, column in labels.items()}
    return table.assign(
        restocked=flags.where(lambda cell: fold(cell) in YES),
        sells_on=~sheet.is_blank("sells_on"),
        **{role: read_days(sheet, role, settings) for role in ("last_day", "counted", "price_changes")},
        **{name: pd.Series(spelled_ids(sheet, role)).astype("str") for name, role in ids.items()},
        **texts | {name: unify_labels(texts[name]) for name in ("category", "brand")},
        compare_at=read_compare_at(sheet, decimal_mark, settings),
    )


def _parse_prices(sheet: Sheet, settings: IngestSettings) -> pd.DataFrame:
    if "until" in sheet.columns:
        remedy = (
            "A row holds until the product's next row. Add a row for the day after, and delete this column."
        )
        refuse(sheet, ~sheet.is_blank("until"), "until", "is an end date, which cannot be used", remedy)
    day = read_days(sheet, "date", settings, required=True)
    price = read_amounts(sheet, ["price"], settings)[0]["price"]
    words = sheet.cells("available")
    available = np.array([_YES_OR_NO.get(label_key(word), np.nan) for word in words.values])
    available = np.fmax(available[words.positions], sheet.numbers(["available"], settings)[0]["available"])
    refuse(sheet, np.isnan(available), "available", "is neither yes nor no", "Write yes or no.")
    remedy = "Leave it empty, or mark the product as not available."
    refuse(sheet, (price == 0) & (available > 0), "price", "is not a price", remedy)
    return pd.DataFrame(
        {
            "day": day,
            "price": np.where(price == 0, np.nan, price),
            "available": available > 0,
            "states_availability": "available" in sheet.columns,
        }
    )


def _read_rows(
    path: Source,
    layout: Layout,
    settings: IngestSettings | None,
    products: Iterable[str],
    parse: Callable[[Sheet, IngestSettings], pd.DataFrame],
    key: list[str] | None,
    day: datetime.date | None = None,
) -> Rows:
    """With a `key`, no store has two rows of one."""
    settings = settings or IngestSettings()
    mapped = [settings.columns.product] if settings.columns.product else []
    headers = {"product": ["product", *mapped, *PRODUCT_HEADERS], **layout.headers}
    sold = dict(products) if isinstance(products, Mapping) else dict.fromkeys(products, "")
    respell, priced_on = _respeller(sold), pd.Timestamp(day or datetime.date.today()).normalize()
    warnings: list[Finding] = []
    sources = list_sources(path, f"{layout.name} DataFrame")
    parts, sheets = [], []
    layouts = [replace(layout, headers=headers)]
    if layout.name == "stock":
        layouts = [_described(each, settings.columns) for each in (*CATALOGUES, *layouts)]
    stores = {"store": [settings.columns.store or "", *STORE_HEADERS]}
    layouts = [replace(each, headers={**each.headers, **stores}) for each in layouts]
    for whole in read_sheets(sources, layouts, settings, warnings):
        refuse(
            whole,
            whole.malformed,
            None,
            "does not fit the header",
            "Put quotes around cells with separators.",
        )
        if whole.header.layout.name == layout.name:
            sheet = whole.take(~_is_note(whole))
            _check_one_stock_column(sheet)
        else:
            sheet = as_stock_sheet(whole, settings, sold, priced_on, warnings)
        codes = sheet.ids("product")
        refuse(sheet, codes == "", "product", "is not a product's code", "Fill it in, or delete the row.")
        part = parse(sheet, settings)
        spellings = pd.Index([respell(code) for code in codes.categories], dtype="str")
        part.insert(0, "product", spellings.take(codes.codes))
        places = sheet.ids("store")
        part["store"] = pd.Index(map(store_key, places.categories), dtype="str").take(places.codes)
        parts.append(part)
        sheets.append(sheet)
    for warning in warnings:
        logger.warning("%s", warning.text)
    rows = Rows(pd.concat(parts, ignore_index=True), sheets)
    if key is None:
        return rows
    if rows.table.empty:
        raise InputError("There is a header but no rows below it", layout.remedy, file=name_of_only(sources))
    is_alike = rows.table.duplicated(rows.table.columns.difference(_DESCRIPTIVE))
    remedy = f"Keep one row for each {' and '.join(key)}, or tell them apart in a column headed `store`."
    fault = "is listed twice with the same stock, which may be a copy or a second lot"
    rows.refuse(is_alike & _may_add_stock(rows), fault, remedy)
    rows = rows.only(~is_alike)
    rows.refuse(rows.table.duplicated([*key, "store"]), "is listed twice, with different values", remedy)
    return rows


def _may_add_stock(rows: Rows) -> pd.Series | bool:
    """Whether a row has stock, and a trait, its sheet or a column that is not read could set it apart."""
    if "stock" not in rows.table:
        return False
    lengths = [len(sheet.rows) for sheet in rows.sheets]
    has_unread = [
        len(set(sheet.header.columns.values())) < sum(map(bool, sheet.header.cells)) for sheet in rows.sheets
    ]
    table = rows.table.drop(columns="description").assign(sheet=np.repeat(range(len(lengths)), lengths))
    return (table["stock"] > 0) & (~table.duplicated() | np.repeat(has_unread, lengths))


def _whole(table: pd.DataFrame, key: list[str], rows: Rows) -> pd.DataFrame:
    table = table.drop(columns="store").sort_values(key, ignore_index=True)
    table.attrs[ROLES_FOUND] = sorted({role for sheet in rows.sheets for role in sheet.header.columns})
    return table


def _check_one_stock_column(sheet: Sheet) -> None:
    """Brackets in a header are taken for a unit, so of `Stock (North)` and `Stock (South)` one would be read."""
    if "stock" not in sheet.columns or not (found := _BRACKETED.fullmatch(sheet.heading("stock"))):
        return
    others = (_BRACKETED.fullmatch(cell) for cell in sheet.header.cells)
    alike = [each[0] for each in others if each and header_key(each[1]) == header_key(found[1])]
    if len(alike) > 1 and not re.match("units|pcs|pieces|qty|current", fold(found[2])):
        remedy = "Give a row for each product and store, or head the one column that counts `stock`."
        raise InputError(f"The stock is in several columns: {listing(alike)}", remedy, sheet.name)


def _described(layout: Layout, columns: ColumnMap) -> Layout:
    """The layout of a stock table, with the settings' headers for what describes a product."""
    labels = {role: [getattr(columns, role) or "", *layout.headers.get(role, ())] for role in STOCK_LABELS}
    layout = replace(layout, headers={**layout.headers, **labels}, extras=layout.extras | labels.keys())
    return with_traits(layout, columns)


def _is_note(sheet: Sheet) -> BoolArray:
    """Totals, repeated headers, and rows such as units that have neither a product nor a digit."""
    heading = header_key(sheet.heading("product"))
    is_note = sheet.cells("product").where(lambda cell: header_key(cell) == heading or cell == "```")
    has_number = np.zeros(len(sheet.rows), dtype=bool)
    for role, cells in sheet.main_columns.items():
        is_total = cells.where(lambda cell: TOTAL.fullmatch(fold(cell)))
        is_note |= is_total if role == "product" else is_total & sheet.is_blank("product")
        has_number |= cells.where(has_digit)
    return is_note | (sheet.is_blank("product") & ~has_number)


def _respeller(products: Iterable[str]) -> Callable[[str], str]:
    """Maps a code to the one known code that it can stand for, else to itself."""
    known = defaultdict(set)
    for product in products:
        known[code_key(product)].add(product)

    def respell(code: str) -> str:
        candidates = known.get(code_key(code), set())
        return next(iter(candidates)) if len(candidates) == 1 else code

    return respell
