"""The stages that take a problem as exact, which are all that a problem file needs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shelfwise.model import problem_file
from shelfwise.optimize import assortment, design, simulation
from shelfwise.pipeline.stage import Output

if TYPE_CHECKING:
    from shelfwise.model.problem import Designs, Problem
    from shelfwise.optimize.assortment.settings import PolicySettings
    from shelfwise.optimize.design.settings import DesignSettings
    from shelfwise.optimize.simulation.settings import SimulationSettings

RIVALS = ("show-all", "myopic", "balance", "vfa")
_INTERVALS = 45


def read_problem(sources: Sequence[Path]) -> Output:
    return Output(problem_file.problem_to_tables(problem_file.read_problem(*sources)))


def relax(problem: Problem, gap: float) -> Output:
    return Output(design.solve_relaxation(problem, gap=gap).to_tables())


def search(
    problem: Problem, relaxation: design.Relaxation, settings: DesignSettings, seed: int
) -> design.DesignPlan:
    limits = settings.model_dump(include={"gap", "effort", "time_limit"})
    return design.choose_designs(problem, settings.method, seed=seed, relaxation=relaxation, **limits)


def plan_summary(plan: design.DesignPlan, write_down: float = 0.0) -> dict[str, Any]:
    return {
        "designs": dict(plan.designs),
        "design_value": plan.value - write_down,
        "upper_bound": plan.upper_bound - write_down,
        "write_down_if_unsold": write_down,
    }


def choose_designs(
    problem: Problem, relaxation: design.Relaxation, design_settings: DesignSettings, seed: int
) -> Output:
    plan = search(problem, relaxation, design_settings, seed)
    return Output(
        plan.to_tables() | {"explanation": design.explain_designs(problem, plan)}, plan_summary(plan)
    )


def build_policy(problem: Problem, designs: Designs, policy_settings: PolicySettings, seed: int) -> Output:
    return Output(assortment.build_policy(problem, designs, policy_settings.method, seed=seed).to_tables())


def simulate(
    problem: Problem,
    policy: assortment.TablePolicy,
    simulation_settings: SimulationSettings,
    seed: int,
    progress: Callable[[float], None] | None,
) -> Output:
    policies = with_rivals(problem, policy, seed)
    return compare(problem, policies, simulation_settings.paths, seed, progress)


def with_rivals(problem: Problem, policy: assortment.TablePolicy, seed: int) -> dict[str, assortment.Policy]:
    names = (name for name in RIVALS if name != policy.method)
    rivals = {name: assortment.build_policy(problem, policy.designs, name, seed=seed) for name in names}
    return rivals | {policy.method: policy}


def compare(
    problem: Problem,
    policies: Mapping[str, assortment.Policy],
    paths: int,
    seed: int,
    progress: Callable[[float], None] | None,
    write_down: float = 0.0,
) -> Output:
    """On the same customers. Policies that act alike are simulated once."""
    from shelfwise.model.policy.policy import MarginPolicy

    def twin_of(name: str) -> str:
        alike = (
            other
            for other, each in policies.items()
            if isinstance(each, MarginPolicy) and each.shows_all_like(policies[name])
        )
        return next(alike, name)

    twins = {name: twin_of(name) for name in policies}
    distinct = {name: policies[name] for name in twins.values()}
    results = simulation.compare_policies(
        problem, distinct, paths, seed, intervals=_INTERVALS, progress=progress
    )
    comparison = replace(results, results={name: results[twin] for name, twin in twins.items()})
    summary = {
        name: each | {"revenue": each["revenue"] - write_down} for name, each in comparison.summary().items()
    }
    return Output(comparison.to_tables(), {"policies": summary})
