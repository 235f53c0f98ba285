"""What a row's code, name or type says that it is, before its numbers are looked at."""

import re

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.base.labels import fold, label_key
from shelfwise.ingest.layouts.choosing import ISMS, ONLINE_RETAIL
from shelfwise.ingest.rows.fees import are_fees
from shelfwise.ingest.rows.kinds import KINDS, RETURN, SALE, first_that_holds
from shelfwise.ingest.rows.statuses import CANCELLED, meaning_of
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import labels_where
from shelfwise.ingest.sheets.headers import Habit
from shelfwise.ingest.sheets.sheet import Sheet

_DISCOUNT = re.compile(r"\b(discount|coupon|voucher|promo(tion)?|rabatt)\b")
_ONLINE_RETAIL_FEE = re.compile(r"post|dot|c2|c3|m|s|b|cruk|amazonfee|bank charges|adjust\d*|test\d+|gift_.*")
_ISMS_TYPES = {"1": SALE, "2": RETURN, "3": "service_contract", "4": "service_contract"}
_USUAL_SALES = dict.fromkeys(["payment", "order", "sold", "sales", "invoice"], SALE)
_USUAL_RETURNS = dict.fromkeys(["returned", "refunded", "returns", "credit note", "credit memo"], RETURN)


def declared_kinds(
    sheet: Sheet, rows: pd.DataFrame, quantity: FloatArray, settings: IngestSettings
) -> pd.Categorical:
    """SALE where nothing marks the row. The sign of the quantity is not yet considered."""
    is_fee = are_fees(rows, settings)
    if sheet.header.layout.name == ONLINE_RETAIL:
        return first_that_holds(
            (
                is_fee
                | labels_where(rows["product"], lambda code: _ONLINE_RETAIL_FEE.fullmatch(code.lower())),
                "fee",
            ),
            (labels_where(rows["product"], lambda code: code == "D"), "adjustment"),
            (labels_where(rows["order"], lambda order: order[:1] in ("C", "c")), RETURN),
            ((quantity < 0) & labels_where(rows["customer"], lambda id_: not id_), "write_off"),
        )
    kinds = _typed_kinds(sheet, settings)
    kinds[is_fee] = "fee"
    return kinds


def _typed_kinds(sheet: Sheet, settings: IngestSettings) -> pd.Categorical:
    types = sheet.ids("type")
    words = [label_key(word) for word in types.categories]
    meanings = _USUAL_RETURNS | {label_key(word): SALE for word in settings.sale_types}
    meanings |= {label_key(word): RETURN for word in settings.return_types}
    if sheet.header.layout.name == ISMS:
        meanings = _ISMS_TYPES | meanings
    elif not settings.columns.type and not meanings.keys() & words:
        # A column that merely happens to be headed "type".
        meanings = dict.fromkeys(words, SALE)
    cancelled = {word: "cancelled" for word in words if meaning_of(word, settings) == CANCELLED}
    meanings = {"": SALE} | _USUAL_SALES | cancelled | meanings
    return pd.Categorical([meanings.get(word, "adjustment") for word in words], dtype=KINDS).take(types.codes)


def is_discount_row(sheet: Sheet, rows: pd.DataFrame, is_negative: BoolArray) -> BoolArray:
    """Rows such as "Coupon, −5.00", which lower the price of their order's other lines."""
    if not sheet.has(Habit.HOME_MADE) or not is_negative.any():
        return np.zeros(len(rows), dtype=bool)
    is_named = labels_where(rows["product"], lambda code: _DISCOUNT.search(fold(code)))
    is_named |= labels_where(rows["description"], lambda name: _DISCOUNT.search(fold(name)))
    # A "Promo mug" that is also sold is a product.
    product = rows["product"].cat.codes.to_numpy()
    is_named &= ~np.isin(product, product[~is_negative])
    return is_negative & (is_named | sheet.cells("type").where(lambda kind: _DISCOUNT.search(fold(kind))))
