"""What a study is made of."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, TypeAlias

import pandas as pd

from shelfwise.base.arrays import Tables
from shelfwise.experiments.settings import ExperimentSettings
from shelfwise.model.problem import Designs, Problem
from shelfwise.optimize.assortment import build_policy
from shelfwise.optimize.design import (
    DesignPlan,
    Relaxation,
    choose_designs,
    evaluate_designs,
    solve_relaxation,
)
from shelfwise.optimize.design.results import checked_bound
from shelfwise.optimize.simulation import SimulationResult, simulate

# One random problem, and the record of what each method made of it.

PAPER_METHODS = ("rounding", "ignore-returns", "ignore-stock")
PAPER_POLICIES = ("vfa", "myopic", "balance")
BEST = "best"
# A second reading of the paper's NoC, which its appendix does not define.
ONE_ASSORTMENT = "one-assortment"

_VALUE_PRECISION = 0.2  # of the gap, as in `choose_designs`


class Trial:
    """All designs and policies meet the same simulated customers, so their differences are paired."""

    def __init__(self, problem: Problem, settings: ExperimentSettings, seed: int) -> None:
        self.problem, self.settings, self.seed = problem, settings, seed
        self._plans: dict[str, DesignPlan] = {}
        self._values: list[float] = []
        self._rows: dict[str, list[dict[str, Any]]] = defaultdict(list)

    def record(self, table: str, **row: Any) -> None:
        self._rows[table].append(row)

    @contextmanager
    def timed(self, step: str, ours: bool = False) -> Iterator[None]:
        """Records CPU time, which other work on the machine disturbs less than it does the clock."""
        start = time.process_time()
        yield
        self.record("times", step=step, ours=ours, cpu_seconds=time.process_time() - start)

    @cached_property
    def relaxation(self) -> Relaxation:
        with self.timed("relaxation"):
            return solve_relaxation(self.problem, self.settings.gap)

    def choose(self, method: str) -> DesignPlan:
        if method not in self._plans:
            gap, effort, relaxation = self.settings.gap, self.settings.effort, self.relaxation
            with self.timed(method, ours=method == BEST):
                plan = choose_designs(self.problem, method, gap=gap, effort=effort, relaxation=relaxation)
            self._keep(plan)
        return self._plans[method]

    def enter(self, method: str, designs: dict[str, str]) -> None:
        """Designs that a study chose itself, to be scored under this name."""
        self._keep(DesignPlan(method, dict(designs), self.value(designs), self.relaxation.bound))

    def _keep(self, plan: DesignPlan) -> None:
        self._plans[plan.method] = plan
        self._values.append(plan.value)
        self.record("designs", method=plan.method, value=plan.value, changed=self._changed(plan.designs))

    def value(self, designs: Designs) -> float:
        """UB(x), from below."""
        self._values.append(
            evaluate_designs(self.problem, designs, self.settings.gap * _VALUE_PRECISION).value
        )
        return self._values[-1]

    def simulate(self, designs: Designs, policy: str, paths: int) -> SimulationResult:
        rule = build_policy(self.problem, designs, policy, seed=self.seed)
        return simulate(self.problem, rule, paths, self.seed, intervals=1, threads=1)

    def score(self, method: str, policy: str, paths: int | None = None) -> None:
        designs = self.choose(method).designs
        with self.timed(f"{method} + {policy}", ours=BEST in (method, policy)):
            result = self.simulate(designs, policy, paths or self.settings.paths)
        self.record("revenues", method=method, policy=policy, revenue=result.revenue, stderr=result.stderr)

    def to_tables(self) -> Tables:
        bound = self.choose(BEST).upper_bound
        totals = {
            "periods": self.problem.periods,
            "relaxation": self.relaxation.value,
            "best_value": max(self._values),
            "upper_bound": checked_bound(bound, max(self._values)),
        }
        return {name: pd.DataFrame(rows) for name, rows in ({"problems": [totals]} | self._rows).items()}

    def _changed(self, designs: Designs) -> float:
        """The share of products that leave their first design, which is the one that was estimated."""
        first = dict(reversed(self.problem.pools))
        return sum(design != first[product] for product, design in designs.items()) / len(designs)


# One of a study's settings, such as {"load": 1.8, "extra_hazard": 0.0}.
Case: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Study:
    """Random problems in each of several cases, what to measure on one, and what to make of them all.

    Attributes:
        draw: a function of `instances`, which is given the case's entries by name.
        measure: works on one problem, and leaves what it finds in the trial.
        summarise: from the trials' tables to `results`, `totals`, `findings` and any of its own.
        problems_per_part: a part is one task, and the most that a killed worker loses.
        quick_products: the most products that the quick size keeps.
    """

    title: str
    cases: tuple[Case, ...]
    draw: Callable[..., Problem]
    measure: Callable[[Trial], None]
    summarise: Callable[[Tables], Tables]
    problems_per_part: int = 10
    fewest_products: int = 1
    quick_products: int = 8


def grid(**levels: tuple[float, ...]) -> tuple[Case, ...]:
    """Every combination, the last name changing fastest."""
    return tuple(dict(zip(levels, values, strict=True)) for values in product(*levels.values()))
