"""Tells a stored run's result to people: on the terminal, as CSV, as Prefect artifacts and as one web page.

Names are imported on first use. Only `draw_charts` loads matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shelfwise.report.charts import draw_charts
    from shelfwise.report.documents import report_html, stage_artifact
    from shelfwise.report.spreadsheet import recommendations_csv
    from shelfwise.report.terminal import print_answer

__all__ = ["draw_charts", "print_answer", "recommendations_csv", "report_html", "stage_artifact"]
_HOME = {
    "draw_charts": "charts",
    "print_answer": "terminal",
    "recommendations_csv": "spreadsheet",
    "report_html": "documents",
    "stage_artifact": "documents",
}


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)
