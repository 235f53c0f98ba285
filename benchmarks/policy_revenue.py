"""What the policies earn: against the paper's, against the optimum, and with re-solving."""

from dataclasses import replace

import numpy as np

import shelfwise as sw
from benchmarks.harness import print_table, timed
from benchmarks.problems import REFERENCE, reference
from shelfwise.experiments import instances
from shelfwise.experiments.estimates import paper_estimates
from shelfwise.optimize.assortment.methods import decomposition
from shelfwise.optimize.assortment.policy import rest_of_season
from shelfwise.optimize.simulation import Estimate
from shelfwise.optimize.simulation.draws import SCORING, key_of
from shelfwise.optimize.simulation.engine import Engine

PROBLEMS, PATHS = 54, 500
BASELINE = "rounding + vfa"


def points(shares: list[float]) -> str:
    estimate = Estimate.of(100 * np.array(shares))
    return f"{estimate.mean:+.2f} ({estimate.low:+.2f} to {estimate.high:+.2f})"


def against_the_paper() -> list[tuple[sw.Problem, float]]:
    """Returns each problem under its best designs, with the bound on UB*."""
    shares: dict[str, list[float]] = {}
    solved, seconds = [], []
    for seed in range(PROBLEMS):
        load, hazard = (1.8, 2.0, 2.2)[seed % 3], (0.0, 5e-4, 1e-3)[seed // 3 % 3]
        problem = instances.return_eligibility(paper_estimates(), load, hazard, seed)
        rounded, plan = sw.choose_designs(problem, "rounding"), sw.choose_designs(problem, "best")
        best, took = timed(lambda problem=problem, plan=plan: sw.build_policy(problem, plan.designs))
        policies = {
            "rounding + myopic": sw.build_policy(problem, rounded.designs, "myopic"),
            BASELINE: sw.build_policy(problem, rounded.designs, "vfa"),
            "best + vfa": sw.build_policy(problem, plan.designs, "vfa"),
            "best + decomposition, units due back ignored": decomposition.build(best.problem, due_credit=0),
            "best + best": best,
        }
        for name, result in sw.compare_policies(problem, policies, PATHS, seed).items():
            shares.setdefault(name, []).append(result.revenue / plan.upper_bound)
        solved.append((best.problem, plan.upper_bound))
        seconds.append(took)
    print_table(
        f"{PROBLEMS} generated problems like retail-22x2, loads 1.8 to 2.2, {PATHS} paths each. "
        f"The `best` policy took a median of {np.median(seconds):.2f} s to build.",
        ["designs + policy", "% of the proved bound on UB*", f"points over {BASELINE} (95% interval)"],
        [
            [name, f"{100 * np.mean(own):.2f}", points(np.subtract(own, shares[BASELINE]))]
            for name, own in shares.items()
        ],
    )
    return solved


def gain_from_resolving(problem: sw.Problem, share_gone: float, seed: int) -> float:
    """Stops one season part-way, and plays the rest with the old table and with one built for the stock left.

    Returns are switched off, so that the stock is the whole state and neither table is told more.
    """
    problem = replace(problem, offers=[replace(offer, return_pmf=[]) for offer in problem.offers])
    policy = decomposition.build(problem)
    table = policy.table
    row = int(np.searchsorted(table.edges, share_gone * problem.periods))
    now = table.edges[row]
    stock = (
        Engine(problem, policy).run(1, key_of(SCORING, "stop", seed), snapshots=np.array([now]))[0].stock[0]
    )
    rest = rest_of_season(problem, now, stock)
    later = {name: terms[row:] for name, terms in table._asdict().items() if terms.ndim == 2}
    kept = replace(policy, problem=rest, table=table._replace(edges=table.edges[row:] - now, **later))
    comparison = sw.compare_policies(rest, {"new": decomposition.build(rest), "old": kept}, 2 * PATHS, seed)
    return comparison.difference("new", "old").mean


def resolving(solved: list[tuple[sw.Problem, float]]) -> None:
    rows = []
    for gone in (0.5, 0.8):
        gains = [
            gain_from_resolving(problem, gone, seed) / bound for seed, (problem, bound) in enumerate(solved)
        ]
        rows.append([f"{gone:.0%}", points(gains)])
    print_table(
        "Solving `decomposition` again once, as `policy.replan` does, with returns switched off",
        ["season gone", "points of UB* gained (95% interval)"],
        rows,
    )


def against_the_optimum() -> None:
    methods, rows = ("myopic", "balance", "vfa", "decomposition", "best"), []
    for name in sorted(path.stem for path in REFERENCE.glob("small-*.json")):
        problem = reference(name)
        designs = sw.choose_designs(problem).designs
        optimum = sw.optimal_revenue(problem, designs)
        earned = [sw.expected_revenue(problem, sw.build_policy(problem, designs, each)) for each in methods]
        rows.append([name, *(f"{100 * each / optimum:.2f}" for each in earned)])
    print_table("Exact revenue, % of the optimal policy's", ["problem", *methods], rows)


def against_the_optimum_with_more_stock(solved: list[tuple[sw.Problem, float]]) -> None:
    shares: dict[str, list[float]] = {}
    for seed, (problem, _) in enumerate(solved[:20]):
        kept = np.random.default_rng(seed).choice(len(problem.offers), 5, replace=False)
        offers = [replace(problem.offers[j], return_pmf=[], stock=problem.offers[j].stock // 2) for j in kept]
        types = [replace(model, weights=4 * model.weights[kept]) for model in problem.customer_types]
        small = sw.Problem(offers, types, problem.arrivals[::8])
        designs = dict(small.pools)
        optimum = sw.optimal_revenue(small, designs)
        shares.setdefault("the bound UB(x)", []).append(sw.evaluate_designs(small, designs).value / optimum)
        for method in ("myopic", "vfa", "best"):
            result = sw.simulate(small, sw.build_policy(small, designs, method), 20_000, seed)
            shares.setdefault(method, []).append(result.revenue / optimum)
    print_table(
        "20 problems cut down until the exact program fits: 5 products, 5 to 10 units each, no returns",
        ["", "% of the optimal policy's revenue"],
        [[name, f"{100 * np.mean(own):.2f}"] for name, own in shares.items()],
    )


if __name__ == "__main__":
    problems = against_the_paper()
    resolving(problems[:27])
    against_the_optimum()
    against_the_optimum_with_more_stock(problems)
