"""The gain in each scenario, and if one estimate or assumption is wrong."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from shelfwise.advise.answer.reading import Answer
from shelfwise.base.text import MISSING, money, number, percent
from shelfwise.report.charts import BLUE, GREY, INK, ORANGE, Sketch, chart, height_for, legend, row_positions
from shelfwise.report.page import Block, Paragraph, Table
from shelfwise.report.wording import robustness, stress_shares

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLE, PART = "If an estimate or assumption is wrong", None


def section(answer: Answer) -> list[Block]:
    if (stress := answer.optional("stress", "stress")) is None:
        return []
    rows = [
        (
            world.case,
            money(world.gain, signed=True),
            percent(world.share, signed=True),
            number(world.designs_changed) if world.setting else "",
            money(world.replanning_gain, signed=True) if world.replanning_gain > 0 else "",
        )
        for world in stress.assign(share=stress_shares(stress)).itertuples()
    ]
    header = ["If …", "Gain", "Gain in %", "Designs that would change", "Changing them adds"]
    losing = [position for position, gain in enumerate(stress["gain"]) if gain < 0]
    note = (
        "Each row keeps the recommended designs and policy, holds one thing at another value, and values today's "
        "practice again beside them. Rows in bold lose to it. Percentages are of today's practice as it is "
        "estimated. The last columns say what a new plan for that case would change."
    )
    if stress["designs_changed"].isna().any():
        note += f" They show {MISSING} because the problem is too large to plan again so often."
    return [
        Paragraph(robustness(answer) or "Today's practice earns nothing, so there are no percentages."),
        *chart(answer, "stress", "stress", "The gain over today's practice as each assumption moves"),
        Table(header, rows, marked=losing),
        Paragraph(note, quiet=True),
    ]


def sketches(answer: Answer) -> Iterator[Sketch]:
    if (stress := answer.optional("stress", "stress")) is None or not stress["today"].iloc[0] > 0:
        return
    if not stress["gain"].any():
        return
    stress = stress.assign(share=100 * stress_shares(stress))
    planned = stress["share"].iloc[0]
    ends = stress.iloc[1:].pivot(index="assumption", columns="direction", values="share")
    ends = ends.reindex(columns=["down", "up"])
    span = ends.assign(planned=planned)
    order = (span.max(axis=1) - span.min(axis=1)).sort_values(ascending=False, kind="stable").index

    def paint(axes: "Axes") -> None:
        rows = row_positions(axes, list(order))
        axes.hlines(
            rows, span.loc[order].min(axis=1), span.loc[order].max(axis=1), color="#d5dce3", linewidth=7
        )
        axes.plot(ends.loc[order, "down"], rows, "v", color=ORANGE, label="if lower")
        axes.plot(ends.loc[order, "up"], rows, "^", color=BLUE, label="if higher")
        axes.axvline(planned, color=GREY, linestyle="--", label="as planned", zorder=1)
        axes.axvline(0, color=INK, linewidth=0.8, zorder=1)
        legend(axes)

    yield "stress", "Gain over today's practice, in %", height_for(len(order)), paint
