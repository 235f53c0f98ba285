"""How much each chosen design matters, and what more stock would be worth."""

import numpy as np
import pandas as pd

from shelfwise.design.instance import Instance
from shelfwise.design.open_program import OpenProgram
from shelfwise.design.program import BlockProgram
from shelfwise.design.refinement import bracket
from shelfwise.design.relaxation import chosen_pools
from shelfwise.design.request import LARGEST_PROGRAM
from shelfwise.design.results import DesignPlan
from shelfwise.design.rulebook import design_space
from shelfwise.design.space import DesignSpace
from shelfwise.problem import Problem

_BLOCK_GAP = 2e-3  # the blocks' error is nearly the same on both sides of a difference
_TOLERANCE = 1e-6
_COLUMNS = ["product", "design", "runner_up", "runner_up_loss", "unit_value"]


def explain_designs(problem: Problem, plan: DesignPlan) -> pd.DataFrame:
    """For each design on sale: its runner-up, what that would lose, and the worth of stock for one more sale.

    Each figure is the change in UB(x) from that one change, with all other designs held. It is found by solving
    the block LP again, so it is an estimate and not a bound. Runner-ups keep the rules; with none, the name is
    empty and the loss is NaN.
    """
    instance, rules, chosen = Instance(problem), design_space(problem), chosen_pools(problem, plan.designs)
    planned = DesignSpace.of_one(rules.product, chosen)
    blocks = bracket(instance, planned, _BLOCK_GAP, LARGEST_PROGRAM / 8).program.program.blocks
    anything = DesignSpace(rules.product, np.bincount(rules.product), np.zeros_like(chosen), rules.allowed | chosen)
    program = OpenProgram(BlockProgram(instance, anything, blocks), _TOLERANCE, warm=True)

    def worth(space: DesignSpace) -> float:
        return program.estimate(program.solve(space))

    value, basis = worth(planned), program.solver.checkpoint()
    rows = []
    for pool in np.flatnonzero(chosen):
        losses = {}
        for other in np.flatnonzero((rules.product == rules.product[pool]) & ~chosen):
            swapped = chosen.copy()
            swapped[[pool, other]] = False, True
            if rules.contains(swapped):
                program.solver.resume(basis)
                losses[problem.pools[other][1]] = value - worth(DesignSpace.of_one(rules.product, swapped))
        runner_up = min(losses, key=losses.__getitem__, default="")

        stock_rows = program.program.stock_rows[pool]
        program.solver.resume(basis)
        program.solver.set_limits(stock_rows[stock_rows >= 0], 1 / program.program.stock_unit[pool])
        unit_value = max(worth(planned) - value, 0.0)
        program.solver.set_limits(stock_rows[stock_rows >= 0], 0.0)
        rows.append((*problem.pools[pool], runner_up, losses.get(runner_up, np.nan), unit_value))
    return pd.DataFrame(rows, columns=_COLUMNS)
