"""The text of a sheet's rows: products, orders, customers, stores and promotions."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.base.labels import clean_text, fold, plain_text
from shelfwise.errors import InputError
from shelfwise.ingest.layouts.spellings import PRODUCT_NAMES
from shelfwise.ingest.rows.statuses import is_set
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import MISSING, Cells
from shelfwise.ingest.sheets.headers import Habit, header_key
from shelfwise.ingest.sheets.numbers import NumberColumn
from shelfwise.ingest.sheets.sheet import Sheet
from shelfwise.ingest.transactions import PROMOTION

NOBODY = MISSING | {"na", "none", "guest", "anonymous", "unknown", "walk-in"}
_ONLY_VARIANT = {"", "regular", "default title", "default"}


def read_labels(sheet: Sheet) -> dict[str, pd.Categorical]:
    """`is_named` is 1 where the product has no code, and goes by its name."""
    code = sheet.ids("product")
    heading = header_key(sheet.heading("product")) if "product" in sheet.columns else ""
    is_name_column = heading in map(header_key, PRODUCT_NAMES)
    name_role = next(
        (role for role in ("description", "subcategory") if role in sheet.columns), "description"
    )
    name = _with_variant(sheet.names("product" if is_name_column else name_role), sheet)
    has_name = "description" in sheet.columns and not sheet.has(Habit.RESEARCH)
    return {
        "product": either(code, name, code == "") if has_name else code,
        "sku": spelled_ids(sheet, "product" if "sku" in heading else "sku"),
        "description": name,
        "customer": sheet.ids("customer", NOBODY),
        "order": order_numbers(sheet, "order"),
        "handle": spelled_ids(sheet, "handle"),
        "platform_id": _platform_ids(sheet),
        **{role: sheet.names(role) for role in ("category", "subcategory", "store", "currency")},
    }


def spelled_ids(sheet: Sheet, role: str) -> pd.Categorical:
    """Ids that go back into the shop, where "™" is not "TM"."""
    ids = sheet.ids(role)
    texts = (clean_text(value) for value in sheet.cells(role).values if not str(value).isascii())
    if not any(text != plain_text(text) for text in texts):
        return ids
    pairs = Cells.of(list(zip(ids, sheet.names(role), strict=True)))
    return pairs.labelled([text if plain_text(text) == code else code for code, text in pairs.values])


def _platform_ids(sheet: Sheet) -> pd.Categorical:
    """WooCommerce gives a product without variations the variation 0. Its own id is then the one to use."""
    ids = sheet.ids("platform_id", MISSING | {"0", "0.0"})
    return either(ids, sheet.ids("variant_of"), ids == "") if "platform_id" in sheet.columns else ids


def joined_ids(ids: Iterable[str]) -> str:
    """The `platform_id` of a code that several variations share. "101 102" would be read as one number."""
    return "+".join(sorted(set(ids) - {""}))


def split_ids(platform_id: str) -> list[str]:
    return platform_id.split("+") if platform_id else []


def order_numbers(sheet: Sheet, role: str) -> pd.Categorical:
    """`#1001` in one file is `1001` in another."""
    numbers = sheet.ids(role, NOBODY)
    if not numbers.categories.str.startswith("#").any():
        return numbers
    return Cells([], numbers.codes).labelled([number.removeprefix("#") for number in numbers.categories])


def either(usual: pd.Categorical, other: pd.Categorical, takes_other: BoolArray) -> pd.Categorical:
    if not takes_other.any():
        return usual
    both = pd.api.types.union_categoricals([usual, other])
    return both.take(np.arange(len(usual)) + len(usual) * takes_other).remove_unused_categories()


def _with_variant(name: pd.Categorical, sheet: Sheet) -> pd.Categorical:
    if "variant" not in sheet.columns:
        return name
    pairs = Cells.of(list(zip(name, sheet.names("variant"), strict=True)))
    return pairs.labelled([variant_name(*pair) for pair in pairs.values])


def variant_name(name: str, variant: str) -> str:
    """For a report that has the two in columns of their own."""
    return name if fold(variant) in _ONLY_VARIANT or not name else f"{name} - {variant}"


def line_names(title: str, options: Iterable[str]) -> tuple[str, str]:
    """A variant's name as Shopify writes it on an order's line, and its `variant_name`."""
    variant = " / ".join(filter(None, options))
    is_only = fold(variant) in ("", "default title") or not title
    return title if is_only else f"{title} - {variant}", variant_name(title, variant)


def read_promotions(sheet: Sheet) -> dict[str, FloatArray]:
    """Each promotion column from 0 to 1. A share stays; any other number or name counts as 1."""
    promotions = {}
    for role, cells in sheet.columns.items():
        if role.startswith(PROMOTION):
            number = NumberColumn(cells).read(".")
            is_named = cells.where(lambda cell: is_set(cell) and not fold(cell).startswith("no "))
            share = np.where(np.isnan(number), is_named, np.where(number > 1, 1, number.clip(0)))
            name = re.sub(r"\W+", "_", fold(sheet.heading(role))).strip("_")
            promotions[PROMOTION + name] = share.astype(float)
    return promotions


# A sheet's styles, sizes, brands and compare-at prices.
#
# No total rests on them, so a column that cannot be read is passed over, unless the settings name it.

_NO_STYLE = MISSING | {"0", "na", "none", "unknown"}
_MOST_STYLES_A_PRODUCT = 1.2


def without_false_traits(sheet: Sheet, product: pd.Categorical, price_role: str) -> Sheet:
    """Drops a "retail price" that is the price itself, and a "parent" that belongs to the line or its order."""
    at, false = sheet.header.columns, set()
    if "compare_at" in at and at["compare_at"] == at.get(price_role):
        false.add("compare_at")
    if "style" in sheet.columns:
        style = _ids(sheet, "style")
        pairs = pd.DataFrame({"product": product.codes, "style": style.codes})[style != ""].drop_duplicates()
        if len(pairs) > _MOST_STYLES_A_PRODUCT * pairs["product"].nunique() + 1:
            false.add("style")
    false -= sheet.header.layout.mapped
    return replace(sheet, columns={role: cells for role, cells in sheet.columns.items() if role not in false})


def read_traits(sheet: Sheet) -> dict[str, pd.Categorical]:
    """`parent` is the shop system's product. It is also the `style`, where no column states one."""
    style, parent = _ids(sheet, "style"), _ids(sheet, "variant_of")
    if sheet.header.layout.name == "woocommerce":
        # As its product export writes it, where a bare number is a SKU.
        parent = Cells([], parent.codes).labelled([each and f"id:{each}" for each in parent.categories])
    return {
        "parent": parent,
        "style": either(style, parent, (style == "") & (parent != "")),
        **{role: sheet.names(role) for role in ("size", "brand")},
    }


def read_compare_at(sheet: Sheet, decimal_mark: str, settings: IngestSettings) -> FloatArray:
    """NaN where there is none. It is read after the other numbers, so that it cannot change their decimal mark."""
    try:
        numbers, _ = sheet.numbers(["compare_at"], settings.model_copy(update={"decimal_mark": decimal_mark}))
    except InputError:
        if "compare_at" in sheet.header.layout.mapped:
            raise
        return np.full(len(sheet.rows), np.nan)
    return np.where(numbers["compare_at"] > 0, numbers["compare_at"], np.nan)


def _ids(sheet: Sheet, role: str) -> pd.Categorical:
    try:
        return sheet.ids(role, _NO_STYLE)
    except InputError:
        if role in sheet.header.layout.mapped:
            raise
        return replace(sheet, columns={}).ids(role)
