"""Table EC.9."""

import pandas as pd
from matplotlib.axes import Axes

from shelfwise.base.arrays import Tables
from shelfwise.base.text import number
from shelfwise.experiments.measures import averages, effectiveness, select
from shelfwise.experiments.pages.cells import chart, headline, line, one, spelled, with_interval
from shelfwise.experiments.study import BEST, PAPER_METHODS
from shelfwise.report.charts import BLUE, GREY, INK, ORANGE
from shelfwise.report.page import Block, Figures, Heading, Paragraph, Table

_METHODS = (*PAPER_METHODS, BEST)


def describe(tables: Tables) -> list[Block]:
    rows = []
    for (designs, load), means in tables["results"].groupby(["designs", "load"]):
        offline = [one(means, measure="offline", method=method) for method in _METHODS]
        gap = one(means, measure="gap")
        paper = number(100 * offline[0]["paper"], 1)
        rows.append(
            [str(designs), number(load, 1), paper, *map(with_interval, offline), spelled(gap, gap["mean"])]
        )
    totals = select(tables["totals"], measure="offline")
    return [
        Figures([headline(method, one(totals, method=method), "of UB*") for method in PAPER_METHODS]),
        Heading("Offline effectiveness (EC.9)"),
        chart(lambda axes: _paint(axes, tables), "UB(x) in % of UB*, over all loads"),
        Table(["Designs", "Load", "Paper: rounding", *_METHODS, "Gap"], rows, "ll"),
        Paragraph("UB(x) in % of UB*, with 95% intervals. Gap is the proved gap of UB*, in %.", quiet=True),
    ]


def _paint(axes: Axes, tables: Tables) -> None:
    means = averages(select(effectiveness(tables), measure="offline"), ["method", "designs"])
    for method, colour in zip(PAPER_METHODS, (BLUE, GREY, INK), strict=True):
        line(axes, select(means, method=method), "designs", method, colour)
    paper: pd.Series = tables["results"].groupby("designs")["paper"].mean()
    axes.plot(100 * paper, "D--", color=ORANGE, markersize=5, label="Paper: rounding")
    axes.set_xticks(paper.index)
    axes.set_xlabel("Designs of each product")
