"""Purchase probabilities and the best assortment under the nested logit.

An assortment earns more than z exactly if Σ_n V_n^(γ_n − 1) Σ_{j∈S∩n} v_j (m_j − z) > z. In an optimum, each
nest's part maximises Σ v_j (m_j − u) for some u ≥ z, so a short list of candidates per nest holds it (Gallego
and Topaloglu 2014), and a dynamic program shares a size limit among the nests (Feldman and Topaloglu 2015).
Branch and bound deals with the other limits that span nests.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.compiled import compiled, in_place
from shelfwise.model.choice import tree as search
from shelfwise.model.choice.linear import (
    JUST_ABOVE,
    Workspace,
    hide_misfits,
    new_workspace,
    offender,
    pick_best,
    relax,
)
from shelfwise.model.choice.packing import PackedLimits
from shelfwise.model.choice.tree import OPEN, SHOWN


class Nests(NamedTuple):
    weights: FloatArray
    nest_of: IntArray
    powers: FloatArray


class _Node(NamedTuple):
    model: Nests
    margins: FloatArray
    decided: NDArray[np.int8]
    limits: PackedLimits
    work: Workspace
    gains: FloatArray


class _Candidate(NamedTuple):
    """A nest's part: its best `most` open offers at `threshold`. It adds to a numerator and a denominator."""

    nest: int
    most: int
    threshold: float
    earned: float
    attraction: float


@compiled
def purchases(weights: FloatArray, nest_of: IntArray, powers: FloatArray, shown: BoolArray) -> FloatArray:
    """φ(S)."""
    totals, attractions, bought = np.zeros(len(powers)), np.zeros(len(powers)), np.zeros(len(shown))
    for offer, nest in enumerate(nest_of):
        totals[nest] += weights[offer] * shown[offer]
    crowd = 1.0
    for nest in range(len(powers)):
        attractions[nest] = totals[nest] ** powers[nest]
        crowd += attractions[nest]
    for offer, nest in enumerate(nest_of):
        if shown[offer] and weights[offer] > 0:
            bought[offer] = weights[offer] / totals[nest] * attractions[nest] / crowd
    return bought


@compiled
def solve(
    model: Nests, margins: FloatArray, nodes: int, shown: BoolArray, packed: tuple[Any, ...]
) -> tuple[float, float]:
    """Fills `shown`, and returns what it earns and a proved bound.

    A node's bound holds if the node has an optimum of the whole problem, which is all that the proof needs.
    """
    limits, offers = PackedLimits(*packed), len(margins)
    tree, work = search.new_tree(offers, nodes), new_workspace(limits)
    node = _Node(model, margins, tree.decided, limits, work, np.zeros(offers))
    best, gains, relaxed = 0.0, np.zeros(offers), np.zeros(offers, np.bool_)
    search.start(tree, np.inf)
    while True:
        hide_misfits(tree.decided, limits)
        search.hide_losers(tree.decided, margins)
        level = best * JUST_ABOVE
        base, least_crowd = _linear_bound(node, level, gains)
        total, split = relax(gains, tree.decided, limits, work)
        bound = level + (base + total - level) / least_crowd
        if not search.is_settled(bound, best):
            best = search.keep_better(work.picked, _value(node, work.picked), shown, best)
            bound = min(bound, _best_combination(node, best, relaxed))
            split = offender(relaxed, tree.decided, limits, gains)
            if split < 0:
                best = search.keep_better(relaxed, _value(node, relaxed), shown, best)
        if not search.advance(tree, bound, split, best):
            return best, search.proved_bound(tree, best)


@compiled
def _value(node: _Node, shown: BoolArray) -> float:
    bought, value = purchases(node.model.weights, node.model.nest_of, node.model.powers, shown), 0.0
    for offer in range(len(shown)):
        value += bought[offer] * node.margins[offer] if shown[offer] else 0.0
    return value


@compiled
def _linear_bound(node: _Node, level: float, gains: FloatArray) -> tuple[float, float]:
    """Bounds Σ_n V_n^(γ_n − 1) Σ v_j (m_j − level) by base + Σ gains. Returns base and the least 1 + Σ V^γ.

    An open offer earns most when it is the only one added to its nest. What the added offers take from those
    decided to be shown is concave in their weight, and so at least its chord.
    """
    weights, nest_of, powers = node.model
    held, spare, surplus = np.zeros(len(powers)), np.zeros(len(powers)), np.zeros(len(powers))
    for offer, nest in enumerate(nest_of):
        gains[offer] = weights[offer] * max(node.margins[offer] - level, 0.0)
        if node.decided[offer] == SHOWN:
            held[nest] += weights[offer]
            surplus[nest] += gains[offer]
        if node.decided[offer] != OPEN:
            gains[offer] = 0.0
        spare[nest] += weights[offer] * (gains[offer] > 0)
    base, crowd, chord = 0.0, 1.0, np.zeros(len(powers))
    for nest, power in enumerate(powers):
        if held[nest] > 0:
            attraction = held[nest] ** power
            alone = surplus[nest] / held[nest] * attraction
            base, crowd = base + alone, crowd + attraction
            if spare[nest] > 0:
                chord[nest] = alone * (1 - (1 + spare[nest] / held[nest]) ** (power - 1)) / spare[nest]
    for offer, nest in enumerate(nest_of):
        if gains[offer] > 0:
            gains[offer] *= (held[nest] + weights[offer]) ** (powers[nest] - 1)
            gains[offer] -= chord[nest] * weights[offer]
    return base, crowd


@in_place
def _pick_in_nest(node: _Node, nest: int, most: int, threshold: float) -> tuple[float, float, int]:
    """Maximises Σ v_j (m_j − threshold) with at most `most` open offers, into `node.work.picked`.

    Returns Σ v_j and Σ v_j m_j over the nest, and the number of open offers.
    """
    weights, nest_of, _ = node.model
    picked, gains, count = node.work.picked, node.gains, 0
    for offer in range(len(gains)):
        gains[offer] = weights[offer] * (node.margins[offer] - threshold) if nest_of[offer] == nest else 0.0
    pick_best(gains, node.decided, node.limits, node.work)
    for offer in range(len(gains)):
        picked[offer] &= nest_of[offer] == nest
        count += picked[offer] & (node.decided[offer] == OPEN)
    while count > most:
        worst = -1
        for offer in range(len(gains)):
            if picked[offer] and node.decided[offer] == OPEN and (worst < 0 or gains[offer] < gains[worst]):
                worst = offer
        picked[worst], count = False, count - 1
    weight, earned = 0.0, 0.0
    for offer in range(len(gains)):
        weight += weights[offer] * picked[offer]
        earned += weights[offer] * node.margins[offer] if picked[offer] else 0.0
    return weight, earned, count


@compiled
def _add_candidates(node: _Node, nest: int, most: int, lowest: float, found: list[_Candidate]) -> int:
    """Adds the nest's best part for every threshold from `lowest` up. Returns the most open offers in one.

    Each part is a line Σ v_j m_j − threshold · Σ v_j, and a better one, if any, shows where two lines meet.
    """
    heavy_weight, heavy_earned, used = _pick_in_nest(node, nest, most, lowest)
    power = node.model.powers[nest]
    found.append(_candidate(nest, most, lowest, heavy_weight, heavy_earned, power))
    # With no open offer allowed, only those decided to be shown are left.
    lighter = [_pick_in_nest(node, nest, 0, np.inf)[:2]]
    while lighter:
        light_weight, light_earned = lighter[-1]
        if light_weight < heavy_weight:
            meeting = (heavy_earned - light_earned) / (heavy_weight - light_weight) * JUST_ABOVE
            meeting = max(meeting, lowest)
            weight, earned, _ = _pick_in_nest(node, nest, most, meeting)
            if light_weight < weight < heavy_weight:
                found.append(_candidate(nest, most, meeting, weight, earned, power))
                lighter.append((weight, earned))
                continue
        heavy_weight, heavy_earned = lighter.pop()
    return used


@in_place
def _candidate(
    nest: int, most: int, threshold: float, weight: float, earned: float, power: float
) -> _Candidate:
    attraction = weight**power
    return _Candidate(nest, most, threshold, earned / weight * attraction if weight > 0 else 0.0, attraction)


@compiled
def _best_combination(node: _Node, lowest: float, shown: BoolArray) -> float:
    """The best value, and its assortment, if each nest obeys the groups and all share the size limit.

    `lowest` must not exceed the optimum.
    """
    limits, offers, nests = node.limits, len(shown), len(node.model.powers)
    sized = len(limits.capacities) > 0 and limits.starts[-1] - limits.starts[-2] == offers
    room = limits.capacities[-1] if sized else 0
    for offer in range(offers):
        room -= sized and node.decided[offer] == SHOWN
    found = [_Candidate(0, 0, 0.0, 0.0, 0.0) for _ in range(0)]
    for nest in range(nests):
        _add_candidates(node, nest, 0, lowest, found)
        for most in range(1, room + 1) if sized else range(offers, offers + 1):
            if _add_candidates(node, nest, most, lowest, found) < most:
                break

    best, level = -1.0, lowest
    chosen = np.zeros(nests, np.int64)
    while True:
        attempt = _share_room(found, nests, room, sized, level * JUST_ABOVE)
        earned, crowd = 0.0, 1.0
        for index in attempt:
            earned, crowd = earned + found[index].earned, crowd + found[index].attraction
        if earned / crowd <= best:
            break
        level = best = earned / crowd
        chosen = attempt
    shown[:] = False
    for index in chosen:
        _pick_in_nest(node, found[index].nest, found[index].most, found[index].threshold)
        for offer in range(offers):
            shown[offer] |= node.work.picked[offer]
    return best


@compiled
def _share_room(found: list[_Candidate], nests: int, room: int, sized: bool, level: float) -> IntArray:
    """One candidate per nest, of the highest total earned − level · attraction, within the room."""
    totals, choice = np.full((nests + 1, room + 1), -np.inf), np.zeros((nests, room + 1), np.int64)
    totals[0] = 0.0
    for index, (nest, most, _, earned, attraction) in enumerate(found):
        for used in range(most * sized, room + 1):
            total = totals[nest, used - most * sized] + (earned - level * attraction)
            if total > totals[nest + 1, used]:
                totals[nest + 1, used], choice[nest, used] = total, index
    chosen = np.zeros(nests, np.int64)
    for nest in range(nests - 1, -1, -1):
        chosen[nest] = choice[nest, room]
        room -= found[chosen[nest]].most * sized
    return chosen
