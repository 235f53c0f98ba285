"""How compiled loops call the models that have no attraction form.

A model's `stacked` gives a named tuple of arrays, with a row for each customer type, whose class has the two
methods below. Numba compiles a loop once for each such class, and only when it is first met. Every file with such a
class must name shelfwise.base.compiled, which is how the cache learns of its changes.
"""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numba.extending import overload

from shelfwise.base.arrays import BoolArray, FloatArray


class Stacked(Protocol):
    def show_best(self, row: int, margins: FloatArray, shown: BoolArray, limits: tuple[Any, ...]) -> None:
        """Fills an empty `shown` as `best_assortment` would, under the fields of `Limits.packed_for_search`."""

    def sales(self, row: int, shown: BoolArray) -> FloatArray:
        """φ(S)."""


def padded(arrays: Sequence[FloatArray], filler: float) -> FloatArray:
    """Stacks arrays whose first axes differ in length."""
    stack = np.full((len(arrays), max(map(len, arrays)), *arrays[0].shape[1:]), filler)
    for row, array in zip(stack, arrays, strict=True):
        row[: len(array)] = array
    return stack


def show_best(
    self: Stacked, row: int, margins: FloatArray, shown: BoolArray, limits: tuple[Any, ...]
) -> None:
    self.show_best(row, margins, shown, limits)


def sales(self: Stacked, row: int, shown: BoolArray) -> FloatArray:
    return self.sales(row, shown)


# Numba compiles no methods of a named tuple by itself. Without `strict` it lets the annotations differ.
@overload(show_best, strict=False)
def _show_best(self: Any, row: Any, margins: Any, shown: Any, limits: Any) -> Any:
    return self.instance_class.show_best


@overload(sales, strict=False)
def _sales(self: Any, row: Any, shown: Any) -> Any:
    return self.instance_class.sales
