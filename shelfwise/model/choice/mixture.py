"""A finite mixture of logit models, whose best assortment is NP-hard to find."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.compiled import compiled, in_place
from shelfwise.model.choice import tree as search
from shelfwise.model.choice.kernel import earned_by
from shelfwise.model.choice.limits import Limits
from shelfwise.model.choice.linear import JUST_ABOVE, Workspace, hide_misfits, new_workspace, relax
from shelfwise.model.choice.model import Assortment, ChoiceModel
from shelfwise.model.choice.packing import PackedLimits
from shelfwise.model.choice.parameters import OFFERS, Parameter, check_total
from shelfwise.model.choice.stacked import padded
from shelfwise.model.choice.tree import node_limit

# The work limit, in nodes × segments × offers.
_WORK = 2_000_000
# Makes a segment's preference count even where it gains nothing by it.
_TIE = 1e-300


class _Mixtures(NamedTuple):
    shares: FloatArray
    weights: FloatArray
    segments: IntArray
    nodes: IntArray

    def show_best(self, row: int, margins: FloatArray, shown: BoolArray, limits: tuple[Any, ...]) -> None:
        count = self.segments[row]
        _solve(self.shares[row][:count], self.weights[row][:count], margins, self.nodes[row], shown, limits)

    def sales(self, row: int, shown: BoolArray) -> FloatArray:
        bought = np.zeros(len(shown))
        for segment in range(self.segments[row]):
            weights, crowd = self.weights[row, segment], 1.0
            for offer in range(len(shown)):
                crowd += weights[offer] * shown[offer]
            for offer in range(len(shown)):
                bought[offer] += self.shares[row, segment] / crowd * weights[offer] * shown[offer]
        return bought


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
        self.check(self.offer_count)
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
            shown, *_solve(self._shares, self.weights, margins, nodes, shown, tuple(limits.packed_for_search))
        )

    def static_cost(self, limits: Limits) -> float:
        nodes = min(self.offer_count**2 / 10, node_limit(_WORK, self.weights.size))
        return 10 + nodes * self.weights.size / (8 if len(limits.packed.rows) else 80)

    @classmethod
    def stacked(cls, models: Sequence[Self], limits: Limits) -> _Mixtures:
        return _Mixtures(
            padded([model._shares for model in models], 0.0),
            padded([model.weights for model in models], 0.0),
            np.array([len(model.shares) for model in models]),
            np.array([node_limit(_WORK, model.weights.size) for model in models]),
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
    packed: tuple[Any, ...],
) -> tuple[float, float]:
    """Branch and bound.

    For any z, a segment earns z + (Σ_S v_j (m_j − z) − z) / (1 + Σ_S v_j). If z is the most that it can earn
    at the node, the numerator is not positive, so the largest possible denominator gives a bound that is
    linear in S. The sum of these has one assortment for all segments, and so counts their disagreement.
    Where z falls short of that most, the excess of the numerator gets the smallest denominator.
    """
    limits, offers = PackedLimits(*packed), len(margins)
    tree, work = search.new_tree(offers, nodes), new_workspace(limits)
    gains, own, liked, disliked = np.zeros(offers), np.zeros(offers), np.zeros(offers), np.zeros(offers)
    best, decided, levels = 0.0, tree.decided, np.zeros(len(shares))
    search.start(tree, np.inf)
    while True:
        hide_misfits(decided, limits)
        search.hide_losers(decided, margins)
        gains[:], liked[:], disliked[:] = 0.0, 0.0, 0.0
        bound, fractional = 0.0, -1
        for segment, attractions in enumerate(weights):
            share, least_crowd = shares[segment], 1.0
            scale = share / (1 + relax(attractions, decided, limits, work)[0])
            level, excess, split = _segment_best(
                attractions, margins, decided, limits, work, own, levels[segment]
            )
            levels[segment], fractional = level, max(fractional, split)
            for offer in range(offers):
                surplus = (
                    attractions[offer] * (margins[offer] - level) if decided[offer] != search.HIDDEN else 0.0
                )
                gains[offer] += scale * surplus
                side = liked if work.picked[offer] else disliked
                side[offer] += share * abs(surplus) + _TIE
                least_crowd += attractions[offer] * (decided[offer] == search.SHOWN)
            bound += level * (share - scale) + excess * (share / least_crowd - scale)
        best = _keep_better(shares, weights, margins, work.picked, best, shown)
        total, split = relax(gains, decided, limits, work)
        best = _keep_better(shares, weights, margins, work.picked, best, shown)

        strongest = 0.0
        for offer in range(offers):
            if decided[offer] == search.OPEN and min(liked[offer], disliked[offer]) > strongest:
                split, strongest = offer, min(liked[offer], disliked[offer])
        if not search.advance(tree, bound + total, split if split >= 0 else fractional, best):
            return best, search.proved_bound(tree, best)


@in_place
def _segment_best(
    weights: FloatArray,
    margins: FloatArray,
    decided: NDArray[np.int8],
    limits: PackedLimits,
    work: Workspace,
    gains: FloatArray,
    guess: float,
) -> tuple[float, float, int]:
    """Fixed-point passes for one logit at a node, which leave an allowed assortment in `work.picked`.

    Returns the level z reached, a bound on Σ_S v_j (m_j − z) − z, and an offer to split on if that is not 0.
    """
    level, earned = guess, False
    while True:
        for offer in range(len(gains)):
            gains[offer] = weights[offer] * (margins[offer] - level * JUST_ABOVE)
        total, split = relax(gains, decided, limits, work)
        value = earned_by(work.picked, weights, weights, margins)
        if value == level or (earned and not value > level):
            return level * JUST_ABOVE, max(total - level, 0.0), split
        level, earned = value, True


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
