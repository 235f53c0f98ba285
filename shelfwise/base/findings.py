"""A warning to the user: what was found, and how much it could matter."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

import pandas as pd


class Severity(IntEnum):
    """The gravest first. Those up to `CAUTION` may stand on the first screen, and `ALTERED` always does."""

    ALTERED = 0  # rows were left out or restated
    GRAVE = 1  # money may have been misread
    SERIOUS = 2  # the stock or today's prices are in doubt
    CAUTION = 3  # the forecast of demand or returns is
    CAVEAT = 4  # a reading that changes what the totals mean
    NOTE = 5


@dataclass(frozen=True)
class Finding:
    """`code` names the kind of thing found, and stays when the text is reworded."""

    code: str
    severity: Severity
    text: str


COLUMNS = {
    "warning": "What was found, in a sentence or a few.",
    "code": "The kind of thing that was found, such as `mixed_currencies`.",
    "severity": "From the gravest down: " + ", ".join(f"`{each.name.lower()}`" for each in Severity) + ".",
}


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(dict.fromkeys(findings), key=lambda each: each.severity)


def findings_table(findings: Iterable[Finding]) -> pd.DataFrame:
    rows = [(each.text, each.code, each.severity.name.lower()) for each in findings]
    return pd.DataFrame(rows, columns=list(COLUMNS), dtype="str")


def findings_in(table: pd.DataFrame) -> tuple[Finding, ...]:
    return tuple(Finding(row.code, Severity[row.severity.upper()], row.warning) for row in table.itertuples())
