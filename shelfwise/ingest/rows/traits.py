"""A sheet's styles, sizes, brands and compare-at prices.

No total rests on them, so a column that cannot be read is passed over, unless the settings name it.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.base.arrays import FloatArray
from shelfwise.errors import InputError
from shelfwise.ingest.rows.labels import either
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import MISSING, Cells
from shelfwise.ingest.sheets.sheet import Sheet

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
