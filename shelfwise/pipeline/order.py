"""The one list of the stages. `report.stages` has a module for each."""

from collections.abc import Sequence

from shelfwise.pipeline import deciding, estimating, inputs, solving, tracking  # noqa: F401
from shelfwise.pipeline.stage import Stage

_RELAXATION = Stage("relaxation", "Bounding the revenue", solving.relax)

FROM_TRANSACTIONS = (
    Stage("ingest", "Reading the transactions", estimating.read_transactions),
    Stage("seasons", "Clustering the months", estimating.fit_seasons),
    Stage("hazard", "Fitting the return curve", estimating.fit_hazard),
    Stage("demand", "Learning demand and its uncertainty", estimating.fit_demand),
    Stage("problem", "Setting up the season", deciding.build_problem),
    _RELAXATION,
    Stage("designs", "Choosing the designs", deciding.choose_designs),
    Stage("policy", "Building the policy", deciding.build_policy),
    Stage("simulation", "Simulating the season", deciding.simulate),
    Stage("checks", "Checking against past sales", estimating.check_estimates),
    Stage("decision", "Valuing the plan", deciding.decide),
    Stage("stress", "Moving the assumptions", deciding.stress),
    Stage("tracking", "Setting plan against actual", tracking.track),
)
FROM_PROBLEM = (
    Stage("problem", "Reading the problem", solving.read_problem),
    _RELAXATION,
    Stage("designs", "Choosing the designs", solving.choose_designs),
    Stage("policy", "Building the policy", solving.build_policy),
    Stage("simulation", "Simulating the season", solving.simulate),
)
STAGES = tuple(stage.name for stage in FROM_TRANSACTIONS)


def waits_for(stage: Stage, stages: Sequence[Stage]) -> list[str]:
    """Those that it rests on, less any that one of those rests on in turn."""
    earlier = [each for each in stages if each.name in stage.rests_on]
    implied = set().union(*(each.rests_on for each in earlier))
    return [each.name for each in earlier if each.name not in implied]
