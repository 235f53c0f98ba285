"""A base for models that give nothing but their probabilities."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.errors import InputError
from shelfwise.model.choice.limits import Limits
from shelfwise.model.choice.model import Assortment, ChoiceModel

MAX_ASSORTMENTS = 2**17


class EnumeratedModel(ChoiceModel):
    """Finds the best assortment by listing all that are allowed: exact for any model, if they are few."""

    @cached_property
    def _listed(self) -> "WeakKeyDictionary[Limits, tuple[BoolArray, FloatArray]]":
        return WeakKeyDictionary()

    def best_assortment(self, margins: FloatArray, limits: Limits) -> Assortment:
        margins = self.checked_margins(margins, limits)
        if limits not in self._listed:
            listed = allowed_assortments(limits)
            self._listed[limits] = listed, np.array([self.probabilities(shown) for shown in listed])
        assortments, probabilities = self._listed[limits]
        values = probabilities @ np.maximum(margins, 0.0)
        values[assortments[:, margins <= 0].any(axis=1)] = -np.inf
        return Assortment(assortments[values.argmax()].copy(), float(values.max()), float(values.max()))

    def check_limits(self, limits: Limits) -> None:
        allowed_assortments(limits)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_listed"}


def allowed_assortments(limits: Limits) -> BoolArray:
    """Shape (N, J), the empty assortment first. Refuses more than `MAX_ASSORTMENTS`."""
    listed = np.zeros((1, len(limits.space)), dtype=np.bool_)
    for offer in range(len(limits.space)):
        fits = listed @ limits.space + limits.space[offer] <= limits.budget * (1 + 1e-12)
        for members, capacity in limits.groups:
            if offer in members:
                fits &= listed[:, members].sum(axis=1) < capacity
        grown = listed[fits]
        grown[:, offer] = True
        listed = np.concatenate([listed, grown])
        if len(listed) > MAX_ASSORTMENTS:
            raise InputError(
                f"This model lists every assortment, and the limits allow more than {MAX_ASSORTMENTS:,}",
                "Set a lower max_assortment_size, or give the model a `best_assortment` of its own.",
            )
    return listed
