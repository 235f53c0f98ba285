"""Reads the product exports of Shopify and WooCommerce, and Shopify's inventory export, as stock tables."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.labels import clean_text, fold
from shelfwise.base.text import listing
from shelfwise.ingest.layouts.spellings import STOCK, TRAITS
from shelfwise.ingest.product_tables.checked_cells import EMPTY, read_days, read_numbers, refuse
from shelfwise.ingest.product_tables.variant_codes import code_key, one_row_a_code, selling_codes, ungrouped
from shelfwise.ingest.rows.labels import line_names, spelled_ids
from shelfwise.ingest.rows.statuses import NO, YES
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import Cells, has_digit
from shelfwise.ingest.sheets.headers import Layout, header_key
from shelfwise.ingest.sheets.sheet import TOTAL, Sheet
from shelfwise.ingest.styles import SIZE_WORD, size_among

# What a shop's product export says of each variant's price and supply.

SHOPIFY_COUNTS = ("Variant Inventory Qty", "Inventory quantity")
_NOT_STOCKED = "not stocked"
_DAY = np.timedelta64(1, "D")


def read_terms(sheet: Sheet, settings: IngestSettings, day: pd.Timestamp) -> pd.DataFrame:
    """Each row's `price` on that day, its `regular_price`, the later day on which the `price_changes`, its `stock`,
    and whether it `sells_on` without any."""
    # WooCommerce writes "parent" for the stock of a variation that has no count of its own.
    roles = ["stock", "price", "sale_price", "unit_cost"]
    numbers, _ = read_numbers(sheet, roles, settings, EMPTY | {"parent", _NOT_STOCKED})
    numbers["stock"][sheet.cells("stock").where(lambda cell: fold(cell) == _NOT_STOCKED)] = 0
    for role in ("price", "sale_price"):
        refuse(sheet, numbers[role] < 0, role, "is negative", "Write 0 or more.")
    regular, reduced = numbers["price"], numbers["sale_price"]
    starts, ends = (read_days(sheet, role, settings) for role in ("sale_starts", "sale_ends"))
    # A sale that has ended keeps its price in the export.
    today = day.to_datetime64()
    has_sale = (reduced > 0) & (reduced < regular) & ~(ends < today)
    is_to_come = starts > today
    changes = pd.Series(np.where(is_to_come, starts, ends + _DAY)).where(has_sale)
    stock, sells_on = _supply(sheet, numbers["stock"])
    return pd.DataFrame(
        {
            "price": np.where(has_sale & ~is_to_come, reduced, regular),
            "regular_price": regular,
            "price_changes": changes,
            "unit_cost": numbers["unit_cost"],
            "stock": stock,
            "sells_on": sells_on,
        }
    )


def _supply(sheet: Sheet, count: FloatArray) -> tuple[FloatArray, BoolArray]:
    def says(role: str, words: Collection[str]) -> BoolArray:
        return sheet.cells(role).where(lambda cell: fold(cell) in words)

    # A shop that oversells counts below zero.
    stock = count.clip(0)
    is_tracked = ~np.isnan(stock)
    if "tracker" in sheet.columns:
        is_tracked = ~says("tracker", NO)
        # Shopify writes some number for what it does not count. A column that the user added is a count.
        is_own = "stock" in sheet.columns and header_key(sheet.heading("stock")) in map(
            header_key, SHOPIFY_COUNTS
        )
        stock[~is_tracked & (is_own | (stock == 0))] = np.nan
    stock[np.isnan(stock) & says("in_stock", NO - EMPTY)] = 0
    allowed = YES | {"continue", "notify"}
    is_unclear = ~says("backorders", allowed | NO | {"deny"})
    refuse(sheet, is_unclear, "backorders", "is neither yes nor no", "Write yes or no, or leave it empty.")
    return stock, says("in_stock", {"backorder"}) | (is_tracked & says("backorders", allowed))


def about_dated_sales(
    stock_table: pd.DataFrame | None, products: Collection[str], last_day: pd.Timestamp
) -> list[Finding]:
    """A warning of the planned products whose price the shop will change by itself, up to that day."""
    if stock_table is None or "price_changes" not in stock_table:
        return []
    changing = stock_table.loc[stock_table["price_changes"] <= last_day, "product"]
    if names := listing(code for code in changing if code in products):
        return [
            Finding(
                "dated_sale",
                Severity.SERIOUS,
                f"The shop's own sale of {names} starts or ends during the season, but the plan counts on the first "
                "day's price throughout. Where the plan keeps that price, change the sale's dates in the shop.",
            )
        ]
    return []


# The roles of each option's or attribute's name and value.
_OPTIONS = {f"option_name_{number}": f"option_{number}" for number in range(1, 4)}
_ATTRIBUTES = {f"attribute_name_{number}": f"attribute_{number}" for number in range(1, 6)}
_SHOPIFY = Layout(
    "shopify-products",
    {
        **STOCK,
        "product": ["Variant SKU", "SKU"],
        "handle": ["Handle", "URL handle"],
        "name": ["Title"],
        **{role: [f"Option{role[-1]} Value"] for role in _OPTIONS.values()},
        **{role: [f"Option{role[-1]} Name"] for role in _OPTIONS},
        "category": ["Type", "Product type", "Category", "Product Category"],
        "stock": [*SHOPIFY_COUNTS, *STOCK["stock"]],
        "tracker": ["Variant Inventory Tracker", "Inventory tracker"],
        "backorders": ["Variant Inventory Policy", "Inventory policy", "Continue selling when out of stock"],
        "price": ["Variant Price", "Price"],
    },
    [["product"], ["price"]],
    marks=["Handle | URL handle", "Option1 Value | Variant SKU"],
    extras=frozenset(_OPTIONS),
)
_SHOPIFY_INVENTORY = replace(
    _SHOPIFY,
    name="shopify-inventory",
    # What is on hand but not available has been sold already, or cannot be.
    headers={
        **_SHOPIFY.headers,
        "stock": ["Available (not editable)", "Available", "On hand (current)", "On hand"],
    },
    required=[["product"], ["stock"]],
    marks=["Handle", "Option1 Value", "Location"],
)
_WOOCOMMERCE = Layout(
    "woocommerce-products",
    {
        **STOCK,
        "product": ["SKU"],
        "platform_id": ["ID"],
        "name": ["Name"],
        "kind": ["Type"],
        "stock": ["Stock"],
        "in_stock": ["In stock?"],
        "backorders": ["Backorders allowed?"],
        "price": ["Regular price"],
        "sale_price": ["Sale price"],
        "sale_starts": ["Date sale price starts"],
        "sale_ends": ["Date sale price ends"],
        "unit_cost": ["Cost of goods", *STOCK["unit_cost"]],
        "category": ["Categories", "Category"],
        "variant_of": ["Parent"],
        # Its own "Parent" and "Regular price" are not the columns that a user would add under these names.
        "style": [header for header in TRAITS["style"] if header != "parent"],
        "compare_at": [header for header in TRAITS["compare_at"] if header != "regular price"],
        **{role: [f"Attribute {role[-1]} name"] for role in _ATTRIBUTES},
        **{role: [f"Attribute {role[-1]} value(s)"] for role in _ATTRIBUTES.values()},
    },
    [["product"], ["price"]],
    marks=["ID", "Type", "Regular price"],
    extras=frozenset({*_ATTRIBUTES, *_ATTRIBUTES.values()}),
)
CATALOGUES = (_SHOPIFY, _SHOPIFY_INVENTORY, _WOOCOMMERCE)
_REWRITTEN = (
    *("product", "sku", "handle", "platform_id", "description", "variant_of"),
    *("stock", "restocked", "sells_on", "price", "price_changes"),
)


def as_stock_sheet(
    sheet: Sheet,
    settings: IngestSettings,
    sold: Mapping[str, str],
    day: pd.Timestamp,
    warnings: list[Finding],
) -> Sheet:
    """One row for each store and code that can be bought, at its price on that day."""
    sheet = _without_grouping(sheet.take(~_is_note(sheet)), settings)
    rows = read_terms(sheet, settings, day).assign(
        code=pd.Series(sheet.ids("product")).astype("str"),
        sku=pd.Series(spelled_ids(sheet, "product")).astype("str"),
        **{role: pd.Series(spelled_ids(sheet, role)).astype("str") for role in ("handle", "platform_id")},
        store=_text(sheet, "store"),
        **_names(sheet),
    )
    rows["variant_of"], rows["family"] = _families(sheet, rows)
    traits = _traits(sheet, rows["family"])
    is_parent = sheet.cells("kind").where(lambda kind: fold(kind).startswith(("variable", "grouped")))
    rows = _with_parents(rows.assign(**{"size": _text(sheet, "size"), **traits}), is_parent)
    rows["product"] = selling_codes(rows, sold)
    rows = rows[_can_be_bought(sheet, rows, ~is_parent, sold, warnings)]
    rows = one_row_a_code(rows, sheet.label, warnings)
    sheet = sheet.take(np.isin(np.arange(len(sheet.rows)), rows.index))

    stated = _text(sheet, "restocked").set_axis(rows.index)
    rows["sells_on"] = np.where((stated == "") & rows["sells_on"], "yes", "")
    rows["restocked"] = stated.mask(stated == "", rows["sells_on"])
    rows["price_changes"] = rows["price_changes"].dt.strftime("%Y-%m-%d")
    roles = [*_REWRITTEN, *traits, *(role for role in ("size", "unit_cost") if role in sheet.columns)]
    if (
        "sale_price" in sheet.columns
        and "compare_at" not in sheet.columns
        and settings.columns.compare_at != ""
    ):
        rows["compare_at"] = rows["regular_price"].where(rows["price"] < rows["regular_price"])
        roles.append("compare_at")
    cells = {
        role: Cells.of(["" if pd.isna(value) else value for value in rows[role].tolist()]) for role in roles
    }
    return replace(sheet, columns=sheet.columns | cells)


def _is_note(sheet: Sheet) -> BoolArray:
    """Repeated headers, totals, and rows such as units that have neither an id nor a digit."""
    heading = header_key(sheet.heading("product"))
    is_header = sheet.cells("product").where(lambda cell: header_key(cell) == heading)
    key = sheet.cells("handle" if "handle" in sheet.columns else "platform_id")
    is_total = key.where(lambda cell: TOTAL.fullmatch(fold(cell))) & sheet.is_blank("name")
    has_number = np.any([sheet.cells(role).where(has_digit) for role in sheet.main_columns], axis=0)
    return is_header | is_total | (key.where(lambda cell: not clean_text(cell)) & ~has_number)


def _without_grouping(sheet: Sheet, settings: IngestSettings) -> Sheet:
    """No shop writes an ID or a count as 1.400, so a spreadsheet did, and did the same to the codes."""
    values = (value for role in ("platform_id", "stock") for value in sheet.cells(role).values)
    is_grouped = any(ungrouped(str(value)) != str(value) for value in values)
    if not is_grouped or sheet.numbers(["price"], settings)[1] != ",":
        return sheet
    ids = {
        role: replace(
            cells, values=[ungrouped(each) if isinstance(each, str) else each for each in cells.values]
        )
        for role, cells in sheet.columns.items()
        if role in ("product", "platform_id", "variant_of")
    }
    return replace(sheet, columns=sheet.columns | ids)


def _can_be_bought(
    sheet: Sheet, rows: pd.DataFrame, is_child: BoolArray, sold: Mapping[str, str], warnings: list[Finding]
) -> pd.Series:
    """A variant without a price counts if it has been sold, since the sales then give one."""
    is_variant = is_child & (rows["product"] != "")
    if sheet.header.layout.name == _SHOPIFY_INVENTORY.name:
        return is_variant
    if "handle" in sheet.columns:
        # The other rows only add pictures.
        is_variant &= rows["price"].notna() | (rows["code"] != "") | ~sheet.is_blank("option_1")
    is_unpriced = is_variant & rows["price"].isna()
    is_sold = rows["product"].map(code_key).isin(set(map(code_key, sold)))
    if (is_lost := (is_unpriced & ~is_sold).to_numpy()).any():
        warnings.append(
            Finding(
                "variants_without_price",
                Severity.NOTE,
                f"{sheet.label}: {is_lost.sum():,} variant(s) have no price and were left out, the first being "
                f"{sheet.place(int(is_lost.argmax()))}.",
            )
        )
    return (is_variant & (rows["price"] > 0)) | (is_unpriced & is_sold)


def _families(sheet: Sheet, rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Each row's parent; and the same, but with a row that has none standing for itself."""
    if "handle" in sheet.columns:
        return rows["handle"], rows["handle"]
    # A variation names its parent by SKU or as id:20, and one export may do both.
    number = "id:" + rows["platform_id"]
    own = rows["code"].where(rows["code"] != "", number)
    parent = pd.Series(sheet.ids("variant_of")).astype("str")
    parent = parent.map(dict(zip(number, own, strict=True))).fillna(parent).astype("str")
    return parent, parent.where(parent != "", own)


def _with_parents(rows: pd.DataFrame, is_parent: BoolArray) -> pd.DataFrame:
    """Adds what a WooCommerce variation takes from its parent's row."""
    parents = rows[is_parent].drop_duplicates("family").set_index("family")
    parent = parents.reindex(rows["variant_of"]).set_axis(rows.index)
    return rows.assign(
        parent_sku=parent["code"].fillna(""),
        parent_name=parent["description"].fillna(""),
        pool=parent["stock"],
        sells_on=rows["sells_on"] | (rows["stock"].isna() & parent["sells_on"].eq(True)),
    )


def _traits(sheet: Sheet, family: pd.Series) -> dict[str, pd.Series]:
    """What describes each variant, including what stands only on the row of its product."""

    def inherited(role: str) -> pd.Series:
        text = _text(sheet, role)
        first = text.mask(text == "").groupby(family.mask(family == "")).transform("first")
        return text.mask(text == "", first).fillna("")

    traits: dict[str, pd.Series] = {
        role: inherited(role) for role in ("style", "brand", "category") if role in sheet.columns
    }
    if "category" in traits:
        # "Clothing > Tees, Sale" is in Tees. Only WooCommerce lists several, and it escapes a name's own commas.
        first = traits["category"]
        if "handle" not in sheet.columns:
            first = first.map(lambda text: re.split(r"(?<!\\),", text)[0].replace("\\,", ","))
        traits["category"] = first.str.replace(r".*> *", "", regex=True)
    if "size" not in sheet.columns and sheet.header.layout.headers["size"] != [""]:
        choices = [
            zip(inherited(name).tolist(), _text(sheet, value).tolist(), strict=True)
            for name, value in (_OPTIONS | _ATTRIBUTES).items()
            if value in sheet.columns
        ]
        variants = Cells.of(list(zip(*choices, strict=True)) or [()] * len(family))
        traits["size"] = pd.Series(variants.labelled([_size(variant) for variant in variants.values]))
    return traits


def _size(choices: tuple[tuple[str, str], ...]) -> str:
    """The option that is called a size, else those that look like one. "S, M, L" lists a product's sizes."""
    called = [value for name, value in choices if value and re.search(SIZE_WORD, fold(name))]
    if len(called) == 1:
        lengths = [value for name, value in choices if fold(name) in ("length", "inseam") and value.isdigit()]
        return "" if ", " in called[0] else "/".join(called + lengths)
    return size_among([value for _, value in choices])[0]


def _text(sheet: Sheet, role: str) -> pd.Series:
    return pd.Series(sheet.names(role)).astype("str")


def _names(sheet: Sheet) -> dict[str, pd.Series]:
    """As on an order's line, and as in a report. Shopify gives the title on a product's first row only."""
    name = _text(sheet, "name")
    if "handle" in sheet.columns:
        titles = dict(zip(sheet.ids("handle")[name != ""], name[name != ""], strict=True))
        name = pd.Series([titles.get(handle, "") for handle in sheet.ids("handle")], dtype="str")
    columns = (sheet.cells(role) for role in _OPTIONS.values())
    options = zip(*(each.labelled(list(map(clean_text, each.values))) for each in columns), strict=True)
    names = pd.DataFrame(map(line_names, name, options), columns=["description", "short_name"], dtype="str")
    return dict(names.items())
