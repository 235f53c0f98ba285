"""A result is used only with the problem that it came from."""

import datetime
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

import shelfwise as sw
from shelfwise.model.fingerprint import fingerprint
from shelfwise.model.problem_file import problem_from_tables, problem_to_tables
from shelfwise.store import open_run
from shelfwise.store.upgrades import completed_tables
from tests.support import MODELS, all_design_values, random_problem

RULES = sw.DesignRules(forbidden={"p0": ("d1",)}, max_products={"discounted": 1})


def base(**options):
    return random_problem(np.random.default_rng(7), **options)


def with_first_offer(problem, **changes):
    return replace(problem, offers=(replace(problem.offers[0], **changes), *problem.offers[1:]))


def cheaper(problem):
    return replace(problem, offers=[replace(offer, price=offer.price / 2) for offer in problem.offers])


def without_fingerprint(result):
    tables = {n: t.drop(columns="fingerprint", errors="ignore") for n, t in result.to_tables().items()}
    return type(result).from_tables(completed_tables("relaxation", tables))


NUMBERS = [
    "price",
    "stock",
    "return_step",
    "return_cost",
    "reprocess_cost",
    "salvage",
    "unit_cost",
    "items_per_sale",
    "space",
]
OFFER_CHANGES = dict.fromkeys(NUMBERS, 7) | {
    "return_pmf": [0.1],
    "reprocess_pmf": [1.0],
    "refund": 1.0,
    "resalable": 0.1,
    "tags": {"bundle"},
    "deliveries": [(1, 1)],
    "always_restocked": True,
    "leftover_value": 0.0,
    "last_period": 2,
}
PROBLEM_CHANGES = {
    "customer_types": base().customer_types[::-1],
    "arrivals": 1 - base().arrivals,
    "arrival_probability": 0.5,
    "max_assortment_size": 1,
    "space_budget": 1.5,
    "quotas": (sw.Quota("few", ("p0", "p1"), 1),),
    "rules": sw.DesignRules(),
}


def test_any_change_makes_it_another_problem():
    assert {f.name for f in fields(sw.Offer)} == {"product", "design", *OFFER_CHANGES}
    assert {f.name for f in fields(sw.Problem)} == {"offers", "calendar", *PROBLEM_CHANGES}
    problem = with_first_offer(base(rules=RULES), tags={"discounted"})
    relaxation, plan = sw.solve_relaxation(problem), sw.choose_designs(problem, "rounding")
    others = [with_first_offer(problem, **{name: new}) for name, new in OFFER_CHANGES.items()]
    others += [replace(problem, **{name: new}) for name, new in PROBLEM_CHANGES.items()]
    for other in others:
        with pytest.raises(sw.InputError, match="relaxation belongs to another problem"):
            sw.choose_designs(other, "rounding", relaxation=sw.Relaxation.from_tables(relaxation.to_tables()))
        with pytest.raises(sw.InputError, match="plan belongs to another problem"):
            sw.explain_designs(other, sw.DesignPlan.from_tables(plan.to_tables()))


def test_the_value_of_some_designs_is_no_bound_on_all():
    problem = base()
    fixed = sw.evaluate_designs(problem, dict(problem.pools))
    with pytest.raises(sw.InputError, match="belongs to another problem"):
        sw.choose_designs(problem, "rounding", relaxation=fixed)


@pytest.mark.parametrize("model", MODELS)
def test_a_stored_problem_is_the_same_problem(model, tmp_path):
    problem = with_first_offer(base(model=model, rules=RULES, space_budget=4), price=30, tags={"discounted"})
    sw.write_problem(problem, tmp_path / "problem.json")
    copies = [
        sw.read_problem(tmp_path / "problem.json"),
        problem_from_tables(problem_to_tables(problem)),
        replace(problem, calendar=sw.Calendar(datetime.date(2025, 1, 1), 1)),
    ]
    assert fingerprint(problem) and {fingerprint(copy) for copy in copies} == {fingerprint(problem)}


def test_stored_fingerprints_hold_in_every_release():
    problem = sw.Problem([sw.Offer("a", "b", 10, 2, [0.25])], [sw.Logit([0.5])], [0, 0])
    assert fingerprint(problem) == "d366e2579355cf5c90458a1c5cad499b"


def test_a_relaxation_that_cannot_name_its_problem_never_gives_a_false_bound():
    problem = base()
    with pytest.raises(sw.InputError, match="belongs to another problem"):
        sw.choose_designs(problem, relaxation=without_fingerprint(sw.solve_relaxation(cheaper(problem))))
    true = sw.solve_relaxation(problem)
    too_low = replace(without_fingerprint(true), value=0.0, bound=true.value)
    plan = sw.choose_designs(problem, "rounding", relaxation=too_low)
    assert plan.upper_bound == true.bound >= max(all_design_values(problem).values())


def test_a_model_without_parameters_is_not_taken_on_trust():
    class Opaque(sw.Logit):
        parameters = {}  # noqa: RUF012

    rare, keen = (replace(base(), customer_types=[Opaque(np.full(6, weight))] * 2) for weight in (0.01, 1.0))
    relaxation = sw.solve_relaxation(rare)
    assert sw.choose_designs(rare, "rounding", relaxation=relaxation).upper_bound == relaxation.bound
    with pytest.raises(sw.InputError, match="belongs to another problem"):
        sw.choose_designs(keen, "rounding", relaxation=relaxation)


def test_results_of_format_1_work_with_their_own_problem():
    run = open_run(Path(__file__).parents[2] / "stored_runs" / "format-1")
    problem = problem_from_tables(run.tables("problem"))
    relaxation = sw.Relaxation.from_tables(run.tables("relaxation"))
    plan = sw.DesignPlan.from_tables(run.tables("designs"))
    assert sw.choose_designs(problem, "rounding", relaxation=relaxation).upper_bound >= plan.value
    explained = sw.explain_designs(problem, plan)
    assert list(explained["runner_up"]) == list(run.table("designs", "explanation")["runner_up"])


@pytest.mark.parametrize("score", [sw.simulate, sw.expected_revenue])
def test_a_policy_for_other_offers_is_refused(score):
    policy = sw.build_policy(base(), dict(base().pools), "myopic")
    for other in (base(products=2), base(products=4), base(designs=1)):
        with pytest.raises(sw.InputError, match="policy belongs to another problem"):
            score(other, policy)
