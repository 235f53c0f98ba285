"""Reads a column of dates, with one order of day and month for the whole column."""

import re
import unicodedata
from collections import Counter
from datetime import date, datetime
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from shelfwise.base.arrays import FloatArray
from shelfwise.base.labels import clean_text, fold
from shelfwise.ingest.sheets.cells import CellError, Cells

SECONDS_PER_DAY = 86_400
_UNIX_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal() - _UNIX_EPOCH
_SAS_EPOCH = date(1960, 1, 1).toordinal() - _UNIX_EPOCH
# Dates outside these years are placeholders, such as 1900-01-01, 1970-01-01 and 2099-12-31.
_FIRST_DAY, _LAST_DAY = (date(year, 1, 1).toordinal() - _UNIX_EPOCH for year in (1971, 2099))

# Starts of the months' names in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = [
    re.compile(starts)
    for starts in (
        "jan|ene|gen",
        "feb|fev",
        "mar(?!t)|maa|mrt|mrz",
        "apr|avr|abr",
        "may|mai|mag|mei",
        "jun|juin|giu",
        "jul|juil|lug",
        "aug|aou|ago",
        "sep|set",
        "oct|okt|ott|out",
        "nov",
        "dec|dez|dic",
    )
]
_TIME = re.compile(
    r"(?:[ t:_]|, | at )(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)?"
    r" ?(?:[a-z]{1,4})? ?(?:[+-]\d\d?(?::?\d\d)?)?$"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[t ]?(\d\d)(\d\d)(\d\d)?z?)?")
# The commonest spelling, which needs none of the cleaning.
_ISO = re.compile(r"(\d{4}-\d\d-\d\d)[ T]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_COUNT = re.compile(r"\d{5,13}(?:[.,]\d+)?")
_ORDER_NAMES = {"dmy": "day month year", "mdy": "month day year", "ymd": "year month day"}


class _Day(NamedTuple):
    """Days since 1970 under each order that fits. A spelling that settles the order has one entry, at ""."""

    readings: dict[str, int]
    spelling: str = ""


def read_dates(cells: Cells, order: str | None, from_sas: bool = False) -> tuple[FloatArray, str]:
    """Seconds since 1970 on the shop's clock, NaN where unreadable; and the spelling in words.

    `order` decides only where the column itself does not.
    """
    parsed = [_parse(value, from_sas) for value in cells.values]
    open_days = {position: day.readings for position, (day, _) in enumerate(parsed) if not day.spelling}
    open_days = {position: readings for position, readings in open_days.items() if readings}
    _check_not_half_converted(cells, open_days)
    chosen = _choose_order(cells, open_days, order) if open_days else "ymd"
    days = np.array([day.readings.get("" if day.spelling else chosen, np.nan) for day, _ in parsed], float)
    days[(days < _FIRST_DAY) | (days >= _LAST_DAY)] = np.nan
    seconds = days * SECONDS_PER_DAY + np.array([seconds for _, seconds in parsed])
    spellings = Counter(day.spelling or _ORDER_NAMES[chosen] for day, _ in parsed if day.readings)
    return seconds[cells.positions], ", ".join(sorted(spellings))


def _choose_order(cells: Cells, open_days: dict[int, dict[str, int]], asked: str | None) -> str:
    fitting = [order for order in _ORDER_NAMES if all(order in day for day in open_days.values())]
    if asked and (asked in fitting or not fitting):
        return asked
    remedy = 'Set `date_order` under [ingest] to "dmy" (day first), "mdy" (month first) or "ymd".'
    if not fitting:
        commonest = Counter(order for day in open_days.values() for order in day).most_common(1)[0][0]
        position = next(position for position, day in open_days.items() if commonest not in day)
        text = clean_text(cells.values[position])
        raise CellError(
            position,
            f"Most dates are written {_ORDER_NAMES[commonest]}, but {text!r} is not",
            f"Write all dates one way. Or, to set the others aside: {remedy}",
        )
    days = {order: [day[order] for day in open_days.values()] for order in fitting}
    if {"dmy", "ymd"} <= set(fitting) and np.ptp(days["ymd"]) > np.ptp(days["dmy"]) + 5 * 365:
        # 01/03/24 to 31/03/24 is one month, not the 24th of March in 31 different years.
        fitting.remove("ymd")
    for position, day in open_days.items():
        if len(meanings := sorted({day[order] for order in fitting})) > 1:
            both = " or ".join(str(date.fromordinal(meaning + _UNIX_EPOCH)) for meaning in meanings)
            cause = f"The date {clean_text(cells.values[position])!r} is ambiguous: it can mean {both}"
            raise CellError(position, f"{cause}, and no other date in the column decides", remedy)
    return fitting[0]


def _check_not_half_converted(cells: Cells, open_days: dict[int, dict[str, int]]) -> None:
    """A spreadsheet set to the other order swaps day and month where it can, and leaves the rest as text."""
    typed = [value for value in cells.values if isinstance(value, date)]
    all_text_is_past_twelfth = not any({"dmy", "mdy"} <= set(day) for day in open_days.values())
    months = {value.month for value in typed}
    if open_days and len(months) > 2 and all_text_is_past_twelfth and all(value.day <= 12 for value in typed):
        raise CellError(
            next(iter(open_days)),
            "Dates up to the 12th are date cells and later ones are text, so the spreadsheet has probably "
            "swapped days and months",
            "Use the file that the spreadsheet was made from.",
        )


def _parse(value: Any, from_sas: bool) -> tuple[_Day, int]:
    """A cell's day, and the seconds since its midnight."""
    if isinstance(value, date):
        clock = value if isinstance(value, datetime) else datetime.min
        day = _Day({"": value.toordinal() - _UNIX_EPOCH}, "date cells")
        return day, _seconds(clock.hour, clock.minute, clock.second)
    if isinstance(value, str) and (iso := _ISO.fullmatch(value)):
        return _parse_day(iso[1]), _seconds(int(iso[2]), int(iso[3]), int(iso[4] or 0))
    text = fold(value)
    if compact := _COMPACT.fullmatch(text):
        day = _parse_day("-".join(compact.groups()[:3]))
        return day, _seconds(*(int(part or 0) for part in compact.groups()[3:])) % SECONDS_PER_DAY
    if _COUNT.fullmatch(text):
        return _parse_count(float(text.replace(",", ".")), from_sas)
    if not (time := _TIME.search(text)):
        return _parse_day(text), 0
    hour = int(time[1]) % 12 + 12 * (time[4] == "p") if time[4] else int(time[1])
    seconds = _seconds(hour, int(time[2]), int(time[3] or 0))
    return _parse_day(text[: time.start()]), min(seconds, SECONDS_PER_DAY - 1)


def _seconds(hour: int, minute: int, second: int) -> int:
    return 3600 * hour + 60 * minute + second


def _parse_count(count: float, from_sas: bool) -> tuple[_Day, int]:
    """A date stored as days, seconds or milliseconds since an epoch."""
    if count < 1e5:
        epoch, spelling = (_SAS_EPOCH, "SAS days") if from_sas else (_SPREADSHEET_EPOCH, "spreadsheet days")
        count *= SECONDS_PER_DAY
    elif count >= 5e8:
        epoch, spelling = (_SAS_EPOCH, "SAS seconds") if from_sas else (0, "Unix time")
        count /= 1000 if count > 1e11 else 1
    else:
        return _Day({}), 0
    days, seconds = divmod(round(count), SECONDS_PER_DAY)
    return _Day({"": epoch + days}, spelling), seconds


@lru_cache(maxsize=1 << 15)
def _parse_day(text: str) -> _Day:
    numbers = re.findall(r"[0-9]+", text)
    if len(numbers) not in (2, 3) or any(len(number) > 4 for number in numbers):
        return _Day({})
    words = re.findall("[a-z]{3,}", unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode())
    months = [str(number) for word in words for number, name in enumerate(_MONTHS, 1) if name.match(word)]
    if len(numbers) == 2 and months:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return _Day(_readings({"": (year, months[-1], day)}), "month names")
    if len(numbers) == 2:
        return _Day({})
    first, second, third = numbers
    if len(first) == 4:
        return _Day(_readings({"": (first, second, third)}), _ORDER_NAMES["ymd"])
    orders = {"dmy": (third, second, first), "mdy": (third, first, second), "ymd": (first, second, third)}
    return _Day(_readings(orders))


def _readings(orders: dict[str, tuple[str, str, str]]) -> dict[str, int]:
    readings = {}
    for order, (year, month, day) in orders.items():
        if len(year) not in (2, 4) or len(day) > 2:
            continue
        century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
        try:
            readings[order] = date(century + int(year), int(month), int(day)).toordinal() - _UNIX_EPOCH
        except ValueError:
            continue
    return readings
