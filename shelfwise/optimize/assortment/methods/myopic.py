"""`myopic`: the margin is the expected revenue of a sale, m = r."""

import numpy as np

from shelfwise.model.policy.margins import margin_table
from shelfwise.model.policy.policy import MarginPolicy
from shelfwise.model.problem import Problem


def build(problem: Problem, seed: int = 0) -> MarginPolicy:
    """Earns the most from each customer, with no thought for later ones."""
    table = margin_table(problem, np.array([0, problem.periods]), problem.revenue)
    return MarginPolicy(problem, "myopic", "myopic", table)
