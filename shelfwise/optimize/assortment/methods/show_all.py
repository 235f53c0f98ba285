"""`show-all`: today's practice."""

from dataclasses import replace

from shelfwise.model.policy.policy import MarginPolicy
from shelfwise.model.problem import Problem
from shelfwise.optimize.assortment.methods import myopic


def build(problem: Problem, seed: int = 0) -> MarginPolicy:
    """Shows all that is in stock at its regular price; under limits, the most popular offers that fit."""
    return replace(myopic.build(problem), method="show-all", rule="show-all", by_popularity=True)
