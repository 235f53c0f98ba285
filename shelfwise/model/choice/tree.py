"""The bookkeeping of branch and bound, which every model's search shares.

    start(tree, ceiling)
    while True:
        ...  # bound the assortments that agree with tree.decided, and name an offer to split on
        if not advance(tree, bound, offer, best):
            return best, proved_bound(tree, best)

The search stops when its tree is full, so the same input always gives the same answer.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.compiled import compiled, in_place

OPEN, SHOWN, HIDDEN = 0, 1, 2

# A node this close to the best value is closed. Its bound still counts in the proved one.
_CLOSE_ENOUGH = 1 + 1e-11
_FEWEST_NODES = 9
_CURRENT, _CREATED, _WAITING = 0, 1, 2


class Tree(NamedTuple):
    """Nodes in order of creation: 0 is the root, an odd node shows its offer, and the next one hides it.

    Attributes:
        decided: shape (J,), OPEN, SHOWN or HIDDEN at the current node.
        waiting: a heap of the nodes not yet visited, the highest bound first.
        closed: shape (1,), the highest bound of a closed node.
    """

    decided: NDArray[np.int8]
    parent: IntArray
    offer: IntArray
    bound: FloatArray
    waiting: IntArray
    counters: IntArray
    closed: FloatArray


def node_limit(work: int, cost_of_node: int) -> int:
    """The nodes that an amount of work pays for."""
    return max(work // cost_of_node, _FEWEST_NODES)


@compiled
def new_tree(offers: int, nodes: int) -> Tree:
    """Room for a search of at most `nodes` nodes."""
    return Tree(
        np.zeros(offers, np.int8),
        np.empty(nodes, np.int64),
        np.empty(nodes, np.int64),
        np.empty(nodes),
        np.empty(nodes, np.int64),
        np.zeros(3, np.int64),
        np.zeros(1),
    )


@in_place
def start(tree: Tree, ceiling: float) -> None:
    """Goes to the root, where no assortment is worth more than `ceiling`."""
    tree.counters[_CREATED], tree.counters[_WAITING] = 1, 0
    tree.bound[0], tree.closed[0] = ceiling, 0.0
    _visit(tree, 0)


@in_place
def is_settled(bound: float, best: float) -> bool:
    """Whether a node with this bound needs no more work."""
    return bound <= best * _CLOSE_ENOUGH


@in_place
def advance(tree: Tree, bound: float, offer: int, best: float) -> bool:
    """Closes the current node or splits it on `offer` (−1 for none), and moves on. False at the end."""
    node, child = tree.counters[_CURRENT], tree.counters[_CREATED]
    bound = min(bound, tree.bound[node])
    if offer < 0 or is_settled(bound, best) or child + 2 > len(tree.bound):
        tree.closed[0] = max(tree.closed[0], bound)
    else:
        for new in (child, child + 1):
            tree.parent[new], tree.offer[new], tree.bound[new] = node, offer, bound
        tree.counters[_CREATED] += 2
        _push(tree, child + 1)
        # Dives find good assortments early; after that, taking the highest bound first proves the most.
        if child < max(len(tree.bound) // 8, 2 * len(tree.decided)):
            _visit(tree, child)
            return True
        _push(tree, child)
    if tree.counters[_WAITING] == 0 or is_settled(tree.bound[tree.waiting[0]], best):
        return False
    _visit(tree, _pop(tree))
    return True


@in_place
def proved_bound(tree: Tree, best: float) -> float:
    """What no assortment can beat, once `advance` has returned False."""
    waiting = tree.bound[tree.waiting[0]] if tree.counters[_WAITING] else 0.0
    return max(best, tree.closed[0], waiting)


@in_place
def hide_losers(decided: NDArray[np.int8], margins: FloatArray) -> None:
    """Hides the offers whose margin is not positive: as offers substitute, they never help."""
    for offer in range(len(decided)):
        if not margins[offer] > 0:
            decided[offer] = HIDDEN


@in_place
def keep_better(candidate: BoolArray, value: float, shown: BoolArray, best: float) -> float:
    """Copies the candidate to `shown` if its value beats the best. Returns the new best."""
    if value > best:
        for offer in range(len(shown)):
            shown[offer] = candidate[offer]
    return max(value, best)


@in_place
def _visit(tree: Tree, node: int) -> None:
    tree.counters[_CURRENT] = node
    for offer in range(len(tree.decided)):
        tree.decided[offer] = OPEN
    while node > 0:
        tree.decided[tree.offer[node]] = SHOWN if node % 2 else HIDDEN
        node = tree.parent[node]


@in_place
def _push(tree: Tree, node: int) -> None:
    place = tree.counters[_WAITING]
    tree.counters[_WAITING] += 1
    while place > 0 and tree.bound[tree.waiting[(place - 1) // 2]] < tree.bound[node]:
        tree.waiting[place] = tree.waiting[(place - 1) // 2]
        place = (place - 1) // 2
    tree.waiting[place] = node


@in_place
def _pop(tree: Tree) -> int:
    tree.counters[_WAITING] -= 1
    size = tree.counters[_WAITING]
    top, last, place = tree.waiting[0], tree.waiting[size], 0
    while 2 * place + 1 < size:
        below = 2 * place + 1
        if below + 1 < size and tree.bound[tree.waiting[below + 1]] > tree.bound[tree.waiting[below]]:
            below += 1
        if tree.bound[tree.waiting[below]] <= tree.bound[last]:
            break
        tree.waiting[place], place = tree.waiting[below], below
    tree.waiting[place] = last
    return top
