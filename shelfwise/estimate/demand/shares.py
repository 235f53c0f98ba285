"""The logit of who buys what, with a drifting level for each product in each store.

    weight = exp(level[store, week, product] + Σ_k coefficient[product, k] · signal_k)

A slow fall in a product's sales goes to its level, so only the step at a markdown counts as a price response.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.compiled import compiled, part
from shelfwise.estimate import priors
from shelfwise.estimate.demand.history import History, Signal
from shelfwise.estimate.demand.pooling import Evidence, Pooled, likely_spreads, pool

# The passes over every store, date and product that each Newton step of the shares takes, compiled.

_LEVELLINGS = 3


@part
def _weigh(
    counts: FloatArray, week: IntArray, overdispersion: float, shock: float, worth: FloatArray
) -> None:
    """Fills `worth`, (weeks, products), with what a sale is worth as evidence in a week of these counts."""
    for row in range(worth.shape[0]):
        for product in range(worth.shape[1]):
            worth[row, product] = 0.0
    for date in range(len(week)):
        for product in range(worth.shape[1]):
            worth[week[date], product] += counts[date, product]
    for row in range(worth.shape[0]):
        for product in range(worth.shape[1]):
            worth[row, product] = 1 / (overdispersion + shock * worth[row, product])


@compiled
def fit_of(
    choices: FloatArray,
    available: BoolArray,
    base: FloatArray,
    lift: FloatArray,
    week: IntArray,
    seen: BoolArray,
    overdispersion: float,
    shock: float,
) -> FloatArray:
    """The `expected`, `residuals` and `information` of `Shares`, stacked. `base` is by week."""
    stores, dates, products = choices.shape
    fit, worth, observed = (
        np.zeros((3, stores, dates, products)),
        np.ones(base.shape[1:]),
        np.ones(base.shape[1:]),
    )
    for store in range(stores):
        sold, expected = choices[store], fit[0, store]
        for date in range(dates):
            for product in range(products):
                if available[store, date, product]:
                    expected[date, product] = base[store, week[date], product] * lift[store, date, product]
        for levelling in range(1 + (_LEVELLINGS if shock else 0)):
            for date in range(dates):
                found = foretold = 0.0
                for product in range(products):
                    each = worth[week[date], product] if levelling else 1.0
                    found += each * sold[date, product]
                    foretold += each * expected[date, product]
                factor = found / max(foretold, 1e-300)
                for product in range(products):
                    expected[date, product] = expected[date, product] * factor if foretold else 0.0
            _weigh(expected, week, overdispersion, shock, worth)
        _weigh(sold, week, overdispersion, shock, observed)
        for date in range(dates):
            for product in range(products if seen[week[date]] else 0):
                each, mean = worth[week[date], product], expected[date, product]
                fit[1, store, date, product] = (sold[date, product] - mean) * each
                fit[2, store, date, product] = mean * each * each / observed[week[date], product]
    return fit


@compiled
def moments_of(
    signals: FloatArray, residuals: FloatArray, information: FloatArray, week: IntArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For K signals, (K, stores, dates, products), three sums with the products on the last axis.

    Returns:
        By week, the residuals and then each signal times the information; (1 + K, stores, weeks, products).
        Each signal times the residuals, and then times the information and each signal; (K, 1 + K, products).
        The diagonal of that, counting only what the signal can tell; (K, products).
    """
    count, stores, dates, products = signals.shape
    weekly = np.zeros((1 + count, stores, week[-1] + 1, products))
    direct, telling = np.zeros((count, 1 + count, products)), np.zeros((count, products))
    for store in range(stores):
        for date in range(dates):
            weight, residual, total = information[store, date], residuals[store, date], 0.0
            for product in range(products):
                weekly[0, store, week[date], product] += residual[product]
                total += weight[product]
            share = 1 / max(total, 1e-300)
            for first in range(count):
                values, mean, square, spared = signals[first, store, date], 0.0, 0.0, 0.0
                for product in range(products):
                    leverage = weight[product] * share
                    mean += leverage * values[product]
                    square += leverage * values[product] ** 2
                    spared += leverage * values[product] ** 2 * (1 - leverage)
                # Shares move only by a signal's variance over the date's choices, so best sellers, and products
                # that move together, tell less than their counts suggest.
                ratio = min(max((square - mean**2) / max(spared, 1e-12), 0.5), 2.0)
                for product in range(products):
                    weighted = weight[product] * values[product]
                    weekly[1 + first, store, week[date], product] += weighted
                    direct[first, 0, product] += residual[product] * values[product]
                    telling[first, product] += (
                        weighted * values[product] * (1 - weight[product] * share) * ratio
                    )
                for second in range(count):
                    others, sums = signals[second, store, date], direct[first, 1 + second]
                    for product in range(products):
                        sums[product] += weight[product] * values[product] * others[product]
    return weekly, direct, telling


# Levels that drift as random walks, seen through noise.

# The precision that holds a series without any data in place.
_RIDGE = 1e-6
# A drift that lets a level go anywhere.
_FREE = 10.0


class Walks:
    """Solves (diag(precision) + Q) x = b for many series at once, where x'Qx = Σ (x_t − x_t−1)² / drift.

    Arrays have the shape (stores, times, products), and perhaps a last axis of right-hand sides. At the
    times that are `left_out`, nothing is seen and the levels may jump.
    """

    def __init__(self, precision: FloatArray, drift: float, left_out: BoolArray | None = None) -> None:
        left_out = np.zeros(precision.shape[1], dtype=bool) if left_out is None else left_out
        self._stiffness = 1 / np.where(left_out[1:] | left_out[:-1], _FREE, drift)
        series = np.moveaxis(precision, 1, 2)
        bands = np.zeros((2, *series.shape))
        bands[0] = series * ~left_out + _RIDGE
        bands[0, ..., 1:] += self._stiffness
        bands[0, ..., :-1] += self._stiffness
        bands[1, ..., :-1] = -self._stiffness
        self._factor = cholesky_banded(bands.reshape(2, -1), lower=True, check_finite=False)

    def solve(self, right: FloatArray) -> FloatArray:
        series = np.moveaxis(right, 1, 2)
        flat = series.reshape(self._factor.shape[1], -1)
        solved = cho_solve_banded((self._factor, True), flat, check_finite=False)
        return np.moveaxis(solved.reshape(series.shape), 2, 1)

    def pull(self, levels: FloatArray) -> FloatArray:
        """Q x."""
        return -np.diff(np.diff(levels, axis=1) * self._stiffness[:, None], axis=1, prepend=0, append=0)

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self._factor[0]).sum())


_LONGEST_STEP = 1.0
_LARGEST_EFFECT = 5.0
_SETTLED = 2e-3


@dataclass(frozen=True)
class Noise:
    """A week's count with mean m has the variance overdispersion · m + shock · m². Its log level moves by `drift`."""

    overdispersion: float = 1.0
    shock: float = priors.WEEKLY_SHOCK
    drift: float = priors.WEEKLY_DRIFT

    def weight(self, expected: FloatArray) -> FloatArray:
        """What each sale of such a week is worth as evidence."""
        return 1 / (self.overdispersion + self.shock * expected)


@dataclass(frozen=True, eq=False)
class Shares:
    """One state of the fit.

    Attributes:
        seen: the weeks that it learns from.
    """

    history: History
    signals: list[Signal]
    noise: Noise
    levels: FloatArray
    coefficients: FloatArray
    seen: BoolArray
    pooled: Pooled | None = None

    @classmethod
    def start(cls, history: History, signals: list[Signal]) -> Self:
        panel, weeks = history.panel, len(history.week_starts)
        exposure = (history.totals * panel.presence).sum(axis=1, keepdims=True)
        levels = np.log(
            (panel.choices.sum(axis=1, keepdims=True) + 0.5) / (exposure + len(panel.prices[0, 0]))
        )
        coefficients = np.zeros((panel.choices.shape[2], len(signals)))
        coefficients[:, 0] = signals[0].mean
        return cls(
            history, signals, Noise(), levels.repeat(weeks, axis=1), coefficients, np.ones(weeks, bool)
        )

    @cached_property
    def lift(self) -> FloatArray:
        """What the signals multiply the weights by."""
        effect = np.zeros(self.history.panel.choices.shape)
        for signal, each in zip(self.signals, self.coefficients.T.copy(), strict=True):
            effect += signal.values * each
        return np.exp(effect.clip(-_LARGEST_EFFECT, _LARGEST_EFFECT, effect), effect)

    @cached_property
    def base(self) -> FloatArray:
        """The weights without the signals, on each date."""
        return np.exp(self.levels)[:, self.history.week]

    @cached_property
    def _fit(self) -> FloatArray:
        history, noise = self.history, self.noise
        panel = history.panel
        lift = self.lift if panel.breadth is None else self.lift * panel.breadth
        arrays = (panel.choices, panel.available, np.exp(self.levels), lift)
        return fit_of(
            *map(np.ascontiguousarray, arrays), history.week, self.seen, noise.overdispersion, noise.shock
        )

    @property
    def expected(self) -> FloatArray:
        """Given each date's sales. One product's freak week must not set the date's level for the others."""
        return self._fit[0]

    @property
    def residuals(self) -> FloatArray:
        """Each times what a sale of its week is worth as evidence."""
        return self._fit[1]

    @property
    def information(self) -> FloatArray:
        """On each log weight. It is the negative binomial's observed information, with which steps do not overshoot."""
        return self._fit[2]

    @cached_property
    def leverage(self) -> FloatArray:
        """Each product's share of a date's information; under the plain logit, its chance of being chosen."""
        return self.information / self.information.sum(axis=2, keepdims=True).clip(1e-300)

    @cached_property
    def walks(self) -> Walks:
        return Walks(self.history.weekly(self.information), self.noise.drift)

    def profile(
        self, signals: FloatArray, directions: FloatArray | None = None
    ) -> tuple[Evidence, FloatArray]:
        """The evidence on a step in these signals' coefficients, with the levels free to follow.

        Also the step of the levels if the coefficients stay, and then its change for each of them.

        Args:
            directions: as in `Evidence`, if the last signals are the shared parts of some of the first.
        """
        directions = np.eye(len(signals)) if directions is None else directions
        moments = moments_of(signals, self.residuals, self.information, self.history.week)
        return self._profiled(self.walks, directions, *moments)

    def _profiled(
        self,
        walks: Walks,
        directions: FloatArray,
        weekly: FloatArray,
        direct: FloatArray,
        telling: FloatArray,
    ) -> tuple[Evidence, FloatArray]:
        weekly[0] -= walks.pull(self.levels)
        sides = np.moveaxis(weekly, 0, -1)
        steps = walks.solve(sides)
        profiled = np.moveaxis(direct, -1, 0) - _by_product(sides[..., 1:], steps)
        scale = np.sqrt(telling.T / np.diagonal(direct[:, 1:]).clip(1e-12))
        # Products that depart do not move together, even on a signal that they share.
        scale[:, directions.shape[1] :] = 1.0
        information = profiled[..., 1:] * scale[:, :, None] * scale[:, None]
        return Evidence(profiled[..., 0], information, directions), steps

    def _contrasts(self) -> tuple[FloatArray, FloatArray]:
        """The signals and the `directions` for `profile`.

        A departure also acts on what most products share. Steps that overlook that can run away.
        """
        some = [index for index, signal in enumerate(self.signals) if signal.shows_departures]
        parts = [signal.contrast for signal in self.signals] + [self.signals[each].shared for each in some]
        own = np.eye(len(self.signals))
        return np.array(np.broadcast_arrays(*parts)), np.vstack([own, own[some]])

    def _on_coefficients(self, step: Evidence) -> Evidence:
        """From the evidence on a step away from these coefficients."""
        now = np.einsum("jkl,jl->jk", step.information, _widened(self.coefficients, step.directions))
        return replace(step, score=step.score + now)

    def evidence_without(self, parts: Sequence[BoolArray]) -> Iterator[Evidence]:
        """That of all weeks, and then without each of these parts of them, in which the levels may also jump."""
        (contrasts, directions), week = self._contrasts(), self.history.week
        weekly, direct, telling = moments_of(contrasts, self.residuals, self.information, week)
        yield self._on_coefficients(self._profiled(self.walks, directions, weekly.copy(), direct, telling)[0])
        precision = self.history.weekly(self.information)
        for left_out in parts:
            # The sums of the smaller side are the quicker to make.
            is_most = left_out.mean() > 0.5
            dates, sums = (left_out != is_most)[week], (np.zeros_like(direct), np.zeros_like(telling))
            if dates.any():
                arrays = (
                    each.compress(dates, axis=-2) for each in (contrasts, self.residuals, self.information)
                )
                sums = moments_of(*arrays, week[dates])[1:]
            rest = sums if is_most else (direct - sums[0], (telling - sums[1]).clip(0))
            walks = Walks(precision, self.noise.drift, left_out)
            yield self._on_coefficients(
                self._profiled(walks, directions, weekly * ~left_out[:, None], *rest)[0]
            )

    def fitted(self, rounds: int, spreads: FloatArray | None = None) -> Self:
        """After at most so many Newton steps. How far products differ is learnt too, unless it is given."""
        state, last, (contrasts, directions) = self, np.zeros_like(self.coefficients), self._contrasts()
        for _ in range(rounds):
            step, levels = state.profile(contrasts, directions)
            evidence = state._on_coefficients(step)
            pooled = pool(
                evidence, self.signals, likely_spreads(evidence, self.signals) if spreads is None else spreads
            )
            change = pooled.coefficients - state.coefficients
            # A product's step is shortened whole, as its signals may offset each other, and halved if it turns back.
            change /= np.maximum(np.abs(change).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
            last = change = change / (1 + ((change * last).sum(axis=1, keepdims=True) < 0))
            moved = levels[..., 0] - (levels[..., 1:] * _widened(change, directions)).sum(axis=-1)
            state = replace(
                state,
                levels=state.levels + moved.clip(-_LONGEST_STEP, _LONGEST_STEP),
                coefficients=state.coefficients + change,
                pooled=pooled,
            )
            if np.abs(change).max() < _SETTLED and np.abs(moved).mean() < _SETTLED:
                break
        return state

    def log_likelihoods(self) -> FloatArray:
        """For each product and week, seen or not, up to a constant. A week counts for what it is worth."""
        history, choices = self.history, self.history.panel.choices
        fit = history.weekly(choices * np.log(self.expected.clip(1e-9)) - self.expected)
        return (fit * self.noise.weight(history.weekly(choices))).sum(axis=0)


def _widened(coefficients: FloatArray, directions: FloatArray) -> FloatArray:
    """With the departures that act on the signals' shared parts."""
    shared = directions[coefficients.shape[1] :]
    return np.hstack([coefficients, (coefficients - coefficients.mean(axis=0)) @ shared.T])


def _by_product(left: FloatArray, right: FloatArray) -> FloatArray:
    """Σ over stores and times of left_k · right_l; shape (J, K, L)."""
    left, right = (each.reshape(-1, *each.shape[2:]) for each in (left, right))
    return left.transpose(1, 2, 0) @ right.transpose(1, 0, 2)
