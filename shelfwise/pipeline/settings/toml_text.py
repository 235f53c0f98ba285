"""The text of a settings file: decoding it, parsing it as TOML, and finding a key's line."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from shelfwise.errors import InputError
from shelfwise.ingest import decode_text

_MAX_BYTES = 10_000_000
_INVISIBLE = "\u00a0\u202f\u200b\ufeff\u3000"
_STRING_OR_COMMENT = r'''"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*'''
# The first pattern that fits the faulty line gives the remedy.
_REMEDIES = (
    (r"[“”‘’„«»]", 'Replace the curly quotes with straight ones, as in match = "clock".'),
    (r'"[^"]*\\', "Put text that has backslashes in single quotes, or write a path with forward slashes."),
    (r"^\s*```", "Remove the lines of backticks around the settings."),
    (r"^\s*(;|//)", "Start a comment with #."),
    (r"=\s*-?\d+,\d+\s*(#.*)?$", "Write numbers with a decimal point, such as 0.25."),
    (r"\d\s*%", "Write a share as a number, such as 0.25 for 25%."),
    (r"=\s*-?\.\d", "Put a zero before the decimal point, as in 0.25."),
    (r"=\s*\d{1,4}[/.-]\d{1,2}[/.-]\d{1,4}", "Write a date as year-month-day, such as 2024-03-31."),
    (r"(?i)=\s*(true|false|yes|no|on|off)\s*(#.*)?$", "Write true or false, in small letters."),
    (r"(?i)=\s*(none|null|)\s*(#.*)?$", "Give a value, or remove the line to get the default."),
    (r"""=\s*([^\W\d]|[./~]|0\d)""", 'Put text in quotes, as in match = "clock".'),
)
_GENERAL_REMEDY = 'Write one setting on each line, such as match = "clock", under a heading such as [ingest].'


def read_toml(path: Path) -> tuple[str, dict[str, Any]]:
    """The file's text, and its values."""
    if not path.is_file():
        cause = "This is a folder, not a settings file" if path.is_dir() else "There is no such settings file"
        raise InputError(cause, "Give the path of a TOML file.", file=path)
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(
            "This is too large to be a settings file", "Give the path of a TOML file.", file=path
        )
    try:
        text = _without_invisibles(re.sub(r"\r+\n?", "\n", decode_text(path)).rstrip("\x1a"))
    except InputError as error:
        # The usual remedy is a setting, which cannot help the file that would hold it.
        raise InputError(error.cause, "Save it as UTF-8.", path, error.place) from error
    if not text.strip():
        raise InputError("The settings file is empty", "Save it again, or leave out --config.", file=path)
    try:
        return text, tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(str(error), text, path) from None


def line_of(text: str, location: Sequence[str]) -> int | None:
    """The line that sets `location`, or else the nearest one that opens a table around it."""
    wanted = _names(".".join(location))
    table: list[str] = []
    best, depth = None, 0
    for number, line in enumerate(text.split("\n"), start=1):
        if heading := re.match(r"\s*\[+([^\[\],]+)\]+\s*(#.*)?$", line):
            names = table = _names(heading[1])
        elif key := re.match(r"([^=#]+)=", line):
            names = table + _names(key[1])
        else:
            continue
        shared = min(len(names), len(wanted))
        if shared > depth and names[:shared] == wanted[:shared]:
            best, depth = number, shared
    return best


def _names(dotted: str) -> list[str]:
    return [re.sub(r"[\s-]+", "_", part.strip(" \t\"'").lower()) for part in dotted.split(".")]


def _without_invisibles(text: str) -> str:
    """Text pasted from a web page has odd spaces, which TOML allows only in strings and comments."""
    return re.sub(f"({_STRING_OR_COMMENT})|[{_INVISIBLE}]", lambda found: found[1] or " ", text)


def _syntax_error(message: str, text: str, path: Path) -> InputError:
    reason = re.sub(r" \(at .*\)$", "", message)
    lines = text.rstrip("\n").split("\n")
    found = re.search(r"at line (\d+)", message)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    if reason.startswith(("Cannot overwrite", "Cannot declare")):
        return InputError("This is set twice", "Keep one of them.", path, f"line {number}")
    fitting = (remedy for pattern, remedy in _REMEDIES if re.search(pattern, lines[number - 1]))
    cause = f"This is not valid TOML ({reason[0].lower()}{reason[1:]})"
    return InputError(cause, next(fitting, _GENERAL_REMEDY), path, f"line {number}")
