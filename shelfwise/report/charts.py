"""What the stages' charts share. It does not load matplotlib, which `figures` does when a chart is drawn."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from shelfwise.advise.answer.reading import Answer
from shelfwise.base.text import shorten
from shelfwise.report.page import Block, Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A chart's name, title, height in inches, and how to paint it.
Sketch = tuple[str, str, float, Callable[["Axes"], object]]

BLUE, ORANGE, GREY, INK = "#1f6f8b", "#c77700", "#a9b3be", "#1d2733"
MOST_BARS = 12
_LABEL_WIDTH = 40


def chart(answer: Answer, stage: str, name: str, description: str) -> list[Block]:
    """The stage's stored chart, if it has one."""
    png = answer.run.charts(stage).get(name)
    return [Chart(png, description)] if png else []


def row_positions(axes: "Axes", labels: list[str]) -> np.ndarray:
    """Labels the rows of a horizontal chart from the top, and gives their positions."""
    positions = np.arange(len(labels))
    # Plain texts take half the time of ticks.
    axes.set_yticks([])
    for row, label in enumerate(labels):
        text = shorten(label, _LABEL_WIDTH)
        axes.text(-0.008, row, text, transform=axes.get_yaxis_transform(), ha="right", va="center")
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.xaxis.set_major_formatter(lambda value, _: f"{round(value, 10) + 0.0:,.10g}")
    axes.grid(axis="x")
    return positions


def style_names(answer: Answer, products: pd.Series) -> pd.Series:
    """The name of each product's style, or its own. It reads the `seasons` stage."""
    names = products.map(answer.name)
    if (fitted := answer.optional("seasons", "fitted_products")) is None or "style" not in fitted:
        return names
    style = products.map(fitted.set_index("product")["style"]).fillna("")
    return style.where(style != "", names)


def height_for(rows: int, each: float = 0.28) -> float:
    return 1.0 + each * max(rows, 2)


def legend(axes: "Axes", columns: int = 3) -> None:
    # The year of a date axis would stand in the same corner.
    axes.xaxis.offsetText.set(x=0, horizontalalignment="left")
    axes.figure.legend(loc="lower right", ncols=columns, borderaxespad=0.1)


def weekly_orders(answer: Answer) -> pd.Series:
    """Order lines a day, averaged over whole weeks that end with the data."""
    days = answer.run.table("ingest", "sales")["day"]
    daily = days.value_counts().reindex(pd.date_range(days.min(), days.max()), fill_value=0)
    week = min(7, len(daily))
    return daily.rolling(week).mean().iloc[::-week].dropna().sort_index()
