"""Maximum likelihood for the multinomial logit, on choices grouped by situation.

A situation is a set of products at given attributes, such as one day's shelf. The cost of a Newton step
follows situations × products, however many choices were made.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray

_MAX_STEPS = 200
_LONGEST_STEP = 20.0  # in utility; keeps a nearly flat direction from overflowing
_TOLERANCE = 1e-10  # on the Newton decrement: twice the log-likelihood still to gain


@dataclass(frozen=True, eq=False)
class Choices:
    """Product j in situation d has the log weight utility[j] + Σ_k coefficient[k] · attributes[k, d, j]."""

    counts: FloatArray  # situations × products; 0 where not available
    attributes: FloatArray  # attributes × situations × products
    available: BoolArray  # situations × products; each situation has at least one

    def log_probabilities(self, parameters: FloatArray, unavailable: float = -np.inf) -> FloatArray:
        """`parameters` are the utilities, then the coefficients. `unavailable` is added to a log weight."""
        products = self.counts.shape[1]
        values = np.where(self.available, 0.0, unavailable) + parameters[:products]
        for coefficient, attribute in zip(parameters[products:], self.attributes, strict=True):
            values += coefficient * attribute
        values -= values.max(axis=1, keepdims=True)
        return values - np.log(np.exp(values).sum(axis=1, keepdims=True))

    def log_likelihood(self, log_probabilities: FloatArray) -> float:
        cells, counts = self._chosen
        return float(counts @ log_probabilities.take(cells))

    @cached_property
    def _chosen(self) -> tuple[IntArray, FloatArray]:
        cells = np.flatnonzero(self.counts > 0)
        return cells, self.counts.take(cells)


@dataclass(frozen=True, eq=False)
class Prior:
    """Independent normal priors on the parameters. One utility needs a precision, to fix the level."""

    mean: FloatArray
    precision: FloatArray

    def penalty(self, parameters: FloatArray) -> float:
        return float(self.precision @ (parameters - self.mean) ** 2) / 2


@dataclass(frozen=True, eq=False)
class LogitFit:
    parameters: FloatArray  # utilities, then coefficients
    log_likelihood: float  # without the prior
    converged: bool
    iterations: int
    gradient_norm: float  # largest entry, per choice


class Derivatives:
    """The gradient and curvature of the log posterior, with the utilities eliminated from the curvature."""

    def __init__(
        self, choices: Choices, prior: Prior, parameters: FloatArray, probabilities: FloatArray
    ) -> None:
        products = choices.counts.shape[1]
        totals = choices.counts.sum(axis=1, keepdims=True)
        expected = totals * probabilities
        self.residuals = choices.counts - expected
        self.centred = choices.attributes - (choices.attributes * probabilities).sum(axis=2, keepdims=True)
        self.gradient = np.concatenate(
            [self.residuals.sum(axis=0), np.einsum("kdj,dj->k", self.centred, self.residuals)]
        ) - prior.precision * (parameters - prior.mean)

        weighted = self.centred * expected
        self._cross = weighted.sum(axis=1).T
        solved = _solve_diagonal_minus_gram(
            # The floor keeps the matrix regular where a probability has underflowed.
            expected.sum(axis=0) + prior.precision[:products] + 1e-9,
            np.sqrt(totals) * probabilities,
            np.column_stack([self.gradient[:products], self._cross]),
        )
        self._utility_step, self.absorbed = solved[:, 0], solved[:, 1:]
        # The information on the coefficients that is left once the utilities have absorbed what they can.
        self.information = (
            np.einsum("kdj,ldj->kl", weighted, self.centred)
            + np.diag(prior.precision[products:])
            - self._cross.T @ self.absorbed
        )

    def newton_step(self) -> FloatArray:
        products = len(self._utility_step)
        step = np.linalg.solve(
            self.information, self.gradient[products:] - self._cross.T @ self._utility_step
        )
        return np.concatenate([self._utility_step - self.absorbed @ step, step])

    def standard_errors(self, clusters: IntArray | None = None) -> FloatArray:
        """Of the coefficients. Given each situation's cluster, never below the sandwich estimate."""
        covariance = np.linalg.inv(self.information)
        variances = np.diag(covariance)
        if clusters is not None and (count := len(np.unique(clusters))) > 1:
            scores = np.einsum("kdj,dj->dk", self.centred, self.residuals) - self.residuals @ self.absorbed
            summed = np.zeros((clusters.max() + 1, len(variances)))
            np.add.at(summed, clusters, scores)
            variances = np.maximum(variances, ((summed @ covariance) ** 2).sum(axis=0) * count / (count - 1))
        return np.sqrt(variances)


def _solve_diagonal_minus_gram(diagonal: FloatArray, factor: FloatArray, right: FloatArray) -> FloatArray:
    """Solves (diag − factorᵀ · factor) x = right in the smaller of the factor's two dimensions."""
    rows, columns = factor.shape
    if columns <= rows:
        return np.asarray(np.linalg.solve(np.diag(diagonal) - factor.T @ factor, right), dtype=float)
    scaled = factor / diagonal
    inner = np.linalg.solve(np.eye(rows) - scaled @ factor.T, scaled @ right)
    return right / diagonal[:, None] + scaled.T @ inner


def fit_logit(
    choices: Choices, prior: Prior, start: FloatArray | None = None, trusted: float = 0.0
) -> LogitFit:
    """Maximises the log posterior, which is concave, by Newton's method with backtracking.

    Args:
        trusted: a step whose decrement is below this is the last, and is not checked. It leaves about its square.
    """
    parameters = prior.mean if start is None else start
    log_probabilities = choices.log_probabilities(parameters)
    value = choices.log_likelihood(log_probabilities) - prior.penalty(parameters)
    products, iterations = choices.counts.shape[1], 0
    while True:
        derivatives = Derivatives(choices, prior, parameters, np.exp(log_probabilities))
        step = derivatives.newton_step()
        decrement = float(derivatives.gradient @ step)
        converged = abs(decrement) < _TOLERANCE
        if converged or iterations == _MAX_STEPS:
            break
        iterations += 1
        length = _LONGEST_STEP / max(_LONGEST_STEP, float(np.abs(step[:products]).max()))
        rounding = 1e-13 * (1 + abs(value))
        for _ in range(60):
            trial = parameters + length * step
            log_probabilities = choices.log_probabilities(trial)
            trial_value = choices.log_likelihood(log_probabilities) - prior.penalty(trial)
            if trial_value >= value + 1e-4 * length * decrement - rounding:
                break
            length /= 2
        parameters, value = trial, trial_value
        if converged := 0 < decrement < trusted:
            break
    return LogitFit(
        parameters=parameters,
        log_likelihood=choices.log_likelihood(log_probabilities),
        converged=converged,
        iterations=iterations,
        gradient_norm=float(np.abs(derivatives.gradient).max() / max(choices.counts.sum(), 1)),
    )
