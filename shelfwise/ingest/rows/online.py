"""Which rows are online sales in a currency of the EU, the EEA or the UK, whose buyers may cancel."""

import re
from itertools import islice

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.ingest.layouts.spellings import MONEY_ROLES
from shelfwise.ingest.rows.statuses import YES
from shelfwise.ingest.sheets.cells import fold, has_digit, labels_where
from shelfwise.ingest.sheets.headers import Habit
from shelfwise.ingest.sheets.numbers import CURRENCY_CODES, currency_of
from shelfwise.ingest.sheets.sheet import Sheet

# Not the Swiss franc: Liechtenstein is in the EEA, but Switzerland is not.
_EUROPEAN = re.compile(r"€|£|euros?|eur|gbp|sek|nok|dkk|isk|pln|czk|huf|ron|bgn|hrk|kr|zł|kč|ft|lei")
_EUROPEAN_AMAZON = re.compile(r"amazon\.(de|fr|it|es|nl|se|pl|ie|co\.uk|com\.be)\b")
_ONLINE = re.compile(
    r"\b(on-? ?line\w*|web(shop|site|store)?|www|internet|e-?(com|commerce|shop)|app|mail order|en ligne"
    r"|amazon|ebay|etsy|zalando|woocommerce)\b"
)
_TILL = re.compile(r"\b(pos|point of sale|in-? ?store|till|retail|offline)\b")
_POSTAGE = re.compile(
    r"((standard|express|next day) )?(postage|shipping|delivery|versand(kosten)?|verzendkosten|frais de port)"
    r"( (fee|charge|cost)s?)?"
)
_AMOUNTS_SEARCHED = 100


def sold_online_in_europe(sheet: Sheet, rows: pd.DataFrame, numbers: dict[str, FloatArray]) -> BoolArray:
    """False wherever the sheet does not show both the currency and the channel."""
    is_european = labels_where(rows["currency"], lambda name: _EUROPEAN.fullmatch(name.casefold()))
    if _EUROPEAN.fullmatch(currency := _currency_of_amounts(sheet)):
        is_european |= (rows["currency"] == "").to_numpy()
    elif not currency and "currency" not in sheet.columns:
        is_european = labels_where(rows["store"], lambda name: _EUROPEAN_AMAZON.search(fold(name)))
    return is_european & _are_online(sheet, rows, numbers) if is_european.any() else is_european


def _currency_of_amounts(sheet: Sheet) -> str:
    """As their cells spell it, else their headers, as in `Price (GBP)` and `unit_price_eur`."""
    roles = [role for role in MONEY_ROLES if role in sheet.columns]
    cells = (cell for role in roles for cell in islice(sheet.cells(role).values, _AMOUNTS_SEARCHED))
    headers = " ".join(re.sub("(?<=[a-z])(?=[A-Z])", " ", sheet.heading(role)) for role in roles)
    words = re.findall(r"[€£$]|[^\W\d_]+", headers.casefold())
    # In a header, "ft" is as likely to be feet.
    named = (word for word in words if word != "ft" and _is_currency(word))
    return next(filter(None, map(currency_of, cells)), "") or next(named, "")


def _is_currency(word: str) -> bool:
    return word == "$" or bool(_EUROPEAN.fullmatch(word) or CURRENCY_CODES.fullmatch(word))


def _are_online(sheet: Sheet, rows: pd.DataFrame, numbers: dict[str, FloatArray]) -> BoolArray:
    """A channel's name decides. Else the system does, or that the channel sends some of its orders out."""

    def channel_is(pattern: re.Pattern[str]) -> BoolArray:
        return labels_where(rows["store"], lambda name: pattern.search(fold(name).replace("_", " ")))

    is_sent = np.nan_to_num(numbers.get("shipping", np.zeros(len(rows)))) > 0
    is_sent |= sheet.cells("is_shipped").where(lambda cell: fold(cell) in YES)
    is_sent |= sheet.cells("delivered").where(has_digit)
    for label in ("product", "description"):
        is_sent |= labels_where(rows[label], lambda name: _POSTAGE.fullmatch(fold(name)))
    store = rows["store"].cat.codes.to_numpy()
    sends = np.bincount(store, is_sent)[store] > 0
    # Shopify names a till by its location, where a report has that in place of the channel.
    is_till = channel_is(_TILL)
    if "store" in sheet.columns and _TILL.search(fold(sheet.heading("store")).replace("_", " ")):
        is_till = (rows["store"] != "").to_numpy()
    return channel_is(_ONLINE) | (~is_till & (sends | sheet.has(Habit.ONLINE)))
