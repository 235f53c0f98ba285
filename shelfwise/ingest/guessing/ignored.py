"""Points out the ignored columns whose headers say that they matter."""

import json
import re
from collections.abc import Sequence

from shelfwise.base.findings import Finding, Severity
from shelfwise.ingest.files.formats import Table
from shelfwise.ingest.guessing.guess import DISCOUNT_ROLES, RETURN_ROLES
from shelfwise.ingest.layouts.choosing import ONLINE_RETAIL
from shelfwise.ingest.layouts.hints import hints_of, plain_words
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.headers import Habit
from shelfwise.ingest.transactions import FileReading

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
