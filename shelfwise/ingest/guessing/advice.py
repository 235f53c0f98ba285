"""Reads the files, and offers a guess where that fails or leaves out a column that changes the totals."""

import json
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from shelfwise.base.findings import Finding, Severity
from shelfwise.errors import InputError
from shelfwise.ingest.cleaning.shop import Shop
from shelfwise.ingest.files.formats import Table
from shelfwise.ingest.guessing.columns import DISCOUNT_ROLES, RETURN_ROLES
from shelfwise.ingest.guessing.tables import Proposal, propose
from shelfwise.ingest.layouts.choosing import ONLINE_RETAIL
from shelfwise.ingest.layouts.hints import hints_of, plain_words
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.headers import Habit
from shelfwise.ingest.transactions import FileReading

# Points out the ignored columns whose headers say that they matter.

# The hints that each role needs, and what it is called. The first that fits decides.
_KINDS = [
    ("return_date", {"return", "date"}, "a date of return"),
    ("returned", {"return"}, "a return"),
    ("status", {"status"}, "a status"),
    ("status", {"cancel"}, "a status"),
    ("discount", {"discount"}, "a discount"),
    ("promotion", {"promotion"}, "a promotion"),
    ("store", {"store"}, "a store"),
]
_SAME_KIND = {"returned": RETURN_ROLES, "discount": DISCOUNT_ROLES, "store": frozenset({"store"})}
# These are of the customer, or of a record.
_HARMLESS = re.compile("marital|customer|member|loyalty|billing|returning|employ|credit|disc$")
_DETAIL = re.compile("reason|code|name|type|note|id$|city|country")


def about_ignored(
    tables: Sequence[Table], files: Sequence[FileReading], settings: IngestSettings, told: set[str]
) -> list[Finding]:
    """A warning for each such column, except those `told` of already."""
    on_purpose = {role for role, given in settings.columns if given == ""}
    headers, warnings = {table.label: table.header for table in tables}, list[Finding]()
    for file in files:
        header = headers[file.file]
        is_plain = Habit.HOME_MADE in header.layout.habits and file.layout != "returns"
        if not file.rows or not (is_plain or file.layout == ONLINE_RETAIL):
            continue
        for at, cell in enumerate(header.cells):
            text, hints = plain_words(cell), hints_of(cell)
            role, kind = next(((role, kind) for role, needs, kind in _KINDS if needs <= hints), ("", ""))
            if not role or role in on_purpose or cell in {*file.columns.values(), *told}:
                continue
            is_detail = _SAME_KIND.get(role, frozenset()) & file.columns.keys() and _DETAIL.search(text)
            values = {str(row[at]) for row in header.sample if at < len(row)} - {""}
            is_zero = (
                values and file.rows <= len(header.sample) and not any(value.strip("0.,") for value in values)
            )
            if not (is_detail or is_zero or _HARMLESS.search(text)):
                warnings.append(
                    Finding(
                        "ignored_column",
                        Severity.CAUTION,
                        f"{file.file}: The column {cell[:40]!r} looks like {kind}, and was ignored. If it is one, "
                        f"set {role} = {json.dumps(cell, ensure_ascii=False)} under [ingest.columns].",
                    )
                )
    return warnings


Reader = Callable[[IngestSettings, list[Table]], Shop]

# A longer input that was read is not read again to check a guess.
_MOST_ROWS_READ_AGAIN = 200_000
_ONLY_DESCRIBE = {"customer", "category", "store"}
_ONLY_CHECK = {"order", "amount", "price", "description"}


class _Totals(NamedTuple):
    text: str
    is_read: bool = True
    counts: tuple[object, ...] = ()
    revenue: float = 0.0

    def differs(self, other: "_Totals") -> bool:
        """By more than the rounding of the lines."""
        return self.is_read and (
            self.counts != other.counts or not math.isclose(self.revenue, other.revenue, rel_tol=1e-4)
        )


def read_advised(read: Reader, settings: IngestSettings) -> Shop:
    tables: list[Table] = []
    try:
        shop = read(settings, tables)
    except InputError as error:
        proposal = propose(tables, settings)
        if not (proposal.columns or proposal.choices):
            raise
        totals = _try(read, proposal.applied(settings))
        # Where the header was found, a guess helps only if it gets past the fault.
        if not (totals.is_read or error.cause.startswith("There is no column")):
            raise
        remedy = " ".join(
            [error.remedy, *(each.text for each in proposal.notes), _offer(read, proposal, settings, totals)]
        )
        raise type(error)(error.cause, remedy, error.file, error.place) from None
    proposal = propose(tables, settings)
    doubt = _second_opinion(read, shop, proposal, settings)
    named = {*proposal.columns.values(), *(h for c in proposal.choices for r in c for h in r.values())}
    ignored = about_ignored(tables, shop.files, settings, named if doubt else set())
    return replace(shop, warnings=(*shop.warnings, *ignored, *proposal.notes, *doubt))


def _second_opinion(read: Reader, shop: Shop, proposal: Proposal, settings: IngestSettings) -> list[Finding]:
    """A warning if the guess reads the files otherwise, and that changes the totals."""
    changes = (proposal.columns.keys() - _ONLY_DESCRIBE) | proposal.lists.keys()
    if not changes and not proposal.choices:
        return []
    if len(shop.rows) > _MOST_ROWS_READ_AGAIN:
        if not changes - _ONLY_CHECK and not proposal.choices:
            return []
        return [
            Finding(
                "other_reading",
                Severity.CAVEAT,
                f"Some columns seem to mean more than was read. {_offer(None, proposal, settings, None)}",
            )
        ]
    now = _totals(shop, settings)
    guessed = _try(read, proposal.applied(settings)) if changes else now

    def matters(choice: Sequence[dict[str, str]]) -> bool:
        outcomes = (_try(read, proposal.applied(settings, reading)) for reading in choice)
        return any(each.differs(now) for each in outcomes)

    proposal = replace(proposal, choices=list(filter(matters, proposal.choices)))
    if not guessed.differs(now) and not proposal.choices:
        return []
    cause = f"As read, the files give {now.text}, but the values of some columns suggest another reading."
    return [Finding("other_reading", Severity.GRAVE, f"{cause} {_offer(read, proposal, settings, guessed)}")]


def _try(read: Reader, settings: IngestSettings) -> _Totals:
    try:
        return _totals(read(settings, []), settings)
    except InputError as error:
        return _Totals(f"{error.cause.rstrip('.')}. {error.remedy}", is_read=False)


def _totals(shop: Shop, settings: IngestSettings) -> _Totals:
    """Of all products, as the shop's dashboard would show them."""
    try:
        result = shop.transactions(settings.model_copy(update={"match": None, "categories": ()}))
    except InputError as error:
        return _Totals(error.cause, is_read=False)
    totals = result.totals()
    return _Totals(
        f"{totals['units']:,} units sold for {totals['revenue']:,.2f} and {totals['returned_units']:,} returned, "
        f"from {result.first_day:%Y-%m-%d} to {result.last_day:%Y-%m-%d}",
        counts=(totals["units"], totals["returned_units"], result.first_day, result.last_day),
        revenue=totals["revenue"],
    )


def _offer(read: Reader | None, proposal: Proposal, settings: IngestSettings, totals: _Totals | None) -> str:
    """The block to paste, in which the open choices are comments, and what it would give."""
    guessed, sentences = proposal.applied(settings), []
    if totals and totals.is_read:
        sentences.append(f"The guess below gives {totals.text}. Compare that with your own figures.")
    elif totals and not proposal.choices:
        sentences.append(f"The guess below is not enough: {totals.text}")
    lines = ["[ingest.columns]"]
    lines += [_setting(role, header) for role, header in guessed.columns if header is not None]
    for choice in proposal.choices:
        lines.append(
            "# Either of these fits:" if len(choice) > 1 else "# This may fit, or mean something else:"
        )
        for reading in choice:
            outcome = _try(read, proposal.applied(settings, reading)) if read else None
            gives = f"  # {outcome.text}" if outcome and outcome.is_read else ""
            settings_ = [f"# {_setting(role, header)}" for role, header in reading.items()] or ["# neither"]
            lines += [*settings_[:-1], settings_[-1] + gives]
    if "cost" in hints_of(proposal.columns.get("price") or proposal.columns.get("amount", "")):
        sentences.append(
            "Nothing but a cost was found for the price. If it is what you paid, export what you charged."
        )
    if proposal.choices:
        sentences.append("The values leave a choice: take the # off the lines that are right.")
    if proposal.lists:
        lines += ["", "[ingest]", *(_setting(name, getattr(guessed, name)) for name in proposal.lists)]
    sentences.append(
        "Check it, and paste it into the settings file, merging it with any section of the same name:"
    )
    return "\n".join([" ".join(sentences), "", *lines])


def _setting(name: str, value: object) -> str:
    return f"{name} = {json.dumps(value, ensure_ascii=False)}"
