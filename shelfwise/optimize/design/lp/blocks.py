"""Time cut into blocks, so that the LP's size does not grow with the horizon."""

from dataclasses import dataclass

import numpy as np

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.model.problem import Problem

_SPLIT_SHARE = 0.8  # one refinement halves the worst blocks that hold this share of the error


@dataclass(frozen=True, eq=False)
class Blocks:
    """Runs of periods, and their *cells*: the periods of one customer type within one block.

    Attributes:
        ends: shape (B,), one past each block's last period.
        cell_of_period: shape (T,).
        block, customer_type: of each cell, shape (cells,). Cells are in the order of their blocks.
        arrivals: the expected customers of each cell, Σ ρ_t.
    """

    ends: IntArray
    cell_of_period: IntArray
    block: IntArray
    customer_type: IntArray
    arrivals: FloatArray

    @classmethod
    def ending_at(cls, problem: Problem, ends: IntArray) -> "Blocks":
        types = len(problem.customer_types)
        block_of_period = np.repeat(np.arange(len(ends)), np.diff(ends, prepend=0))
        keys, cell_of_period = np.unique(block_of_period * types + problem.arrivals, return_inverse=True)
        arrivals = np.bincount(cell_of_period, problem.arrival_probability).astype(np.float64)
        return cls(ends, cell_of_period, keys // types, keys % types, arrivals)

    @classmethod
    def even(cls, problem: Problem, count: int) -> "Blocks":
        """`count` equal blocks, cut again so that no supply changes and no pool goes off sale inside one."""
        ends = np.union1d(problem.periods * np.arange(1, count + 1) // count, problem.supply.edges)
        return cls.ending_at(problem, ends[1:])

    @property
    def starts(self) -> IntArray:
        return np.concatenate([[0], self.ends[:-1]])

    @property
    def first_period(self) -> IntArray:
        """The earliest period of each cell."""
        return np.unique(self.cell_of_period, return_index=True)[1]

    def subdivided(self, problem: Problem, pieces: int) -> "Blocks":
        """Each block cut evenly into at most this many."""
        steps = np.arange(1, pieces + 1)
        ends = self.starts[:, None] + (self.ends - self.starts)[:, None] * steps // pieces
        return Blocks.ending_at(problem, np.unique(ends[ends > 0]))

    def refined(self, problem: Problem, errors: FloatArray) -> "Blocks | None":
        """The blocks with the largest errors halved; None if no block with an error can be."""
        errors = np.where(self.ends - self.starts > 1, np.maximum(errors, 0.0), 0.0)
        if not errors.any():
            return None
        order = np.argsort(-errors, kind="stable")
        worst = order[: np.searchsorted(np.cumsum(errors[order]), _SPLIT_SHARE * errors.sum()) + 1]
        return Blocks.ending_at(problem, np.union1d(self.ends, (self.starts + self.ends)[worst] // 2))
