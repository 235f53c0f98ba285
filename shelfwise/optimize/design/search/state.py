"""What a design method is given, and what it gives back."""

import time
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.model.problem import Problem
from shelfwise.optimize.design.lp.data import LPData
from shelfwise.optimize.design.proofs.refinement import bracket
from shelfwise.optimize.design.results import Relaxation
from shelfwise.optimize.design.space import DesignSpace

# Past this many variables a refinement takes minutes, so the methods settle for the gap that they have.
LARGEST_LP = 30_000
_LEAST_FOR_WIDE = 1 / 3  # of that, since a wide range reaches it with its first few blocks
_VALUE_PRECISION = 0.2  # of the asked gap
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class Selection:
    """The chosen pools, and a proved bound on UB* if the method has one of its own."""

    chosen: BoolArray
    upper_bound: float | None = None


@dataclass(frozen=True, eq=False)
class Search:
    """A problem to choose designs for, and how hard to try. It remembers the LPs that it has solved."""

    data: LPData
    space: DesignSpace
    gap: float = 1e-3
    effort: float = 1.0
    deadline: float = np.inf
    seed: int = 0
    solved: Relaxation | None = None
    _values: dict[bytes, float] = field(default_factory=dict, init=False)

    @property
    def problem(self) -> Problem:
        return self.data.problem

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() > self.deadline

    @property
    def largest_lp(self) -> float:
        return LARGEST_LP * max(self.effort, _LEAST_FOR_WIDE if self.data.is_wide else 1.0)

    def about(self, problem: Problem) -> "Search":
        """The same search on an altered problem with the same pools."""
        return replace(self, data=LPData(problem), solved=None)

    def within(self, space: DesignSpace) -> "Search":
        """The same search over a part of the design space."""
        return replace(self, space=space, solved=None)

    @cached_property
    def relaxation(self) -> Relaxation:
        """Z^LP."""
        return self.solved or bracket(self.data, self.space, self.gap, self.largest_lp).result()

    @cached_property
    def is_settled(self) -> bool:
        """Whether there is only one choice, and Z^LP, which is then its UB(x), is known well enough."""
        enough = self.gap * (1.0 if self.data.is_wide else _VALUE_PRECISION)
        return not self.space.undecided.any() and self.relaxation.gap <= enough

    def value(self, chosen: BoolArray, floor: float = 0.0) -> float:
        """UB(x), proved from below; only roughly if it is under `floor`."""
        if self.is_settled and np.array_equal(chosen, self.space.allowed):
            return self.relaxation.value
        if (key := chosen.tobytes()) not in self._values:
            space = DesignSpace.of_one(self.space.product, chosen)
            proved = bracket(self.data, space, self.gap * _VALUE_PRECISION, self.largest_lp, floor)
            if proved.dual.bound < floor:
                return proved.primal.value
            self._values[key] = proved.primal.value
        return self._values[key]


def round_by_revenue(space: DesignSpace, revenue: FloatArray) -> BoolArray:
    """Each product or style takes the K designs that earned most; under caps, the choice that keeps the most."""
    return space.filled(space.best(np.where(revenue > _TIE * revenue.max(), revenue, 0.0)))
