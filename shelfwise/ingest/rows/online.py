"""Which rows are in a currency of the EU, the EEA or the UK, and which are online sales. The law turns on both."""

import re
from itertools import islice

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.base.labels import fold
from shelfwise.ingest.layouts.spellings import MONEY_ROLES
from shelfwise.ingest.rows.statuses import YES, is_set
from shelfwise.ingest.sheets.cells import has_digit, labels_where
from shelfwise.ingest.sheets.headers import Habit
from shelfwise.ingest.sheets.numbers import CURRENCY_CODES, currency_of
from shelfwise.ingest.sheets.sheet import Sheet

# Not the Swiss franc: Liechtenstein is in the EEA, but Switzerland is not.
_EU = r"€|euros?|eur|sek|nok|dkk|isk|pln|czk|huf|ron|bgn|hrk|kr\.?|zł|kč|ft|lei"
_EUROPEAN = re.compile(f"{_EU}|£|gbp")
_EU_SITE = r"(amazon|ebay)\.(de|fr|it|es|nl|se|pl|ie|at|be|com\.be)\b"
_EUROPEAN_SITE = rf"{_EU_SITE}|(amazon|ebay)\.co\.uk\b"
_ONLINE = re.compile(
    r"\b(on-? ?line\w*|web(shop|site|store|winkel)?|www|internet\w*|e-?(com|commerce|shop)|app|mail order"
    r"|en ligne|en l[ií]nea|nettbutikk|verkkokauppa|(payment|checkout) links?|click (and|&) collect|marketplace"
    r"|amazon|ebay|etsy|zalando|woocommerce|shopify(?! pos)|\w+\.(com|co\.uk|eu|shop|site|de|fr|it|es|nl|ie))\b"
)
# Headers that only the exports of eBay, in its languages, and of PrestaShop have. They are read as plain files.
_ONLINE_HEADER = re.compile(
    r"sales record n(umber|o)|verkaufsprotokollnummer|pseudo de l.acheteur|ebay (collect|plus).*|id_order"
)
_TILL = re.compile(r"\b(pos|point of sale|in-? ?store|till|retail|offline)\b")
_POSTAGE = re.compile(
    r"((standard|express|next day) )?(postage|shipping|delivery|versand(kosten)?|verzendkosten|frais de port)"
    r"( (fee|charge|cost)s?)?"
)
_AMOUNTS_SEARCHED = 100


def sold_online_in_europe(sheet: Sheet, rows: pd.DataFrame, numbers: dict[str, FloatArray]) -> BoolArray:
    """False wherever the sheet does not show both the currency and the channel."""
    is_european = _in_currency(sheet, rows, _EUROPEAN.pattern, _EUROPEAN_SITE)
    return is_european & _are_online(sheet, rows, numbers) if is_european.any() else is_european


def in_eu_currency(sheet: Sheet, rows: pd.DataFrame) -> BoolArray:
    """Or in one of the EEA. False wherever the sheet does not show it."""
    return _in_currency(sheet, rows, _EU, _EU_SITE)


def with_currency(sheet: Sheet, rows: pd.DataFrame) -> pd.Series:
    """The currency of each row, as its own cell or else the sheet shows it."""
    own = rows["currency"]
    if not (currency := _currency_of_amounts(sheet) or _currency_elsewhere(sheet)):
        return own
    return own.cat.set_categories(own.cat.categories.union([currency])).mask(own == "", currency)


def currency_named(sales: pd.DataFrame) -> str:
    """That of all the sales, as a code or a sign; empty if they do not show one."""
    names = {name.upper() for name in sales["shown_currency"].unique()}
    return name if len(names) == 1 and _is_currency((name := names.pop()).casefold()) else ""


def _in_currency(sheet: Sheet, rows: pd.DataFrame, currencies: str, sites: str) -> BoolArray:
    if "currency" in sheet.columns or (rows["shown_currency"] != "").any():
        return labels_where(rows["shown_currency"], lambda name: re.fullmatch(currencies, name.casefold()))
    return _channel_is(sheet, rows, re.compile(sites))


def _currency_elsewhere(sheet: Sheet) -> str:
    """That of a column which is not read: a total with its sign, or the currency under an unknown header."""
    sample = sheet.header.sample[:_AMOUNTS_SEARCHED]
    for at in sorted(set(range(len(sheet.header.cells))) - set(sheet.header.columns.values())):
        cells = {str(row[at]) for row in sample if at < len(row)} - {""}
        # Only in capitals, since Ron is also a name.
        named = {
            cell.casefold() if re.fullmatch("[A-Z]{3}|[€£]", cell) else currency_of(cell) for cell in cells
        }
        # "6 ft" and "R 12" may be sizes.
        if len(named) == 1 and _is_currency(name := named.pop()) and len(name) != 2 and name != "r":
            return name
    return ""


def _channel_is(sheet: Sheet, rows: pd.DataFrame, pattern: re.Pattern[str]) -> BoolArray:
    names = (rows["store"], pd.Series(sheet.names("channel")), pd.Series(sheet.names("source")))
    return np.logical_or.reduce(
        [labels_where(each, lambda name: pattern.search(fold(name).replace("_", " "))) for each in names]
    )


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
    is_sent = np.nan_to_num(numbers.get("shipping", np.zeros(len(rows)))) > 0
    is_sent |= sheet.cells("is_shipped").where(lambda cell: fold(cell) in YES)
    is_sent |= sheet.cells("delivered").where(has_digit)
    is_sent |= sheet.cells("dispatch").where(lambda cell: is_set(cell) and not _TILL.search(fold(cell)))
    for label in ("product", "description"):
        is_sent |= labels_where(rows[label], lambda name: _POSTAGE.fullmatch(fold(name)))
    store = rows["store"].cat.codes.to_numpy()
    sends = np.bincount(store, is_sent)[store] > 0
    # Shopify names a till by its location, where a report has that in place of the channel.
    is_till = _channel_is(sheet, rows, _TILL)
    if "store" in sheet.columns and _TILL.search(fold(sheet.heading("store")).replace("_", " ")):
        is_till = (rows["store"] != "").to_numpy()
    is_system = sheet.has(Habit.ONLINE) or any(map(_ONLINE_HEADER.fullmatch, map(fold, sheet.header.cells)))
    return _channel_is(sheet, rows, _ONLINE) | (~is_till & (sends | is_system))
