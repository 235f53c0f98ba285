"""Spelling and drawing a study's means."""

from collections.abc import Callable, Mapping, Sequence

import pandas as pd
from matplotlib.axes import Axes

from shelfwise.base.text import number, percent
from shelfwise.experiments.measures import select
from shelfwise.report.figures import figure_of, png_of
from shelfwise.report.page import Chart

# A column's title, and the entries that select its row of `results` or `totals`.
Columns = Mapping[str, Mapping[str, object]]

_SCALES = {"best_value": (1, 0), "seconds": (1, 3)}  # factor and decimals; the other measures are shares


def spelled(row: pd.Series, figure: float) -> str:
    """In the unit of the row's measure: shares as percentages."""
    factor, decimals = _SCALES.get(row["measure"], (100, 2))
    return number(factor * figure, decimals)


def reach(row: pd.Series) -> str:
    return f"± {spelled(row, row['high'] - row['mean'])}"


def with_interval(row: pd.Series) -> str:
    return f"{spelled(row, row['mean'])} {reach(row)}"


def one(table: pd.DataFrame, **wanted: object) -> pd.Series:
    (_, row), *others = select(table, **wanted).iterrows()
    assert not others, wanted
    return row


def stacked_rows(means: pd.DataFrame, labels: Sequence[str], columns: Columns) -> list[list[str]]:
    """The paper's figures if it prints any, then ours, then the reach of our 95% intervals."""
    cells = [one(means, **wanted) for wanted in columns.values()]
    rows = [["Here", *(spelled(cell, cell["mean"]) for cell in cells)], ["", *map(reach, cells)]]
    if any(pd.notna(cell["paper"]) for cell in cells):
        rows.insert(0, ["Paper", *(spelled(cell, cell["paper"]) for cell in cells)])
    return [[*(labels if position == 0 else [""] * len(labels)), *row] for position, row in enumerate(rows)]


def headline(label: str, row: pd.Series, note: str) -> tuple[str, str, str]:
    """One of the page's `Figures`, for a share."""
    paper = f"; the paper has {percent(row['paper'])}" if pd.notna(row["paper"]) else ""
    return label, percent(row["mean"]), f"{note}, {reach(row)}{paper}"


def line(axes: Axes, rows: pd.DataFrame, along: str, label: str, colour: str, scale: float = 100) -> None:
    """Means, in the band of their 95% intervals."""
    axes.plot(rows[along], scale * rows["mean"], marker="o", markersize=4, color=colour, label=label)
    axes.fill_between(rows[along], scale * rows["low"], scale * rows["high"], color=colour, alpha=0.15, lw=0)


def chart(paint: Callable[[Axes], object], title: str, height: float = 3.2) -> Chart:
    def with_legend(axes: Axes) -> None:
        paint(axes)
        axes.grid()
        axes.figure.legend(loc="outside lower right", ncols=4)

    return Chart(png_of(figure_of(with_legend, title, height)), title)
