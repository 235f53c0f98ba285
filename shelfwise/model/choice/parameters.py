"""How a model declares its parameters, so that checks, problem files and tables need not know the model."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from shelfwise.base.arrays import FloatArray
from shelfwise.errors import InputError

OFFERS = "offer"

# Probabilities that were rounded for a file may miss a sum of 1 by this much.
ROUNDING = 1e-5
# Beyond this, a product of a weight and a price could overflow.
LARGEST = 1e100


@dataclass(frozen=True)
class Parameter:
    """An array of finite numbers that are not negative.

    Attributes:
        axes: what each of its one or two axes runs over. Axes with the same name have the same length.
        whole: whether the entries are integers.
    """

    axes: tuple[str, ...] = (OFFERS,)
    whole: bool = False

    def array(self, name: str, values: object) -> np.ndarray:
        """A copy of `values` in the layout that compiled code expects."""
        try:
            array = np.array(values, dtype=np.float64, order="C")
        except (ValueError, TypeError, OverflowError) as error:
            remedy = "Give numbers only, and as many in every row."
            raise InputError("This is not a rectangular array of numbers", remedy, place=name) from error
        if array.ndim != len(self.axes):
            shape = " of lists" * (len(self.axes) - 1)
            remedy = f"Give one number for each {' and '.join(self.axes)}."
            raise InputError(f"This must be a list{shape} of numbers", remedy, place=name)
        if not self.whole:
            return array
        valid = (array == np.floor(array)) & (np.abs(array) < 2**53)
        refuse_first(~valid, array, name, "is not a whole number", "Count from 0.")
        return array.astype(np.int64)


def refuse_first(bad: np.ndarray, values: np.ndarray, name: str, fault: str, remedy: str) -> None:
    """Raises for the first entry of `values` that is `bad`, with its place and how many more there are."""
    if bad.any():
        index = np.unravel_index(bad.argmax(), bad.shape)
        others = f", like {bad.sum() - 1} more" if bad.sum() > 1 else ""
        place = name + "".join(f"[{position}]" for position in index)
        raise InputError(f"{values[index]:.10g} {fault}{others}", remedy, place=place)


def check_amounts(values: np.ndarray, name: str) -> None:
    """Refuses NaN, infinite and negative entries."""
    if values.size and not 0 <= values.min() <= values.max() <= LARGEST:
        refuse_first(~np.isfinite(values), values, name, "is not a finite number", "Give a number.")
        refuse_first(values < 0, values, name, "is negative", "Give 0 or more.")
        refuse_first(values > LARGEST, values, name, "is too large", f"Give at most {LARGEST:g}.")


def check_total(probabilities: FloatArray, name: str, *, complete: bool) -> None:
    """Refuses probabilities that sum past 1, or short of it if they must be `complete`."""
    total = probabilities.sum()
    if total > 1 + ROUNDING or (complete and total < 1 - ROUNDING):
        remedy = f"Scale them to a sum of {'1' if complete else 'at most 1'}."
        raise InputError(f"These probabilities sum to {total:.8g}", remedy, place=name)


def check_arrays(model: object, parameters: Mapping[str, Parameter], offers: int) -> None:
    """Checks the lengths and the entries of a model's parameters."""
    lengths = {OFFERS: offers}
    for name, parameter in parameters.items():
        array = getattr(model, name)
        for axis, length in zip(parameter.axes, array.shape, strict=True):
            if length != lengths.setdefault(axis, length):
                cause = f"There are {length} entries for {lengths[axis]} {axis}s"
                raise InputError(cause, f"Give one for each {axis}, in their order.", place=name)
        check_amounts(array, name)
