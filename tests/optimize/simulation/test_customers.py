"""The random customers: right in distribution, and the same for every policy, design and thread."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

import shelfwise as sw
from shelfwise.model.choice.gam import GeneralAttraction
from shelfwise.model.choice.mnl import Logit
from shelfwise.optimize.assortment import POLICY_METHODS
from shelfwise.optimize.assortment.methods import vfa
from shelfwise.optimize.simulation import modelled
from shelfwise.optimize.simulation.engine import Engine
from tests.support import random_gam, random_markov, random_nested, random_problem, with_random_supply


@dataclass(frozen=True, eq=False)
class Opaque(sw.ChoiceModel):
    """Hides a model's attraction form, so that it goes through Python."""

    inner: sw.ChoiceModel

    @property
    def offer_count(self):
        return self.inner.offer_count

    def probabilities(self, shown):
        return self.inner.probabilities(shown)

    def best_assortment(self, margins, limits):
        return self.inner.best_assortment(margins, limits)

    def restrict(self, offers):
        return Opaque(self.inner.restrict(offers))


@pytest.mark.parametrize("offers", [3, 32, 70])
@pytest.mark.parametrize("shadow", [0, 0.6])
def test_choices_have_the_models_probabilities(offers, shadow):
    weights = np.random.default_rng(offers).lognormal(0, 1, offers) / offers
    items = [sw.Offer(f"item-{n}", "d", 1, 10**6 * (n != 1)) for n in range(offers)]
    problem = sw.Problem(items, [GeneralAttraction(weights, shadow * weights)], np.zeros(5000, int), 0.8)
    result = sw.simulate(problem, sw.build_policy(problem, dict(problem.pools), "show-all"), paths=400)
    sold, customers = 400 * np.delete(result.offer_sales, 1), 400 * 5000
    expected = 0.8 * customers * np.delete(weights, 1) / (1 + weights.sum() - (1 - shadow) * weights[1])
    assert (
        stats.chisquare([*sold, customers - sold.sum()], [*expected, customers - expected.sum()]).pvalue
        > 1e-3
    )


def test_paths_and_periods_are_independent():
    problem = sw.Problem([sw.Offer("A", "d", 1, 100, [0.3])], [Logit([1.0])], np.zeros(100, int), 0.6)
    revenue = sw.simulate(problem, sw.build_policy(problem, {"A": "d"}, "myopic"), paths=40_000).path_revenue
    assert revenue.var() == pytest.approx(stats.binom(100, 0.21).var(), rel=0.03)
    assert abs(np.corrcoef(revenue[1:], revenue[:-1])[0, 1]) < 0.02


@pytest.mark.parametrize("method", POLICY_METHODS)
@pytest.mark.parametrize("options", [{}, {"model": random_gam}, {"prices": 2, "max_assortment_size": 2}])
def test_python_meets_the_same_customers_as_compiled_code(method, options):
    problem = random_problem(np.random.default_rng(2), products=4, designs=1, periods=30, **options)
    policy = sw.build_policy(problem, dict(problem.pools), method)
    opaque = replace(problem, customer_types=[Opaque(model) for model in problem.customer_types])

    def asks_offer(period, stock, out):
        return policy.offer(period, stock, out=out)

    compiled = sw.simulate(problem, policy, paths=40)
    for twin in (sw.simulate(opaque, policy, paths=40), sw.simulate(problem, asks_offer, paths=40)):
        assert np.array_equal(twin.path_revenue, compiled.path_revenue)
        assert np.array_equal(twin.mean_stock, compiled.mean_stock)


def uneven_mixture(rng, offers):
    segments = rng.integers(1, 5)
    return sw.LogitMixture(rng.dirichlet(np.ones(segments)), rng.lognormal(-1, 1.5, (segments, offers)))


@pytest.mark.parametrize("model", [random_markov, uneven_mixture, random_nested])
@pytest.mark.parametrize("options", [{}, {"prices": 2, "max_assortment_size": 2}, {"space_budget": 2.5}])
def test_every_built_in_model_is_compiled_and_agrees_with_python(model, options, monkeypatch):
    rng = np.random.default_rng(3)
    believed = with_random_supply(rng, random_problem(rng, 4, 1, 30, types=3, model=model, **options))
    actual = [model(rng, len(believed.offers)) for _ in range(2)]
    problem = replace(believed, customer_types=actual, arrivals=rng.integers(2, size=30))
    opaque = replace(problem, customer_types=[Opaque(each) for each in actual])
    policies = [
        sw.build_policy(believed, dict(believed.pools), name) for name in ("show-all", "vfa", "balance")
    ]
    plain = [sw.simulate(opaque, policy, paths=40) for policy in policies]
    monkeypatch.delattr(Engine, "_page_filler")
    for room in (1, 10_000):  # with one slot, every new page evicts the last
        monkeypatch.setattr(modelled, "_REMEMBERED_NUMBERS", room)
        for policy, twin in zip(policies, plain, strict=True):
            compiled = sw.simulate(problem, policy, paths=40)
            assert np.array_equal(twin.path_revenue, compiled.path_revenue)
            assert np.array_equal(twin.mean_stock, compiled.mean_stock, equal_nan=True)


def test_compiled_vfa_agrees_with_python():
    rng = np.random.default_rng(5)
    problem = with_random_supply(rng, random_problem(rng, 4, 1, 90, prices=2, model=random_gam))
    opaque = replace(problem, customer_types=[Opaque(model) for model in problem.customer_types])
    compiled, plain = (vfa.build(each, most_rows=13) for each in (problem, opaque))
    np.testing.assert_allclose(compiled.table.base, plain.table.base, atol=1e-9)
    assert compiled.estimate == pytest.approx(plain.estimate)


def test_a_seed_gives_one_result_on_any_number_of_threads(reference_problem):
    problem = reference_problem("retail-10x2")
    policy = sw.build_policy(problem, dict(problem.pools), "decomposition")
    one, many = (sw.simulate(problem, policy, 2000, seed=4, threads=threads) for threads in (1, 5))
    for name, table in one.to_tables().items():
        assert table.equals(many.to_tables()[name])
    assert np.array_equal(sw.simulate(problem, policy, 7, seed=4).path_revenue, one.path_revenue[:7])
    assert not np.array_equal(sw.simulate(problem, policy, 7, seed=5).path_revenue, one.path_revenue[:7])


def test_hiding_a_product_moves_only_its_own_buyers():
    offers = [sw.Offer(name, "d", 1, 500) for name in "ABC"]
    problem = sw.Problem(offers, [Logit([1, 1, 1])], np.zeros(500, int))
    everything = sw.simulate(problem, lambda period, stock: ["A", "B", "C"], paths=1, intervals=500).sales
    without_a = sw.simulate(problem, lambda period, stock: ["B", "C"], paths=1, intervals=500).sales
    moved = (everything != without_a).any(axis=0)
    assert np.array_equal(moved, everything[0] == 1)


def test_pairing_narrows_the_interval_also_across_designs(reference_problem):
    problem = reference_problem("retail-22x8")
    today = dict.fromkeys(problem.products, "returnable-100")
    changed = today | dict.fromkeys(problem.products[:5], "returnable-90")
    policies = {
        "today": sw.build_policy(problem, today, "show-all"),
        "new": sw.build_policy(problem, changed, "vfa"),
    }
    comparison = sw.compare_policies(problem, policies, paths=500)
    unpaired = np.hypot(comparison["today"].stderr, comparison["new"].stderr)
    assert comparison.difference("new", "today").stderr < 0.5 * unpaired


def test_the_order_of_the_offers_does_not_matter():
    problem = random_problem(np.random.default_rng(4), designs=1, periods=20)
    backwards = np.arange(3)[::-1]
    types = [model.restrict(backwards) for model in problem.customer_types]
    reordered = replace(problem, offers=problem.offers[::-1], customer_types=types)
    policy, other = (sw.build_policy(each, dict(each.pools), "vfa") for each in (problem, reordered))
    expected = sw.simulate(problem, policy, 50).path_revenue
    assert np.array_equal(sw.simulate(reordered, policy, 50).path_revenue, expected)
    assert np.array_equal(sw.simulate(reordered, other, 50).path_revenue, expected)
