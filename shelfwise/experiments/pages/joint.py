"""Tables EC.3 to EC.6."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from shelfwise.base.arrays import Tables
from shelfwise.base.text import number, percent
from shelfwise.experiments.measures import select
from shelfwise.experiments.pages.cells import (
    Columns,
    chart,
    headline,
    one,
    spelled,
    stacked_rows,
    with_interval,
)
from shelfwise.experiments.study import BEST, ONE_ASSORTMENT, PAPER_METHODS, PAPER_POLICIES
from shelfwise.report.charts import BLUE, GREY, ORANGE
from shelfwise.report.page import Block, Figures, Heading, Paragraph, Table

_SCHEMES = [*((method, policy) for method in PAPER_METHODS for policy in PAPER_POLICIES), (BEST, BEST)]
_SHORT = {"rounding": "REV", "ignore-returns": "NoR", "ignore-stock": "NoC"}
_SHORT |= {"vfa": "VFA", "myopic": "MY", "balance": "IB", BEST: BEST}


def describe(tables: Tables) -> list[Block]:
    totals, anova = tables["totals"], tables["anova"]
    overall = select(totals, measure="overall")
    # The appendix prints the tables of return eligibility, but of the other study only the ANOVA.
    printed = overall["paper"].notna().any()
    first, second, third = (" (EC.3)", " (EC.4)", " (EC.6)") if printed else ("", "", " (EC.5)")
    offline = {_SHORT[method]: {"measure": "offline", "method": method} for method in (*PAPER_METHODS, BEST)}
    names = ", ".join(f"{short} is {name}" for name, short in _SHORT.items() if name != BEST)
    figures = [
        headline("best + best (ours)", one(overall, method=BEST), "of UB*"),
        headline("rounding + vfa", one(overall, method="rounding", policy="vfa"), "of UB*"),
        (
            "Variance due to the design",
            percent(anova["share"].iloc[0]),
            f"the paper has {percent(anova['paper_share'].iloc[0])}",
        ),
    ]
    return [
        Figures(figures),
        Heading(f"Overall effectiveness{first}"),
        chart(lambda axes: _paint_schemes(axes, overall), "Revenue in % of UB*, over all settings", 3.8),
        _by_setting(tables, {"UB*": {"measure": "best_value"}, **_schemes("overall")}),
        Paragraph(f"Revenue in % of UB*. σ is the extra return hazard × 1,000. {names}.", quiet=True),
        Heading(f"Online and offline effectiveness{second}"),
        Paragraph("Online: revenue in % of UB(x), the bound for the designs that were chosen."),
        _by_setting(tables, _schemes("online")),
        Paragraph("Offline: UB(x) in % of UB*. The last column is the proved gap of UB*, in %."),
        _by_setting(tables, {**offline, "Gap": {"measure": "gap"}}),
        Table(
            ["Design method", "Products on final sale or bundled, %"],
            [(row["method"], with_interval(row)) for _, row in select(totals, measure="changed").iterrows()],
        ),
        Heading(f"Analysis of variance{third}"),
        chart(lambda axes: _paint_anova(axes, anova.iloc[:-1]), "Share of the variance, %", 2.6),
        _anova_table(anova),
        Paragraph("Over the 81 means of the paper's nine schemes; best + best is left out.", quiet=True),
        Heading("Under a second reading of NoC", 3),
        Paragraph(
            "The appendix does not define NoC. Here it takes the one assortment that earns most with no regard to "
            "stock, and products outside it keep the paper's design 1. Its offline effectiveness is "
            f"{with_interval(one(totals, measure='offline', method=ONE_ASSORTMENT))}%."
        ),
        _anova_table(tables["anova_one_assortment"]),
    ]


def _schemes(measure: str) -> Columns:
    return {
        f"{_SHORT[method]} + {_SHORT[policy]}": {"measure": measure, "method": method, "policy": policy}
        for method, policy in _SCHEMES
    }


def _by_setting(tables: Tables, columns: Columns) -> Table:
    rows = []
    for (extra_hazard, load), means in tables["results"].groupby(["extra_hazard", "load"]):
        rows += stacked_rows(means, [number(load, 1), number(1000 * extra_hazard, 1)], columns)
    rows += stacked_rows(tables["totals"], ["All", ""], columns)
    ours = [position for position, row in enumerate(rows) if row[2] == "Here"]
    return Table(["Load", "σ", "", *columns], rows, "lll", marked=ours)


def _anova_table(anova: pd.DataFrame) -> Table:
    figures = anova.set_index("source")[["paper_sum_of_squares", "paper_share", "sum_of_squares", "share"]]
    rows = [
        (source, number(paper, 1), percent(paper_share), number(ours, 1), percent(share))
        for source, paper, paper_share, ours, share in figures.itertuples()
    ]
    return Table(["Source", "Paper: sum of squares", "Share", "Here: sum of squares", "Share"], rows)


def _paint_schemes(axes: Axes, overall: pd.DataFrame) -> None:
    rows = pd.DataFrame([one(overall, method=method, policy=policy) for method, policy in _SCHEMES])
    places, means = np.arange(len(rows)), 100 * rows["mean"]
    if rows["paper"].notna().any():
        axes.plot(100 * rows["paper"], places, "D", color=ORANGE, markersize=5, label="Paper")
    axes.errorbar(
        means, places, xerr=100 * rows["high"] - means, fmt="o", color=BLUE, label="Here, 95% interval"
    )
    labels = [
        f"{row['method']} + {row['policy']}:  {spelled(row, row['mean'])}" for _, row in rows.iterrows()
    ]
    axes.set_yticks(places, labels)
    axes.invert_yaxis()


def _paint_anova(axes: Axes, anova: pd.DataFrame) -> None:
    places = np.arange(len(anova))
    axes.barh(places - 0.2, 100 * anova["paper_share"], 0.4, color=GREY, label="Paper")
    axes.barh(places + 0.2, 100 * anova["share"], 0.4, color=BLUE, label="Here")
    axes.set_yticks(places, anova["source"])
    axes.invert_yaxis()
