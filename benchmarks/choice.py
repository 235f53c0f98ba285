"""The static assortment solvers: beside an LP in GLOP, by model and limit, and what a size limit costs."""

from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numpy as np

import shelfwise as sw
from benchmarks.harness import in_own_process, print_table, timed
from benchmarks.problems import reference
from shelfwise.model.choice.gam import GeneralAttraction
from shelfwise.model.choice.limits import Limits
from shelfwise.model.choice.markov import MarkovChain
from shelfwise.model.choice.mixture import LogitMixture
from shelfwise.model.choice.mnl import Logit
from shelfwise.model.choice.nested import NestedLogit

SIZE = 6


def glop_optimum(weights, margins, size):
    """Builds and solves the sales-based LP. Returns its value and the time of the solve alone."""
    from ortools.linear_solver import pywraplp

    solver = pywraplp.Solver.CreateSolver("GLOP")
    idle = solver.NumVar(0, 1, "")
    total, count, objective = solver.Constraint(1, 1), solver.Constraint(-np.inf, 0), solver.Objective()
    total.SetCoefficient(idle, 1)
    count.SetCoefficient(idle, -size)
    for weight, margin in zip(weights.tolist(), margins.tolist(), strict=True):
        sales, own = solver.NumVar(0, 1, ""), solver.Constraint(-np.inf, 0)
        own.SetCoefficient(sales, 1 / weight)
        own.SetCoefficient(idle, -1)
        total.SetCoefficient(sales, 1)
        count.SetCoefficient(sales, 1 / weight)
        objective.SetCoefficient(sales, margin)
    objective.SetMaximization()
    status, seconds = timed(solver.Solve)
    if status != solver.OPTIMAL:
        raise RuntimeError(f"GLOP ended with status {status}")
    return objective.Value(), seconds


def beside_glop(offers, size, problems=200):
    random = np.random.default_rng(0)
    model, margins = Logit(random.exponential(3 / offers, offers)), random.uniform(20, 90, (problems, offers))
    limits = Limits.none(offers).with_groups([(np.arange(offers), size)])
    ours, single = timed(lambda: [model.best_assortment(row, limits).value for row in margins], 5)
    _, batch = timed(lambda: model.best_bounds(margins, limits), 5)
    answers, glop = timed(lambda: [glop_optimum(model.weights, row, size) for row in margins], 3)
    theirs, solving = np.transpose(answers)
    times = [f"{seconds / problems * 1e6:,.1f}" for seconds in (glop, solving.sum(), single, batch)]
    ratios = [f"{glop / seconds:,.0f}" for seconds in (single, batch)]
    return [offers, size, *times, *ratios, f"{np.abs(theirs / ours - 1).max():.0e}"]


def random_models(random, offers):
    weights = random.exponential(3 / offers, offers)
    moves = random.exponential(1, (offers, offers)) * weights * (1 - np.eye(offers))
    moves *= random.uniform(0.5, 0.85, (offers, 1)) / moves.sum(axis=1, keepdims=True)
    tastes = weights * random.exponential(1, (4, offers)) * np.array([[0.3], [0.7], [1.5], [3]])
    return {
        "mnl": Logit(weights),
        "gam": GeneralAttraction(weights, weights * random.uniform(0, 0.5, offers)),
        "markov": MarkovChain(0.8 * weights / weights.sum(), moves),
        "nested": NestedLogit(weights, random.integers(4, size=offers), random.uniform(0.4, 0.9, 4)),
        "mixture": LogitMixture(random.dirichlet(np.full(4, 3)), tastes),
    }


def kinds_of_limits(random, offers):
    free, every = Limits.none(offers), np.arange(offers)
    quotas = [every[start::3] for start in range(3)] + np.array_split(every, 4)
    return {
        "No limit": free,
        f"Size {SIZE}": free.with_groups([(every, SIZE)]),
        "Menus of 2": free.with_groups((pair, 1) for pair in every.reshape(-1, 2)),
        "Crossing quotas": free.with_groups((members, 2) for members in quotas),
        "Space budget": Limits(random.uniform(0.5, 2, offers), float(SIZE)),
    }


def by_model_and_limit(offers, problems=10):
    random = np.random.default_rng(offers)
    drawn = [(random_models(random, offers), random.uniform(20, 90, offers)) for _ in range(problems)]
    kinds, rows = kinds_of_limits(random, offers), []
    for name in drawn[0][0]:
        rows.append([name])
        for limits in kinds.values():
            drawn[0][0][name].best_assortment(np.zeros(offers), limits)
            runs = [timed(partial(models[name].best_assortment, row, limits), 2) for models, row in drawn]
            gap = max(found.bound / found.value - 1 for found, _ in runs)
            mean = np.mean([seconds for _, seconds in runs])
            rows[-1].append(f"{mean * 1e6:,.0f}" + (f" ({gap:.2%})" if gap > 1e-9 else ""))
    title = f"Best assortment of {offers} generated offers: mean µs a call (worst proved gap, if not exact)"
    print_table(title, ["Model", *kinds], rows)


def design_and_simulate(problem):
    plan, designing = timed(lambda: sw.choose_designs(problem), 2)
    seconds = {"design, best": designing}
    for method in ("vfa", "best"):
        policy = sw.build_policy(problem, plan.designs, method)
        work = partial(sw.simulate, problem, policy, paths=2000, threads=1)
        seconds[f"simulate 2,000 paths, {method}"] = timed(work, 3)[1]
    return seconds


def cost_of_a_size_limit():
    problem = reference("retail-22x2")
    free, limited = map(design_and_simulate, (problem, replace(problem, max_assortment_size=SIZE)))
    rows = [
        [step, f"{free[step]:.2f}", f"{limited[step]:.2f}", f"{limited[step] / free[step]:.1f}"]
        for step in free
    ]
    print_table("retail-22x2, seconds", ["Step", "No limit", f"At most {SIZE} shown", "Ratio"], rows)


def main():
    if find_spec("ortools") is None:
        print("GLOP is skipped: install shelfwise[benchmarks] for it.")
    else:
        # OR-Tools and highspy each bring a HiGHS, and cannot share a process.
        rows = [in_own_process(beside_glop, *shape)[0] for shape in [(22, SIZE), (44, SIZE), (200, 20)]]
        header = [
            "Offers",
            "Size",
            "GLOP, build and solve",
            "of it, solve",
            "Ours, a call",
            "Ours, in a batch",
        ]
        header += ["Times faster, a call", "Times faster, in a batch", "Largest difference"]
        print_table("Logit with a size limit, µs a problem", header, rows)
    for offers in (22, 44, 100):
        by_model_and_limit(offers)
    cost_of_a_size_limit()


if __name__ == "__main__":
    main()
