"""Pools the products' evidence on the signals: a common coefficient, and each product's departure from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import softmax

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.estimate import priors
from shelfwise.estimate.demand.history import Signal

_ABSENT = 1e-4  # the standard deviation of a signal without effect


@dataclass(frozen=True, eq=False)
class Evidence:
    """Product j's log-likelihood is c'·score_j − c'·information_j·c / 2; shapes (J, L) and (J, L, L).

    Attributes:
        directions: what a departure in each of the K signals adds to c; (L, K). The common coefficients are the
            first K of c, and the rest are 0 but for departures.
    """

    score: FloatArray
    information: FloatArray
    directions: FloatArray

    def common(self) -> "Evidence":
        count = self.directions.shape[1]
        return Evidence(self.score[..., :count], self.information[..., :count, :count], np.eye(count))

    def without(self, products: BoolArray) -> "Evidence":
        kept = ~products[:, None]
        return Evidence(self.score * kept, self.information * kept[..., None], self.directions)

    def loosened(self, spreads: FloatArray) -> "Evidence":
        """The evidence on the common coefficients if products depart from them so far."""
        covariance = self.directions * spreads**2 @ self.directions.T
        widened = np.eye(len(covariance)) + self.information @ covariance
        solved = np.linalg.solve(widened, np.concatenate([self.score[..., None], self.information], axis=2))
        return Evidence(solved[..., 0], solved[..., 1:], self.directions)

    def summed_if_loosened(self, index: int, spreads: FloatArray) -> tuple["Evidence", FloatArray]:
        """All products' evidence, and its constant, for each of these spreads in one signal: a change of rank one."""
        direction = self.directions[:, index]
        row, score = self.information @ direction, self.score @ direction
        widening = 1 + spreads[:, None] ** 2 * (row @ direction)
        lost = spreads[:, None] ** 2 / widening
        information = self.information.sum(axis=0) - (lost[:, None] * row.T) @ row
        constant = lost @ score**2 - np.log(widening).sum(axis=1)
        summed = Evidence(self.score.sum(axis=0) - (lost * score) @ row, information, self.directions)
        return summed.common(), constant / 2


@dataclass(frozen=True, eq=False)
class Pooled:
    """The posterior.

    Attributes:
        departure_sd: what remains in doubt about a product once the common part is known; (J, K).
        following: how each product's price coefficient moves with the common coefficients; (J, K).
    """

    mean: FloatArray
    covariance: FloatArray
    departure: FloatArray
    departure_sd: FloatArray
    following: FloatArray
    spreads: FloatArray

    @property
    def coefficients(self) -> FloatArray:
        """Shape (J, K)."""
        return self.mean + self.departure

    def moments(self, picked: FloatArray) -> tuple[float, float]:
        """The mean and variance of a sum of the common coefficients."""
        return float(picked @ self.mean), float(picked @ self.covariance @ picked)

    @classmethod
    def mixture(cls, cases: Sequence["Pooled"], chances: FloatArray) -> "Pooled":
        def mean(values: list[FloatArray]) -> FloatArray:
            return np.tensordot(chances, values, axes=1)

        common, own = mean([each.mean for each in cases]), mean([each.departure for each in cases])
        return cls(
            mean=common,
            covariance=mean([each.covariance + np.outer(*[each.mean - common] * 2) for each in cases]),
            departure=own,
            departure_sd=np.sqrt(
                mean([each.departure_sd**2 + (each.departure - own) ** 2 for each in cases])
            ),
            following=mean([each.following for each in cases]),
            spreads=cases[0].spreads,
        )


def likely_spreads(evidence: Evidence, signals: list[Signal]) -> FloatArray:
    """How far products differ in each signal: the root of its posterior mean square, one signal at a time."""
    spreads = np.array([signal.spread / 2 for signal in signals])
    everything = np.ones(len(signals), dtype=bool)
    for index in [*range(len(signals)), 0]:
        if not signals[index].spread:
            continue
        tried, spreads[index] = priors.SPREAD_MULTIPLES * signals[index].spread, 0.0
        summed, constants = evidence.loosened(spreads).summed_if_loosened(index, tried)
        fits = constants + _common(summed, signals, everything)[2]
        spreads[index] = np.sqrt(softmax(fits - priors.SPREAD_MULTIPLES) @ tried**2)
    return spreads


def pool(evidence: Evidence, signals: list[Signal], spreads: FloatArray) -> Pooled:
    """Averages over which of the doubtful signals have any effect, each case by its posterior chance."""
    loose = evidence.loosened(spreads)
    present = np.array([signal.present for signal in signals])
    cases = np.array(list(product(*([True] if chance == 1 else [True, False] for chance in present))))
    summed = Evidence(loose.score.sum(axis=0), loose.information.sum(axis=0), loose.directions).common()
    means, covariances, fits = _common(summed, signals, cases)
    chances = softmax(fits + np.log(np.where(cases, present, 1 - present)).sum(axis=1))
    mean = chances @ means
    between = (means - mean)[:, :, None] * (means - mean)[:, None, :]
    rows = loose.directions.T @ loose.information
    variance = spreads**2 - spreads**4 * np.diagonal(rows @ loose.directions, axis1=1, axis2=2)
    on_common = rows[..., : len(signals)]
    return Pooled(
        mean=mean,
        covariance=np.tensordot(chances, covariances + between, axes=1),
        departure=spreads**2 * (loose.score @ loose.directions - on_common @ mean),
        departure_sd=np.sqrt(variance.clip(0)),
        following=np.eye(len(spreads))[0] - spreads[0] ** 2 * on_common[:, 0],
        spreads=spreads,
    )


def common_without_each(
    evidence: Evidence, signals: list[Signal], spreads: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """For each product, the mean and covariance of the common coefficients without it, if every signal has effect."""
    own = evidence.loosened(spreads).common()
    rest = Evidence(
        own.score.sum(axis=0) - own.score, own.information.sum(axis=0) - own.information, own.directions
    )
    return _common(rest, signals, np.ones(len(signals), dtype=bool))[:2]


def _common(
    summed: Evidence, signals: list[Signal], present: np.ndarray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The posterior mean and covariance of the common coefficients, and the log marginal likelihood.

    Either `summed` or `present` has a first axis of cases, and so have the results.
    """
    mean = np.where(present, [signal.mean for signal in signals], 0.0)
    precision = np.where(present, [signal.sd for signal in signals], _ABSENT) ** -2.0
    total = summed.information + precision[..., None] * np.eye(len(signals))
    linear = summed.score + precision * mean
    covariance = np.asarray(np.linalg.inv(total), np.float64)
    posterior = (covariance @ linear[..., None])[..., 0]
    fit = (linear * posterior - precision * mean**2 + np.log(precision)).sum(axis=-1)
    return posterior, covariance, (fit - np.linalg.slogdet(total)[1]) / 2
