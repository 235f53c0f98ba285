"""Reads what a file's statuses and flags say of each line: cancelled, returned, or part of another."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.labels import fold
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import MISSING, has_digit
from shelfwise.ingest.sheets.dates import SECONDS_PER_DAY
from shelfwise.ingest.sheets.headers import Habit
from shelfwise.ingest.sheets.sheet import Sheet

SOLD, CANCELLED, RETURNED, PARTLY, UNPAID, UNSENT, UNKNOWN = range(7)
STATUS_ROLES = ("status", "line_status", "payment_status", "delivery_status", "line_delivery")
# pandas writes 1.0 and 0.0 in a column of flags that has an empty cell.
YES = frozenset(["yes", "y", "true", "t", "x", "1", "1.0", "✓", "✔", "ja", "oui", "si", "sí", "wahr", "vrai"])
NO = MISSING | {"no", "n", "false", "f", "0", "0.0", "none", "na", "nat", "nein", "non", "falsch", "faux"}

_BACK = "refund|return|retour|rembours|devuel|reembols|erstatt|chargeback|charged back"
_REFUSED = "cancel|reject|den(y|ied)|declin|fail|expired"
# The first that fits decides.
_MEANINGS = [
    (re.compile(pattern), meaning)
    for pattern, meaning in (
        (rf"\b(not?|non|un|never) ?({_BACK}|cancel)|({_BACK}).*({_REFUSED}|request)|cancel.* request", SOLD),
        (rf"part.*({_BACK}|cancel)|({_BACK}).*part", PARTLY),
        (
            r"return(ed|ing)? to (seller|sender|origin)|\brto\b|undeliver|(not|never) delivered|\blost\b",
            CANCELLED,
        ),
        (rf"{_REFUSED}|void|fraud|abandon|draft|trash|deleted|unfulfillable|unavailable|refused", CANCELLED),
        (r"storn|annul|anulad|fehlgeschlagen|^test( order)?$|^quot(e|ation( sent)?)$", CANCELLED),
        (_BACK, RETURNED),
        (r"pending payment|awaiting payment|payment pending", UNPAID),
        (r"^(unfulfilled|unshipped|not shipped|not fulfilled|restocked)$", UNSENT),
        (
            r"complet|paid|ship|deliver|fulfil|process|pend|hold|clos|open|confirm|receiv|sent|sold|sale|\bok\b"
            r"|success|approv|authori|partial|dispatch|invoic|settled|captur|kept|done|new|activ|\bcod\b|await"
            r"|transit|pick|pack|ready|placed|order|finish|collect|accept|review|creat|final|posted|progress"
            r"|abgeschlossen|bezahlt|versendet|geliefert|termin|livr|entregad|pagad",
            SOLD,
        ),
    )
]
_WAITING = re.compile("pending|open|not eligible|removed|back ?order(ed)?")
_ON_DELIVERY = re.compile(r"\bcod\b|cash|on delivery|nachnahme")
_MOST_UNDELIVERED = 0.3
_DAYS_IN_TRANSIT = 21


@dataclass(frozen=True, eq=False)
class Statuses:
    cancelled: BoolArray
    returned: BoolArray
    partly: BoolArray  # partly refunded or cancelled, with no word on which part
    unsent: BoolArray  # not sent, in a shop that marks what it sends
    removed: BoolArray  # not sent, although its order is complete


def meaning_of(value: Any, settings: IngestSettings) -> int:
    word = _word(value)
    for own, meaning in (
        (settings.cancelled_types, CANCELLED),
        (settings.return_types, RETURNED),
        (settings.sale_types, SOLD),
    ):
        if word in map(_word, own):
            return meaning
    if word in MISSING:
        return SOLD
    return next((meaning for pattern, meaning in _MEANINGS if pattern.search(word)), UNKNOWN)


def _word(value: Any) -> str:
    return re.sub(r"[\s_-]+", " ", fold(value).removeprefix("wc-")).strip(" .")


def read_statuses(sheet: Sheet, settings: IngestSettings, warnings: list[Finding]) -> Statuses:
    found = {meaning: np.zeros(len(sheet.rows), dtype=bool) for meaning in range(UNKNOWN)}
    for role in (role for role in STATUS_ROLES if role in sheet.columns):
        cells = sheet.cells(role)
        meanings = np.array([meaning_of(value, settings) for value in cells.values], dtype=np.int8)
        if sheet.has(Habit.CLOSED_IS_REFUNDED) and "returned" not in sheet.columns:
            meanings[[_word(value) == "closed" for value in cells.values]] = RETURNED
        if re.search("return|refund", fold(sheet.heading(role))):
            meanings = _as_return_statuses(sheet, role, meanings)
        if role == "line_delivery":
            meanings[[bool(_WAITING.fullmatch(_word(value))) for value in cells.values]] = UNSENT
        meaning = meanings[cells.positions]
        for each, rows in found.items():
            rows |= meaning == each
        if (meaning == UNKNOWN).any() and not sheet.has(Habit.RETURNS):
            warnings.append(_about_unknown(sheet, role, meaning == UNKNOWN))
    cancelled = found[CANCELLED]
    if "cancelled" in sheet.columns:
        cancelled |= sheet.cells("cancelled").where(is_set)
    if found[UNPAID].any():
        cancelled |= found[UNPAID] & ~sheet.cells("payment_method").where(
            lambda way: _ON_DELIVERY.search(fold(way))
        )
    unsent = found[UNSENT] & (2 * found[UNSENT].sum() < len(cancelled))
    removed = unsent & ("line_delivery" in sheet.columns)
    if removed.any():
        removed &= sheet.cells("delivery_status").where(lambda status: _word(status) == "fulfilled")
        # A download is never sent.
        removed &= ~sheet.cells("is_shipped").where(lambda cell: fold(cell) in NO - MISSING)
    return Statuses(cancelled, found[RETURNED], found[PARTLY], unsent, removed)


def _as_return_statuses(sheet: Sheet, role: str, meanings: np.ndarray) -> np.ndarray:
    """The status of a return says nothing against the sale: a return that is rejected leaves it standing."""
    if sheet.has(Habit.RETURNS):
        return meanings
    done = re.compile("approved|accepted|completed?|received|processed|full")
    is_done = [
        _word(value) in YES or bool(done.fullmatch(_word(value))) for value in sheet.cells(role).values
    ]
    is_no = [_word(value) in NO for value in sheet.cells(role).values]
    return np.where(is_done, RETURNED, np.where((meanings == CANCELLED) | is_no, SOLD, meanings))


def is_set(value: Any) -> bool:
    """Whether a flag, or a date that stands for one, is set."""
    word = fold(value)
    return word not in NO and not re.fullmatch(r"[0\W]*|not .*", word)


def _about_unknown(sheet: Sheet, role: str, is_unknown: BoolArray) -> Finding:
    words = sorted({fold(value) for value in sheet.cells(role).take(is_unknown).values})
    # Many values, or long ones, are notes that could name a customer.
    are_codes = len(words) <= 8 and all(len(word) <= 24 and "@" not in word for word in words)
    shown = f" ({', '.join(map(repr, words))})" if are_codes else ""
    return Finding(
        "unknown_status",
        Severity.CAVEAT,
        f"{sheet.label}: {is_unknown.sum():,} rows have an unknown status in {sheet.heading(role)!r}{shown}, and "
        "were counted as sales. List such values in `cancelled_types`, `return_types` or `sale_types` under "
        "[ingest].",
    )


def never_delivered(
    sheet: Sheet, time: FloatArray, came_back: BoolArray, warnings: list[Finding]
) -> BoolArray:
    """Lines without a date of delivery, where nearly all have one and no status says otherwise."""
    if "delivered" not in sheet.columns or sheet.columns.keys() & {"status", "delivery_status"}:
        return np.zeros(len(time), dtype=bool)
    is_recent = time > np.nanmax(time, initial=0) - _DAYS_IN_TRANSIT * SECONDS_PER_DAY
    is_marked = sheet.cells("delivered").where(lambda cell: fold(cell) not in {*MISSING, "na"})
    undelivered = ~sheet.cells("delivered").where(has_digit) & (is_marked | ~is_recent)
    if not undelivered.any():
        return undelivered
    # What came back had arrived, so there an empty cell means something else, such as a sale over the counter.
    arrived = undelivered.mean() > _MOST_UNDELIVERED or came_back[undelivered].mean() > 0.1 * came_back.mean()
    cause = f"{sheet.label}: {undelivered.sum():,} rows have no date in {sheet.heading('delivered')!r}"
    if arrived:
        warnings.append(
            Finding(
                "undelivered_counted",
                Severity.CAVEAT,
                f"{cause}. They were counted as sales; delete any that never arrived.",
            )
        )
        return np.zeros(len(time), dtype=bool)
    remedy = 'If they are sales, set delivered = "" under [ingest.columns].'
    warnings.append(
        Finding(
            "undelivered_set_aside",
            Severity.CAVEAT,
            f"{cause}, and were set aside as never delivered. {remedy}",
        )
    )
    return undelivered


def parts_of_lines(sheet: Sheet, order: np.ndarray, product: pd.Categorical, price: FloatArray) -> BoolArray:
    """The child lines of a configurable product or a bundle, whose parent line is the sale."""
    if not sheet.columns.keys() & {"parent", "line_kind"}:
        return np.zeros(len(price), dtype=bool)
    is_child = sheet.cells("parent").where(is_set)
    is_parent = sheet.cells("line_kind").where(lambda kind: fold(kind) in {"configurable", "bundle"})
    if "line_kind" not in sheet.columns:
        is_parent = ~is_child
    # Where the parent is free, its children carry the price.
    has_parent = np.isin(order, order[is_parent & (price > 0)])
    if not is_child.any():
        item = order * len(product.categories) + product.codes
        is_child = ~is_parent & (~(price > 0) | np.isin(item, item[is_parent]))
    if "line_kind" in sheet.columns:
        return np.asarray(is_child & (has_parent | ("order" not in sheet.columns)))
    # A parent that is seldom a line of the same order is the product's family.
    return np.asarray(is_child & has_parent & (has_parent[is_child].sum() > 0.9 * is_child.sum()))
