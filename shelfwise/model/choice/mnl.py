"""The multinomial logit model."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.model.choice.attraction import AttractionModel
from shelfwise.model.choice.model import Attraction
from shelfwise.model.choice.parameters import Parameter


@dataclass(frozen=True, eq=False)
class Logit(AttractionModel):
    """φ_j(S) = v_j / (1 + Σ_{i∈S} v_i).

    Attributes:
        weights: v, shape (J,), relative to a no-purchase weight of 1.
    """

    weights: FloatArray

    parameters: ClassVar = {"weights": Parameter()}

    @cached_property
    def _form(self) -> Attraction:
        return Attraction(self.weights, self.weights)

    def restrict(self, offers: IntArray) -> "Logit":
        return Logit(self.weights[offers])
