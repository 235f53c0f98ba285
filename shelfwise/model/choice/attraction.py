"""What the models of the form φ_j(S) = weights_j / (1 + Σ_{i∈S} crowding_i) have in common."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.model.choice.kernel import bound_rows, solve_one
from shelfwise.model.choice.limits import Limits
from shelfwise.model.choice.model import Assortment, Attraction, ChoiceModel, SalesPolytope
from shelfwise.model.choice.packing import groups_of_budget, is_unimodular


class AttractionModel(ChoiceModel):
    """A model that only has to give its attraction form."""

    @cached_property
    @abstractmethod
    def _form(self) -> Attraction:
        """The weights and the crowding, with 0 ≤ crowding ≤ weights."""

    def attraction(self) -> Attraction:
        return self._form

    @property
    def offer_count(self) -> int:
        return len(self._form.weights)

    def probabilities(self, shown: BoolArray) -> FloatArray:
        form = self._form
        return form.weights * shown / (1 + form.crowding @ shown)

    def solo_probabilities(self) -> FloatArray:
        form = self._form
        return form.weights / (1 + form.crowding)

    def best_assortment(self, margins: FloatArray, limits: Limits) -> Assortment:
        form, margins = self._form, self.checked_margins(margins, limits)
        shown = np.zeros(len(margins), dtype=np.bool_)
        return Assortment(shown, *solve_one(form.weights, form.crowding, margins, shown, *limits.packed))

    def static_cost(self, limits: Limits) -> float:
        offers = self.offer_count
        return 5 + offers / 40 + len(limits.packed.rows) * offers**2 / 30

    def best_bounds(self, margins: FloatArray, limits: Limits) -> FloatArray:
        form = self._form
        return bound_rows(form.weights, form.crowding, self.checked_margins(margins, limits), *limits.packed)

    def sales_polytope(self, limits: Limits) -> SalesPolytope | None:
        """With y = 1/(1 + Σ crowding): w_j/weights_j ≤ y, and Σ_{j∈group} w_j/weights_j ≤ capacity · y.

        The ratios w_j/(weights_j · y) lie in the polytope of the groups. If that is totally unimodular, its
        corners are assortments, and so the rows are exact.
        """
        from scipy import sparse

        form, offers = self._form, self.offer_count
        implied, needs_row = groups_of_budget(limits.space, limits.budget)
        groups = [*limits.groups, *implied]
        if needs_row or any(capacity == 0 for _, capacity in groups) or not is_unimodular(groups, offers):
            return None
        inverse = np.divide(1.0, form.weights, out=np.zeros(offers), where=form.weights > 0)
        columns = np.concatenate([np.arange(offers), *(members for members, _ in groups)])
        entries = np.concatenate([inverse, *(inverse[members] / capacity for members, capacity in groups)])
        starts = np.cumsum([0] + [1] * offers + [len(members) for members, _ in groups])
        exposure = sparse.csr_array((entries, columns, starts), shape=(offers + len(groups), offers))
        exposure.eliminate_zeros()
        usage = np.divide(form.crowding, form.weights, out=np.ones(offers), where=form.weights > 0)
        return SalesPolytope(exposure, usage, 1.0)


@dataclass(frozen=True, eq=False)
class _GivenForm(AttractionModel):
    weights: FloatArray
    crowding: FloatArray

    @cached_property
    def _form(self) -> Attraction:
        return Attraction(self.weights, self.crowding)

    def restrict(self, offers: IntArray) -> "_GivenForm":
        return _GivenForm(self.weights[offers], self.crowding[offers])


def with_substitution(model: ChoiceModel, share: float) -> ChoiceModel:
    """The model with its crowding times `share`, or as it is if it has no attraction form.

    It serves to rank assortments only: its purchase probabilities may add up to more than 1.
    """
    form = model.attraction()
    return model if form is None else _GivenForm(form.weights, form.crowding * share)
