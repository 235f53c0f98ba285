"""What a study is made of."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any, TypeAlias

from shelfwise.base.arrays import Tables
from shelfwise.experiments.trial import Trial
from shelfwise.model.problem import Problem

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
