"""Levels that drift as random walks, seen through noise."""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from shelfwise.base.arrays import BoolArray, FloatArray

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
