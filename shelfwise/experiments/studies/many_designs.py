"""Rounding with two to eight designs of each product (L.2)."""

from collections.abc import Iterator

import pandas as pd

from shelfwise.base.arrays import Tables
from shelfwise.base.text import number, percent
from shelfwise.experiments import instances, published
from shelfwise.experiments.findings import Finding, above_zero, comparison, findings_table, points, within
from shelfwise.experiments.measures import difference, effectiveness, estimate, results_and_totals, select
from shelfwise.experiments.study import BEST, PAPER_METHODS, Study, Trial, grid

_DESIGNS = (2, 4, 6, 8)


def measure(trial: Trial) -> None:
    for method in (*PAPER_METHODS, BEST):
        trial.choose(method)


def summarise(trials: Tables) -> Tables:
    measures, paper = effectiveness(trials), published.many_designs()
    findings = _findings(select(measures, measure="offline"), paper)
    return results_and_totals(measures, paper) | {"findings": findings_table(findings)}


def _findings(offline: pd.DataFrame, paper: pd.DataFrame) -> Iterator[Finding]:
    rounding = select(offline, method="rounding")
    worst = min((estimate(case) for _, case in rounding.groupby(["designs", "load"])), key=lambda e: e.mean)
    evidence = f"{percent(worst.mean)} in the worst setting (paper: {percent(paper['paper'].min())})"
    yield Finding("rounding keeps 90% of UB* or more", within(worst, 0.9), evidence)

    ends = _DESIGNS[0], _DESIGNS[-1]
    fall = estimate(difference(*(select(rounding, designs=count).drop(columns="designs") for count in ends)))
    few, many = (select(paper, designs=count)["paper"].mean() for count in ends)
    evidence = f"2 designs less 8: {points(fall)} (paper: {number(100 * (few - many), 2, signed=True)})"
    yield Finding("rounding loses more as designs are added", above_zero(fall), evidence)

    for other in PAPER_METHODS[1:]:
        yield comparison(f"rounding > {other}", offline, {"method": "rounding"}, {"method": other})
    yield comparison("best > rounding", offline, {"method": BEST}, {"method": "rounding"}, ours=True)


STUDY = Study(
    "Many designs", grid(designs=_DESIGNS, load=(1.0, 1.2, 1.4)), instances.many_designs, measure, summarise
)
