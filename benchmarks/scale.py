"""The largest season and the slowest choice models, beside another checkout of shelfwise in the same run.

python -m benchmarks.scale [simulation] [markov] [large] [--baseline CHECKOUT]

Each case runs in a fresh process, under the checkout's own .venv, so this file uses only what every release has.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import shelfwise as sw
from benchmarks.harness import print_table, timed
from benchmarks.problems import large_problem, reference

RUN_CASE = "import json, runpy, sys; print(json.dumps(runpy.run_path(sys.argv[1])[sys.argv[2]]()))"


def clocked(work):
    """The result, and its wall and CPU seconds as text."""
    start = time.process_time()
    result, wall = timed(work)
    return result, f"{wall:.0f} ({time.process_time() - start:.0f})"


def seconds_a_path(name):
    problem = reference(name)
    policy = sw.build_policy(problem, dict(problem.pools), "vfa")
    sw.simulate(problem, policy, 10)
    paths = 1000
    while True:
        start = time.process_time()
        sw.simulate(problem, policy, paths, threads=1)
        if (seconds := time.process_time() - start) > 0.2:
            return seconds / paths
        paths *= 4


def simulation():
    logit = seconds_a_path("small-mnl")
    figures = {"small-mnl: CPU µs a season": f"{logit * 1e6:.1f}"}
    for name in ("small-markov", "small-mixture"):
        figures[f"{name}: times that"] = f"{seconds_a_path(name) / logit:.1f}"
    return figures


def markov():
    logit, random = reference("retail-22x2"), np.random.default_rng(0)
    offers = len(logit.offers)
    moves = 0.6 * random.dirichlet(np.full(offers, 0.3), offers) * (1 - np.eye(offers))
    chains = [
        sw.MarkovChain(model.weights / (1 + model.weights.sum()), moves) for model in logit.customer_types
    ]
    problem = replace(logit, customer_types=chains)
    sw.choose_designs(reference("small-markov"))
    plan, seconds = clocked(lambda: sw.choose_designs(problem))
    return {"UB(x)": f"{plan.value:,.1f}", "proved gap": f"{plan.gap:.2%}", "seconds (CPU)": seconds}


def large():
    small = reference("small-mnl")
    sw.build_policy(small, sw.choose_designs(small).designs, "decomposition")
    problem = large_problem(1000, 4, 1_000_000)
    plan, designing = clocked(lambda: sw.choose_designs(problem))
    policy, building = clocked(lambda: sw.build_policy(problem, plan.designs))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {
        "designs: seconds (CPU)": designing,
        "UB(x)": f"{plan.value:,.0f}",
        "proved gap": f"{plan.gap:.2%}",
        "policy: seconds (CPU)": building,
        "its revenue over UB(x), in 2 seasons": f"{sw.simulate(problem, policy, 2).revenue / plan.value:.2%}",
        "peak GB": f"{peak / 1e9:.1f}",
    }


TITLES = {
    "simulation": "Simulating `vfa` on the small reference problems",
    "markov": "Designs for retail-22x2 under a generated Markov chain with no limit",
    "large": "1,000 generated products × 4 designs × 10⁶ periods, with the default settings",
}


def measure(case, python, checkout):
    command = [str(python), "-c", RUN_CASE, str(Path(__file__).resolve()), case]
    return json.loads(subprocess.run(command, cwd=checkout, check=True, stdout=subprocess.PIPE).stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(TITLES)}; all by default")
    parser.add_argument("--baseline", type=Path, help="a checkout of another release, with a .venv")
    arguments = parser.parse_args()
    checkouts = {"this version": (sys.executable, Path(__file__).parents[1])}
    if arguments.baseline:
        checkouts["baseline"] = arguments.baseline.resolve() / ".venv" / "bin" / "python", arguments.baseline
    for case in arguments.cases or TITLES:
        title, results = TITLES[case], [measure(case, *checkout) for checkout in checkouts.values()]
        print_table(
            title, ["", *checkouts], [[name, *(each[name] for each in results)] for name in results[0]]
        )


if __name__ == "__main__":
    main()
