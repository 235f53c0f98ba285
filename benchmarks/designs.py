"""The relaxation and the design methods, beside the LP written out in CVXPY and beside the paper's rounding.

python -m benchmarks.designs [relaxation] [best] [models] [large]
"""

import multiprocessing
import sys
from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy.linalg import toeplitz

import shelfwise as sw
from benchmarks.harness import in_own_process, print_table, timed
from benchmarks.problems import large_problem, reference
from shelfwise.model.choice.gam import GeneralAttraction
from shelfwise.model.choice.markov import MarkovChain
from shelfwise.model.choice.mixture import LogitMixture
from shelfwise.model.choice.nested import NestedLogit

BASELINE_CAP = 150  # seconds


def written_out(name):
    """Z^LP with a variable and a stock row for every offer and period."""
    problem = reference(name)
    periods, offers = problem.periods, len(problem.offers)
    weights = np.array([model.weights for model in problem.customer_types])[problem.arrivals]
    sales, leaves = cp.Variable((periods, offers), nonneg=True), cp.Variable((periods, 1), nonneg=True)
    shares = cp.Variable(offers, nonneg=True)
    rows = [
        sales <= cp.multiply(weights, leaves @ np.ones((1, offers))),
        leaves[:, 0] + cp.sum(sales, axis=1) <= problem.arrival_probability,
        (problem.product_of_pool == np.arange(len(problem.products))[:, None]).astype(float) @ shares == 1,
    ]
    for index, offer in enumerate(problem.offers):
        restock = offer.restock_pmf(periods)
        away = 1 - np.cumsum(np.pad(restock, (0, periods - len(restock))))
        rows.append(np.tril(toeplitz(away)) @ sales[:, index] <= offer.stock * shares[index])
    return cp.Problem(cp.Maximize(cp.sum(sales @ problem.revenue)), rows).solve(solver=cp.HIGHS)


def timed_baseline(name):
    return timed(lambda: written_out(name))


def relaxation():
    rows = []
    for name in ("retail-10x2", "retail-22x2"):
        problem = reference(name)
        ours, seconds = timed(lambda problem=problem: sw.solve_relaxation(problem, gap=1e-3), repeats=3)
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply(timed_baseline, ("small-mnl",))
            try:
                value, baseline = pool.apply_async(timed_baseline, (name,)).get(BASELINE_CAP)
                theirs = [f"{value:.2f}", f"{baseline:.1f}", f"{baseline / seconds:.0f}"]
            except multiprocessing.TimeoutError:
                theirs = ["none", f"stopped at {BASELINE_CAP}", f"over {BASELINE_CAP / seconds:.0f}"]
        rows.append([name, f"{ours.value:.2f} to {ours.bound:.2f}", ours.blocks, f"{seconds:.3f}", *theirs])
    header = ["problem", "proved range", "blocks", "seconds", "written out", "its seconds", "times faster"]
    print_table("Z^LP at a gap of 0.1%", header, rows)


def plan_cells(problem, method, **options):
    plan, seconds = timed(lambda: sw.choose_designs(problem, method, **options))
    return [f"{plan.value:,.1f}", f"{plan.gap:.2%}", f"{seconds:.1f}"]


PLAN_HEADER = ["rounding: UB(x)", "proved gap", "seconds", "best: UB(x)", "proved gap", "seconds"]


def both(problem, **options):
    return plan_cells(problem, "rounding", **options) + plan_cells(problem, "best", **options)


def best():
    rows = [[name, *both(reference(name))] for name in ("retail-10x2", "retail-22x2", "retail-22x8")]
    print_table("Designs with the default settings", ["problem", *PLAN_HEADER], rows)


def models():
    logit, random = reference("retail-22x2"), np.random.default_rng(0)
    offers = len(logit.offers)
    moves = 0.6 * random.dirichlet(np.full(offers, 0.3), offers) * (1 - np.eye(offers))
    tastes = random.lognormal(0, 1, (3, offers))
    makers = {
        "logit": lambda model: model,
        "general attraction": lambda model: GeneralAttraction(model.weights, 0.3 * model.weights),
        "nested logit": lambda model: NestedLogit(model.weights, np.arange(offers) // 12, np.full(4, 0.6)),
        "mixture of 3": lambda model: LogitMixture(np.full(3, 1 / 3), model.weights * tastes),
        "Markov chain": lambda model: MarkovChain(model.weights / (1 + model.weights.sum()), moves),
    }
    rows = []
    for name, make in makers.items():
        for size in (None, 6):
            types = tuple(map(make, logit.customer_types))
            problem = replace(logit, customer_types=types, max_assortment_size=size)
            sw.choose_designs(replace(problem, arrivals=[0], arrival_probability=1.0))  # compiles
            rows.append([name, size or "all", *both(problem)])
    print_table("retail-22x2 under generated choice models", ["model", "most shown", *PLAN_HEADER], rows)


def large_row(periods, gap):
    warm_up()
    return both(large_problem(200, 4, periods), gap=gap)


def large():
    rows = []
    for periods, gap in ((10_000, 0.03), (100_000, 0.03), (100_000, 0.001)):
        cells, megabytes = in_own_process(large_row, periods, gap)
        rows.append([f"{periods:,}", f"{gap:.1%}", *cells, f"{megabytes:.0f}"])
    print_table("200 products × 4 designs", ["periods", "asked gap", *PLAN_HEADER, "peak MB"], rows)


def warm_up():
    """Imports and compiled code are loaded before any clock starts."""
    sw.choose_designs(reference("small-mnl"))


if __name__ == "__main__":
    warm_up()
    parts = {part.__name__: part for part in (relaxation, best, models, large)}
    for part in sys.argv[1:] or parts:
        parts[part]()
