"""Which sets of offers may be shown together."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.model.choice.packing import PackedLimits, pack


@dataclass(frozen=True, eq=False)
class Limits:
    """An assortment S is allowed if Σ_{j∈S} space_j ≤ budget, and |S ∩ group| ≤ capacity for each group.

    Attributes:
        space: shape (J,).
        groups: pairs of offer indices and a capacity. A size limit, a quota and a price menu are all groups.
    """

    space: FloatArray
    budget: float = np.inf
    groups: tuple[tuple[IntArray, int], ...] = ()

    @classmethod
    def none(cls, offers: int) -> "Limits":
        """Limits that allow every assortment."""
        return cls(np.ones(offers))

    def with_groups(self, groups: Iterable[tuple[IntArray, int]]) -> "Limits":
        """These limits and more. Groups that can never bind are left out."""
        binding = tuple((members, capacity) for members, capacity in groups if len(members) > capacity)
        return replace(self, groups=self.groups + binding)

    @cached_property
    def has_budget(self) -> bool:
        """Whether the space budget can bind."""
        return bool(self.space.sum() > self.budget)

    @cached_property
    def packed(self) -> PackedLimits:
        """These limits as compiled code takes them."""
        return pack(self.space, self.budget, self.groups)

    @cached_property
    def packed_for_search(self) -> PackedLimits:
        """`packed` with one type for all limits, so that a solver that always searches is compiled once."""
        return self.packed._replace(has_rows=True)

    @property
    def is_free(self) -> bool:
        """Whether every assortment is allowed."""
        return not self.groups and not self.has_budget

    def allows(self, shown: BoolArray) -> bool:
        """Whether this assortment obeys every limit."""
        fits = self.space[shown].sum() <= self.budget * (1 + 1e-12)
        return bool(fits) and all(shown[members].sum() <= capacity for members, capacity in self.groups)
