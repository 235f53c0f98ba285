"""Many tiny independent LPs, max income · s with matrix @ s ≤ limits and 0 ≤ s ≤ upper, for limits ≥ 0."""

import numpy as np
from scipy import sparse

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.base.compiled import compiled
from shelfwise.optimize.design.highs import LinearProgram

_ZERO = 1e-11
_PIVOTS_PER_ROW = 10


def solve_apart(program: LinearProgram, owner: IntArray) -> FloatArray:
    """The optimal point of a program in which no row has variables of two owners."""
    order = np.argsort(owner, kind="stable")
    starts = np.append(np.flatnonzero(np.diff(owner[order], prepend=-1)), len(order))
    matrix, point = sparse.csc_array(program.matrix[:, order]), np.empty(len(order))
    packed = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data
    limits = np.maximum(program.limits, 0.0)
    point[order] = _simplex(starts, program.objective[order], program.upper[order], limits, *packed)
    return point


@compiled
def _simplex(
    starts: IntArray,
    income: FloatArray,
    upper: FloatArray,
    limits: FloatArray,
    columns: IntArray,
    rows: IntArray,
    coefficients: FloatArray,
) -> FloatArray:
    """Pivots each owner's condensed tableau from s = 0. Its rows are the bounds, the limits and the objective."""
    point, place = np.zeros(len(income)), np.zeros(len(limits), np.int64)
    for owner in range(len(starts) - 1):
        first, width = starts[owner], starts[owner + 1] - starts[owner]
        height = width
        for entry in range(columns[first], columns[first + width]):
            if place[rows[entry]] == 0:
                place[rows[entry]], height = height, height + 1
        table = np.zeros((height + 1, width + 1))
        # Which variable each row and column stands for, from 1; 0 for a slack.
        in_row, in_column = np.zeros(height, np.int64), np.zeros(width, np.int64)
        for column in range(width):
            table[column, column], table[column, width] = 1.0, upper[first + column]
            table[height, column], in_column[column] = -income[first + column], column + 1
            for entry in range(columns[first + column], columns[first + column + 1]):
                row = place[rows[entry]]
                table[row, column], table[row, width] = coefficients[entry], limits[rows[entry]]
        for _ in range(_PIVOTS_PER_ROW * height):
            entering, leaving, least = 0, -1, np.inf
            for column in range(width):
                entering = column if table[height, column] < table[height, entering] else entering
            for row in range(height):
                if table[row, entering] > _ZERO and table[row, width] < least * table[row, entering]:
                    leaving, least = row, table[row, width] / table[row, entering]
            if table[height, entering] > -_ZERO or leaving < 0:
                break
            pivot, table[leaving, entering] = table[leaving, entering], 1.0
            for column in range(width + 1):
                table[leaving, column] /= pivot
            for row in range(height + 1):
                if row != leaving:
                    factor, table[row, entering] = table[row, entering], 0.0
                    for column in range(width + 1):
                        table[row, column] -= factor * table[leaving, column]
            in_row[leaving], in_column[entering] = in_column[entering], in_row[leaving]
        for row in range(height):
            if in_row[row]:
                point[first + in_row[row] - 1] = table[row, width]
    return point
