"""The text of a sheet's rows: products, orders, customers, stores and promotions."""

import re

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.ingest.layouts.spellings import PRODUCT_NAMES
from shelfwise.ingest.rows.statuses import is_set
from shelfwise.ingest.sheets.cells import MISSING, Cells, fold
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
        "sku": code if "sku" in heading else sheet.ids("sku"),
        "description": name,
        "customer": sheet.ids("customer", NOBODY),
        "order": order_numbers(sheet, "order"),
        **{role: sheet.ids(role) for role in ("handle", "platform_id")},
        **{role: sheet.names(role) for role in ("category", "subcategory", "store", "currency")},
    }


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
    """As Shopify writes it on an order's line."""
    return name if fold(variant) in _ONLY_VARIANT or not name else f"{name} - {variant}"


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
