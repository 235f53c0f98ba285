"""Turns the bytes of a text file into text, whichever way it was saved."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from shelfwise.errors import InputError
from shelfwise.ingest.files.finding import read_bytes

# UTF-32 comes first because its little-endian mark starts like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "big5"]
_FEWEST_BYTES_TO_GUESS = 200
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WESTERN = bytes(range(256)).decode("cp1252", errors="replace")


@dataclass(frozen=True)
class Recoded:
    """A file's text as UTF-8 without a byte-order mark, and the encoding that it had."""

    utf8: bytes
    encoding: str
    guessed: bool = False


def decode_text(path: Path | str, encoding: str | None = None) -> str:
    """The text of a file, with `\\n` line ends. `encoding` applies only if the file is not Unicode."""
    text = recode(read_bytes(Path(path)), str(path), encoding, "Save the file as UTF-8.").utf8.decode()
    return text.replace("\r\n", "\n").replace("\r", "\n")


def recode(data: bytes, name: str, code_page: str | None, remedy: str) -> Recoded:
    """Trusts a byte-order mark, then valid UTF-8, then `code_page`, and only then guesses."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return _recode_from(encoding, data[len(mark) :], name, remedy)
    if encoding := _unmarked_utf16(data[:1000]):
        return _recode_from(encoding, data, name, remedy)
    data = data.removeprefix(codecs.BOM_UTF8)
    if _is_utf8(data):
        return Recoded(data, "utf-8")
    if code_page:
        return _recode_from(code_page, data, name, remedy)

    sample = _lines_beyond_ascii(data)
    as_utf8 = sample.decode(errors="surrogateescape")
    strays = len(_STRAY_BYTE.findall(as_utf8))
    high_bytes = len(re.findall(rb"[\x80-\xff]", sample))
    if strays <= high_bytes / 50 or _looks_western(as_utf8):
        # Bytes are replaced one by one, since an edit in another program leaves both encodings in one file.
        text = data.decode(errors="surrogateescape")
        text = _STRAY_BYTE.sub(lambda byte: _WESTERN[ord(byte[0]) - 0xDC00], text)
        return Recoded(text.encode(), "utf-8 and cp1252" if strays < high_bytes else "cp1252", guessed=True)
    if high_bytes >= _FEWEST_BYTES_TO_GUESS:
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best():
            return Recoded(_recode_from(best.encoding, data, name, remedy).utf8, best.encoding, guessed=True)
    raise InputError("The text is not UTF-8, and its encoding cannot be told", remedy, file=name)


def _recode_from(encoding: str, data: bytes, name: str, remedy: str) -> Recoded:
    try:
        return Recoded(data.decode(encoding).encode(), encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"The text is not valid {encoding}", remedy, name, f"line {line}") from None


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    # In pieces, so that a large file is not held twice.
    decoder, step = codecs.getincrementaldecoder("utf-8")(), 1 << 20
    try:
        for start in range(0, len(data), step):
            decoder.decode(data[start : start + step], final=start + step >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _unmarked_utf16(start: bytes) -> str:
    """Digits and separators leave a zero in every second byte of UTF-16."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return ""


def _lines_beyond_ascii(data: bytes) -> bytes:
    lines: list[bytes] = []
    position = 0
    high_byte = re.compile(rb"[\x80-\xff][^\r\n]{0,1000}")
    while len(lines) < 2000 and (found := high_byte.search(data, position)):
        lines.append(found[0])
        position = found.end()
    return b"\n".join(lines)


def _looks_western(as_utf8: str) -> bool:
    """Accents and currency signs stand alone among ASCII letters; other scripts come in runs."""
    runs = [
        len(run.encode(errors="surrogateescape"))
        for run in re.findall(r"[^\x00-\x7f]+", as_utf8)
        if _STRAY_BYTE.search(run)
    ]
    return sum(length for length in runs if length > 2) < sum(runs) / 4
