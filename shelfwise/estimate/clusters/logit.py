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

    def evaluate(self, parameters: FloatArray, unavailable: float = -np.inf) -> tuple[float, FloatArray]:
        """The log-likelihood, and the probabilities.

        Args:
            parameters: the utilities, then the coefficients.
            unavailable: added to the log weight of a product that is not available.
        """
        products, (cells, counts) = self.counts.shape[1], self._chosen
        values = np.where(self.available, parameters[:products], parameters[:products] + unavailable)
        for coefficient, attribute in zip(parameters[products:], self.attributes, strict=True):
            values += coefficient * attribute
        values -= values.max(axis=1, keepdims=True)
        chosen = values.take(cells)
        weights = np.exp(values, out=values)
        sums = weights.sum(axis=1)
        weights *= 1 / sums[:, None]
        return float(counts @ chosen - self.totals @ np.log(sums)), weights

    @cached_property
    def totals(self) -> FloatArray:
        """The choices made in each situation."""
        return self.counts.sum(axis=1)

    @cached_property
    def statistics(self) -> tuple[FloatArray, FloatArray]:
        """The choices of each product, and the attributes of what was chosen, summed in each situation."""
        return self.counts.sum(axis=0), np.einsum("kdj,dj->kd", self.attributes, self.counts)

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
        self._choices, self._probabilities = choices, probabilities
        products, totals = choices.counts.shape[1], choices.totals
        by_product, by_attribute = choices.statistics
        expected = totals @ probabilities
        means = np.einsum("kdj,dj->kd", choices.attributes, probabilities)
        self._scores = by_attribute - means * totals
        self.gradient = np.concatenate([by_product - expected, self._scores.sum(axis=1)])
        self.gradient -= prior.precision * (parameters - prior.mean)

        centred = choices.attributes - means[:, :, None]
        weighted = centred * probabilities
        self._cross = (totals @ weighted).T
        solved = _solve_diagonal_minus_gram(
            # The floor keeps the matrix regular where a probability has underflowed.
            expected + prior.precision[:products] + 1e-9,
            np.sqrt(totals)[:, None] * probabilities,
            np.column_stack([self.gradient[:products], self._cross]),
        )
        self._utility_step, self.absorbed = solved[:, 0], solved[:, 1:]
        # The information on the coefficients that is left once the utilities have absorbed what they can.
        self.information = (
            np.einsum("kdj,ldj->kld", weighted, centred) @ totals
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
            residuals = self._choices.counts - self._choices.totals[:, None] * self._probabilities
            scores = self._scores.T - residuals @ self.absorbed
            summed = np.zeros((clusters.max() + 1, len(variances)))
            np.add.at(summed, clusters, scores)
            variances = np.maximum(variances, ((summed @ covariance) ** 2).sum(axis=0) * count / (count - 1))
        return np.sqrt(variances)


def _solve_diagonal_minus_gram(diagonal: FloatArray, factor: FloatArray, right: FloatArray) -> FloatArray:
    """Solves (diag − factorᵀ · factor) x = right in the smaller of the factor's two dimensions."""
    rows, columns = factor.shape
    if columns <= rows:
        return np.asarray(np.linalg.solve(np.diag(diagonal) - factor.T @ factor, right), dtype=float)
    # NumPy multiplies a matrix by its own transpose in half the time.
    scale = diagonal[:, None] ** -0.5
    scaled, right = factor * scale.T, right * scale
    inner = np.linalg.solve(np.eye(rows) - scaled @ scaled.T, scaled @ right)
    return (right + scaled.T @ inner) * scale


def fit_logit(
    choices: Choices, prior: Prior, start: FloatArray | None = None, trusted: float = 0.0
) -> LogitFit:
    """Maximises the log posterior, which is concave, by Newton's method with backtracking.

    Args:
        trusted: a step whose decrement is below this is the last, and is not checked. It leaves about its square.
    """
    parameters = prior.mean if start is None else start
    log_likelihood, probabilities = choices.evaluate(parameters)
    value = log_likelihood - prior.penalty(parameters)
    products, iterations = choices.counts.shape[1], 0
    while True:
        derivatives = Derivatives(choices, prior, parameters, probabilities)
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
            log_likelihood, probabilities = choices.evaluate(trial)
            trial_value = log_likelihood - prior.penalty(trial)
            if trial_value >= value + 1e-4 * length * decrement - rounding:
                break
            length /= 2
        parameters, value = trial, trial_value
        if converged := 0 < decrement < trusted:
            break
    return LogitFit(
        parameters=parameters,
        log_likelihood=log_likelihood,
        converged=converged,
        iterations=iterations,
        gradient_norm=float(np.abs(derivatives.gradient).max() / max(choices.totals.sum(), 1)),
    )
