"""Problems as JSON files and as tables, and the checks that every problem passes.

Names are imported on first use, so that the description of the tables loads no compiler.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shelfwise.problem_file.checks import check_problem
    from shelfwise.problem_file.frames import problem_from_tables, problem_to_tables
    from shelfwise.problem_file.reading import read_problem
    from shelfwise.problem_file.tables import TABLES
    from shelfwise.problem_file.writing import write_problem

__all__ = [
    "TABLES",
    "check_problem",
    "problem_from_tables",
    "problem_to_tables",
    "read_problem",
    "write_problem",
]
_MODULES = dict(zip(__all__, ["tables", "checks", "frames", "frames", "reading", "writing"], strict=True))


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
