"""From the trials' tables to means with intervals.

A table of *measures* has one row for each problem and thing measured: the case's columns, then `problem`,
`measure`, `method`, `policy` and `value`. Where a measure belongs to no method or policy, that column is "".
"""

from collections.abc import Sequence

import pandas as pd

from shelfwise.base.arrays import Tables
from shelfwise.optimize.simulation.results import Estimate

KEYS = ["measure", "method", "policy"]


def case_columns(table: pd.DataFrame) -> list[str]:
    """The columns that name a row's case."""
    columns = list(table.columns)
    return columns[: columns.index("problem" if "problem" in columns else "measure")]


def measures_of(rows: pd.DataFrame, **values: pd.Series) -> pd.DataFrame:
    """A table of measures, from one value of each for every row."""
    labels = rows.reindex(columns=[*case_columns(rows), "problem", *KEYS], fill_value="")
    return pd.concat(
        [labels.assign(measure=name, value=each) for name, each in values.items()], ignore_index=True
    )


def effectiveness(trials: Tables) -> pd.DataFrame:
    """Offline = UB(x) / UB*, online = revenue / UB(x), overall = revenue / UB*; and UB* with its proved gap."""
    problems = trials["problems"]
    designs = trials["designs"].merge(problems)
    found = [
        measures_of(
            problems,
            best_value=problems["best_value"],
            gap=1 - problems["best_value"] / problems["upper_bound"],
        ),
        measures_of(designs, offline=designs["value"] / designs["best_value"], changed=designs["changed"]),
    ]
    if "revenues" in trials:
        runs = trials["revenues"].merge(designs)
        revenue = runs["revenue"]
        found.append(measures_of(runs, overall=revenue / runs["best_value"], online=revenue / runs["value"]))
    return pd.concat(found, ignore_index=True)


def select(table: pd.DataFrame, **wanted: object) -> pd.DataFrame:
    """The rows with these entries; a tuple stands for any of its own."""
    for column, entry in wanted.items():
        table = table[table[column].isin(entry if isinstance(entry, tuple) else [entry])]
    return table


def estimate(measures: pd.DataFrame) -> Estimate:
    """The mean and its 95% interval. Problems of one number may share draws, so they count as one."""
    return Estimate.of(measures.groupby("problem")["value"].mean().to_numpy())


def averages(measures: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    rows = [
        (*labels, mean.mean, mean.low, mean.high)
        for labels, group in measures.groupby(list(by), sort=False)
        for mean in [estimate(group)]
    ]
    return pd.DataFrame(rows, columns=[*by, "mean", "low", "high"])


def results_and_totals(measures: pd.DataFrame, paper: pd.DataFrame | None = None) -> Tables:
    """The means in each case and over all cases, each beside the paper's figure where it prints one."""
    results = averages(measures, [*case_columns(measures), *KEYS])
    results = results.assign(paper=float("nan")) if paper is None else results.merge(paper, how="left")
    paper_totals = results.groupby(KEYS)["paper"].mean().reset_index()
    return {"results": results, "totals": averages(measures, KEYS).merge(paper_totals)}


def difference(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """On each problem, the mean of the first measures less that of the second."""
    labels = [*case_columns(first), "problem"]
    return (first.groupby(labels)["value"].mean() - second.groupby(labels)["value"].mean()).reset_index()


# The paper's two-way analysis of variance (K).

_SOURCES = {
    "C(method)": "design",
    "C(policy)": "policy",
    "C(method):C(policy)": "interaction",
    "Residual": "residual",
}


def two_way_anova(cells: pd.DataFrame) -> pd.DataFrame:
    """Splits the variance of `value` as η + θ_method + ξ_policy + ω_method,policy + noise.

    Args:
        cells: one row for each design method, policy and case. Differences between cases count as noise.
    """
    from statsmodels.formula.api import ols
    from statsmodels.stats.anova import anova_lm

    fit = ols("value ~ C(method) * C(policy)", cells[["value", "method", "policy"]]).fit()
    squares = anova_lm(fit)["sum_sq"].rename(_SOURCES)
    squares["total"] = squares.sum()
    table = pd.DataFrame({"sum_of_squares": squares, "share": squares / squares["total"]})
    return table.reset_index(names="source")
