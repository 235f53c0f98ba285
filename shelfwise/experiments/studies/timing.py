"""The time that rounding takes, by the number of products and of periods (L.1)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from shelfwise.base.arrays import FloatArray, Tables
from shelfwise.base.text import number
from shelfwise.experiments import instances, published
from shelfwise.experiments.findings import FAILED, HELD, Finding, findings_table
from shelfwise.experiments.measures import effectiveness, measures_of, results_and_totals, select
from shelfwise.experiments.study import BEST, Study, Trial, grid

_SIZES = ("products", "periods")
_ABOUT_LINEAR = 1.25  # the highest power that counts as such


def measure(trial: Trial) -> None:
    for method in ("rounding", BEST):
        trial.choose(method)


def summarise(trials: Tables) -> Tables:
    steps = (
        trials["times"].pivot(index=[*_SIZES, "problem"], columns="step", values="cpu_seconds").reset_index()
    )
    # Both methods start from the relaxation, which the trial solves once.
    seconds = [
        measures_of(steps.assign(method=method), seconds=steps["relaxation"] + steps[method])
        for method in ("rounding", BEST)
    ]
    tables = results_and_totals(pd.concat([*seconds, effectiveness(trials)]), published.timing())
    findings = _findings(select(tables["results"], measure="seconds", method="rounding"))
    return tables | {"findings": findings_table(findings)}


def growth(cases: pd.DataFrame, column: str) -> FloatArray:
    """The powers a and b of the least-squares fit of log seconds = c + a · log products + b · log periods."""
    terms = np.column_stack([np.log(cases[list(_SIZES)].to_numpy(dtype=float)), np.ones(len(cases))])
    # A coarse clock can read zero.
    return np.linalg.lstsq(terms, np.log(cases[column].clip(lower=1e-6)))[0][:2]


def _findings(cases: pd.DataFrame) -> Iterator[Finding]:
    for size, ours, papers in zip(_SIZES, growth(cases, "mean"), growth(cases, "paper"), strict=True):
        evidence = f"it grows with their power {number(ours, 2)} (paper's table: {number(papers, 2)})"
        verdict = HELD if ours <= _ABOUT_LINEAR else FAILED
        yield Finding(f"rounding's time grows at most about linearly with the {size}", verdict, evidence)


STUDY = Study(
    "The time that rounding takes",
    grid(products=(5, 10, 15, 20), periods=(50, 60, 70, 80)),
    instances.timing,
    measure,
    summarise,
    problems_per_part=25,
    fewest_products=10,
    quick_products=20,
)
