"""The only place that calls a solver: CVXPY to solve once, and HiGHS itself to solve again from the last basis.

A solve that fails or is inaccurate raises.
"""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.errors import SolverError

WORK_PER_MICROSECOND = 60  # roughly, to count other work in the units of `WarmSolver.work`

_TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
# Our programs come scaled and lean, and HiGHS's own scaling and presolve made them two to four times slower.
_FAST = {"simplex_scale_strategy": 0, "presolve": "off"}
_CAREFUL = {"simplex_scale_strategy": 2, "presolve": "choose", "solver": "simplex", "simplex_strategy": 1}
_FROM_BASIS = {"solver": "simplex", "simplex_strategy": 0}
_INTERIOR_POINT_FROM = 4000  # variables
# Products share only a few rows, so Clarabel's sparse factors cost in proportion to the program's size.
_LARGE_FROM = 1500  # variables
_FINEST_INTERIOR_TOLERANCE = 1e-5
_INTERIOR = {"direct_solve_method": "qdldl", "tol_feas": 1e-7, "max_iter": 100}
_INTERIOR_WORK = 900  # for each unit of a program's size
_LARGEST_RESIDUAL = 1e-6
_INFEASIBLE = (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible)


class InfeasibleError(SolverError):
    """No point satisfies the constraints."""


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """max objective · y  s.t.  matrix @ y ≤ limits,  lower ≤ y ≤ upper."""

    objective: FloatArray
    matrix: sparse.csc_array
    limits: FloatArray
    lower: FloatArray
    upper: FloatArray

    @property
    def size(self) -> float:
        return sum(self.matrix.shape) + self.matrix.nnz / 10

    def without_fixed(self) -> tuple["LinearProgram", IntArray, IntArray]:
        """The program in the variables that can move and the rows that still matter, and which those are."""
        free, fixed = np.flatnonzero(self.lower < self.upper), self.lower * (self.lower >= self.upper)
        matrix, limits = self.matrix[:, free], self.limits - self.matrix @ fixed
        rows = np.flatnonzero(
            np.bincount(matrix.indices, minlength=len(limits)) | (limits < -_LARGEST_RESIDUAL)
        )
        kept = sparse.csc_array(matrix[rows])
        return (
            LinearProgram(self.objective[free], kept, limits[rows], self.lower[free], self.upper[free]),
            free,
            rows,
        )

    def suits_interior_point(self, tolerance: float) -> bool:
        """Whether it is large, and a point near the optimum will do in place of a corner."""
        return len(self.objective) > _LARGE_FROM and tolerance >= _FINEST_INTERIOR_TOLERANCE


@dataclass(frozen=True, eq=False)
class Optimum:
    """An optimal point, and the multipliers (≥ 0) of the rows."""

    objective: float
    point: FloatArray
    multipliers: FloatArray


class ProgramBuilder:
    """Collects variables, rows and coefficients, handing out the indices of each."""

    def __init__(self) -> None:
        self._variables: list[FloatArray] = [np.zeros((3, 0))]
        self._limits: list[FloatArray] = [np.zeros(0)]
        self._entries: list[list[Any]] = [[np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)]]
        self._variable_count = self._row_count = 0

    def variables(self, objective: FloatArray, lower: Any = 0.0, upper: Any = np.inf) -> IntArray:
        """New variables, with indices in the shape of `objective`."""
        self._variables.append(np.reshape(np.broadcast_arrays(objective, lower, upper), (3, objective.size)))
        self._variable_count += objective.size
        return np.arange(self._variable_count - objective.size, self._variable_count).reshape(objective.shape)

    def rows(self, limits: FloatArray) -> IntArray:
        """New rows, with indices in the shape of `limits`."""
        self._limits.append(limits.ravel())
        self._row_count += limits.size
        return np.arange(self._row_count - limits.size, self._row_count).reshape(limits.shape)

    def add(self, rows: Any, variables: Any, coefficients: Any) -> None:
        """Adds coefficients to the matrix; the three arguments broadcast together."""
        rows, variables, coefficients = np.broadcast_arrays(rows, variables, coefficients)
        kept = coefficients != 0
        self._entries.append([rows[kept], variables[kept], coefficients[kept]])

    def build(self) -> LinearProgram:
        objective, lower, upper = np.concatenate(self._variables, axis=1)
        rows, variables, coefficients = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        matrix = sparse.csc_array((coefficients, (rows, variables)), (self._row_count, self._variable_count))
        return LinearProgram(objective, matrix, np.concatenate(self._limits), lower, upper)


def solving_work(program: LinearProgram) -> float:
    """What one solve by the interior point method counts as, in the units of `WarmSolver.work`."""
    return _INTERIOR_WORK * (program.size + 500)


def solve(
    program: LinearProgram, integer: bool = False, tolerance: float = 0.0, interior: bool = False
) -> Optimum:
    """Solves a program once. An integer program has no multipliers.

    Args:
        tolerance: the relative error of the objective that the caller would not notice.
        interior: take a point near the optimum, and not a corner, whatever the program's size.
    """
    if integer or not (interior or program.suits_interior_point(tolerance)):
        return _through_cvxpy(program, integer)
    lean, free, rows = program.without_fixed()
    if not len(free):
        return _through_cvxpy(program)
    found = _through_cvxpy(lean, interior_gap=tolerance / 10)
    point, multipliers = program.lower.copy(), np.zeros(len(program.limits))
    point[free], multipliers[rows] = found.point, found.multipliers
    return Optimum(float(program.objective @ point), point, multipliers)


def _through_cvxpy(
    program: LinearProgram, integer: bool = False, interior_gap: float | None = None
) -> Optimum:
    import cvxpy as cp  # a second of start-up that callers of the warm solver need not pay

    point = cp.Variable(program.objective.size, integer=integer, bounds=[program.lower, program.upper])
    rows = program.matrix @ point <= program.limits
    stated = cp.Problem(cp.Maximize(program.objective @ point), [rows])

    def by_highs(options: dict[str, Any]) -> Optimum:
        return attempt(solver=cp.HIGHS, highs_options=_TOLERANCES | options)

    def attempt(**options: Any) -> Optimum:
        try:
            stated.solve(warm_start=False, **options)
        except (cp.SolverError, ValueError) as error:
            raise _failure(str(error)) from error
        if stated.status != cp.OPTIMAL:
            raise _failure(
                stated.status, stated.status in (cp.INFEASIBLE, cp.settings.INFEASIBLE_OR_UNBOUNDED)
            )
        multipliers = np.zeros(0) if integer else rows.dual_value
        return _checked(stated.value, point.value, multipliers, program.matrix @ point.value - program.limits)

    if integer:
        return by_highs({"mip_rel_gap": 0.0, "mip_abs_gap": 0.0})
    if interior_gap is not None:
        gaps = dict.fromkeys(("tol_gap_rel", "tol_gap_abs"), interior_gap)
        # CVXPY warns of an inaccurate solution, which is not used.
        with suppress(SolverError), warnings.catch_warnings(action="ignore", category=UserWarning):
            return attempt(solver=cp.CLARABEL, iterative_refinement_enable=False, **_INTERIOR, **gaps)
    try:
        return by_highs(_from_scratch(program))
    except SolverError:
        return by_highs(_CAREFUL)


def _from_scratch(program: LinearProgram) -> dict[str, Any]:
    large = program.objective.size > _INTERIOR_POINT_FROM
    return _FAST | ({"solver": "ipx"} if large else {"solver": "simplex", "simplex_strategy": 4})


class WarmSolver:
    """Solves a program again after small changes, from the last basis.

    Attributes:
        work: pivots weighted by the program's size: a clock that reads the same on every run.
    """

    def __init__(self, program: LinearProgram) -> None:
        self.work = 0.0
        self._limits = program.limits.copy()
        self._highs = highspy.Highs()
        self._configure({"output_flag": False} | _TOLERANCES | _from_scratch(program))
        count, nothing = len(program.limits), np.zeros(0, np.int32)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self._highs.addRows(count, np.full(count, -np.inf), program.limits, 0, nothing, nothing, np.zeros(0))
        self.add_variables(program.objective, program.matrix, program.lower, program.upper)

    def add_variables(
        self, objective: FloatArray, matrix: sparse.csc_array, lower: FloatArray, upper: FloatArray
    ) -> None:
        starts, rows = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        status = self._highs.addCols(
            len(objective), objective, lower, upper, matrix.nnz, starts, rows, matrix.data
        )
        if status == highspy.HighsStatus.kError:
            raise _failure("the program holds numbers that it cannot take")

    def set_bounds(self, variables: IntArray, lower: FloatArray, upper: FloatArray) -> None:
        self._highs.changeColsBounds(len(variables), variables.astype(np.int32), lower, upper)

    def set_limits(self, rows: IntArray, limits: FloatArray | float) -> None:
        self._limits[rows] = limits
        self._highs.changeRowsBounds(
            len(rows), rows.astype(np.int32), np.full(len(rows), -np.inf), self._limits[rows]
        )

    def checkpoint(self) -> tuple[int, Any]:
        """The current basis, for `resume`."""
        return self._highs.getNumCol(), self._highs.getBasis()

    def resume(self, checkpoint: tuple[int, Any]) -> None:
        """Starts the next solve from an earlier basis, if no variable has been added since."""
        variables, basis = checkpoint
        if variables == self._highs.getNumCol():
            self._highs.setBasis(basis)

    def solve(self) -> Optimum:
        try:
            return self._run()
        except InfeasibleError:
            raise
        except SolverError:
            # An ill-conditioned basis can defeat a warm start where a cold one succeeds.
            self._highs.clearSolver()
            self._configure(_CAREFUL)
            return self._run()
        finally:
            self._configure(_FAST | _FROM_BASIS)

    def _configure(self, options: dict[str, Any]) -> None:
        for option, value in options.items():
            self._highs.setOptionValue(option, value)

    def _run(self) -> Optimum:
        highs = self._highs
        highs.run()
        info, status = highs.getInfo(), highs.getModelStatus()
        size = highs.getNumRow() + highs.getNumCol() + highs.getNumNz() / 10
        self.work += (max(info.simplex_iteration_count, 0) + 30) * (size + 500)
        if status != highspy.HighsModelStatus.kOptimal:
            raise _failure(highs.modelStatusToString(status), status in _INFEASIBLE)
        solution = highs.getSolution()
        excess = np.asarray(solution.row_value) - self._limits
        return _checked(info.objective_function_value, solution.col_value, solution.row_dual, excess)


def _checked(objective: float, point: Any, multipliers: Any, excess: FloatArray) -> Optimum:
    optimum = Optimum(float(objective), np.asarray(point), np.maximum(np.asarray(multipliers), 0.0))
    finite = np.isfinite(optimum.point).all() and np.isfinite(optimum.multipliers).all()
    if not finite or excess.max(initial=0.0) > _LARGEST_RESIDUAL:
        raise _failure(f"its solution breaks a constraint by {excess.max(initial=0.0):.1e}")
    return optimum


def _failure(cause: str, infeasible: bool = False) -> SolverError:
    kind = InfeasibleError if infeasible else SolverError
    return kind(f"The LP solver failed: {cause}. Check the problem for extreme prices, stocks or weights.")
