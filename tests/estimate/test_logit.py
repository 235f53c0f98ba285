import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime
from scipy.special import logsumexp

from shelfwise.estimate.clusters.logit import Choices, Derivatives, Prior, fit_logit


def first_as_reference(parameters):
    return Prior(np.zeros(parameters), np.eye(parameters)[0])


def derivatives_at(choices, prior, parameters):
    return Derivatives(choices, prior, parameters, choices.evaluate(parameters)[1])


def slow_log_posterior(choices, prior, parameters):
    products, total = choices.counts.shape[1], 0.0
    for row, product in np.argwhere(choices.counts):
        values = parameters[:products] + parameters[products:] @ choices.attributes[:, row]
        total += choices.counts[row, product] * (values[product] - logsumexp(values[choices.available[row]]))
    return total - prior.precision @ (parameters - prior.mean) ** 2 / 2


def test_reproduces_the_published_yogurt_fit(public_data):
    table = pd.read_csv(public_data("yogurt.csv"))
    chosen, price, feature = (
        table.pivot(index="obsID", columns="brand", values=column).to_numpy()
        for column in ("choice", "price", "feat")
    )
    fit = fit_logit(Choices(chosen, np.array([price, feature]), chosen >= 0), first_as_reference(6))
    assert fit.converged
    assert fit.parameters == pytest.approx(
        [0, -3.7156002, -0.6411843, 0.7345712, -0.3665845, 0.4914335], abs=1e-5
    )
    assert fit.log_likelihood == pytest.approx(-2656.8878779, abs=1e-5)


@pytest.mark.parametrize("shape", [(9, 4), (4, 9)], ids=["more days", "more products"])
def test_derivatives_match_finite_differences(shape):
    random = np.random.default_rng(0)
    available = random.random(shape) < 0.8
    available[:, 0] = True
    choices = Choices(random.poisson(3, shape) * available * 1.0, random.normal(size=(2, *shape)), available)
    size = shape[1] + 2
    prior, point = Prior(random.normal(size=size), random.uniform(0.5, 2, size)), random.normal(size=size)

    derivatives = derivatives_at(choices, prior, point)
    gradient = approx_fprime(point, lambda at: slow_log_posterior(choices, prior, at), 1e-7)
    curvature = -approx_fprime(point, lambda at: derivatives_at(choices, prior, at).gradient, 1e-7)
    assert derivatives.gradient == pytest.approx(gradient, abs=1e-4)
    assert derivatives.newton_step() == pytest.approx(np.linalg.solve(curvature, gradient), abs=1e-4)
    assert derivatives.standard_errors() ** 2 == pytest.approx(
        np.diag(np.linalg.inv(curvature))[-2:], rel=1e-4
    )


def test_two_by_two_table_gives_the_log_odds_ratio_and_its_error():
    counts = np.array([[40.0, 10], [25, 30]])
    choices, prior = Choices(counts, np.array([[[0.0, 0], [0, 1]]]), counts > 0), first_as_reference(3)
    fit = fit_logit(choices, prior)
    assert fit.parameters[-1] == pytest.approx(np.log(30 / 25 / (10 / 40)))
    errors = derivatives_at(choices, prior, fit.parameters).standard_errors()
    assert errors == pytest.approx(np.sqrt((1 / counts).sum()))


def test_copying_rows_within_a_cluster_does_not_shrink_the_error():
    random = np.random.default_rng(1)
    counts, attribute = random.multinomial(20, [0.5, 0.5], 400) * 1.0, random.normal(size=(1, 400, 2))

    def error(copies):
        rows, prior = np.repeat(np.arange(400), copies), first_as_reference(3)
        choices = Choices(counts[rows], attribute[:, rows], counts[rows] >= 0)
        return derivatives_at(choices, prior, fit_logit(choices, prior).parameters).standard_errors(rows)

    assert error(9) == pytest.approx(error(1), rel=0.15)


def test_utilities_of_800_stay_finite_and_the_fit_comes_back_from_them():
    counts = np.array([[10.0, 20, 30]])
    choices = Choices(counts, np.empty((0, 1, 3)), counts > 0)
    extreme = np.array([0.0, 800, -800])
    log_likelihood, probabilities = choices.evaluate(extreme)
    assert log_likelihood == pytest.approx(10 * -800 + 30 * -1600)
    assert probabilities[0] == pytest.approx([0, 1, 0])
    fit = fit_logit(choices, first_as_reference(3), start=extreme)
    assert fit.converged
    assert fit.parameters == pytest.approx(np.log([1, 2, 3]), abs=1e-5)
