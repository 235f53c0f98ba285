"""The nested logit model, in the form of Davis, Gallego and Topaloglu (2014)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.model.choice.limits import Limits
from shelfwise.model.choice.model import Assortment, ChoiceModel
from shelfwise.model.choice.nested_search import Nests, purchases, solve
from shelfwise.model.choice.parameters import Parameter, refuse_first
from shelfwise.model.choice.stacked import padded
from shelfwise.model.choice.tree import node_limit

# The work limit, in nodes × offers².
_WORK = 6_000_000


class _NestedLogits(NamedTuple):
    """Compiled through `stacked`. Naming shelfwise.base.compiled here lets a change to this file renew the cache."""

    weights: FloatArray
    nests: IntArray
    powers: FloatArray
    nodes: int

    def show_best(self, row: int, margins: FloatArray, shown: BoolArray, limits: tuple[Any, ...]) -> None:
        solve(Nests(self.weights[row], self.nests[row], self.powers[row]), margins, self.nodes, shown, limits)

    def sales(self, row: int, shown: BoolArray) -> FloatArray:
        return purchases(self.weights[row], self.nests[row], self.powers[row], shown)


@dataclass(frozen=True, eq=False)
class NestedLogit(ChoiceModel):
    """φ_j(S) = (v_j / V_n) · V_n^γ_n / (1 + Σ_k V_k^γ_k), where j is in nest n and V_n = Σ_{i∈S∩n} v_i.

    Attributes:
        weights: v, shape (J,).
        nests: shape (J,), for each offer an index into `dissimilarities`.
        dissimilarities: γ in (0, 1], shape (N,). The lower it is, the more alike the offers of the nest
            are. With all at 1 this is the logit.
    """

    weights: FloatArray
    nests: IntArray
    dissimilarities: FloatArray

    parameters: ClassVar = {
        "weights": Parameter(),
        "nests": Parameter(whole=True),
        "dissimilarities": Parameter(("nest",)),
    }

    @cached_property
    def _arrays(self) -> Nests:
        """Checked, since compiled code trusts its indices."""
        self.check(self.offer_count)
        return Nests(self.weights, self.nests, self.dissimilarities)

    @property
    def offer_count(self) -> int:
        return len(self.weights)

    def probabilities(self, shown: BoolArray) -> FloatArray:
        shown = np.broadcast_to(shown, self.offer_count).astype(np.bool_)
        return purchases(*self._arrays, shown)

    def solo_probabilities(self) -> FloatArray:
        alone = self.weights ** self.dissimilarities[self.nests]
        return alone / (1 + alone)

    def best_assortment(self, margins: FloatArray, limits: Limits) -> Assortment:
        margins = self.checked_margins(margins, limits)
        shown = np.zeros(len(margins), dtype=np.bool_)
        nodes = self._most_nodes(limits)
        return Assortment(shown, *solve(self._arrays, margins, nodes, shown, tuple(limits.packed_for_search)))

    def static_cost(self, limits: Limits) -> float:
        offers = self.offer_count
        nodes = offers if len(limits.packed.rows) else 1 if limits.is_free else offers / 6
        return (20 + offers**2 / 30) * min(nodes, node_limit(_WORK, offers**2))

    def _most_nodes(self, limits: Limits) -> int:
        return 1 if limits.is_free else node_limit(_WORK, max(self.offer_count, 20) ** 2)

    @classmethod
    def stacked(cls, models: Sequence[Self], limits: Limits) -> _NestedLogits:
        weights, nests, powers = zip(*(model._arrays for model in models), strict=True)
        return _NestedLogits(
            np.array(weights), np.array(nests), padded(powers, 1.0), models[0]._most_nodes(limits)
        )

    def restrict(self, offers: IntArray) -> "NestedLogit":
        return NestedLogit(self.weights[offers], self.nests[offers], self.dissimilarities)

    def check(self, offers: int) -> None:
        super().check(offers)
        powers = self.dissimilarities
        remedy = f"Give an index into dissimilarities, which has {len(powers)} entries, counting from 0."
        refuse_first(self.nests >= len(powers), self.nests, "nests", "is no nest", remedy)
        refuse_first(powers == 0, powers, "dissimilarities", "is too low", "Give a number above 0.")
        remedy = (
            "Give at most 1: beyond that, showing an offer can raise another's sales, and no bound holds."
        )
        refuse_first(powers > 1, powers, "dissimilarities", "is above 1", remedy)
