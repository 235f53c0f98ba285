"""Three design methods crossed with three policies: return eligibility (J) and buy-one-get-one."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np
import pandas as pd

from shelfwise.base.arrays import Tables
from shelfwise.base.text import number, percent
from shelfwise.experiments import instances, published
from shelfwise.experiments.findings import FAILED, HELD, Finding, comparison, findings_table, within
from shelfwise.experiments.measures import effectiveness, estimate, results_and_totals, select, two_way_anova
from shelfwise.experiments.study import (
    BEST,
    ONE_ASSORTMENT,
    PAPER_METHODS,
    PAPER_POLICIES,
    Study,
    Trial,
    grid,
)
from shelfwise.model.choice.mixture import LogitMixture
from shelfwise.model.problem import Problem, Quota

_EXTRA_HAZARDS = (0.0, 0.5e-3, 1e-3)
_ABOUT_96 = (0.95, 0.975)  # the paper's nine settings run from 95.8% to 97.0%


def measure(trial: Trial, first_design: str) -> None:
    """`first_design` is the one that the paper numbers 1."""
    trial.enter(ONE_ASSORTMENT, one_assortment(trial.problem, first_design))
    for method in (*PAPER_METHODS, ONE_ASSORTMENT):
        for policy in PAPER_POLICIES:
            trial.score(method, policy)
    trial.score(BEST, BEST)


def one_assortment(problem: Problem, first_design: str) -> dict[str, str]:
    """The designs in the one assortment that earns most from the whole season's logits, were stock unlimited."""
    weights = np.array([model.attraction().weights for model in problem.customer_types])  # type: ignore[union-attr]
    season = LogitMixture(problem.expected_customers / problem.expected_customers.sum(), weights)
    one_each = replace(problem, quotas=tuple(Quota(code, (code,), 1) for code in problem.products))
    shown = season.best_assortment(problem.revenue, one_each.limits).shown
    chosen = {offer.product: offer.design for offer in compress(problem.offers, shown)}
    return dict.fromkeys(problem.products, first_design) | chosen


def summarise(trials: Tables, paper: pd.DataFrame | None, paper_anova: str) -> Tables:
    measures = effectiveness(trials)
    tables = results_and_totals(measures, paper)

    def anova_of(*methods: str) -> pd.DataFrame:
        cells = select(tables["results"], measure="overall", method=methods)
        return two_way_anova(cells.assign(value=100 * cells["mean"])).merge(published.anova(paper_anova))

    anova, second = anova_of(*PAPER_METHODS), anova_of(*PAPER_METHODS[:2], ONE_ASSORTMENT)
    printed = None if paper is None else select(paper, measure="overall")
    findings = _findings(select(measures, measure="overall"), printed, anova)
    return tables | {"anova": anova, "anova_one_assortment": second, "findings": findings_table(findings)}


def _findings(overall: pd.DataFrame, paper: pd.DataFrame | None, anova: pd.DataFrame) -> Iterator[Finding]:
    """Design methods are compared over the paper's three policies, and policies over its three methods."""
    compare = partial(comparison, measures=select(overall, method=PAPER_METHODS), paper=paper)
    rounding, ignore_returns, ignore_stock = ({"method": method} for method in PAPER_METHODS)
    yield compare("rounding ≥ ignore-returns", first=rounding, second=ignore_returns, ties_hold=True)
    yield compare("ignore-returns > ignore-stock", first=ignore_returns, second=ignore_stock)
    for other in ("myopic", "balance"):
        yield compare(f"vfa > {other}", first={"policy": "vfa"}, second={"policy": other})

    papers_own = {"method": "rounding", "policy": "vfa"}
    found = estimate(select(overall, **papers_own))
    printed = select(published.return_eligibility(), measure="overall", **papers_own)["paper"].mean()
    evidence = f"{percent(found.mean, 2)} ± {number(100 * (found.high - found.mean), 2)}"
    evidence += f" (paper: {percent(printed, 2)}{', on return eligibility' if paper is None else ''})"
    yield Finding("rounding + vfa earns about 96% of UB*", within(found, *_ABOUT_96), evidence)

    design, policy = anova.iloc[0], anova.iloc[1]
    evidence = f"design {percent(design['share'])}, policy {percent(policy['share'])}"
    evidence += f" (paper: {percent(design['paper_share'])} and {percent(policy['paper_share'])})"
    yield Finding(
        "the design explains most of the variance", HELD if design["share"] > 0.5 else FAILED, evidence
    )
    yield comparison("best + best > rounding + vfa", overall, {"method": BEST}, papers_own, ours=True)


RETURN_ELIGIBILITY = Study(
    "Return eligibility",
    grid(extra_hazard=_EXTRA_HAZARDS, load=(1.8, 2.0, 2.2)),
    instances.return_eligibility,
    partial(measure, first_design="final-sale-100"),
    partial(summarise, paper=published.return_eligibility(), paper_anova="ec6_anova"),
)
BOGO = Study(
    "Buy one, get one",
    grid(extra_hazard=_EXTRA_HAZARDS, load=(1.0, 1.2, 1.4)),
    instances.bogo,
    partial(measure, first_design="single"),
    partial(summarise, paper=None, paper_anova="ec5_anova"),
)
