import pickle
import subprocess
import sys

import numpy as np
import pytest

from shelfwise.errors import InputError
from shelfwise.model.choice.gam import GeneralAttraction
from shelfwise.model.choice.limits import Limits
from shelfwise.model.choice.markov import MarkovChain
from shelfwise.model.choice.mixture import LogitMixture
from shelfwise.model.choice.mnl import Logit
from shelfwise.model.choice.nested import NestedLogit
from shelfwise.model.choice.registry import MODELS
from tests.model.choice.cases import KINDS, by_definition, every_assortment, random_model

SUBSETS = every_assortment(Limits.none(6))


def table(model, assortments=SUBSETS):
    return np.array([model.probabilities(shown) for shown in assortments])


@pytest.fixture(params=[(kind, style) for kind in KINDS for style in ("plain", "extreme", "ties")], ids=str)
def models(request):
    kind, style = request.param
    return [random_model(np.random.default_rng(seed), kind, 6, style) for seed in range(5)]


def test_every_registered_model_is_tested():
    assert set(MODELS) == set(KINDS)


def test_probabilities_follow_the_definition(models):
    for model in models:
        model.check(6)
        np.testing.assert_allclose(table(model), by_definition(model, SUBSETS), rtol=1e-6, atol=1e-14)
        np.testing.assert_allclose(model.solo_probabilities(), table(model, np.eye(6) > 0).diagonal(), 1e-12)


def test_offers_substitute(models):
    for model in models:
        for added in np.eye(6) > 0:
            assert (table(model, SUBSETS | added) <= table(model) * (1 + 1e-12))[:, ~added].all()


def test_restricting_is_never_showing(models):
    kept = np.array([4, 0, 3])
    without_others = SUBSETS & np.isin(np.arange(6), kept)
    for model in models:
        smaller = model.restrict(kept)
        smaller.check(3)
        expected = table(model, without_others)[:, kept]
        np.testing.assert_allclose(table(smaller, without_others[:, kept]), expected, rtol=1e-8)


def test_choices_have_the_right_frequencies(models):
    model, shown = models[0], np.array([1, 0, 1, 1, 0, 1]) > 0
    bought = np.array([model.choose(shown, draw) for draw in (np.arange(500) + 0.5) / 500])
    frequencies = np.bincount(bought + 1, minlength=7)[1:] / 500
    np.testing.assert_allclose(frequencies, by_definition(model, shown[None])[0], atol=1 / 499)


def test_models_cross_process_boundaries(models):
    expected = table(models[0])
    assert (table(pickle.loads(pickle.dumps(models[0]))) == expected).all()


def test_every_model_has_the_logit_as_a_special_case():
    weights = np.random.default_rng(0).random(6)
    first_choice = weights / (1 + weights.sum())
    for model in [
        GeneralAttraction(weights, np.zeros(6)),
        MarkovChain(first_choice, np.tile(first_choice, (6, 1))),
        NestedLogit(weights, [0, 0, 1, 1, 2, 2], [1, 1, 1]),
        LogitMixture([0.4, 0.6], [weights, weights]),
    ]:
        np.testing.assert_allclose(table(model), table(Logit(weights)))


def test_a_chain_that_is_hard_to_leave_keeps_its_precision():
    chain = MarkovChain([1, 0, 0], [[0, 1, 0], [1 - 2e-10, 0, 1e-10], [0, 0, 0]])
    assert chain.probabilities(np.array([False, False, True]))[2] == pytest.approx(0.5, rel=1e-5)


@pytest.mark.parametrize(
    "model",
    [
        MarkovChain([0.1, 0.1, 0.1], np.zeros((2, 3))),
        NestedLogit([1, 1, 1], [0, 1, 7], [0.5, 0.5]),
        LogitMixture([1], np.ones((2, 3))),
    ],
    ids=["markov", "nested", "mixture"],
)
def test_a_malformed_model_never_reaches_compiled_code(model):
    with pytest.raises(InputError):
        model.best_assortment(np.ones(3), Limits.none(3))


def test_no_solver_is_loaded():
    script = "import sys, shelfwise.model.problem_file.json_file; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "shelfwise.model.choice.markov" in loaded.split()
    assert not {"cvxpy", "highspy", "prefect", "pandas"} & set(loaded.split())
