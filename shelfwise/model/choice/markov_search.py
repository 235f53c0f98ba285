"""Purchase probabilities and the best assortment under a Markov chain.

A chain is a square matrix of moves between offers, with a last row for arriving and a last column for
leaving. To *sweep* an offer is to pass its customers on to where they go next. Afterwards the column of an
offer that is not swept holds the chance of stopping there, and that of a swept one the expected visits.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.base.compiled import compiled, in_place
from shelfwise.model.choice import tree as search
from shelfwise.model.choice.linear import JUST_ABOVE, hide_misfits, new_workspace, offender, relax
from shelfwise.model.choice.packing import PackedLimits
from shelfwise.model.choice.tree import HIDDEN, OPEN


@in_place
def _onward(chain: FloatArray, stops: BoolArray, offer: int) -> float:
    """The chance of not coming straight back. A sum, since 1 − P would lose a small one to rounding."""
    chance = chain[offer, len(stops)]
    for other in range(len(stops)):
        chance += chain[offer, other] * (stops[other] & (other != offer))
    return chance


@in_place
def _sweep(chain: FloatArray, stops: BoolArray, offer: int, wanted: BoolArray) -> None:
    """Takes `offer` out of `stops`. Only the last row and the `wanted` ones are kept up to date."""
    visits, pivot = 1 / _onward(chain, stops, offer), chain[offer]
    stops[offer], pivot[offer] = False, 1.0
    for column in range(len(pivot)):
        pivot[column] *= visits
    for source in range(len(chain)):
        row = chain[source]
        share = row[offer]
        if share > 0 and source != offer and (source == len(stops) or wanted[source]):
            row[offer] = 0.0
            for column in range(len(row)):
                row[column] += share * pivot[column]


@in_place
def _worth(row: FloatArray, stops: BoolArray, margins: FloatArray, skipped: int) -> float:
    """What the customers of this row pay where they stop, other than at the `skipped` offer."""
    worth = 0.0
    for offer in range(len(stops)):
        worth += row[offer] * margins[offer] if stops[offer] & (offer != skipped) else 0.0
    return worth


@compiled
def swept(chain: FloatArray, offers: BoolArray) -> FloatArray:
    """The chain with these offers swept."""
    chain, stops, every = chain.copy(), np.ones(len(offers), np.bool_), np.ones(len(offers), np.bool_)
    for offer in range(len(offers)):
        if offers[offer]:
            _sweep(chain, stops, offer, every)
    return chain


@compiled
def purchases(chain: FloatArray, shown: BoolArray) -> FloatArray:
    """φ(S)."""
    chain, stops, bought = chain.copy(), np.ones(len(shown), np.bool_), np.zeros(len(shown))
    _stop_only_at(shown, chain, stops)
    for offer in range(len(shown)):
        bought[offer] = chain[-1, offer] * shown[offer]
    return bought


@compiled
def _stop_only_at(shown: BoolArray, chain: FloatArray, stops: BoolArray) -> None:
    pending = np.zeros(len(shown), np.bool_)
    for offer in range(len(shown)):
        pending[offer] = stops[offer] and not shown[offer]
    for offer in range(len(shown)):
        if pending[offer]:
            _sweep(chain, stops, offer, pending)
            pending[offer] = False


@in_place
def _stop_optimally(chain: FloatArray, stops: BoolArray, margins: FloatArray, is_open: BoolArray) -> None:
    """Sweeps open offers while one earns less than its customers would pay elsewhere.

    What is left is the best assortment if there are no limits (Sonin's elimination for optimal stopping).
    """
    changed = True
    while changed:
        changed = False
        for offer in range(len(stops)):
            if stops[offer] and is_open[offer]:
                elsewhere = _worth(chain[offer], stops, margins, offer) / _onward(chain, stops, offer)
                if elsewhere > margins[offer] * JUST_ABOVE:
                    _sweep(chain, stops, offer, is_open)
                    changed = True


@compiled
def solve(
    chain: FloatArray, margins: FloatArray, nodes: int, shown: BoolArray, packed: tuple[Any, ...]
) -> tuple[float, float]:
    """Fills `shown` by branch and bound, and returns what it earns and a proved bound.

    A node whose best assortment without limits is not allowed takes the lower of two linear bounds: one
    that removes offers from that assortment, and one that adds offers to those decided to be shown.
    """
    limits, offers = PackedLimits(*packed), len(margins)
    tree, work = search.new_tree(offers, nodes), new_workspace(limits)
    losses, gains, values = np.zeros(offers), np.zeros(offers), np.zeros(offers)
    is_open, possible = np.zeros(offers, np.bool_), np.zeros(offers, np.bool_)
    best, decided, at_root = 0.0, tree.decided, True
    search.start(tree, np.inf)
    while True:
        hide_misfits(decided, limits)
        search.hide_losers(decided, margins)
        reduced = _without_hidden(chain, decided, possible, is_open)
        working, stops = reduced.copy(), possible.copy()
        _stop_optimally(working, stops, margins, is_open)
        bound = _worth(working[-1], stops, margins, -1)
        if offender(stops, decided, limits, margins) < 0:
            best, split = search.keep_better(stops, bound, shown, best), -1
        elif search.is_settled(bound, best):
            split = -1
        else:
            bound -= _losses(reduced, possible, working, stops, is_open, margins, values, losses)
            bound += relax(losses, decided, limits, work)[0]
            split, candidate = offender(stops, decided, limits, losses), work.picked.copy()
            if not search.is_settled(bound, best):
                adding = _gains(working, stops, is_open, margins, gains)
                adding += relax(gains, decided, limits, work)[0]
                if adding < bound:
                    bound, candidate = adding, work.picked
                    split = int(np.argmax(gains)) if gains.max() > 0 else split
            if not search.is_settled(bound, best):
                _stop_only_at(candidate, reduced, possible)
                best = search.keep_better(candidate, _worth(reduced[-1], possible, margins, -1), shown, best)
        if at_root and not search.is_settled(bound, best):
            best = _polish(chain, margins, limits, shown)
        at_root = False
        if not search.advance(tree, bound, split, best):
            return best, search.proved_bound(tree, best)


@compiled
def _polish(chain: FloatArray, margins: FloatArray, limits: PackedLimits, shown: BoolArray) -> float:
    """Adds, drops or swaps one offer at a time while that earns more. Returns what `shown` earns then."""
    offers = len(shown)
    every, hidden = np.ones(offers, np.bool_), np.zeros(offers, np.bool_)
    gains, decided, record = np.zeros(offers), np.zeros(offers, np.int8), -1.0
    while True:
        for offer in range(offers):
            hidden[offer] = not shown[offer]
        current = swept(chain, hidden)
        value = _worth(current[-1], shown, margins, -1)
        # Rounding can promise a gain that is none, and could do so in a circle.
        if not value > record:
            return value
        record, best, leaving, entering = value, value * (1 + 1e-12), -1, -1
        for dropped in range(-1, offers):
            if dropped >= 0 and hidden[dropped]:
                continue
            trial, stops = current.copy(), shown.copy()
            if dropped >= 0:
                _sweep(trial, stops, dropped, every)
            rest = _gains(trial, stops, hidden, margins, gains)
            if rest > best:
                best, leaving, entering = rest, dropped, -1
            for offer in range(offers):
                decided[offer] = search.SHOWN if stops[offer] else OPEN
            hide_misfits(decided, limits)
            for offer in range(offers):
                if decided[offer] == OPEN and margins[offer] > 0 and rest + gains[offer] > best:
                    best, leaving, entering = rest + gains[offer], dropped, offer
        if leaving < 0 and entering < 0:
            return value
        for offer in range(offers):
            shown[offer] = (shown[offer] and offer != leaving) or offer == entering


@compiled
def _without_hidden(
    chain: FloatArray, decided: NDArray[np.int8], possible: BoolArray, is_open: BoolArray
) -> FloatArray:
    """The chain with the hidden offers swept. Marks the others as `possible`, and which of them are open."""
    chain, wanted = chain.copy(), np.zeros(len(decided), np.bool_)
    for offer in range(len(decided)):
        possible[offer], is_open[offer] = True, decided[offer] == OPEN
        wanted[offer] = decided[offer] != search.SHOWN
    for offer in range(len(decided)):
        if decided[offer] == HIDDEN:
            _sweep(chain, possible, offer, wanted)
            wanted[offer] = False
    return chain


@in_place
def _losses(
    reduced: FloatArray,
    possible: BoolArray,
    stopped: FloatArray,
    stops: BoolArray,
    is_open: BoolArray,
    margins: FloatArray,
    values: FloatArray,
    losses: FloatArray,
) -> float:
    """The least that hiding each open offer of the best assortment without limits loses. Returns the sum.

    Each customer who comes to it loses its margin less their best value elsewhere, and fewest come when
    all that is possible is shown.
    """
    for offer in range(len(stops)):
        passes = possible[offer] and not stops[offer]
        values[offer] = _worth(stopped[offer], stops, margins, -1) if passes else margins[offer]
    total = 0.0
    for offer in range(len(stops)):
        losses[offer] = 0.0
        if is_open[offer] and stops[offer]:
            elsewhere = _worth(reduced[offer], possible, values, offer) / _onward(reduced, possible, offer)
            losses[offer] = reduced[-1, offer] * max(margins[offer] - elsewhere, 0.0)
            total += losses[offer]
    return total


@in_place
def _gains(
    chain: FloatArray, stops: BoolArray, is_open: BoolArray, margins: FloatArray, gains: FloatArray
) -> float:
    """The most that showing each open offer adds. Returns what the offers decided to be shown earn alone.

    Each customer who buys it adds its margin less what they would have paid, and most buy it when no other
    open offer is shown.
    """
    for offer in range(len(stops)):
        if is_open[offer] and stops[offer]:
            _sweep(chain, stops, offer, is_open)
    for offer in range(len(stops)):
        gains[offer] = 0.0
        if is_open[offer]:
            buyers = chain[-1, offer] / chain[offer, offer]
            gains[offer] = buyers * (margins[offer] - _worth(chain[offer], stops, margins, -1))
    return _worth(chain[-1], stops, margins, -1)
