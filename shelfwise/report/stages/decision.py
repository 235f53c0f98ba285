"""How the LP's bound becomes the gain, and the gain in each scenario."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from shelfwise.advise.answer.reading import Answer
from shelfwise.base.text import money, number, percent
from shelfwise.report.charts import BLUE, INK, ORANGE, Sketch, legend
from shelfwise.report.page import Block, Paragraph, Table
from shelfwise.report.wording import objective_words, sources_of_gain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLE, PART = "From the LP's bound to the gain", None
_STEPS = {
    "bound": "No plan can expect more at the estimates, by the LP",
    "rounded": "The LP's shares, rounded to one design each",
    "searched": "The best designs that the search found in the LP",
    "advised": "Those that hold up over the scenarios",
    "display": "The same with the display policy: the plan",
}
_NOTE = (
    "The bound is proved for the estimates as they stand. The other steps are means over the same scenarios, and all "
    "but the last show everything. The LP counts on hiding, so its designs can do worse here. The advice leaves out "
    "changes that are too unsure, even if they gain on average, and a trial is not counted."
)


def section(answer: Answer) -> list[Block]:
    if (steps := answer.decided("steps")) is None or not answer.gain:
        return []
    today = answer.gain.today
    rows = [
        (
            row.step,
            _STEPS[row.step],
            number(row.changes),
            money(today + row.gain),
            money(row.gain, signed=True),
            percent(row.share, signed=True),
        )
        for row in steps.itertuples()
    ]
    header = ["Step", "What it is", "Products changed", answer.objective.capitalize(), "Gain", "In %"]
    return [
        Paragraph(f"The LP proposes, and the scenarios decide. {sources_of_gain(answer)}".strip()),
        Table(header, rows, "ll", marked=[len(rows) - 1]),
        Paragraph(f"{_NOTE} {objective_words(answer)}", quiet=True),
    ]


def sketches(answer: Answer) -> Iterator[Sketch]:
    decision, gain = answer.decision, answer.gain
    if not (decision and gain and gain.amount_low < gain.amount_high):
        return
    amounts = decision.draws["amount"]

    def paint(axes: "Axes") -> None:
        axes.axvspan(gain.amount_low, gain.amount_high, color="#e6ebf0", label="90% range")
        axes.hist(amounts.clip(*amounts.quantile([0.005, 0.995])), bins=30, color=BLUE, rwidth=0.9)
        axes.axvline(gain.amount, color=ORANGE, label="expected")
        axes.axvline(0, color=INK, linewidth=0.8)
        axes.set_yticks([])
        axes.xaxis.set_major_formatter(lambda amount, _: money(amount))
        legend(axes)

    yield "gain", "The gain over today's practice in each scenario", 2.2, paint
