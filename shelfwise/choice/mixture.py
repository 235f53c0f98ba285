"""A finite mixture of logit models, whose best assortment is NP-hard to find."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from shelfwise.arrays import BoolArray, FloatArray, IntArray
from shelfwise.choice import tree as search
from shelfwise.choice.compiled import compiled, in_place
from shelfwise.choice.kernel import earned_by
from shelfwise.choice.limits import Limits
from shelfwise.choice.linear import (
    JUST_ABOVE,
    Workspace,
    hide_misfits,
    new_workspace,
    offender,
    pick_best,
    relax,
)
from shelfwise.choice.model import Assortment, ChoiceModel
from shelfwise.choice.packing import PackedLimits
from shelfwise.choice.parameters import OFFERS, Parameter, check_total
from shelfwise.choice.tree import node_limit

# The work limit, in nodes × segments × offers.
_WORK = 2_000_000
# Makes a segment's preference count even where it gains nothing by it.
_TIE = 1e-300


@dataclass(frozen=True, eq=False)
class LogitMixture(ChoiceModel):
    """φ_j(S) = Σ_g shares_g · v_gj / (1 + Σ_{i∈S} v_gi). The customer's segment g is not observed.

    Attributes:
        shares: shape (G,), summing to 1.
        weights: v, shape (G, J).
    """

    shares: FloatArray
    weights: FloatArray

    parameters: ClassVar = {"shares": Parameter(("segment",)), "weights": Parameter(("segment", OFFERS))}

    @cached_property
    def _shares(self) -> FloatArray:
        """Rounded shares may sum to a little over 1."""
        return self.shares / max(self.shares.sum(), 1.0)

    @property
    def offer_count(self) -> int:
        return int(self.weights.shape[1])

    def probabilities(self, shown: BoolArray) -> FloatArray:
        return (self._shares / (1 + self.weights @ shown)) @ self.weights * shown

    def solo_probabilities(self) -> FloatArray:
        return self._shares @ (self.weights / (1 + self.weights))

    def best_assortment(self, margins: FloatArray, limits: Limits) -> Assortment:
        margins = self.checked_margins(margins, limits)
        shown, nodes = np.zeros(len(margins), dtype=np.bool_), node_limit(_WORK, self.weights.size)
        return Assortment(
            shown, *_solve(self._shares, self.weights, margins, nodes, shown, *limits.packed_for_search)
        )

    def restrict(self, offers: IntArray) -> "LogitMixture":
        return LogitMixture(self.shares, self.weights[:, offers])

    def check(self, offers: int) -> None:
        super().check(offers)
        check_total(self.shares, "shares", complete=True)


@compiled
def _solve(
    shares: FloatArray,
    weights: FloatArray,
    margins: FloatArray,
    nodes: int,
    shown: BoolArray,
    *packed: Any,
) -> tuple[float, float]:
    """Branch and bound.

    At a node let z be the most that a segment can earn. It earns z + (Σ_S v_j (m_j − z) − z) / (1 + Σ_S v_j),
    and as the numerator is not positive, the largest possible denominator gives a bound that is linear in S.
    The sum of these over the segments has one assortment for all of them, and so counts their disagreement.
    """
    limits, offers = PackedLimits(*packed), len(margins)
    tree, work = search.new_tree(offers, nodes), new_workspace(limits)
    gains, own, liked, disliked = np.zeros(offers), np.zeros(offers), np.zeros(offers), np.zeros(offers)
    levels, wanted = np.zeros(len(shares)), np.zeros(weights.shape, np.bool_)
    best, decided = 0.0, tree.decided
    search.start(tree, np.inf)
    while True:
        hide_misfits(decided, limits)
        search.hide_losers(decided, margins)
        gains[:], liked[:], disliked[:], bound = 0.0, 0.0, 0.0, 0.0
        for segment, attractions in enumerate(weights):
            level = _segment_best(
                attractions, margins, decided, limits, work, own, levels[segment], wanted[segment]
            )
            levels[segment] = level
            scale = shares[segment] / (1 + pick_best(attractions, decided, limits, work))
            bound += level * (shares[segment] - scale)
            for offer in range(offers):
                gain = scale * attractions[offer] * (margins[offer] - level)
                gains[offer] += gain
                side = liked if wanted[segment, offer] else disliked
                side[offer] += shares[segment] * attractions[offer] * abs(margins[offer] - level) + _TIE
        total, split = relax(gains, decided, limits, work)
        best = _keep_better(shares, weights, margins, work.picked, best, shown)

        disputed, strongest = -1, 0.0
        for offer in range(offers):
            if decided[offer] == search.OPEN and min(liked[offer], disliked[offer]) > strongest:
                disputed, strongest = offer, min(liked[offer], disliked[offer])
        if disputed < 0 and split < 0:
            # All segments want the same, which settles the node if it is allowed.
            split = offender(wanted[0], decided, limits, gains)
            if split < 0:
                best = _keep_better(shares, weights, margins, wanted[0], best, shown)
        if not search.advance(tree, bound + total, split if split >= 0 else disputed, best):
            return best, search.proved_bound(tree, best)


@in_place
def _segment_best(
    weights: FloatArray,
    margins: FloatArray,
    decided: NDArray[np.int8],
    limits: PackedLimits,
    work: Workspace,
    gains: FloatArray,
    level: float,
    wanted: BoolArray,
) -> float:
    """The most that one logit earns under the decisions and the laminar groups, from a first `level`."""
    best = -1.0
    while True:
        for offer in range(len(gains)):
            gains[offer] = weights[offer] * (margins[offer] - level * JUST_ABOVE)
        pick_best(gains, decided, limits, work)
        value = earned_by(work.picked, weights, weights, margins)
        if not value >= best:
            return best
        for offer in range(len(gains)):
            wanted[offer] = work.picked[offer]
        if value == level:
            return value
        level = best = value


@in_place
def _keep_better(
    shares: FloatArray,
    weights: FloatArray,
    margins: FloatArray,
    candidate: BoolArray,
    best: float,
    shown: BoolArray,
) -> float:
    value = 0.0
    for segment in range(len(shares)):
        value += shares[segment] * earned_by(candidate, weights[segment], weights[segment], margins)
    return search.keep_better(candidate, value, shown, best)
