"""Limits as flat arrays, for compiled code."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from shelfwise.base.arrays import FloatArray, IntArray

Group: TypeAlias = tuple[IntArray, int]

# Half of what `Limits.allows` tolerates, so that the order of summation cannot make the two disagree.
_BUDGET_SLACK = 1 + 5e-13


class PackedLimits(NamedTuple):
    """Laminar groups (any two are disjoint or nested), which a greedy choice handles, and the other limits.

    Attributes:
        members: the offers of all laminar groups, inner groups first. Unsigned, which indexes faster.
        starts: shape (G + 1,), where each group begins in `members`.
        capacities: shape (G,).
        rows: shape (R, J). The space budget and the groups that cross others: rows @ shown ≤ row_limits.
        has_rows: True or None. None is a type of its own, for which Numba need not compile the search.
    """

    members: NDArray[np.uint32]
    starts: NDArray[np.uint32]
    capacities: IntArray
    rows: FloatArray
    row_limits: FloatArray
    has_rows: bool | None


def pack(space: FloatArray, budget: float, groups: Sequence[Group]) -> PackedLimits:
    """Packs a space budget and groups."""
    implied, needs_row = groups_of_budget(space, budget)
    laminar, crossing = split_laminar([*groups, *implied], len(space))
    rows = [np.bincount(members, minlength=len(space)) for members, _ in crossing]
    row_limits = [float(capacity) for _, capacity in crossing]
    return PackedLimits(
        np.concatenate([np.zeros(0), *(members for members, _ in laminar)]).astype(np.uint32),
        np.cumsum([0, *(len(members) for members, _ in laminar)]).astype(np.uint32),
        np.array([capacity for _, capacity in laminar], dtype=np.int64),
        np.array([space] * needs_row + rows, dtype=np.float64).reshape(needs_row + len(rows), len(space)),
        np.array([budget * _BUDGET_SLACK] * needs_row + row_limits, dtype=np.float64),
        needs_row or bool(crossing) or None,
    )


def groups_of_budget(space: FloatArray, budget: float) -> tuple[list[Group], bool]:
    """The size limit that a budget implies, and whether the budget says more than that."""
    ascending = np.sort(space)
    most = int(np.searchsorted(np.cumsum(ascending), budget * _BUDGET_SLACK, side="right"))
    if most == len(space):
        return [], False
    return [(np.arange(len(space)), most)], bool(ascending[::-1][:most].sum() > budget * _BUDGET_SLACK)


def split_laminar(groups: Sequence[Group], offers: int) -> tuple[list[Group], list[Group]]:
    """A laminar family among the groups, inner groups first, and the groups that cross it."""
    laminar: list[Group] = []
    crossing: list[Group] = []
    outermost = np.full(offers, -1)
    for members, capacity in sorted(groups, key=lambda group: len(group[0])):
        owners = outermost[members]
        owners = owners[owners >= 0]
        if sum(len(laminar[owner][0]) for owner in set(owners.tolist())) == len(owners):
            outermost[members] = len(laminar)
            laminar.append((members, capacity))
        else:
            crossing.append((members, capacity))
    return laminar, crossing


def is_unimodular(groups: Sequence[Group], offers: int) -> bool:
    """Whether the groups are intervals of offers or form two laminar families.

    Either makes their rows totally unimodular. The test is sufficient, not necessary.
    """
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    if not split_laminar(groups, offers)[1] or all(np.ptp(each) + 1 == len(each) for each, _ in groups):
        return True
    incidence = np.array([np.bincount(members, minlength=offers) for members, _ in groups], dtype=np.float64)
    shared, sizes = incidence @ incidence.T, incidence.sum(axis=1)
    crosses = sparse.csr_array((shared > 0) & (shared < np.minimum.outer(sizes, sizes)))
    # A graph has two colours exactly if no vertex is joined to its own copy in the bipartite double cover.
    _, component = connected_components(sparse.block_array([[None, crosses], [crosses, None]]))
    return bool((component[: len(groups)] != component[len(groups) :]).all())
