"""The return curve."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from shelfwise.advise.answer.reading import Answer
from shelfwise.base.text import counted, percent
from shelfwise.report.charts import BLUE, ORANGE, Sketch, chart
from shelfwise.report.page import Block, Paragraph
from shelfwise.report.stages import DETAILS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLE, PART = "Returns", DETAILS


def section(answer: Answer) -> list[Block]:
    totals = answer.run.table("hazard", "return_totals").iloc[0]
    if not totals["returns"]:
        return [Paragraph("No return was found, so the plan expects none.")]
    curve = answer.run.table("hazard", "return_curve")
    assumed = " (an assumption, since the data do not show the delay)" if totals.get("delay_assumed") else ""
    half = curve.loc[curve["fitted"] >= curve["fitted"].iloc[-1] / 2, "day"].iloc[0]
    return [
        Paragraph(
            f"The model expects {percent(totals['return_probability'])} of items back within "
            f"{counted(totals['window'], 'day')}, half of them by day {half}{assumed}. The observed share is "
            f"{percent(totals['observed_probability'])} ± {percent(1.96 * totals['standard_error'])}, from "
            f"{counted(totals['returns'], 'return')} among {counted(totals['sales'], 'sale')} whose returns "
            "could be seen."
        ),
        *chart(answer, "hazard", "return-curve", "The fitted return curve beside the observed one"),
    ]


def sketches(answer: Answer) -> Iterator[Sketch]:
    curve = answer.run.table("hazard", "return_curve")

    def paint(axes: "Axes") -> None:
        axes.step(curve["day"], curve["kaplan_meier"], where="post", color=ORANGE, label="observed")
        axes.plot(curve["day"], curve["fitted"], color=BLUE, label="model")
        axes.set(xlabel="Days since the sale", ylim=(0, None))
        axes.yaxis.set_major_formatter(lambda share, _: f"{round(100 * share, 6):g}%")
        axes.grid(axis="y")
        axes.legend(loc="lower right")

    if curve["kaplan_meier"].any():
        yield "return-curve", "Share of items returned", 2.8, paint
