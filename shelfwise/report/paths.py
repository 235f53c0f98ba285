"""Keeps the machine's folders out of pages, which people send on."""

import os
import re
from dataclasses import fields, is_dataclass, replace
from typing import Any

# The start of an absolute path, up to the end of its first folder.
_ROOT = re.compile(r"(?<![\w./\\])(?:[A-Za-z]:\\|/)[^/\\\n]+[/\\]")
# Folders in single quotes, as a shell spells them.
_QUOTED = re.compile(r"""(?:[^']|'"'"')*[/\\]""")
_BARE = re.compile(r"[^\s'\"]*[/\\]")


def without_folders(value: Any) -> Any:
    """A text or blocks, with each absolute path cut to its last name. Errors and settings can hold any path."""
    if type(value) is str:
        return _cut(value)
    if isinstance(value, list | tuple):
        return [without_folders(each) for each in value]
    if is_dataclass(value) and not isinstance(value, type):
        return replace(
            value, **{each.name: without_folders(getattr(value, each.name)) for each in fields(value)}
        )
    return value


def _cut(text: str) -> str:
    at = 0
    while root := _ROOT.search(text, at):
        at = root.start()
        if (end := _end_of_folders(text, at)) > at:
            text = text[:at] + text[end:]
        else:
            at += 1
    return text


def _end_of_folders(text: str, start: int) -> int:
    """Only the disk can tell a path from a name such as "Tee /S/M", or where one with spaces ends."""
    ends = (start + each.end() for each in re.finditer(r"(?<=[^:])[/\\]", text[start:]))
    end = max((each for each in ends if os.path.isdir(text[start:each])), default=start)  # noqa: PTH112
    rest = (_QUOTED if text[:start].endswith("'") else _BARE).match(text, end)
    return rest.end() if rest and end > start else end
