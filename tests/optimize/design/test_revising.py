"""Plans for designs that were changed after the search."""

import numpy as np
import pytest

import shelfwise as sw
from shelfwise.optimize.design import revise_plan
from tests.support import choice_lp, pools_of, random_problem


def test_a_revised_plan_has_its_own_value_and_the_same_bound():
    problem = random_problem(np.random.default_rng(0), rules=sw.DesignRules(fixed={"p2": "d0"}))
    plan = sw.choose_designs(problem)
    designs = plan.designs | {"p0": "d1" if plan.designs["p0"] == "d0" else "d0"}
    revised = revise_plan(problem, plan, designs, "cautious")
    assert (revised.method, revised.designs, revised.upper_bound) == ("cautious", designs, plan.upper_bound)
    assert revised.value == pytest.approx(choice_lp(problem, pools_of(problem, designs)))
    assert sw.explain_designs(problem, revised)["runner_up_loss"][0] < 0
    with pytest.raises(sw.InputError, match="rules"):
        revise_plan(problem, plan, designs | {"p2": "d1"}, "cautious")
    with pytest.raises(sw.InputError, match="another problem"):
        revise_plan(random_problem(np.random.default_rng(1)), plan, designs, "cautious")
