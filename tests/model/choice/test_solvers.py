import numpy as np
import pytest

from shelfwise.errors import InputError
from shelfwise.model.choice import kernel, markov, mixture, nested
from shelfwise.model.choice.limits import Limits
from shelfwise.model.choice.mnl import Logit
from tests.model.choice.cases import (
    KINDS,
    LIMITS,
    by_definition,
    every_assortment,
    random_limits,
    random_margins,
    random_model,
)


@pytest.mark.parametrize("style", ["plain", "extreme", "ties"])
@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("kind", KINDS)
def test_solver_equals_brute_force(kind, limit, style):
    rng = np.random.default_rng([KINDS.index(kind), LIMITS.index(limit), len(style)])
    for offers in [*range(1, 13)] * 2:
        model, limits = random_model(rng, kind, offers, style), random_limits(rng, limit, offers)
        margins = np.array([random_margins(rng, offers, style) for _ in range(6)])
        optima = (by_definition(model, every_assortment(limits)) @ margins.T).max(axis=0)
        assert model.best_bounds(margins, limits) == pytest.approx(optima, rel=1e-8, abs=1e-25)
        for row, optimum in zip(margins, optima, strict=True):
            found = model.best_assortment(row, limits)
            assert limits.allows(found.shown)
            assert (row[found.shown] > 0).all()
            earned = by_definition(model, found.shown[None])[0] @ row
            assert [found.value, found.bound, earned] == pytest.approx([optimum] * 3, rel=1e-8, abs=1e-25)


@pytest.mark.parametrize("kind", KINDS)
def test_bound_holds_when_the_work_runs_out(kind, monkeypatch):
    for module in (markov, mixture, nested):
        monkeypatch.setattr(module, "node_limit", lambda *_: 3)
    rng, cut_short = np.random.default_rng(1), 0
    for limit in ["space", "crossing quotas", "everything"] * 40:
        model, limits = random_model(rng, kind, 11), random_limits(rng, limit, 11)
        margins, form = rng.uniform(20, 40, 11), model.attraction()
        if form:
            shown, scratch = np.zeros(11, bool), kernel.new_scratch(limits.packed, 1)
            value, bound = kernel.best_shown(
                form.weights, form.crowding, margins, limits.packed, scratch, 0.0, shown
            )
        else:
            found = model.best_assortment(margins, limits)
            shown, value, bound = found.shown, found.value, found.bound
        optimum = (by_definition(model, every_assortment(limits)) @ margins).max()
        assert limits.allows(shown)
        assert value == pytest.approx(model.probabilities(shown) @ margins)
        assert optimum <= bound * (1 + 1e-12)
        cut_short += value < bound * (1 - 1e-6)
    assert cut_short > 0


@pytest.mark.parametrize("limit", LIMITS)
def test_kernel_ignores_its_guess_and_what_earlier_calls_left(limit):
    rng = np.random.default_rng(2)
    model, limits = random_model(rng, "mnl", 10), random_limits(rng, limit, 10)
    scratch, shown = kernel.new_scratch(limits.packed), np.ones(10, bool)
    for guess in [-5.0, 0.0, 1.0, 20.0, 1e9] * 10:
        margins = random_margins(rng, 10, "plain") * rng.choice([1, 1, 0])
        margins[rng.integers(10)] = -np.inf
        expected = model.best_assortment(margins, limits)
        weights = model.weights
        value, _ = kernel.best_shown(weights, weights, margins, limits.packed, scratch, guess, shown)
        assert value == pytest.approx(expected.value)
        assert (shown == expected.shown).all()


@pytest.mark.parametrize("style", ["plain", "ties"])
def test_large_groups_against_sorting(style):
    rng = np.random.default_rng(3)
    for size in rng.integers(2, 120, 30):
        model, margins = random_model(rng, "mnl", 200, style), random_margins(rng, 200, style)
        found = model.best_assortment(margins, Limits.none(200).with_groups([(np.arange(200), size)]))
        # The optimum is the one z at which the best total of v · (m − z) is z.
        gains = np.sort(model.weights * (margins - found.value))[-size:]
        assert gains.clip(0).sum() == pytest.approx(found.value)
        assert found.shown.sum() <= size


def test_a_huge_weight_does_not_stall_the_passes():
    one = Limits.none(2).with_groups([(np.arange(2), 1)])
    for margin in np.linspace(0.1, 3, 200):
        assert Logit([3e19, 1]).best_assortment(np.array([margin, 10]), one).value == 5


@pytest.mark.parametrize("kind", KINDS)
def test_wrong_lengths_never_reach_compiled_code(kind):
    model = random_model(np.random.default_rng(4), kind, 4)
    for margins, limits in [(np.ones(3), Limits.none(4)), (np.ones(4), Limits.none(5))]:
        with pytest.raises(InputError, match="A model of 4 offers"):
            model.best_assortment(margins, limits)


@pytest.mark.parametrize("offers", [10, 60])
def test_ties_do_not_depend_on_the_previous_assortment(offers):
    rng, weights = np.random.default_rng(5), np.ones(offers)
    limits = Limits.none(offers).with_groups([(np.arange(offers), 4)]).packed
    for _ in range(50):
        shown = rng.random(offers) < rng.random()
        kernel.best_shown(weights, weights, weights, limits, kernel.new_scratch(limits), 0.0, shown)
        assert np.flatnonzero(shown).tolist() == [0, 1, 2, 3]


def test_a_knapsack_too_hard_for_the_quick_search_is_still_bounded():
    # Gains in proportion to even spaces, under an odd budget: no fractional bound ever prunes.
    space = 2.0 * np.arange(20, 60)
    found = Logit(space / 1000).best_assortment(np.ones(40), Limits(space, 1001))
    assert found.value == pytest.approx(1 / 2)
    assert found.value <= found.bound <= 1.001 / 2.001 + 1e-9


@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("kind", KINDS)
def test_no_single_change_improves_a_quick_assortment(kind, limit):
    rng = np.random.default_rng(6)
    for _ in range(10):
        model, limits = random_model(rng, kind, 10), random_limits(rng, limit, 10)
        margins, allowed = rng.normal(30, 3, 10) * rng.choice([1, 1, 1, -1], 10), every_assortment(limits)
        found, values = model.quick_assortment(margins, limits), by_definition(model, allowed) @ margins
        added, dropped = (allowed & ~found.shown).sum(axis=1), (~allowed & found.shown).sum(axis=1)
        assert limits.allows(found.shown)
        assert found.value == pytest.approx(model.probabilities(found.shown) @ margins)
        assert found.value == pytest.approx(values[(added <= 1) & (dropped <= 1)].max())
        assert found.bound >= values.max() * (1 - 1e-12)
        assert model.static_cost(limits) > 0
