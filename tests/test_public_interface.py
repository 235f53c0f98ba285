"""What has been released. Entries may be added to these lists, and never changed or removed."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import shelfwise as sw
from shelfwise.experiments.sample import Shop, write_sample

ROOT = Path(__file__).parents[1]

# Arguments before the star can be given by position, so their order is promised too.
CALLS = {
    "plan": "sales * stock deliveries prices settings runs",
    "adopt": "run * undo reject",
    "PlanResult.save": "self folder",
    "PlanResult.charts": "self",
    "PlanResult.evidence": "self product",
    "read_problem": "path",
    "write_problem": "problem path",
    "solve_relaxation": "problem gap",
    "choose_designs": "problem method * gap effort time_limit seed relaxation",
    "evaluate_designs": "problem designs gap",
    "explain_designs": "problem plan",
    "build_policy": "problem designs method * seed",
    "save_policy": "policy folder",
    "load_policy": "source",
    "optimal_revenue": "problem designs",
    "expected_revenue": "problem policy",
    "simulate": "problem policy paths seed * intervals threads progress",
    "compare_policies": "problem policies paths seed * intervals threads progress",
    "Policy.offer": "self period stock * date out customer_type",
    "Offer": "product design price stock return_pmf return_step refund return_cost resalable reprocess_pmf "
    "reprocess_cost salvage unit_cost items_per_sale space tags",
    "Problem": "offers customer_types arrivals arrival_probability max_assortment_size space_budget quotas "
    "rules calendar",
    "Quota": "name products limit",
    "Calendar": "start periods_per_day",
    "DesignRules": "fixed forbidden max_products designs_per_product",
    "Logit": "weights",
    "GeneralAttraction": "weights shadow_weights",
    "MarkovChain": "first_choice transitions",
    "NestedLogit": "weights nests dissimilarities",
    "LogitMixture": "shares weights",
}
TYPES = "ChoiceModel DesignPlan InputError Policy Relaxation ShelfwiseError SimulationResult SolverError"


@pytest.mark.parametrize("name", CALLS)
def test_released_calls_still_bind(name):
    owner, _, member = name.partition(".")
    signature = inspect.signature(getattr(getattr(sw, owner), member) if member else getattr(sw, owner))
    positional, _, keywords = (part.split() for part in CALLS[name].partition("*"))
    bound = signature.bind(*positional, **{keyword: keyword for keyword in keywords})
    assert bound.arguments == {argument: argument for argument in positional + keywords}


def test_nothing_is_public_by_accident():
    assert set(sw.__all__) == {name.partition(".")[0] for name in CALLS} | set(TYPES.split())
    assert all(inspect.isclass(getattr(sw, name)) for name in TYPES.split())


def run_examples(page):
    names = {}
    for example in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL):
        exec(example, names)
    return names


def test_the_examples_on_designs_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    plan = run_examples("docs/method/designs.md")["plan"]
    assert 0 < plan.value <= plan.upper_bound


def test_the_readmes_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_sample(tmp_path / "sales.csv", 0, Shop(sales=1500, products=4))
    names = run_examples("README.md")
    assert names["changes"]["changed"].all() and names["result"].summary["gain"]["expected"] >= 0


def test_what_the_manuals_show_beyond_those_names_works():
    program = """
import dataclasses, shelfwise as sw
from shelfwise.model.choice.enumerated import EnumeratedModel
from shelfwise.model.choice.parameters import OFFERS, Parameter, check_total
from shelfwise.model.choice.registry import MODELS
from shelfwise.optimize import design

problem = sw.read_problem("tests/reference/small-mnl.json")
plan = sw.choose_designs(problem, "rounding")
assert design.revise_plan(problem, plan, plan.designs, "mine").method == "mine"
assert dataclasses.replace(sw.build_policy(problem, plan.designs, "vfa"), switching=0.5).switching == 0.5
"""
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)
