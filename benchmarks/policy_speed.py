"""The speed of the simulator, of building policies for a large season, and of answering a shop."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import shelfwise as sw
from benchmarks.harness import in_own_process, print_table, timed
from benchmarks.problems import large_problem, reference
from shelfwise.optimize.assortment.policy import TablePolicy

PATHS = 4000


def plain_loop(policy: TablePolicy, paths: int) -> float:
    """The baseline: `vfa` under the logit, looping over paths and periods, with NumPy across products."""
    problem, random, total = policy.problem, np.random.default_rng(0), 0.0
    curves = [np.cumsum(offer.return_pmf) for offer in problem.offers]
    for _ in range(paths):
        stock, due = problem.stock.copy(), np.zeros((problem.periods + 1, len(curves)), dtype=np.int64)
        for period, margins in enumerate(policy.table.base):
            stock += due[period]
            weights = problem.customer_types[problem.arrivals[period]].weights * (stock > 0)
            order = np.argsort(-margins)
            values = np.cumsum((weights * margins)[order]) / (1 + np.cumsum(weights[order]))
            shown = np.cumsum(weights * (margins > max(values.max(), 0)))
            bought = np.searchsorted(shown, random.random() * (1 + shown[-1]), side="right")
            if bought < len(curves):
                stock[bought] -= 1
                lag = np.searchsorted(curves[bought], random.random(), side="right")
                if lag < len(curves[bought]):
                    due[min(period + lag + 1, problem.periods), bought] += 1
                else:
                    total += problem.offers[bought].price
    return total / paths


def customers_per_second(policy: TablePolicy, threads: int | None = 1) -> tuple[float, float]:
    result, seconds = timed(lambda: sw.simulate(policy.problem, policy, PATHS, threads=threads), repeats=4)
    return result.revenue, PATHS * policy.problem.periods / seconds


def simulator(problem: sw.Problem, designs: dict[str, str]) -> None:
    vfa, best = sw.build_policy(problem, designs, "vfa"), sw.build_policy(problem, designs)
    revenue, seconds = timed(lambda: plain_loop(vfa, 100), repeats=2)
    baseline = 100 * problem.periods / seconds
    limited = replace(problem, max_assortment_size=6)
    cases = {
        "plain NumPy loop, vfa": (revenue, baseline),
        "vfa": customers_per_second(vfa),
        "best": customers_per_second(best),
        "show-all": customers_per_second(sw.build_policy(problem, designs, "show-all")),
        "vfa, at most 6 shown": customers_per_second(sw.build_policy(limited, designs, "vfa")),
        "best, at most 6 shown": customers_per_second(sw.build_policy(limited, designs)),
        "best, on all cores": customers_per_second(best, threads=None),
    }
    print_table(
        "Simulating retail-22x2, on one core unless stated",
        ["policy", "revenue", "million customers a second", "times the plain loop"],
        [
            [name, f"{mean:.0f}", f"{rate / 1e6:.2f}", f"{rate / baseline:.0f}"]
            for name, (mean, rate) in cases.items()
        ],
    )


def answering(problem: sw.Problem, designs: dict[str, str]) -> None:
    stock, calls, rows = dict.fromkeys(problem.products, 7), 2000, []
    for name, season in {
        "no limit": problem,
        "at most 6 shown": replace(problem, max_assortment_size=6),
    }.items():
        policy = sw.build_policy(season, designs)
        _, seconds = timed(
            lambda policy=policy: [policy.offer(n % 600, stock) for n in range(calls)], repeats=5
        )
        rows.append([name, f"{seconds / calls * 1e6:.0f}"])
    print_table("One `policy.offer` call, `best` at 22 products", ["", "µs"], rows)


def large_season(method: str, is_dense: bool) -> list[str]:
    problem = large_problem(products=200, designs=1, periods=100_000)
    if is_dense:
        curves = [np.repeat(o.return_pmf / o.return_step, o.return_step) for o in problem.offers]
        offers = [
            replace(o, return_pmf=c, return_step=1) for o, c in zip(problem.offers, curves, strict=True)
        ]
        problem = replace(problem, offers=offers)
    policy, building = timed(lambda: sw.build_policy(problem, dict(problem.pools), method))
    result, simulating = timed(lambda: sw.simulate(problem, policy, paths=200))
    with tempfile.TemporaryDirectory() as folder:
        sw.save_policy(policy, folder)
        stored = sum(path.stat().st_size for path in Path(folder).iterdir())
    name = f"{method} ({policy.rule})" if policy.rule != method else method
    curve = "by period" if is_dense else "by day"
    return [
        name,
        curve,
        f"{result.revenue:.0f}",
        f"{building:.1f}",
        f"{simulating:.1f}",
        f"{stored / 1e6:.1f}",
    ]


if __name__ == "__main__":
    retail = reference("retail-22x2")
    returnable = dict.fromkeys(retail.products, "returnable-100")
    simulator(retail, returnable)
    answering(retail, returnable)
    runs = [in_own_process(large_season, *case) for case in [("vfa", False), ("best", False), ("best", True)]]
    print_table(
        "200 products × 100,000 periods, each in a fresh process that loads the compiled code from its cache",
        [
            "policy",
            "return curves",
            "revenue",
            "build (s)",
            "200 paths (s)",
            "stored (MB)",
            "peak memory (MB)",
        ],
        [[*row, f"{memory:.0f}"] for row, memory in runs],
    )
