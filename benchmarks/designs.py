"""The relaxation and the design methods, beside the LP written out in CVXPY and beside the paper's rounding.

python -m benchmarks.designs [relaxation] [best] [models] [large] [wide]
"""

import multiprocessing
import sys
import time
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
from shelfwise.model.fingerprint import fingerprint
from shelfwise.model.problem_file import problem_from_tables, problem_to_tables
from shelfwise.optimize.design import revise_plan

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


def shop_range(products, designs, periods, returns=False, sizes=4, cover=None, seed=0):
    """A 91-day season of slow sellers in styles, with a ladder of prices and, with returns, final sale.

    Products expect 1.5 sales on average and have 1 to 3 units, or `cover` times their demand.
    """
    random, day = np.random.default_rng(seed), max(periods // 91, 1)
    style = np.arange(products) // sizes
    price, elasticity = random.uniform(20, 120, products)[style], random.uniform(1, 3, products)[style]
    popularity = np.exp(random.normal(0, 0.8, (1, products)) + random.normal(0, 0.4, (4, products)))[:, style]
    popularity *= random.lognormal(0, 0.5, products)
    buying = 0.5 if cover else min(1.5 * products / periods, 0.5)
    popularity *= buying / (1 - buying) / popularity.sum(axis=1, keepdims=True)
    demand = periods * (1 - buying) * popularity.mean(axis=0)
    stock = np.ceil(cover * demand) if cover else 1 + random.poisson(0.4 + 0.3 * demand)
    ladder = [1, 0.9, 0.8, 1.05, 1.1, 0.7, 0.6, 0.5, 0.85]
    terms = ([(share, returns) for share in ladder] + [(share, False) for share in ladder])[:designs]
    curve, reprocess_pmf = np.exp(-np.arange(30) / 10), np.append(np.zeros(2 * day), 1.0)
    offers, appeal = [], []
    for product, rate in enumerate(random.uniform(0.05, 0.3, products)):
        for design, (share, returnable) in enumerate(terms):
            offer = sw.Offer(
                f"item-{product}", f"design-{design}", price[product] * share, int(stock[product])
            )
            if returnable:
                curves = {
                    "return_pmf": rate * share**0.2 * curve / curve.sum(),
                    "reprocess_pmf": reprocess_pmf,
                }
                offer = replace(offer, return_step=day, resalable=0.9, **curves)
            offers.append(offer)
            appeal.append(share ** -elasticity[product] * (0.8 if returns and not returnable else 1.0))
    types = tuple(sw.Logit(np.repeat(month, designs) * appeal) for month in popularity)
    names = [f"item-{product}" for product in range(products)]
    styles = {f"style-{at}": tuple(names[at : at + sizes]) for at in range(0, products, sizes) if sizes > 1}
    arrivals = np.searchsorted([0.15, 0.49, 0.82], np.arange(periods) / periods)
    return sw.Problem(tuple(offers), types, arrivals, rules=sw.DesignRules(styles=styles))


def stages_of_a_plan(problem):
    """What a run asks of the model and the optimiser. Yields each step's name once it is done."""
    problem = problem_from_tables(problem_to_tables(problem))
    fingerprint(problem)
    yield "tables"
    relaxation = sw.solve_relaxation(problem, gap=0.005)
    yield "relaxation"
    plan = sw.choose_designs(problem, gap=0.01, effort=0.1, relaxation=relaxation)
    yield "designs"
    today = dict.fromkeys(problem.products, "design-0")
    revise_plan(problem, plan, today, "today", gap=0.005)
    yield "revision"
    methods = ("show-all", "myopic", "balance", "vfa", "best")
    policies = {method: sw.build_policy(problem, plan.designs, method) for method in methods}
    stock = np.tile(policies["best"].problem.stock, (400, 1))
    for step in range(13):
        policies["best"].pages(step * problem.periods // 13, stock)
    yield "policies"
    sw.compare_policies(problem, policies, 10, threads=1)
    yield "simulation"
    return plan


def wide_row(shape):
    for _ in stages_of_a_plan(shop_range(60, 9, 3000, returns=True)):
        pass  # compiles
    steps, seconds = stages_of_a_plan(shop_range(**shape)), []
    try:
        while True:
            start = time.process_time()
            next(steps)
            seconds.append(time.process_time() - start)
    except StopIteration as done:
        return [*(f"{each:.2f}" for each in (*seconds, sum(seconds))), f"{done.value.gap:.2%}"]


def wide():
    """Each range stands beside one of a tenth of its products and visits."""
    rows = []
    for products, designs, periods, more in (
        (900, 1, 300_000, {"sizes": 1, "cover": 1.25}),
        (900, 3, 300_000, {"sizes": 1, "cover": 1.25}),
        (3700, 9, 100_000, {}),
        (2500, 17, 100_000, {"returns": True}),
    ):
        for part in (10, 1):
            shape = {"products": products // part, "designs": designs, "periods": periods // part}
            cells, megabytes = in_own_process(wide_row, shape | more)
            rows.append([*shape.values(), "yes" if "returns" in more else "no", *cells, f"{megabytes:.0f}"])
    steps = ["tables", "relaxation", "designs", "revision", "policies", "simulation", "all"]
    header = ["products", "designs", "periods", "returns", *steps, "proved gap", "peak MB"]
    print_table("CPU seconds for a shop's range", header, rows)


def warm_up():
    """Imports and compiled code are loaded before any clock starts."""
    sw.choose_designs(reference("small-mnl"))


if __name__ == "__main__":
    warm_up()
    parts = {part.__name__: part for part in (relaxation, best, models, large, wide)}
    for part in sys.argv[1:] or parts:
        parts[part]()
