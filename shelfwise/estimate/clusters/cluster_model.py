"""The logit model of one run of months, shrunk towards the model of all the data."""

from dataclasses import replace

import numpy as np

from shelfwise.base.arrays import FloatArray
from shelfwise.estimate import priors
from shelfwise.estimate.clusters.logit import Choices, Derivatives, LogitFit, Prior, fit_logit
from shelfwise.estimate.clusters.market import Situations

_TRUSTED = 0.01  # a Newton decrement; it leaves a held-out log-likelihood right to about 0.01
_FLAT = 1e-6  # the precision of a prior that says nothing
# A held-out sale can fall on a day when the other sales showed no sign of its product.
_LOG_WEIGHT_IF_UNAVAILABLE = np.log(0.02)


class ClusterModel:
    """Fits any run of months. Parameters are each product's log weight at its usual price, then β.

    Both are shrunk towards one fit to all the months, so a thin cell stays near the product's usual level,
    and a product that was not on sale gets exactly that level.
    """

    def __init__(self, situations: Situations, utility_spread: float, use_price: bool = True) -> None:
        self.situations, self._use_price = situations, use_price
        self._tried: dict[range, FloatArray] = {}
        choices = situations.choices
        products = choices.counts.shape[1]
        exposure = choices.counts.sum(axis=1) @ choices.available
        log_share = np.log((choices.counts.sum(axis=0) + 0.5) / (exposure + 0.5 * products))
        vague = _prior(np.append(log_share, 0.0), priors.POOLED_UTILITY_SD, priors.POOLED_SENSITIVITY_SD)
        pooled = self._fit(choices, vague).parameters
        self._prior = _prior(pooled, utility_spread, max(priors.CLUSTER_SENSITIVITY_SD, pooled[-1] / 2))

    def fit(self, months: range) -> LogitFit:
        return self._fit(self.situations.during(months), self._prior)

    def held_out_log_likelihood(self, months: range, held_out: Situations) -> float:
        choices = held_out.during(months)
        if not len(choices.counts):
            return 0.0
        # The search for clusters tries runs that differ by a month, and so have nearly the same fit.
        shorter, longer = range(months.start, months.stop - 1), range(months.start - 1, months.stop)
        start = self._tried.get(shorter, self._tried.get(longer))
        parameters = self._fit(self.situations.during(months), self._prior, start, _TRUSTED).parameters
        self._tried[months] = parameters
        return choices.evaluate(parameters, _LOG_WEIGHT_IF_UNAVAILABLE)[0]

    def own_evidence(self, months: range, fitted: FloatArray) -> tuple[float, float]:
        """β and its standard error from price moves within these months alone, borrowing nothing.

        The error allows for sales that move together within a week. It is NaN where prices say nothing.
        """
        choices = self.situations.during(months)
        prior = Prior(fitted, np.full(len(fitted), _FLAT))
        _, probabilities = choices.evaluate(fitted)
        derivatives = Derivatives(choices, prior, fitted, probabilities)
        if derivatives.information[0, 0] < 1e-3:
            return np.nan, np.nan
        weeks = self.situations.day[self.situations.rows(months)] // 7
        return float(fitted[-1] + derivatives.newton_step()[-1]), float(derivatives.standard_errors(weeks)[0])

    def _fit(
        self, choices: Choices, prior: Prior, start: FloatArray | None = None, trusted: float = 0.0
    ) -> LogitFit:
        """The maximum over β ≥ 0: by concavity, the free maximum or else the one at β = 0."""
        if not len(choices.counts):
            return LogitFit(prior.mean, 0.0, converged=True, iterations=0, gradient_norm=0.0)
        if self._use_price and (free := fit_logit(choices, prior, start, trusted)).parameters[-1] >= 0:
            return free
        no_price = replace(choices, attributes=choices.attributes[:0])
        fit = fit_logit(
            no_price,
            Prior(prior.mean[:-1], prior.precision[:-1]),
            None if start is None else start[:-1],
            trusted,
        )
        return replace(fit, parameters=np.append(fit.parameters, 0.0))


def _prior(mean: FloatArray, utility_spread: float, sensitivity_spread: float) -> Prior:
    return Prior(mean, np.append(np.full(len(mean) - 1, utility_spread), sensitivity_spread) ** -2.0)
