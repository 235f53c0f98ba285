"""Large programs to a few digits, by a first-order method whose steps cost only a pass over the coefficients.

It is the primal-dual hybrid gradient method, reflected, anchored to its last restart as in Halpern's iteration.
Its answer is only near the optimum, which is enough because the proofs rely on no solver's accuracy.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from shelfwise.base.arrays import FloatArray
from shelfwise.base.compiled import in_place

# After so many steps, an error of a few tolerances is still better than starting again by another method.
_MOST_STEPS, _LAST_RESORT = 4000, 4.0
_STEPS_PER_CHECK = 20
# It restarts once a step is this much shorter than the run's first, or the run is this share of all steps.
_SHORT_ENOUGH, _LONG_RUN = 0.2, 0.36


class _Side(NamedTuple):
    """The variables, or the multipliers. Their gradient is `slope` + `matrix` @ the other side."""

    slope: FloatArray
    matrix: tuple[NDArray[np.uint32], NDArray[np.uint32], FloatArray]
    step: FloatArray
    lower: FloatArray
    upper: FloatArray
    # Where it stands, where the run began, where the last step led, and that step taken twice.
    points: FloatArray

    @classmethod
    def of(
        cls,
        slope: FloatArray,
        matrix: sparse.csr_array,
        step: FloatArray,
        lower: FloatArray,
        upper: FloatArray,
    ) -> "_Side":
        packed = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data
        return cls(slope, packed, step, lower.copy(), upper.copy(), np.tile(lower, (4, 1)))

    def advance(self, other: FloatArray, pace: float, pull: float) -> None:
        _advance(*self.points, other, self.slope, *self.matrix, self.step, self.lower, self.upper, pace, pull)

    def length(self, change: FloatArray) -> float:
        return float(np.sqrt(change @ (change / self.step)))


def approach(
    objective: FloatArray,
    matrix: sparse.csc_array,
    limits: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    tolerance: float,
) -> tuple[FloatArray, FloatArray] | None:
    """A point and multipliers for max objective · y, matrix @ y ≤ limits, whose optimum has 0 ≤ y ≤ 1.

    The duality gap and the worth of what the point oversteps are together within `tolerance` of the objective.
    None if it does not come near that.
    """
    rows, sizes = matrix.tocsr(), abs(matrix)
    worth = _rough_multipliers(objective, sizes)
    # These steps converge for any positive `worth`, by Schur's test. A good one moves all products alike.
    primal = _Side.of(objective, -matrix.T, 1 / np.maximum(worth @ sizes, 1e-30), lower, upper)
    free = np.zeros(len(limits)), np.full(len(limits), np.inf)
    dual = _Side.of(-limits, rows, worth / np.maximum(sizes.sum(axis=1), 1e-30), *free)
    point, multipliers = primal.points[2], dual.points[2]
    balance, run, first = 1.0, 0, 0.0
    for done in range(1, _MOST_STEPS + 1):
        run += 1
        primal.advance(dual.points[0], 1 / balance, 1 / (run + 1))
        dual.advance(primal.points[3], balance, 1 / (run + 1))
        if run > 1 and done % _STEPS_PER_CHECK:
            continue
        moved = [side.length(side.points[3] - side.points[2]) for side in (primal, dual)]
        stride = np.sqrt(moved[0] ** 2 * balance + moved[1] ** 2 / balance)
        if run == 1:
            first = stride
            continue
        reduced = objective - multipliers @ matrix
        bound = limits @ multipliers + np.maximum(reduced * np.minimum(upper, 1.0), reduced * lower).sum()
        overstepped = worth @ np.maximum(rows @ point - limits, 0.0)
        allowed = tolerance * (_LAST_RESORT if done == _MOST_STEPS else 1.0)
        if abs(bound - objective @ point) + overstepped <= allowed * bound:
            return point.copy(), multipliers.copy()
        if stride < _SHORT_ENOUGH * first or run > _LONG_RUN * done:
            moved = [side.length(side.points[2] - side.points[1]) for side in (primal, dual)]
            balance = np.sqrt(balance * moved[1] / moved[0]) if all(moved) else balance
            primal.points[:2], dual.points[:2], run = point, multipliers, 0
    return None


def _rough_multipliers(objective: FloatArray, sizes: sparse.csc_array) -> FloatArray:
    """What a row's variables earn for each unit of it. Variables that earn nothing pass on the worth of their rows."""
    present, earned, worth = sizes.sign(), np.abs(objective), np.zeros(sizes.shape[0])
    for _ in range(3):
        worth = np.where(worth > 0, worth, present @ earned / np.maximum(sizes @ (earned > 0), 1e-30))
        earned = np.where(earned > 0, earned, worth @ sizes)
    return np.maximum(worth, 1e-12)


@in_place
def _advance(
    current: FloatArray,
    anchor: FloatArray,
    reached: FloatArray,
    reflected: FloatArray,
    other: FloatArray,
    slope: FloatArray,
    starts: NDArray[np.uint32],
    places: NDArray[np.uint32],
    coefficients: FloatArray,
    step: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    pace: float,
    pull: float,
) -> None:
    for index in range(len(current)):
        gradient = slope[index]
        for entry in range(starts[index], starts[index + 1]):
            gradient += coefficients[entry] * other[places[entry]]
        value = current[index] + pace * step[index] * gradient
        value = value if value > lower[index] else lower[index]
        value = value if value < upper[index] else upper[index]
        twice = 2 * value - current[index]
        reached[index], reflected[index] = value, twice
        current[index] = twice + pull * (anchor[index] - twice)
