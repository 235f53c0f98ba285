"""Turns the bytes of a text file into text."""

from pathlib import Path

import chardet

from shelfwise.errors import InputError
from shelfwise.ingest.files.finding import read_bytes

_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# What Windows saves text in, by language.
CODE_PAGES = ("cp1252", "cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "big5")
# A few accents or pound signs among plain letters fit any code page about as well.
_LEAST_CONFIDENCE = 0.06


def decoded(data: bytes, name: str, code_pages: tuple[str, ...], remedy: str) -> tuple[str, str]:
    """The text and its encoding, which is one of Unicode's or of `code_pages`: in doubt, the first of those."""
    found = chardet.detect(
        data, max_bytes=len(data) + 1, include_encodings=_UNICODE + code_pages, compat_names=False
    )
    named = found["encoding"] if found["confidence"] > _LEAST_CONFIDENCE else next(iter(code_pages), None)
    encoding = (named or "utf-8").lower().replace("ascii", "utf-8")
    try:
        return data.decode(encoding), encoding
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"The text is not valid {encoding}", remedy, name, f"line {line}") from None


def decode_text(path: Path) -> str:
    """The text of a file, with `\\n` line ends."""
    text, _ = decoded(read_bytes(path), str(path), CODE_PAGES, "Save the file as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
