"""`best`: the policy that earns most, by the exact program or else in pilot paths of its own."""

import numpy as np

from shelfwise.model.policy.policy import MarginPolicy
from shelfwise.model.policy.static import StaticSolver
from shelfwise.model.problem import Problem
from shelfwise.optimize.assortment.exact import expected_revenue, is_tiny
from shelfwise.optimize.assortment.methods import balance, decomposition, myopic, vfa
from shelfwise.optimize.simulation.draws import SELECTION, key_of
from shelfwise.optimize.simulation.engine import Engine

# A race ends for a policy that is this many standard errors behind.
_CLEARLY = 2.5
_HEATS = 4
# In a wide range it also ends once no policy can be ahead of the winner by this share.
_NEGLIGIBLE = 5e-4
# Periods × (offers + 20) of one policy in one heat. Seasons that long vary so little that a few tell enough.
_MOST_WORK = 1e9


def build(problem: Problem, seed: int = 0) -> MarginPolicy:
    """The strongest of `decomposition`, `vfa`, `balance` and `myopic`."""
    baseline = vfa.build(problem)
    policies = [decomposition.build(problem, seed, start=baseline), baseline]
    policies += [balance.build(problem), myopic.build(problem)]
    if is_tiny(problem):
        return max(policies, key=lambda policy: expected_revenue(problem, policy))
    return _race(problem, policies, seed)


def _race(problem: Problem, policies: list[MarginPolicy], seed: int) -> MarginPolicy:
    """Each heat doubles the pilot paths, and drops the policies that are clearly behind.

    The first policy is the strongest on most problems, so another must lead it by a standard error.
    """
    engines = [Engine(problem, policy) for policy in policies]
    customers = 4e6 / (len(problem.offers) + 20) if StaticSolver(problem).is_compiled else 1500
    affordable = _MOST_WORK / (problem.periods * (len(problem.offers) + 20))
    paths = int(np.clip(customers / problem.periods / 2, 4 if affordable >= 4 else 2, 2000))

    running, revenue = np.arange(len(policies)), np.zeros((len(policies), 0))
    for heat in range(_HEATS):
        count, key = max(paths, revenue.shape[1]), key_of(SELECTION, seed, heat)
        revenue = np.hstack([revenue, [engines[index].run(count, key)[0].revenue for index in running]])
        leader = revenue.mean(axis=1).argmax()
        behind = revenue[leader] - revenue
        lag, stderr = behind.mean(axis=1), behind.std(axis=1, ddof=1) / np.sqrt(revenue.shape[1])
        winner = 0 if running[0] == 0 and lag[0] <= stderr[0] else running[leader]
        # Policies that have earned the same in every season are one policy, and the first stands for all.
        stays = (lag < _CLEARLY * stderr) | (running == running[leader])
        in_doubt = (_CLEARLY * stderr - lag).max() + lag[running == winner][0]
        is_close = len(problem.pools) >= decomposition.WIDE_FROM and in_doubt < _NEGLIGIBLE * revenue.mean()
        running, revenue = running[stays], revenue[stays]
        if len(running) == 1 or revenue.shape[1] > affordable or is_close:
            break
    return policies[winner]
