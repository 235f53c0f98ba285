"""The general attraction model of Gallego, Ratliff and Shebalov (2015)."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.model.choice.attraction import AttractionModel
from shelfwise.model.choice.model import Attraction
from shelfwise.model.choice.parameters import Parameter, refuse_first


@dataclass(frozen=True, eq=False)
class GeneralAttraction(AttractionModel):
    """φ_j(S) = v_j / (1 + Σ_{i∈S} v_i + Σ_{i∉S} s_i): an offer that is not shown still draws customers away.

    Attributes:
        weights: v, shape (J,).
        shadow_weights: s ≤ v, shape (J,). With s = 0 this is the logit, with s = v independent demand.
    """

    weights: FloatArray
    shadow_weights: FloatArray

    parameters: ClassVar = {"weights": Parameter(), "shadow_weights": Parameter()}

    @cached_property
    def _form(self) -> Attraction:
        outside = 1 + self.shadow_weights.sum()
        return Attraction(self.weights / outside, (self.weights - self.shadow_weights) / outside)

    def restrict(self, offers: IntArray) -> "GeneralAttraction":
        outside = 1 + np.delete(self.shadow_weights, offers).sum()
        return GeneralAttraction(self.weights[offers] / outside, self.shadow_weights[offers] / outside)

    def check(self, offers: int) -> None:
        super().check(offers)
        refuse_first(
            self.shadow_weights > self.weights,
            self.shadow_weights,
            "shadow_weights",
            "is above the offer's weight",
            "Lower it to the weight at most: showing the offer would otherwise raise the others' sales.",
        )
