"""A design is left out as a runner-up only if it is the chosen one under another name."""

from dataclasses import replace

import pytest

import shelfwise as sw
from tests.support import choice_lp

LOGIT = sw.Logit([1.0, 1.0, 1.0])
# Each leaves stock, revenue per sale and sales when shown alone as they are.
DIFFERENCES = {
    "return curve": ({"return_pmf": [0, 0, 0, 0.5]}, LOGIT),
    "return step": ({"return_step": 40}, LOGIT),
    "inspection": ({"resalable": 0.0}, LOGIT),
    "reprocessing": ({"reprocess_pmf": [0, 0, 0, 1.0]}, LOGIT),
    "space": ({"space": 2.0}, LOGIT),
    "nest": ({}, sw.NestedLogit([1.0, 1.0, 1.0], [0, 1, 1], [0.3, 0.3])),
}


def explained(changes, model):
    first = sw.Offer("a", "first", 10.0, 1, [0.5])
    offers = [first, replace(first, design="second", **changes), sw.Offer("b", "only", 5.0, 9)]
    problem = sw.Problem(offers, [model], [0] * 4, space_budget=2.0)
    plan = sw.DesignPlan("by hand", {"a": "first", "b": "only"}, 0.0, 0.0)
    return problem, sw.explain_designs(problem, plan).iloc[0]


@pytest.mark.parametrize("difference", DIFFERENCES)
def test_any_real_difference_makes_a_runner_up(difference):
    problem, row = explained(*DIFFERENCES[difference])
    loss = choice_lp(problem, {0, 2}) - choice_lp(problem, {1, 2})
    assert loss > 0.01
    assert (row["runner_up"], row["runner_up_loss"]) == ("second", pytest.approx(loss, abs=1e-4))


def test_a_twin_is_no_runner_up():
    assert explained({}, LOGIT)[1]["runner_up"] == ""
