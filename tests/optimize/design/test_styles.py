"""Products that must share a design, against every choice of designs that keeps the tie."""

from dataclasses import replace

import numpy as np
import pytest

import shelfwise as sw
from shelfwise.optimize.design import revise_plan
from shelfwise.optimize.design.lp.block_lp import BlockLP
from shelfwise.optimize.design.lp.data import LPData
from shelfwise.optimize.design.proofs.proving_solver import ProvingSolver
from shelfwise.optimize.design.settings import DESIGN_METHODS
from shelfwise.optimize.design.space import design_space
from tests.optimize.design.test_wide_ranges import treat_as_wide
from tests.support import choice_lp, keeps_rules, pools_of, random_logit, random_problem

STYLES = {"shirt": ("p2", "p0")}
SLACK = 1 + 1e-8
RULES = {
    "free": {},
    "forbidden": {"forbidden": {"p2": ("d1",)}},
    "fixed": {"fixed": {"p2": "d2"}},
    "cap on products": {"max_products": {"d1": 1, "d2": 2}},
    "cap on styles": {"max_products": {"changed": 1}},
}


def styled(seed, periods=8, **rules):
    """Its offers are shuffled, so the products of the style list their designs in different orders."""
    rng = np.random.default_rng(seed)
    problem = random_problem(rng, 3, 3, periods, model=random_logit)
    order = rng.permutation(9)
    offers = [
        replace(o, tags={o.design, "changed"} if o.design != "d0" and o.product != "p0" else {o.design})
        for o in (problem.offers[index] for index in order)
    ]
    types = [model.restrict(order) for model in problem.customer_types]
    return replace(problem, offers=offers, customer_types=types, rules=sw.DesignRules(**rules, styles=STYLES))


def named(shirt, other):
    return {"p0": shirt, "p1": other, "p2": shirt}


def tied_values(problem):
    choices = (pools_of(problem, named(f"d{shirt}", f"d{other}")) for shirt, other in np.ndindex(3, 3))
    return {pools: choice_lp(problem, pools) for pools in choices if keeps_rules(problem, pools)}


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("case", RULES)
def test_the_best_tied_designs_are_found_and_bounded(case, wide, monkeypatch):
    if wide:
        treat_as_wide(monkeypatch)
    problem = styled([list(RULES).index(case), wide], 26 if wide else 8, **RULES[case])
    values = tied_values(problem)
    best, relaxation = max(values.values()), sw.solve_relaxation(problem, 1e-3)
    shares = dict(zip(relaxation.pools, relaxation.shares, strict=True))
    assert all(shares["p0", design] == shares["p2", design] for design in ("d0", "d1", "d2"))
    assert relaxation.gap <= 1e-3
    assert best / SLACK <= relaxation.bound
    assert relaxation.value <= choice_lp(problem) * SLACK
    plan = sw.choose_designs(problem, relaxation=relaxation)
    worth = values[pools_of(problem, plan.designs)]
    assert 0.999 * worth <= plan.value <= worth * SLACK
    assert worth >= (0.97 if wide else 1 - 1e-6) * best
    assert best / SLACK <= plan.upper_bound <= (np.inf if wide else 1.00001 * best)
    table = sw.explain_designs(problem, plan).set_index("product")
    assert table.loc["p0", ["runner_up", "runner_up_loss"]].equals(
        table.loc["p2", ["runner_up", "runner_up_loss"]]
    )
    if runner_up := table.loc["p0", "runner_up"]:
        loss = worth - values[pools_of(problem, named(runner_up, plan.designs["p1"]))]
        assert wide or table.loc["p0", "runner_up_loss"] == pytest.approx(loss, abs=1e-6)


@pytest.mark.parametrize("case", RULES)
def test_regrets_hold_for_whole_styles(case):
    problem = styled(list(RULES).index(case), **RULES[case])
    data = LPData(problem)
    solver = ProvingSolver(
        BlockLP(data, design_space(problem), data.first_blocks(), tight=True), 0, warm=True
    )
    dual = solver.dual_bound(solver.solve())
    for pools, value in tied_values(problem).items():
        assert value <= (dual.bound - dual.regret[list(pools)].max()) * SLACK


@pytest.mark.parametrize("method", DESIGN_METHODS)
def test_every_method_keeps_the_tie(method):
    problem = styled(7, periods=6)
    values, plan = tied_values(problem), sw.choose_designs(problem, method)
    assert plan.value <= values[pools_of(problem, plan.designs)] * SLACK
    assert max(values.values()) <= plan.upper_bound * SLACK
    assert sw.expected_revenue(problem, sw.build_policy(problem, plan.designs, "vfa")) <= plan.upper_bound


def opposed(**rules):
    """S would sell best at full price and M on sale. Only S can be had as a pair."""
    offers = [
        sw.Offer(size, design, price, 1) for size in "SM" for design, price in (("full", 10), ("sale", 6))
    ]
    offers = [replace(offer, tags={offer.design}) for offer in [*offers, sw.Offer("S", "pair", 30, 1)]]
    rules = {"styles": {"shirt": ("S", "M")}} | rules
    return sw.Problem(offers, [sw.Logit([1, 1, 0, 1, 1])], [0] * 30, rules=sw.DesignRules(**rules))


def test_the_tie_tightens_the_bound_and_binds_revisions():
    problem, plan = opposed(), sw.choose_designs(opposed())
    assert sw.solve_relaxation(opposed(styles={}, forbidden={"S": ("pair",)})).bound == pytest.approx(16)
    assert sw.solve_relaxation(problem).bound == pytest.approx(12)
    assert plan.designs == {"S": "sale", "M": "sale"}
    assert sw.explain_designs(problem, plan)["runner_up_loss"].tolist() == pytest.approx([2, 2])
    assert revise_plan(problem, plan, {"S": "full", "M": "full"}, "mine").value == pytest.approx(10)
    with pytest.raises(sw.InputError, match="break the problem's rules"):
        revise_plan(problem, plan, {"S": "full", "M": "sale"}, "mine")


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"styles": {"shirt": ("S", "L")}}, "no product 'L'"),
        ({"styles": {"shirt": "SM"}}, "not a list"),
        ({"styles": {"shirt": ()}}, "empty"),
        ({"styles": [("S", "M")]}, "names no styles"),
        ({"styles": {"shirt": ("S", "M"), "top": ("M",)}}, "'M' is already in the style 'shirt'"),
        ({"designs_per_product": {"M": 2}}, "'M' may have 2 designs at once"),
        ({"fixed": {"S": "full", "M": "sale"}}, "'M' is fixed to 'sale'"),
        ({"fixed": {"S": "pair"}}, "'M' has no such design"),
        ({"fixed": {"S": "full"}, "forbidden": {"M": ("full",)}}, "'M' must not have it"),
        ({"forbidden": {"S": ("sale",), "M": ("full",)}}, "forbidden for one of them"),
        ({"fixed": {"S": "sale"}, "max_products": {"sale": 1}}, "at most 1.*'S' is fixed.*style 'shirt'"),
    ],
)
def test_styles_that_cannot_be_kept_are_refused(rules, message):
    with pytest.raises(sw.InputError, match=message):
        sw.choose_designs(opposed(**rules))
