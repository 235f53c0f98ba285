"""The policies against exact answers that were computed without this code."""

import pytest

import shelfwise as sw
from tests.support import SMALL


@pytest.fixture(params=SMALL)
def case(request, reference_problem, answers):
    return reference_problem(request.param), answers[request.param]


def test_the_exact_program_finds_the_optimum(case):
    problem, answer = case
    optimum = sw.optimal_revenue(problem, answer["best_designs"])
    assert optimum == pytest.approx(answer["revenue"]["optimal"], rel=1e-10)


def test_vfa_estimates_its_revenue(case):
    problem, answer = case
    policy = sw.build_policy(problem, answer["best_designs"], "vfa")
    assert policy.estimate == pytest.approx(answer["vfa_estimate"], rel=1e-10)


@pytest.mark.parametrize("method", ["vfa", "myopic", "balance"])
def test_revenue_is_reproduced_exactly_and_by_simulation(case, method):
    problem, answer = case
    policy = sw.build_policy(problem, answer["best_designs"], method)
    assert sw.expected_revenue(problem, policy) == pytest.approx(answer["revenue"][method], rel=1e-10)
    result = sw.simulate(problem, policy, paths=200_000)
    assert abs(result.revenue - answer["revenue"][method]) < 4 * result.stderr


def test_best_is_no_worse_than_any_of_the_papers_policies(case):
    problem, answer = case
    policy = sw.build_policy(problem, answer["best_designs"])
    earned, known = sw.expected_revenue(problem, policy), answer["revenue"]
    assert policy.method == "best"
    assert max(known["vfa"], known["myopic"], known["balance"]) - 1e-9 <= earned <= known["optimal"] + 1e-9


def test_decomposition_beats_vfa_at_the_papers_size(reference_problem):
    problem = reference_problem("retail-22x2")
    designs = dict.fromkeys(problem.products, "returnable-100")
    policies = {method: sw.build_policy(problem, designs, method) for method in ("best", "vfa", "myopic")}
    comparison = sw.compare_policies(problem, policies, paths=1000)
    assert policies["best"].rule == "decomposition"
    assert comparison.difference("best", "vfa").low > 0.006 * comparison["vfa"].revenue
    assert comparison.difference("vfa", "myopic").low > 0
