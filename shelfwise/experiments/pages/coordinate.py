"""Figure EC.1."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from shelfwise.base.arrays import Tables
from shelfwise.base.text import number
from shelfwise.experiments.measures import select
from shelfwise.experiments.pages.cells import chart, headline, one, with_interval
from shelfwise.experiments.studies.coordinate import FRESH_PATHS, METHOD
from shelfwise.experiments.study import BEST
from shelfwise.report.charts import BLUE, GREY, ORANGE
from shelfwise.report.page import Block, Figures, Heading, Paragraph, Table

_COLUMNS = {
    "steered": "Overall, steering paths",
    "overall": "Overall, fresh paths",
    "offline": "Offline",
    "steered_online": "Online, steering paths",
    "online": "Online, fresh paths",
}
_PANELS = {
    "(a) Overall effectiveness, %": ("overall", "steered"),
    "(b) Offline effectiveness, %": ("offline",),
    "(c) Online effectiveness, %": ("online", "steered_online"),
}
_METHOD = (
    "For each penalty λ the descent takes five steps from rounding, which is λ = 0, and keeps the iterate "
    "with which vfa earned most on the paths that steer it. That flatters it, so it is scored again on "
    f"{FRESH_PATHS} times as many fresh paths. The paper penalises straying in every period; here sales are "
    "compared by block of time and type of customer."
)


def describe(tables: Tables) -> list[Block]:
    results, totals = tables["results"], tables["totals"]
    fresh = "of UB* on fresh paths"
    figures = [
        headline("best + best (ours)", one(totals, measure="overall", method=BEST), fresh),
        headline("coordinate + vfa, best λ", one(totals, measure="overall", method=METHOD), fresh),
        headline("rounding + vfa", one(totals, measure="overall", method="rounding"), fresh),
    ]
    groups = [(number(penalty), means) for penalty, means in results.groupby("penalty")]
    groups.append(("Best for each problem", select(totals, method=METHOD)))
    rows = [
        [label, *(with_interval(one(means, measure=name)) for name in _COLUMNS)] for label, means in groups
    ]
    ours = select(totals, method=BEST).set_index("measure", drop=False)
    rows.append(
        ["best + best", *(with_interval(ours.loc[name]) if name in ours.index else "" for name in _COLUMNS)]
    )
    return [
        Figures(figures),
        Heading("Effectiveness by penalty (Figure EC.1)"),
        Paragraph(_METHOD),
        *(chart(partial(_paint, results, ours, names), title, 2.8) for title, names in _PANELS.items()),
        Paragraph("Dots are means, and lines their moving average over three penalties.", quiet=True),
        Table(["λ", *_COLUMNS.values()], rows, marked=[len(rows) - 1]),
    ]


def _paint(results: pd.DataFrame, ours: pd.DataFrame, names: tuple[str, ...], axes: Axes) -> None:
    for name, colour in zip(names, (BLUE, ORANGE), strict=False):
        means = 100 * select(results, measure=name).set_index("penalty")["mean"]
        axes.plot(means, "o", markersize=4, color=colour, label=_COLUMNS[name])
        axes.plot(means.rolling(3, center=True, min_periods=1).mean(), color=colour)
    axes.axhline(100 * ours.loc[names[0], "mean"], color=GREY, linestyle="--", label="best + best")
    axes.set_xlabel("Penalty λ")
