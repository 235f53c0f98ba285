"""The shortcuts for hundreds of products, against the logit's formula and against the plain way."""

from dataclasses import replace

import numpy as np
import pytest

import shelfwise as sw
from benchmarks.problems import large_problem
from shelfwise.optimize.assortment.methods import vfa
from shelfwise.optimize.simulation import packing
from shelfwise.optimize.simulation.engine import Engine


def test_glances_give_the_logits_shares_and_pair_designs(monkeypatch):
    monkeypatch.setattr(packing, "_WIDE_FROM", 0)
    monkeypatch.setattr(packing, "_MOST_GLANCES", np.inf)
    offers = [sw.Offer(name, design, 1, 10**6) for name in "CAB" for design in "xy"]
    weights = np.array([0.5, 0.1, 0.2, 0.9, 0.0, 0.3])
    problem = sw.Problem(offers, [sw.Logit(weights)], np.zeros(500, int))

    def run(designs, method="show-all"):
        return sw.simulate(problem, sw.build_policy(problem, designs, method), 100)

    for designs in ({"C": "x", "A": "x", "B": "x"}, {"C": ("x", "y"), "A": "y", "B": "y"}):
        shown = weights[problem.offers_of(designs)]
        assert run(designs).offer_sales / 500 == pytest.approx(shown / (1 + shown.sum()), abs=0.008)
    # A more attractive design of one product takes customers from the others, and gives them none.
    before, after = (run({"C": "x", "A": design, "B": "y"}) for design in "xy")
    assert (after.path_revenue >= before.path_revenue).all()
    assert (after.sales[[0, 2]] <= before.sales[[0, 2]]).all()
    mine = run({"C": "x", "A": "x", "B": "y"}, lambda period, stock: list(stock))
    assert np.array_equal(mine.path_revenue, before.path_revenue)


@pytest.mark.parametrize("switching", [0.0, 1.0])
@pytest.mark.parametrize("method", ["show-all", "myopic", "balance", "vfa"])
def test_a_mended_page_is_the_page_filled_anew(method, switching):
    problem = large_problem(200, 1, 1500)
    policy = sw.build_policy(problem, dict(problem.pools), method)
    engine = Engine(policy.problem, replace(policy, switching=switching))
    assert engine._rule.mends
    mended = engine.run(4, np.uint64(1))[0].revenue
    engine._rule = engine._rule._replace(mends=False)
    assert np.array_equal(engine.run(4, np.uint64(1))[0].revenue, mended)


def test_vfa_in_strides_stays_near_the_recursion_by_periods(monkeypatch):
    problem = large_problem(30, 1, 6000)
    exact = vfa.build(problem, most_rows=40)
    monkeypatch.setattr(vfa, "_MOST_WORK", 1)
    quick = vfa.build(problem, most_rows=40)
    assert quick.estimate != exact.estimate
    assert quick.estimate == pytest.approx(exact.estimate, rel=1e-3)
    assert quick.table.base == pytest.approx(exact.table.base, rel=0.015)
