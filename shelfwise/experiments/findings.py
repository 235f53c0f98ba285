"""Claims, each judged by a rule that is fixed before the study runs."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from shelfwise.base.text import number
from shelfwise.experiments.measures import case_columns, difference, estimate, select
from shelfwise.optimize.simulation.results import Estimate

HELD, FAILED, UNCLEAR = "held", "did not hold", "unclear"


class Finding(NamedTuple):
    claim: str
    verdict: str
    evidence: str
    ours: bool = False


def findings_table(findings: Iterable[Finding]) -> pd.DataFrame:
    return pd.DataFrame(list(findings), columns=Finding._fields)


def within(found: Estimate, lowest: float = -float("inf"), highest: float = float("inf")) -> str:
    """Held if the whole interval lies in the range, failed if none of it does."""
    if lowest <= found.low and found.high <= highest:
        return HELD
    return FAILED if found.high < lowest or found.low > highest else UNCLEAR


def above_zero(found: Estimate) -> str:
    return HELD if found.low > 0 else FAILED if found.high <= 0 else UNCLEAR


def points(found: Estimate) -> str:
    """A difference of shares, such as "+1.20 ± 0.10 points"."""
    return f"{number(100 * found.mean, 2, signed=True)} ± {number(100 * (found.high - found.mean), 2)} points"


def comparison(
    claim: str,
    measures: pd.DataFrame,
    first: Mapping[str, object],
    second: Mapping[str, object],
    paper: pd.DataFrame | None = None,
    ties_hold: bool = False,
    ours: bool = False,
) -> Finding:
    """Judges that the measures selected by `first` exceed those selected by `second`, problem by problem."""
    lead = difference(select(measures, **first), select(measures, **second))
    found = estimate(lead)
    by_case = lead.groupby(case_columns(lead))["value"].mean()
    evidence = points(found)
    if len(by_case) > 1:
        evidence += f", ahead in {(by_case > 0).sum()} of {len(by_case)} settings"
    if paper is not None:
        printed = select(paper, **first)["paper"].mean() - select(paper, **second)["paper"].mean()
        evidence += f" (paper: {number(100 * printed, 2, signed=True)})"
    return Finding(claim, within(found, 0.0) if ties_hold else above_zero(found), evidence, ours)
