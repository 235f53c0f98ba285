"""A run's charts: as PNG, to store with their stage, and as Matplotlib figures."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from matplotlib import rc_context, rcsetup
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

from shelfwise.advise.answer.reading import Answer
from shelfwise.advise.answer.rows import table_of
from shelfwise.base.text import shorten
from shelfwise.errors import InputError
from shelfwise.report.charts import BLUE, GREY, INK, ORANGE, Sketch
from shelfwise.report.stages import described
from shelfwise.report.worklist import paint, worklist_table
from shelfwise.store.run import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure


# One look for every chart. Labels are drawn as they are, never read as formulas.

_DPI = 130
_LEAST_SPAN = 1e-8
_STYLE = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9.5,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlesize": 10.5,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 12),
    "axes.prop_cycle": rcsetup.cycler(color=[BLUE, ORANGE, "#5b8c3e", "#8a4f9e", "#b23a48", GREY]),
    "date.converter": "concise",
    "grid.color": "#e6eaee",
    "legend.frameon": False,
}


class _ShownFigure(Figure):
    """A notebook shows it even if pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        return png_of(self)


@contextmanager
def _our_style() -> Iterator[None]:
    with rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        # A name in a script that the font lacks shows as boxes here, and in full in the table beside it.
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        yield


def figure_of(paint: Callable[[Axes], object], title: str, height: float = 3.0, width: float = 8.6) -> Figure:
    """What `paint` puts on fresh axes, with sizes in inches."""
    with _our_style():
        canvas = FigureCanvasAgg(_ShownFigure(figsize=(width, height), dpi=_DPI))
        axes = canvas.figure.add_subplot(title=title)
        paint(axes)
        if isinstance(dates := axes.xaxis.get_major_formatter(), ConciseDateFormatter):
            # It would else add the last tick's month, which misleads below the first.
            dates.offset_formats = ["", "%Y", "%Y", *dates.offset_formats[3:]]
        # Values that are all 0, or differ only by rounding, would get ticks that all read the same.
        low, high = axes.get_xlim()
        if abs(high - low) < _LEAST_SPAN:
            axes.set_xlim(low - 1, high + 1)
        _fit_margins(axes, canvas)
    return canvas.figure


def png_of(figure: Figure) -> bytes:
    """One chart gives one set of bytes."""
    image = io.BytesIO()
    with _our_style():
        FigureCanvasAgg(figure).print_png(
            image, metadata={"Software": None}, pil_kwargs={"compress_level": 3}
        )
    return image.getvalue()


def _fit_margins(axes: Axes, canvas: FigureCanvasAgg) -> None:
    """In inches. Matplotlib's own layouts draw the chart once more, which doubles its time."""
    figure, renderer = canvas.figure, canvas.get_renderer()
    labels = axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))
    labels += [text.get_text() for text in axes.texts]
    font = FontProperties()
    widest = max((renderer.get_text_width_height_descent(each, font, False)[0] for each in labels), default=0)
    # A date axis may have its year below it.
    has_second_row = bool(figure.legends) or isinstance(
        axes.xaxis.get_major_formatter(), ConciseDateFormatter
    )
    below = 0.3 + 0.2 * bool(axes.get_xlabel()) + 0.27 * has_second_row
    width, height = figure.get_size_inches()
    right = 0.3 + 0.4 * (len(figure.axes) > 1)
    figure.subplots_adjust((widest / _DPI + 0.2) / width, below / height, 1 - right / width, 1 - 0.3 / height)
    # A position for the axes' labels spares the measuring of every tick.
    axes.yaxis.set_label_coords(0, 0.5)
    axes.xaxis.set_label_coords(0.5, -0.27 / (height - below - 0.3))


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
        return _drawn(run, ("", title, 3.2, partial(paint, row)))
    raise InputError(
        f"No change is advised for {product!r}", "Give the code or style of a product that changes."
    )


def _sketches(run: Run, stage: str) -> Iterator[Sketch]:
    yield from getattr(described(stage), "sketches", lambda _: ())(Answer(run))


def _drawn(run: Run, sketch: Sketch) -> "Figure":
    _, title, height, paint = sketch
    return figure_of(paint, title + " (generated data)" * run.manifest.generated, height)
