"""Table EC.7."""

import pandas as pd
from matplotlib.axes import Axes

from shelfwise.base.arrays import Tables
from shelfwise.base.text import number
from shelfwise.experiments.measures import select
from shelfwise.experiments.pages.cells import chart, line, one, reach, spelled, with_interval
from shelfwise.experiments.study import BEST
from shelfwise.report.charts import BLUE, GREY
from shelfwise.report.page import Block, Figures, Heading, Paragraph, Table

_NOTE = (
    "CPU seconds on one core, with 95% intervals. Each time covers the relaxation, the choice of designs and "
    "their valuation. The paper does not name its machine in the appendix, so compare growth before level."
)


def describe(tables: Tables) -> list[Block]:
    seconds = select(tables["results"], measure="seconds")
    rows = []
    for (products, periods), means in tables["results"].groupby(["products", "periods"]):
        rounding, best = (one(means, measure="seconds", method=method) for method in ("rounding", BEST))
        offline = one(means, measure="offline", method="rounding")
        times = [number(rounding["paper"], 2), with_interval(rounding), with_interval(best)]
        rows.append([str(products), str(periods), *times, with_interval(offline)])
    figures = [
        (row["method"], f"{spelled(row, row['mean'])} s", f"{reach(row)} s, the mean over all sizes")
        for _, row in select(tables["totals"], measure="seconds").iterrows()
    ]
    return [
        Figures(figures),
        Heading("Computation time (EC.7)"),
        chart(lambda axes: _paint(axes, seconds), "CPU seconds for one problem"),
        Table(["Products", "Periods", "Paper: rounding", "rounding", BEST, "rounding, % of UB*"], rows, "ll"),
        Paragraph(_NOTE, quiet=True),
    ]


def _paint(axes: Axes, seconds: pd.DataFrame) -> None:
    periods = seconds["periods"].max()
    for method, colour in (("rounding", BLUE), (BEST, GREY)):
        rows = select(seconds, method=method, periods=periods)
        line(axes, rows, "products", f"{method}, {periods} periods", colour, scale=1)
    axes.set_xticks(seconds["products"].unique())
    axes.set_xlabel("Products")
    axes.set_ylim(0)
