"""Recognises the sizes of clothes and shoes, and gives each one spelling."""

import re
from collections.abc import Sequence
from functools import lru_cache

from shelfwise.base.labels import fold
from shelfwise.ingest.sheets.cells import MISSING

SIZE_WORD = r"\b(?:size|sz|gr(?:ö|oe)(?:ss|ß)e|taille|talla|taglia|maat|pointure)\b"
_SAYS_SIZE = re.compile(rf"{SIZE_WORD}[.:]? ?")
_WORDS = {"small": "s", "medium": "m", "med": "m", "large": "l", "extra": "x"}
_FRACTIONS = {"1⁄2": " 1/2", "1⁄3": " 1/3", "2⁄3": " 2/3"}
_LETTER = r"(?:m|(?:x{0,5}|[2-6]x)[sl]|[1-6]x)"
_NUMBER = r"\d{1,3}(?:\.5| [12]/3)?"
# What follows a letter in brackets only explains it, as in M (38/40).
_LETTERS = re.compile(rf"({_LETTER})(?:/({_LETTER}))?(?: ?\([\d ./]+\))?")
_NUMBERS = re.compile(rf"(?:(eur?|uk|us) ?)?({_NUMBER}(?:/{_NUMBER})?)(?: ?(eur?|uk|us))?")
_WAIST = re.compile(
    r"w ?(\d\d)(?:[ /x]*l ?(\d\d))?|(\d\d) ?w(?:[ /x]*(\d\d) ?l)?|([2-4]\d) ?x ?(2[89]|3[0-8])"
)
_AGE = re.compile(r"(\d\d?(?:/\d\d?)?) ?(months?|mo|years?|yrs?|y|t)|(\d\d?/\d\d?) ?(m)")
_CUP = re.compile(r"(?:2[68]|[34][02468]|[6-9][05])(?:aa|[a-f]|dd)")
_NO_SIZE = MISSING | {"none", "na", "default title"}
_ONE_SIZE = {"one size", "onesize", "os", "o/s", "one size fits all"}


def size_label(text: str) -> str:
    """Of what is known to be a size. One that is not recognised, such as Queen, is only put in capitals."""
    if (key := fold(text)) in _NO_SIZE:
        return ""
    if key in _ONE_SIZE:
        return "ONE SIZE"
    return recognised(f"size {key}") or size_among(key.split(" / "))[0] or key.upper()


def size_among(options: Sequence[str]) -> tuple[str, list[str]]:
    """The size among a variant's options, and the other options. A waist and a length make one size."""
    sizes = [recognised(option) for option in options]
    others = [option for option, size in zip(options, sizes, strict=True) if option and not size]
    return "/".join(filter(None, sizes)), others


@lru_cache(maxsize=65536)
def recognised(text: str) -> str:
    """The label of a size, or "" if the text is none."""
    key, is_said = _SAYS_SIZE.subn("", text.casefold())
    key = _plain(key)
    if found := _LETTERS.fullmatch(key):
        return "/".join(_letter(each) for each in found.groups() if each)
    if found := _NUMBERS.fullmatch(key):
        system = found[1] or found[3] or ""
        if not (is_said or system or all(map(_is_worn, re.sub(" [12]/3", "", found[2]).split("/")))):
            return ""
        return f"{system.upper()} {found[2]}" if system in ("uk", "us") else found[2]
    if found := _WAIST.fullmatch(key):
        return "/".join(filter(None, found.groups()))
    if found := _AGE.fullmatch(key):
        return (found[1] or found[3]) + (found[2] or found[4])[0].upper()
    return key.upper() if _CUP.fullmatch(key) else ""


def _plain(key: str) -> str:
    """With one way to write halves, pairs and the words for letters."""
    key = fold(key)
    for sign, fraction in _FRACTIONS.items():
        key = key.replace(sign, fraction).replace("  ", " ")
    key = re.sub(r"small|medium|med|large|extra", lambda word: _WORDS[word[0]], key)
    key = re.sub(r"(?<=x)[ -](?=[xsl](?![ \d]*\d))", "", key)
    key = re.sub(r"(?<=\d)(?:,5| 1/2)\b", ".5", key)
    return re.sub(r" ?[-–/] ?", "/", re.sub(r"(?<=\d)[.,]0\b", "", key))


def _letter(key: str) -> str:
    """2XL is XXL, and XXXL is 3XL."""
    if key[-1] == "x":
        return key.upper()
    count = int(key[0]) if key[0].isdigit() else len(key) - 1
    return (f"{count}X" if count > 2 else "X" * count) + key[-1].upper()


def _is_worn(number: str) -> bool:
    """Dresses, shoes and waists, or a child's height in centimetres. 1 and 007 are the numbers of a series."""
    if number.startswith("0"):
        return number in ("0", "00")
    return 2 <= float(number) <= 60 or (float(number) <= 176 and float(number) % 6 == 2)
