"""Reads numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from shelfwise.base.arrays import FloatArray
from shelfwise.base.labels import plain_text
from shelfwise.ingest.sheets.cells import CellError, Cells

_NUMBER = re.compile(
    r"(?P<before>[A-Za-z]{2,3}\. ?|[^\d.,]*?)(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?)"
    r"(?P<exponent>[eE][+-]?\d+)?(?P<after>\D*)",
    re.ASCII,
)
_DIGITS = {
    # Groups of two are the Indian way: 1,23,456.
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{2,3}})*[{group}' ]\d{{3}})(?:[{mark}](\d*))?")
    for mark, group in (".,", ",.")
}
CURRENCY_CODES = re.compile(
    "usd|eur|gbp|jpy|cny|rmb|chf|cad|aud|nzd|sek|nok|dkk|pln|czk|huf|inr|brl|mxn|zar|krw|hkd|sgd|rub|try|aed"
    "|kr|zł|kč|ft|fr|rs|r|円|元|руб"
)
_SAME_CURRENCY = {"gbp": "£", "eur": "€", "usd": "$", "us$": "$", "jpy": "¥", "円": "¥", "inr": "₹"}
_COUNTING_WORDS = re.compile("|x|pcs?|pieces?|units?|items?|ea|each|stk")
_SIGNS = str.maketrans("−–’", "--'")


@dataclass(frozen=True)
class _Spelling:
    """What a cell means under each decimal mark that fits it."""

    readings: dict[str, float]
    currency: str = ""


class NumberColumn:
    """A column of numbers whose decimal mark may still be open."""

    def __init__(self, cells: Cells, percent: bool = False) -> None:
        self._positions = cells.positions
        self._values = cells.values
        self._spellings = [
            _spell(value.replace("%", "") if percent and isinstance(value, str) else value)
            for value in cells.values
        ]
        # The marks that some cell proves, as 12,5 proves the comma and 1,234 proves nothing.
        self.marks = {mark for cell in self._spellings if len(cell.readings) == 1 for mark in cell.readings}

    def read(self, mark: str | None) -> FloatArray:
        """The numbers, NaN where unreadable. `mark` decides only the cells that fit both marks."""
        numbers = np.full(len(self._spellings), np.nan)
        currency = ""
        for position, cell in enumerate(self._spellings):
            currency = currency or cell.currency
            if cell.currency not in ("", currency):
                raise CellError(
                    position,
                    f"The column mixes currencies ({currency} and {cell.currency})",
                    "Convert the amounts to one currency.",
                )
            if len(meanings := set(cell.readings.values())) == 1:
                numbers[position] = meanings.pop()
            elif meanings and mark:
                numbers[position] = cell.readings[mark]
            elif meanings:
                raise CellError(
                    position,
                    f"{plain_text(self._values[position])!r} can mean {min(meanings):g} or {max(meanings):g}",
                    'Set `decimal_mark` under [ingest] to "." or ",".',
                )
        return numbers[self._positions]


def currency_of(value: Any) -> str:
    """The sign or the code, in lower case, that an amount is written with; else ""."""
    return _spell(value).currency


def _spell(value: Any) -> _Spelling:
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return _Spelling(dict.fromkeys(".,", float(value)) if math.isfinite(value) else {})
    # Exports put an apostrophe before a minus, so that a spreadsheet does not see a formula.
    parts = _NUMBER.fullmatch(plain_text(value).translate(_SIGNS).removeprefix("'"))
    if not parts:
        return _Spelling({})
    # In Germany and Switzerland 12,- is a round price, not a negative one.
    after = parts["after"].removeprefix("-") if parts["digits"][-1] in ".," else parts["after"]
    around = parts["before"] + after
    negative = "-" in around or ("(" in parts["before"] and ")" in after)
    unit = re.sub(r"[-+(). ]", "", around).casefold()
    is_currency = CURRENCY_CODES.fullmatch(unit) or (
        0 < len(unit) <= 3 and unicodedata.category(unit[-1]) == "Sc"
    )
    if not is_currency and not _COUNTING_WORDS.fullmatch(unit):
        return _Spelling({})
    readings = {}
    for mark, pattern in _DIGITS.items():
        digits = pattern.fullmatch(parts["digits"])
        if digits and (digits[1] or digits[2]):
            whole = re.sub(r"\D", "", digits[1])
            number = float(f"{whole}.{digits[2] or 0}{parts['exponent'] or ''}")
            has_grouped_mantissa = parts["exponent"] and whole != digits[1]
            if math.isfinite(number) and not has_grouped_mantissa:
                readings[mark] = -number if negative else number
    return _Spelling(readings, _SAME_CURRENCY.get(unit, unit) if is_currency else "")
