"""What people read of each stage, in a module named after it.

A module has a `TITLE`, and `section(answer)` for its artifact and the report. `PART` names the part of the report
that lists it, or is None if `documents` gives it a place of its own. `sketches(answer)` yields its charts, if any.
"""

from importlib import import_module
from types import ModuleType

DETAILS, RESEARCH = "Details", "For researchers"


def described(stage: str) -> ModuleType:
    return import_module(f"{__name__}.{stage}")
