"""The Markov chain choice model of Blanchet, Gallego and Goyal (2016)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.errors import InputError
from shelfwise.model.choice.limits import Limits
from shelfwise.model.choice.markov_search import purchases, solve, swept
from shelfwise.model.choice.model import Assortment, ChoiceModel, SalesPolytope
from shelfwise.model.choice.parameters import OFFERS, Parameter, check_arrays, check_total
from shelfwise.model.choice.tree import node_limit

# The work limit, in nodes × offers³.
_WORK = 400_000_000
# A smaller chance of leaving is what rounding makes of a row that sums to 1.
_NO_EXIT = 1e-12


class _Chains(NamedTuple):
    """Compiled through `stacked`. Naming shelfwise.base.compiled here lets a change to this file renew the cache."""

    chains: FloatArray
    nodes: int

    def show_best(self, row: int, margins: FloatArray, shown: BoolArray, limits: tuple[Any, ...]) -> None:
        solve(self.chains[row], margins, self.nodes, shown, limits)

    def sales(self, row: int, shown: BoolArray) -> FloatArray:
        return purchases(self.chains[row], shown)


@dataclass(frozen=True, eq=False)
class MarkovChain(ChoiceModel):
    """A customer buys the offer that they want if it is shown, and otherwise wants another, or leaves.

    Attributes:
        first_choice: λ, shape (J,), the chance of wanting each offer first.
        transitions: P, shape (J, J), by [from, to]. What a row lacks of 1 is the chance of leaving.
    """

    first_choice: FloatArray
    transitions: FloatArray

    parameters: ClassVar = {"first_choice": Parameter(), "transitions": Parameter((OFFERS, OFFERS))}

    @cached_property
    def _chain(self) -> FloatArray:
        """Shape (J + 1, J + 1): P, with a last row for arriving and a last column for leaving."""
        check_arrays(self, self.parameters, self.offer_count)
        moves = np.vstack([self.transitions, self.first_choice])
        totals = moves.sum(axis=1, keepdims=True)
        return np.hstack([moves / np.maximum(totals, 1), np.where(1 - totals > _NO_EXIT, 1 - totals, 0.0)])

    @cached_property
    def _visits(self) -> FloatArray:
        """Shape (J + 1, J): with nothing shown, the visits to each offer from each offer and from arrival."""
        return swept(self._chain, np.ones(self.offer_count, dtype=np.bool_))[:, :-1]

    @property
    def offer_count(self) -> int:
        return len(self.first_choice)

    def probabilities(self, shown: BoolArray) -> FloatArray:
        return purchases(self._chain, np.broadcast_to(shown, self.offer_count).astype(np.bool_))

    def solo_probabilities(self) -> FloatArray:
        return self._visits[-1] / self._visits.diagonal()

    def best_assortment(self, margins: FloatArray, limits: Limits) -> Assortment:
        return self._search(margins, limits, self._most_nodes(limits))

    def quick_assortment(self, margins: FloatArray, limits: Limits) -> Assortment:
        """The root of the search alone: an assortment that no single change improves."""
        return self._search(margins, limits, 1)

    def static_cost(self, limits: Limits) -> float:
        offers = self.offer_count
        return (20 + offers**3 / 3000) * min(2 ** min(offers / 4.7, 30), self._most_nodes(limits))

    def _most_nodes(self, limits: Limits) -> int:
        return 1 if limits.is_free else node_limit(_WORK, max(self.offer_count, 20) ** 3)

    def _search(self, margins: FloatArray, limits: Limits, nodes: int) -> Assortment:
        margins = self.checked_margins(margins, limits)
        shown = np.zeros(len(margins), dtype=np.bool_)
        return Assortment(shown, *solve(self._chain, margins, nodes, shown, tuple(limits.packed_for_search)))

    @classmethod
    def stacked(cls, models: Sequence[Self], limits: Limits) -> _Chains:
        return _Chains(np.array([model._chain for model in models]), models[0]._most_nodes(limits))

    def restrict(self, offers: IntArray) -> "MarkovChain":
        chain = swept(self._chain, ~np.isin(np.arange(self.offer_count), offers))
        return MarkovChain(chain[-1, offers], chain[np.ix_(offers, offers)])

    def sales_polytope(self, limits: Limits) -> SalesPolytope | None:
        """The visits to offers that are not shown are N(λ − w) with N = (I − Pᵀ)⁻¹, so N w ≤ N λ."""
        from scipy import sparse

        if not limits.is_free:
            return None
        reached = self._visits[-1] > 0
        exposure = (self._visits[:-1] * reached[:, None]).T[reached] / self._visits[-1, reached, None]
        return SalesPolytope(sparse.csr_array(exposure), np.zeros(self.offer_count), 1.0)

    def check(self, offers: int) -> None:
        super().check(offers)
        check_total(self.first_choice, "first_choice", complete=False)
        fullest = self.transitions.sum(axis=1).argmax()
        check_total(self.transitions[fullest], f"transitions[{fullest}]", complete=False)
        can_leave = newly = self._chain[:-1, -1] > 0
        while newly.any():
            newly = self.transitions[:, newly].any(axis=1) & ~can_leave
            can_leave = can_leave | newly
        if not can_leave.all():
            trapped = np.flatnonzero(~can_leave).tolist()
            raise InputError(
                f"The chain never ends: a customer who finds none of the offers {trapped[:12]} never leaves",
                "Make one of their rows sum to less than 1.",
                place=f"transitions[{trapped[0]}]",
            )
