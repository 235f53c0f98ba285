"""Checks of single numbers, names and lists."""

from collections.abc import Collection
from numbers import Integral, Real

from shelfwise.errors import InputError
from shelfwise.model.problem_file.messages import brief, suggest

# Whole numbers up to here are exact as floats, and sums of many of them fit 64 bits.
LARGEST = 1e15


def check_number(value: object, place: str, least: float = 0, most: float = LARGEST) -> None:
    # Testing for an abstract type takes ten times as long as the rest.
    if (type(value) is float or type(value) is int) and least <= value <= most:
        return
    if isinstance(value, bool) or not isinstance(value, Real) or value != value:
        raise InputError(f"{brief(value)} is not a number", "Give a number.", place=place)
    if value < least:
        raise InputError(f"{brief(value)} is too low", f"Give {least:g} or more.", place=place)
    if not value <= most:
        raise InputError(f"{brief(value)} is too high", f"Give at most {most:g}.", place=place)


def check_count(value: object, place: str, least: int = 0) -> None:
    check_number(value, place, least)
    if type(value) is not int and not isinstance(value, Integral):
        raise InputError(f"{brief(value)} is not an integer", "Give a whole number.", place=place)


def check_name(value: object, place: str) -> None:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{brief(value)} is not a name", "Give text that is not empty.", place=place)
    if not value.isascii() and any("\ud800" <= character <= "\udfff" for character in value):
        raise InputError(f"{brief(value)} holds half of a character", "Retype the name.", place=place)


def check_known(name: object, known: Collection[str], kind: str, place: str) -> None:
    if name not in known:
        raise InputError(f"There is no {kind} {brief(name)}", suggest(name, known), place=place)


def check_list(names: object, place: str) -> None:
    if isinstance(names, str) or not isinstance(names, Collection):
        raise InputError(f"{brief(names)} is not a list", "Give a list of names, even of one.", place=place)
