"""Does what a user would: reads the files, and pastes the guess if one is offered."""

import tomllib
from typing import NamedTuple

from shelfwise import InputError
from shelfwise.ingest import IngestSettings, read_transactions


class Outcome(NamedTuple):
    totals: tuple | None
    first_day: str
    said: str
    is_warned: bool


def block_in(text):
    start = text.find("\n[ingest.columns]\n")
    return tomllib.loads(text[start:])["ingest"] if start >= 0 else None


def attempt(paths, **settings):
    try:
        result = read_transactions(paths, IngestSettings(**settings))
    except InputError as error:
        return Outcome(None, "", str(error), True)
    # Only a warning that names a remedy counts.
    warnings = sorted(
        (each.text for each in result.warnings if "[ingest" in each.text), key=lambda text: "\n" in text
    )
    return Outcome(
        tuple(result.totals().values()), f"{result.first_day:%F}", " ".join(warnings), bool(warnings)
    )


def read_and_paste(paths):
    """What is read at once, and then with the guess, if there is one."""
    first = attempt(paths)
    block = block_in(first.said)
    return [first, attempt(paths, **block)] if block else [first]


def is_silently_wrong(outcomes, right):
    return any(outcome.totals != right and not outcome.is_warned for outcome in outcomes)
