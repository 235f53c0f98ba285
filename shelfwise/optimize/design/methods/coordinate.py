"""Approximate coordinate descent (M): simulate `vfa`, then round an LP that is penalised for straying from it.

The paper charges λ |Σ_d w_idt − ŵ_it| in every period. Here sales are compared over each block of time and customer
type, which keeps the LP small and averages out the simulation's noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.model.problem import Problem
from shelfwise.optimize.assortment import build_policy
from shelfwise.optimize.design.lp.block_lp import BlockLP
from shelfwise.optimize.design.lp.block_solver import BlockSolver
from shelfwise.optimize.design.lp.blocks import Blocks
from shelfwise.optimize.design.lp.data import LPData
from shelfwise.optimize.design.methods import rounding
from shelfwise.optimize.design.search.state import Search, Selection, round_by_revenue
from shelfwise.optimize.design.space import design_space, named_designs
from shelfwise.optimize.simulation import simulate

_BLOCKS = 8
_ITERATIONS, _PATHS = 5, 50  # the paper's
_PENALTIES = (0.5, 1.0, 2.0)  # λ, as multiples of the mean revenue of a sale
_MOST_STRETCHES = 2000


@dataclass(frozen=True)
class Iterate:
    """Designs, and what `vfa` earned with them on the paths that steer the descent."""

    designs: dict[str, str | tuple[str, ...]]
    revenue: float


class _Descent:
    """Remembers each simulation, since iterates repeat."""

    def __init__(self, search: Search, paths: int) -> None:
        self._search, self._paths = search, paths
        self._blocks = Blocks.even(search.problem, _BLOCKS)
        self._simulated: dict[bytes, tuple[float, FloatArray]] = {}

    def iterates(self, penalty: float, iterations: int) -> list[BoolArray]:
        found = [rounding.choose(self._search).chosen]
        successors: dict[bytes, BoolArray] = {}
        for _ in range(iterations):
            if (key := found[-1].tobytes()) not in successors:
                stay = penalty == 0 or self._search.out_of_time
                successors[key] = found[-1] if stay else self._step(found[-1], penalty)
            found.append(successors[key])
        return found

    def revenue(self, chosen: BoolArray) -> float:
        return self._simulate(chosen)[0]

    def _simulate(self, chosen: BoolArray) -> tuple[float, FloatArray]:
        """The revenue of `vfa`, and ŵ: its mean sales by cell and product."""
        if (key := chosen.tobytes()) not in self._simulated:
            problem = self._search.problem
            policy = build_policy(problem, named_designs(problem, chosen), "vfa")
            stretches = min(problem.periods, _MOST_STRETCHES)
            result = simulate(problem, policy, self._paths, self._search.seed, intervals=stretches)
            lengths = np.diff(result.edges)
            sales = np.zeros((len(self._blocks.block), len(problem.products)))
            owners = [problem.pools_by_product[product][design] for product, design in result.pools]
            for product, by_stretch in zip(problem.product_of_pool[owners], result.sales, strict=True):
                by_cell = np.bincount(self._blocks.cell_of_period, np.repeat(by_stretch / lengths, lengths))
                sales[:, product] += by_cell
            self._simulated[key] = result.revenue, sales
        return self._simulated[key]

    def _step(self, chosen: BoolArray, penalty: float) -> BoolArray:
        search = self._search
        lp = BlockLP(search.data, search.space, self._blocks)
        lp.penalise_straying(self._simulate(chosen)[1], penalty)
        solver = BlockSolver(lp, search.gap, warm=True)
        return round_by_revenue(search.space, solver.revenue(solver.solve()))


def choose(search: Search) -> Selection:
    descent = _Descent(search, max(round(_PATHS * search.effort), 2))
    sale = float(np.maximum(search.problem.revenue, 0.0).mean())
    found = [chosen for multiple in _PENALTIES for chosen in descent.iterates(multiple * sale, _ITERATIONS)]
    return Selection(max(found, key=descent.revenue))


def coordinate_descent(
    problem: Problem,
    penalties: Sequence[float],
    iterations: int = _ITERATIONS,
    paths: int = _PATHS,
    seed: int = 0,
    gap: float = 1e-3,
) -> list[list[Iterate]]:
    """For each penalty λ (money per sale strayed), the rounding that starts the descent and then each iterate."""
    descent = _Descent(Search(LPData(problem), design_space(problem), gap, seed=seed), paths)
    return [
        [
            Iterate(named_designs(problem, x), descent.revenue(x))
            for x in descent.iterates(penalty, iterations)
        ]
        for penalty in penalties
    ]
