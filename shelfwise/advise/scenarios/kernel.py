"""The arithmetic of a rollout, compiled. Arrays are laid out as in `Scenarios`, and cut to the offers meant.

Under the nested logit, with f = (its group's weights / their usual sum)^−closeness, a product of weight w sells
w · f / (a + (1 − a) · Σ weights · f / Σ usual weights), where a is the no-purchase share. The sums go over the
products of its size, and both include that size's padding.
"""

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.compiled import compiled, part

EMPTY = 1e-3


@part
def _fullness(weights: float, usual: float) -> float:
    return max((weights + 1e-12) / (usual + 1e-12), 1e-9)


@part
def _crowding(weights: float, usual: float, closeness: float) -> float:
    return _fullness(weights, usual) ** -closeness if closeness else 1.0


@part
def _steadied(factor: float, staying: float) -> float:
    """Bulk buyers may not come over from a product that is missing."""
    return factor - staying * max(factor - 1, 0.0)


@part
def _restock(
    stock: FloatArray, step: int, delivered: FloatArray, delays: FloatArray, back: FloatArray
) -> None:
    """Adds the step's deliveries, and the returns that are on sale again. `back` is by the step of their sale."""
    for column in range(len(stock)):
        stock[column] += delivered[step, column]
    for lag in range(1, step + 1):
        share, returned = delays[lag], back[step - lag]
        if share:
            for column in range(len(stock)):
                stock[column] += share * returned[column]


@part
def _group_sums(orders: FloatArray, presence: FloatArray, groups: IntArray, sums: FloatArray) -> None:
    """Fills the rows of `sums` with each group's usual weights and its present ones."""
    for group in range(len(orders)):
        sums[0, group] = sums[1, group] = 0.0
    for product in range(len(orders)):
        sums[0, groups[product]] += orders[product]
        sums[1, groups[product]] += orders[product] * presence[product]


@part
def _crowd(
    sums: FloatArray, size_of: IntArray, closeness: float, padding: FloatArray, totals: FloatArray
) -> None:
    """Fills the third row of `sums` with each group's f, and `totals` with each size's Σ usual and Σ weights · f."""
    for size in range(len(padding)):
        totals[0, size] = totals[1, size] = totals[2, size] = 0.0
    for group in range(len(size_of)):
        sums[2, group] = _crowding(sums[1, group], sums[0, group], closeness)
        totals[0, size_of[group]] += sums[0, group]
        totals[1, size_of[group]] += sums[1, group] * sums[2, group]
    for size in range(len(padding)):
        totals[1, size] += padding[size] * totals[0, size]
        totals[0, size] += padding[size] * totals[0, size]


@part
def _sizes_of_groups(groups: IntArray, sizes: IntArray, size_of: IntArray) -> int:
    """Fills the start of `size_of`, and returns the number of groups."""
    count = 0
    for product in range(len(groups)):
        size_of[groups[product]] = sizes[product]
        count = max(count, groups[product] + 1)
    return count


@compiled
def sell_step(
    step: int,
    page: BoolArray,
    orders: FloatArray,
    groups: IntArray,
    sizes: IntArray,
    padding: FloatArray,
    substitution: FloatArray,
    owner: IntArray,
    pool: IntArray,
    terms: FloatArray,
    supply: FloatArray,
    delays: FloatArray,
    stock: FloatArray,
    back: FloatArray,
    presence: FloatArray,
    wanted: BoolArray,
    sold: FloatArray,
    earned: FloatArray,
) -> None:
    """Sells from `page`, and leaves in `stock` what the next step starts with. The last six are written to.

    Args:
        substitution: the no-purchase share, closeness and staying; (K, 3).
        terms: the appeal, margin and return rate; (3, K, J).
        supply: what is delivered, and whether the pool is on sale; (2, T, P).
    """
    steps, count, products = orders.shape
    sums, on_hand, asked = np.zeros((3, products)), np.zeros(len(owner)), np.zeros(len(owner))
    totals, room = np.zeros((3, len(padding))), np.zeros(products, np.int64)
    for scenario in range(count):
        usual, here, member = orders[step, scenario], presence[step, scenario], groups[scenario]
        no_purchase, closeness, staying = (
            substitution[scenario, 0],
            substitution[scenario, 1],
            substitution[scenario, 2],
        )
        appeal, size_of = terms[0, scenario], room[: _sizes_of_groups(member, sizes, room)]
        for offer in range(len(owner)):
            on_hand[offer] = stock[scenario, pool[offer]] * supply[1, step, pool[offer]]
            wanted[step, scenario, offer] = page[scenario, offer] and on_hand[offer] > EMPTY
            asked[offer] = 0.0
        # What sells out within the step is on sale for a part of it, and leaves the rest to the others.
        for _ in range(2):
            for product in range(products):
                here[product] = 0.0
            for offer in range(len(owner)):
                lasts = on_hand[offer] / asked[offer] if asked[offer] > on_hand[offer] else 1.0
                here[owner[offer]] += wanted[step, scenario, offer] * appeal[offer] * lasts
            _group_sums(usual, here, member, sums)
            _crowd(sums, size_of, closeness, padding, totals)
            for size in range(len(padding)):
                totals[2, size] = 1 / (
                    no_purchase + (1 - no_purchase) * _fullness(totals[1, size], totals[0, size])
                )
            for offer in range(len(owner)):
                product = owner[offer]
                pull = usual[product] * _steadied(
                    sums[2, member[product]] * totals[2, sizes[product]], staying
                )
                asked[offer] = wanted[step, scenario, offer] * appeal[offer] * pull
        for offer in range(len(owner)):
            sales = min(asked[offer], on_hand[offer])
            stock[scenario, pool[offer]] -= sales
            back[scenario, step, pool[offer]] += sales * terms[2, scenario, offer]
            sold[scenario, offer] += sales
            earned[step, scenario] += sales * terms[1, scenario, offer]
            if on_hand[offer] <= EMPTY and here[owner[offer]] == 0:
                wanted[step, scenario, offer] = True
        if step + 1 < steps:
            _restock(stock[scenario], step + 1, supply[0], delays[scenario], back[scenario])


@compiled
def contributions_of(
    orders: FloatArray,
    groups: IntArray,
    sizes: IntArray,
    padding: FloatArray,
    substitution: FloatArray,
    owner: IntArray,
    terms: FloatArray,
    supply: FloatArray,
    delays: FloatArray,
    stock: FloatArray,
    presence: FloatArray,
    wanted: BoolArray,
    worth: FloatArray,
) -> FloatArray:
    """What each offer earns less what it takes from the others, whose sales are each `worth` so much; (K, J).

    Each offer has a column of its own in `supply` and in `stock`, which is used up.
    """
    steps, count, products = orders.shape
    added, back, sums = np.zeros(stock.shape), np.zeros((steps, len(owner))), np.zeros((4, products))
    totals, room = np.zeros((3, len(padding))), np.zeros(products, np.int64)
    for scenario in range(count):
        no_purchase, closeness, staying = (
            substitution[scenario, 0],
            substitution[scenario, 1],
            substitution[scenario, 2],
        )
        member, left = groups[scenario], stock[scenario]
        size_of = room[: _sizes_of_groups(member, sizes, room)]
        for step in range(steps):
            usual, here = orders[step, scenario], presence[step, scenario]
            _restock(left, step, supply[0], delays[scenario], back)
            _group_sums(usual, here, member, sums)
            _crowd(sums, size_of, closeness, padding, totals)
            for group in range(len(size_of)):
                sums[3, group] = 0.0
            for product in range(products):
                value = usual[product] * here[product] * worth[scenario, product]
                sums[3, member[product]] += value
                totals[2, sizes[product]] += value * sums[2, member[product]]
            last, without = -1, 0.0
            for offer in range(len(owner)):
                product, back[step, offer] = owner[offer], 0.0
                weight = usual[product] * terms[0, scenario, offer] * supply[1, step, offer]
                if not (wanted[step, scenario, product] and weight > 0 and left[offer] > 0):
                    continue
                group, own = member[product], usual[product] * here[product]
                near = (sums[1, group] - own, sums[3, group] - own * worth[scenario, product], sums[0, group])
                far = (
                    totals[1, sizes[product]] - sums[1, group] * sums[2, group],
                    totals[2, sizes[product]] - sums[3, group] * sums[2, group],
                    totals[0, sizes[product]],
                )
                if product != last:
                    last, without = product, _beside(0.0, near, far, no_purchase, closeness, staying)[1]
                sales, others = _beside(weight, near, far, no_purchase, closeness, staying)
                if sales > left[offer]:
                    weight, sales = weight * left[offer] / sales, left[offer]
                    others = _beside(weight, near, far, no_purchase, closeness, staying)[1]
                added[scenario, offer] += sales * terms[1, scenario, offer] + others - without
                left[offer] -= sales
                back[step, offer] = sales * terms[2, scenario, offer]
    return added


@part
def _beside(
    weight: float,
    near: tuple[float, float, float],
    far: tuple[float, float, float],
    no_purchase: float,
    closeness: float,
    staying: float,
) -> tuple[float, float]:
    """The sales of an offer with this weight, and what the other products then earn.

    `near` has the weights of the rest of its group, those times their worth, and the group's usual weights. `far`
    has the first two for the other groups of its size, each times its f, and the usual weights of the whole size.
    """
    crowding = _crowding(near[0] + weight, near[2], closeness)
    scale = 1 / (no_purchase + (1 - no_purchase) * _fullness(far[0] + (near[0] + weight) * crowding, far[2]))
    pull = _steadied(crowding * scale, staying)
    return weight * pull, near[1] * pull + far[1] * _steadied(scale, staying)
