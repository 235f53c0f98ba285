"""Finds the columns whose words, flags or dates mark a line as cancelled or as a return."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray
from shelfwise.base.labels import fold
from shelfwise.ingest.guessing.columns import Column, Guess, follows, neighbours, share
from shelfwise.ingest.layouts.hints import VALUES, plain_words
from shelfwise.ingest.rows.statuses import CANCELLED, RETURNED, UNKNOWN, UNPAID, meaning_of
from shelfwise.ingest.settings import IngestSettings

_CANCELS, _RETURNS, _SALES = VALUES
_LISTS = {CANCELLED: _CANCELS, UNPAID: _CANCELS, RETURNED: _RETURNS, UNKNOWN: ""}
_MOST_STATUSES = 15
_OTHER_WORDS = ("customer", "category", "other", "store", "discount")


def find_statuses(guess: Guess, settings: IngestSettings) -> None:
    def as_read(word: str) -> str:
        return _LISTS.get(meaning_of(word, settings), _SALES)

    def meaning(word: str) -> str:
        """The settings' list that the word belongs in, or "". "Return rejected" is rightly read as a sale."""
        read = as_read(word)
        if read in (_CANCELS, _RETURNS) or (read and re.search("return|refund|retour|cancel", word)):
            return read
        return next((name for name, words in VALUES.items() if words.search(plain_words(word))), read)

    marks = {each: _marks(each, meaning) for each in guess.free if _is_status(each, meaning)}
    cancelled, back = (np.any([marks[each][at] for each in marks if each.role], axis=0) for at in (0, 1))
    taken = {each.role for each in marks if np.any(marks[each])}
    for column in sorted(marks, key=lambda each: (-marks[each][0].sum(), -marks[each][1].sum())):
        words = {name: [word for word in column.words if meaning(word) == name] for name in VALUES}
        cancels, returns = (marks[column][0] & ~cancelled).any(), (marks[column][1] & ~back).any()
        if column.role:
            role = column.role
        elif not (cancels or returns) and (guess.has("status") or not column.says("status")):
            continue
        elif _is_type(column, words):
            role = "type"
        else:
            role = "returned" if "status" in taken and not cancels else "status"
        if (
            role in taken
            and not column.role
            and not (_is_mark(column) or guess.further_statuses)
            and guess.has("status")
        ):
            guess.take("status", guess.known.get("status"))
            guess.further_statuses.append(column)
        elif role in taken and not column.role:
            guess.note(
                "",
                _rename(
                    column, "cancelled or returned lines", "Cancelled" if _is_mark(column) else "Line status"
                ),
            )
            continue
        elif not column.role:
            guess.take(role, column)
        taken.add(role)
        cancelled, back = cancelled | marks[column][0], back | marks[column][1]
        for name in VALUES if not _is_mark(column) else ():
            # A type is read by the lists alone, and a status also by its usual words.
            guess.list_as(name, [word for word in words[name] if role == "type" or as_read(word) != name])
    for column in (each for each in marks if each.says("cancel") and each.says("return")):
        if (column.cells.where(lambda cell: meaning(fold(cell)) == _CANCELS) & ~cancelled).any():
            guess.note("", _rename(column, "cancelled lines", "Line status"))
    if not np.any(back) and not settings.columns.type:
        _find_coded_type(guess)
    _find_unsent_lines(guess)
    if not marks and not guess.has("type", "status") and (settings.columns.date or "date" not in guess.known):
        _note_foreign_status(guess)


def _is_mark(column: Column) -> bool:
    return column.says("cancel") and (column.is_flag or column.days is not None)


def _marks(column: Column, meaning: Callable[[str], str]) -> tuple[BoolArray, BoolArray]:
    """The rows that it cancels, and those that it marks as returns."""
    if _is_mark(column):
        return column.is_set, np.zeros_like(column.is_set)
    meanings = np.array([meaning(fold(cell)) for cell in column.cells.values])[column.cells.positions]
    cancels, returns = meanings == _CANCELS, meanings == _RETURNS
    # A return that was cancelled leaves its sale standing.
    return cancels & (not column.says("return")), returns


def _is_status(column: Column, meaning: Callable[[str], str]) -> bool:
    if _is_mark(column):
        return bool(column.is_set.any())
    if not 0 < len(column.words) <= _MOST_STATUSES or column.is_flag or column.days is not None:
        return False
    if column.says("status"):
        return not column.says("customer", "other")
    meanings = np.array([meaning(word) for word in column.words])
    is_other = column.says(*_OTHER_WORDS) or column.role not in ("", "type")
    return not is_other and not {_CANCELS, _RETURNS}.isdisjoint(meanings) and share(meanings != "") > 0.3


def _is_type(column: Column, words: dict[str, list[str]]) -> bool:
    """A type says that the row is a return, and a status that its sale came back."""
    names_sales = any(VALUES[_SALES].search(plain_words(word)) for word in words[_SALES])
    is_past = any(word.endswith("ed") for word in words[_RETURNS])
    return bool(words[_RETURNS]) and names_sales and not is_past and not column.says("status", "return")


def _find_coded_type(guess: Guess) -> None:
    """A code means a return if its rows, and hardly any others, repeat a line that was sold on an earlier day."""
    date, product = guess.roles.get("date"), guess.roles.get("product")
    signed = [guess.roles[role].numbers for role in ("quantity", "price", "amount") if role in guess.roles]
    if not date or date.days is None or not product or any((np.array(signed, dtype=float) < 0).flat):
        return
    days, buyers = (
        pd.Series(date.days),
        [guess.roles[role] for role in ("order", "customer") if role in guess.roles],
    )
    repeats = [
        (days > days.groupby([each.codes, product.codes]).transform("min")).to_numpy() for each in buyers
    ]
    for column in guess.free:
        if len(column.words) != 2 or column.role not in ("", "type") or column.says(*_OTHER_WORDS, "return"):
            continue
        is_first = column.cells.where(lambda cell: fold(cell) == column.words[0])  # noqa: B023
        is_rare, (rare, usual) = (
            (is_first, column.words) if is_first.mean() < 0.5 else (~is_first, column.words[::-1])
        )
        is_coded = column.says("type") or max(len(rare), len(usual)) <= 3
        if (
            is_coded
            and is_rare.sum() >= 3
            and any(each[is_rare].mean() > 0.9 and each[~is_rare].mean() < 0.4 for each in repeats)
        ):
            guess.take("type", column)
            guess.list_as(_RETURNS, [rare])
            guess.list_as(_SALES, [usual])
            return
        if column.says("type") and re.search(
            "trans|txn|doc|beleg|move|record|entry|vorgang", plain_words(column.header)
        ):
            guess.note(
                "type",
                f"The column {column.header!r} may tell sales from returns, but all its rows count as sales. If it "
                "does, name it as `type` under [ingest.columns], and list its values in `sale_types` and "
                '`return_types`. If not, set type = "".',
            )


def _note_foreign_status(guess: Guess) -> None:
    """In an unknown language, a status shows only as a few words, of which one is usual, whatever the product."""
    for column in guess.free:
        if column.role or column.hints - {"order", "placed", "line"} or not 1 < len(column.words) <= 6:
            continue
        is_text = column.is_label and column.numbers is None and not column.is_flag
        usual = np.bincount(column.cells.positions[column.filled]).max() / column.filled.sum()
        if is_text and usual > 0.65 and follows(column, guess.roles.get("product")) < 0.98:
            guess.note(
                "status",
                f"The column {column.header!r} may be a status in words that shelfwise does not know, so all its "
                'rows count as sales. Name it as `status` under [ingest.columns], or set status = "" if it is none.',
            )


def _find_unsent_lines(guess: Guess) -> None:
    """A line that still waits in a fulfilled order was taken off it. That needs both statuses of delivery."""
    if (
        "order" not in guess.roles
        or {"line_delivery", "delivery_status"} <= guess.known.keys()
        or guess.further_statuses
    ):
        return
    later, earlier = neighbours(guess.roles["order"].codes)
    sent = [each for each in guess.columns if "fulfilled" in each.words]
    for of_line in (each for each in sent if each.role in ("", "line_delivery")):
        waits = of_line.cells.where(lambda cell: fold(cell) == "pending")
        of_order = next((each for each in sent if each is not of_line), None)
        if of_order and ((waits[later] != waits[earlier]) & of_line.filled[later]).any():
            others = (
                each for each in guess.columns if each not in sent and {"paid", "completed"} & set(each.words)
            )
            first = guess.roles.get("status") or guess.known.get("status")
            if guess.take("status", first if first and first not in sent else next(others, None)):
                guess.further_statuses = [of_order, of_line]
            else:
                guess.note("", _rename(of_line, "lines that were never sent", "Line fulfillment status"))
            return


def _rename(column: Column, what: str, header: str) -> str:
    return (
        f"The column {column.header!r} seems to mark {what}, and was ignored. If it does, head it {header!r}, "
        "since [ingest.columns] has no room for it."
    )
