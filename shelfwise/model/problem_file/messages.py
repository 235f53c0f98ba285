"""The parts that errors about a problem share."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from shelfwise.errors import InputError

_MOST_LISTED = 16


@contextmanager
def inside(place: str) -> Iterator[None]:
    """Puts `place` in front of the place of an error raised in the block."""
    try:
        yield
    except InputError as error:
        whole = f"{place}.{error.place}" if error.place else place
        raise InputError(error.cause, error.remedy, error.file, whole) from error.__cause__


def suggest(wrong: object, known: Iterable[str]) -> str:
    """A remedy for a name that is not among the `known` ones."""
    names = list(known)
    if close := difflib.get_close_matches(str(wrong), names, 1) or difflib.get_close_matches(
        str(wrong).lower(), names, 1
    ):
        return f"Did you mean {close[0]!r}?"
    more = ", …" if len(names) > _MOST_LISTED else "."
    return "Choose among " + ", ".join(map(repr, names[:_MOST_LISTED])) + more


def brief(value: object) -> str:
    """A value as short as a message needs it."""
    text = repr(value)
    return text if len(text) <= 40 else text[:39] + "…"
