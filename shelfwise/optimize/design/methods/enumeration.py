"""Partial enumeration (E): list the designs of the products that have the most, and round the rest.

UB(x) ≥ UB* / D_k when no cap binds, where D_k is the most designs of any product left to rounding.
"""

from itertools import combinations, product
from math import comb

import numpy as np

from shelfwise.optimize.design.methods import rounding
from shelfwise.optimize.design.search.state import Search, Selection
from shelfwise.optimize.design.space import DesignSpace

_COMBINATIONS = 16  # at effort 1; the first product is listed whatever its count


def choose(search: Search) -> Selection:
    listed, options = _listed_products(search.space, _COMBINATIONS * search.effort)
    candidates, bound = [], 0.0
    for combination in product(*options):
        part = search.space.requiring(
            np.array([pool for pools in combination for pool in pools], dtype=np.int64)
        )
        part = part.excluding(np.isin(part.product, listed) & ~part.required)
        if not part.is_empty():
            narrowed = search.within(part)
            candidates.append(rounding.choose(narrowed).chosen)
            bound = max(bound, narrowed.relaxation.bound)
    return Selection(max(candidates, key=search.value), bound)


def _listed_products(space: DesignSpace, budget: float) -> tuple[list[int], list[list[tuple[int, ...]]]]:
    """The products to list, and for each the sets of designs that it can add to those it must have."""
    listed: list[int] = []
    options = []
    total = 1
    undecided = space.undecided & space.leads
    for index in np.argsort(-space.per_product(undecided), kind="stable"):
        free = np.flatnonzero(undecided & (space.product == index)).tolist()
        required = int(space.per_product(space.required)[index])
        room = min(space.most[index] - required, len(free))
        # One more design on sale never lowers UB(x), so only a cap makes smaller sets worth listing.
        sizes = range(0 if required else 1, room + 1) if space.caps else [room]
        total *= sum(comb(len(free), size) for size in sizes)
        if not free or (listed and total > budget):
            break
        listed.append(int(index))
        options.append([pools for size in sizes for pools in combinations(free, size)])
    return listed, options
