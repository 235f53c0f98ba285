"""The policies on the same customers, at the estimates."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from shelfwise.advise.answer.reading import TODAY, Answer, ratio
from shelfwise.base.text import counted, money, percent
from shelfwise.report.charts import BLUE, GREY, INK, Sketch, chart, height_for, row_positions
from shelfwise.report.page import Block, Paragraph, Table
from shelfwise.report.stages import RESEARCH
from shelfwise.report.wording import INTERVALS, bound_words, interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLE, PART = "The policies compared", RESEARCH
_EXACT = (
    "This simulation takes every estimate and assumption as exact, as the bound does. Its "
    f"leads are not the plan's gain. {INTERVALS}"
)


def section(answer: Answer) -> list[Block]:
    header = ["Policy", "What it does", answer.objective.capitalize(), "Of the bound"]
    if answer.baseline:
        header += [f"Lead over {answer.baseline_words}", "95% interval"]
    rows = [_policy_row(answer, policy) for policy in answer.policies.index]
    others = "All but today's practice use" if answer.baseline == TODAY else "All use"
    return [
        Paragraph(_EXACT if answer.season is not None else INTERVALS),
        Table(header, rows, "ll", marked=[answer.policies.index.get_loc(answer.chosen)]),
        Paragraph(
            f"{others} the recommended designs. All meet the same customers in "
            f"{counted(len(answer.paths), 'simulated path')}. {bound_words(answer)}",
            quiet=True,
        ),
        *chart(answer, "simulation", "policies", "The lead of each policy, with 95% intervals"),
    ]


def _policy_row(answer: Answer, policy: str) -> list[str]:
    reached = percent(ratio(answer.revenue(policy), answer.in_objective(answer.plan["upper_bound"])))
    cells = [_label(policy), answer.policy_words(policy), money(answer.revenue(policy)), reached]
    if answer.baseline is None:
        return cells
    if policy == answer.baseline:
        return [*cells, "", ""]
    lead = answer.difference(policy, answer.baseline)
    return [*cells, money(lead.mean, signed=True), interval(lead.low, lead.high, signed=True)]


def _label(policy: str) -> str:
    return "Today's practice" if policy == TODAY else policy


def sketches(answer: Answer) -> Iterator[Sketch]:
    baseline = answer.baseline
    policies = [policy for policy in answer.policies.index if policy != baseline]
    if baseline is None or not policies:
        return
    leads = [answer.difference(policy, baseline) for policy in policies]
    if all(money(lead.mean) == "0" for lead in leads):
        return

    def paint(axes: "Axes") -> None:
        axes.barh(
            row_positions(axes, [_label(policy) for policy in policies]),
            [lead.mean for lead in leads],
            xerr=np.nan_to_num([lead.high - lead.mean for lead in leads]),
            color=[BLUE if policy == answer.chosen else GREY for policy in policies],
            ecolor=INK,
        )
        axes.axvline(0, color=INK, linewidth=0.8)

    yield (
        "policies",
        f"Lead over {answer.baseline_words}, with 95% intervals",
        height_for(len(policies)),
        paint,
    )
