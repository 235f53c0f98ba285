"""The best designs seen so far in a search, and the work that the search has left."""

import numpy as np

from shelfwise.base.arrays import BoolArray
from shelfwise.optimize.design.proofs.proving_solver import ProvingSolver
from shelfwise.optimize.design.search.state import Search
from shelfwise.optimize.design.space import DesignSpace

_IMPROVEMENT = 1e-9


class Incumbent:
    """Compares designs by their value in one block LP: an estimate, which steers the search and proves nothing."""

    def __init__(self, solver: ProvingSolver, search: Search, work: float) -> None:
        self.solver, self.space = solver, search.space
        self.chosen = np.zeros(len(search.space.product), dtype=np.bool_)
        self.value = -np.inf
        self._search = search
        self._work_at_start, self._work_allowed = solver.highs.work, work
        self._estimates: dict[bytes, float] = {}

    @property
    def work_done(self) -> float:
        return self.solver.highs.work - self._work_at_start

    @property
    def exhausted(self) -> bool:
        return self.work_done >= self._work_allowed or self._search.out_of_time

    def estimate(self, chosen: BoolArray) -> float:
        if (key := chosen.tobytes()) not in self._estimates:
            optimum = self.solver.solve(DesignSpace.of_one(self.space.product, chosen))
            self._estimates[key] = self.solver.estimate(optimum)
        return self._estimates[key]

    def consider(self, chosen: BoolArray) -> bool:
        """Takes these designs if they keep the rules and are better."""
        if not self.space.contains(chosen) or self.estimate(chosen) * (1 - _IMPROVEMENT) <= self.value:
            return False
        self.chosen, self.value = chosen, self.estimate(chosen)
        return True

    def moved_to(self, solver: ProvingSolver, work: float) -> "Incumbent":
        """The same designs in another LP, with a new allowance of work."""
        moved = Incumbent(solver, self._search, work)
        moved.consider(self.chosen)
        return moved
