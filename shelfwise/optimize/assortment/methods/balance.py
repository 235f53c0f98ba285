"""`balance`: m = r · (1 − exp(−on hand / supply so far)), after Golrezaei, Nazerzadeh and Rusmevichientong."""

import numpy as np

from shelfwise.model.policy.margins import margin_table, starts_of, stock_levels
from shelfwise.model.policy.policy import MarginPolicy
from shelfwise.model.problem import Problem


def build(problem: Problem, seed: int = 0) -> MarginPolicy:
    """Steers customers away from what is running out."""
    supply = problem.supply
    edges = np.union1d([0, problem.periods], supply.dates)
    # What is always restocked is always full, which takes one column.
    levels = [stock_levels(total) for total in np.maximum(supply.total, 1) * ~supply.always_restocked]
    supplied = np.maximum(supply.by(edges[:-1]), 1)
    left = [each / supplied[:, [pool]] + supply.always_restocked[pool] for pool, each in enumerate(levels)]
    table = margin_table(
        problem,
        edges,
        base=problem.revenue,
        share=problem.revenue,
        unit_value=np.exp(-np.hstack(left)),
        starts=starts_of(levels),
    )
    return MarginPolicy(problem, "balance", "balance", table)
