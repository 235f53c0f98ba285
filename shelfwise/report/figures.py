"""A run's charts: as PNG, to store with their stage, and as Matplotlib figures."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from shelfwise.advise.answer.reading import Answer
from shelfwise.advise.answer.table import table_of
from shelfwise.base.text import shorten
from shelfwise.errors import InputError
from shelfwise.report import evidence
from shelfwise.report.canvas import figure_of, png_of
from shelfwise.report.charts import Sketch
from shelfwise.report.stages import described
from shelfwise.report.worklist import worklist_table
from shelfwise.store.run import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FOR_RESEARCHERS = ("seasons", "simulation", "checks")


def draw_charts(run: Run, stage: str) -> dict[str, bytes]:
    """The stage's charts as PNG, by name. They are drawn once and stored with it, so they read no later stage."""
    if run.manifest.is_minor and stage in _FOR_RESEARCHERS:
        return {}
    return {sketch[0]: png_of(_drawn(run, sketch)) for sketch in _sketches(run, stage)}


def all_figures(run: Run) -> "dict[str, Figure]":
    return {sketch[0]: _drawn(run, sketch) for stage in run.stage_names for sketch in _sketches(run, stage)}


def evidence_figure(run: Run, product: str) -> "Figure":
    """Of the change to a product's style."""
    answer = Answer(run)
    table = table_of(answer)
    styles = worklist_table(answer)
    named = (
        table[table["product"] == product]
        if product in set(table["product"])
        else table[table["style"] == product]
    )
    sizes = table.loc[
        table["style"].isin(set(named["style"]) - {""}) | table.index.isin(named.index), "product"
    ]
    for row in styles[styles["product"].isin(sizes) & styles["after"].notna()].itertuples():
        title = f"{shorten(row.name, 40)}: {row.change}. Items a week, and the price"
        return _drawn(run, ("", title, 3.2, partial(evidence.paint, row)))
    raise InputError(
        f"No change is advised for {product!r}", "Give the code or style of a product that changes."
    )


def _sketches(run: Run, stage: str) -> Iterator[Sketch]:
    yield from getattr(described(stage), "sketches", lambda _: ())(Answer(run))


def _drawn(run: Run, sketch: Sketch) -> "Figure":
    _, title, height, paint = sketch
    return figure_of(paint, title + " (generated data)" * run.manifest.generated, height)
