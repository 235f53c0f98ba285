"""The forms in which users' words are kept and compared."""

import re
import unicodedata
from decimal import Decimal
from typing import Any

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u2060\ufeff]")


def clean_text(value: Any) -> str:
    """Text without invisible characters, with single spaces, and with accents in one form."""
    if not isinstance(value, str):
        is_whole = isinstance(value, float | Decimal) and value % 1 == 0
        return str(int(value) if is_whole else value)
    if not (value.isascii() and value.isprintable()):
        value = unicodedata.normalize("NFC", _INVISIBLE.sub("", value))
    return " ".join(value.split())


def plain_text(value: Any) -> str:
    """`clean_text`, with full-width and other look-alike characters made plain."""
    text = clean_text(value)
    return text if text.isascii() else unicodedata.normalize("NFKC", text)


def fold(value: Any) -> str:
    """The form in which words are compared."""
    return plain_text(value).casefold()


def label_key(label: str) -> str:
    """The form in which categories and other labels are compared: `Clocks` is `CLOCKS.`"""
    return fold(label).rstrip(".")
