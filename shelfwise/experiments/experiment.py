"""One study at one size on one model: its independent parts, and how they are put together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from shelfwise.base.arrays import Tables
from shelfwise.errors import InputError, SolverError
from shelfwise.experiments.estimates import Estimates, paper_estimates
from shelfwise.experiments.registry import find_study
from shelfwise.experiments.settings import ExperimentSettings
from shelfwise.experiments.study import Case, Study, Trial
from shelfwise.store.files import value_hash

_PROBLEMS, _QUICK_PROBLEMS = 50, 2


@dataclass(frozen=True)
class Part:
    """Some of the problems of one case."""

    case: Case
    numbers: range

    @property
    def name(self) -> str:
        levels = "-".join(f"{name}={level:g}" for name, level in self.case.items())
        return f"{levels}-from={self.numbers.start}"


@dataclass(frozen=True, eq=False)
class Experiment:
    """A problem depends only on the seed, its number and its case, so parts run anywhere, in any order."""

    name: str
    estimates: Estimates
    settings: ExperimentSettings
    seed: int = 0

    def __post_init__(self) -> None:
        if (count := len(self.estimates.products)) < self.study.fewest_products:
            cause = (
                f"The {self.name} study needs {self.study.fewest_products} products, and there are {count}"
            )
            raise InputError(cause, "Use estimates of more products.")

    @property
    def study(self) -> Study:
        return find_study(self.name)

    @property
    def problems(self) -> int:
        """In each case."""
        return self.settings.problems or (_QUICK_PROBLEMS if self.settings.quick else _PROBLEMS)

    @property
    def model(self) -> Estimates:
        """The estimates of the products that take part."""
        kept = np.arange(len(self.estimates.products))
        return self.estimates.of_products(kept[: self.study.quick_products] if self.settings.quick else kept)

    def fingerprint(self) -> str:
        """Stands for everything but the code that the results depend on."""
        model = {name: table.to_dict("list") for name, table in self.estimates.to_tables().items()}
        return value_hash([self._about(), model])

    def parts(self) -> list[Part]:
        """The first problems of every case come first, so that early parts give a fair picture."""
        step, products = self.study.problems_per_part, len(self.model.products)
        return [
            Part(case, range(first, min(first + step, self.problems)))
            for first in range(0, self.problems, step)
            for case in self.study.cases
            if case.get("products", 0) <= products
        ]

    def measure(self, part: Part) -> Tables:
        """The tables of the part's trials. Each row starts with its case and its problem's number."""
        _warm_up(self.name)
        return _stacked([self._try(part.case, number) for number in part.numbers])

    def combine(self, measured: Sequence[Tables]) -> Tables:
        """Every table of the finished study, from those of all its parts, in order."""
        trials = _stacked(measured)
        about = {"study": pd.DataFrame([self._about()])}
        return about | self.estimates.to_tables() | trials | self.study.summarise(trials)

    def _try(self, case: Case, number: int) -> Tables:
        # Cases of one load share their draws, which sharpens the comparison between them.
        entropy = (self.seed, number, round(1000 * case.get("load", 0)))
        problem = self.study.draw(self.model, **case, seed=entropy)
        trial = Trial(problem, self.settings, int(np.random.default_rng([1, *entropy]).integers(2**31)))
        labels = case | {"problem": number}
        try:
            self.study.measure(trial)
        except SolverError as error:
            which = ", ".join(f"{name} {level}" for name, level in labels.items())
            raise SolverError(f"{which}: {error}") from error
        return {
            name: table.assign(**labels)[[*labels, *table.columns.drop(list(labels), errors="ignore")]]
            for name, table in trial.to_tables().items()
        }

    def _about(self) -> dict[str, Any]:
        model = self.model
        return {
            "study": self.name,
            "source": model.source,
            "year": model.year,
            "stand_ins": model.stand_ins,
            "generated": model.generated,
            "products": len(model.products),
            "problems": self.problems,
            "seed": self.seed,
        } | self.settings.model_dump(include={"quick", "paths", "gap", "effort"})


@cache
def _warm_up(name: str) -> None:
    """Solves a tiny problem, so that imports and compilation are charged to no real one."""
    study, pair = find_study(name), paper_estimates().of_products(np.arange(2))
    study.measure(Trial(study.draw(pair, **study.cases[0]), ExperimentSettings(paths=2), 0))


def _stacked(tables: Sequence[Tables]) -> Tables:
    return {name: pd.concat([each[name] for each in tables], ignore_index=True) for name in sorted(tables[0])}
