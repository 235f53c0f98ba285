"""Price endings: the shop's habit, and the price that a discount puts on the tag."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

# A tag may miss its discount by a fifth of it, and by 3 points at most: "10% off" takes 8% to 12% off.
_RELATIVE_MISS, _LARGEST_MISS = 0.2, 0.03
# An ending is a habit if this share of the prices have it, and luck explains that so rarely.
_COMMON, _LUCK = 0.15, 0.02
# A shop has habits at all only if this share of its prices follow one.
_COVERED = 0.6
# Whole prices that are all this high are taken for a currency without decimals.
_LEAST_PRICE_WITHOUT_DECIMALS = 50


class Grid(NamedTuple):
    """The prices `offset + n × step`, in cents."""

    step: int
    offset: int = 0

    def holds(self, price: float) -> bool:
        return abs(math.remainder(100 * price - self.offset, self.step)) < 1e-3

    def around(self, price: float) -> tuple[float, float]:
        """Its prices next below and next above."""
        below = self.offset + self.step * math.floor((100 * price - self.offset) / self.step)
        return below / 100, (below + self.step) / 100

    def finer(self) -> list["Grid"]:
        """What a shop falls back on, coarsest first: from .99 to .49, to .x9, to any cent."""
        grids = []
        for power in (10**exponent for exponent in reversed(range(len(str(self.step))))):
            # Halving .99 gives .49 and halving .x0 gives .x5, but nobody halves .x9 into .x4.
            if self.offset % power or not self.offset % (5 * power):
                grids.append(Grid(5 * power, self.offset % (5 * power)))
            grids.append(Grid(power, self.offset % power))
        return [grid for grid in grids if grid.step < self.step]

    def __str__(self) -> str:
        if not self.offset:
            named = {1: "any cent", 100: "whole units"}
            decimals = 2 if self.step < 100 else 0
            return named.get(self.step, f"multiples of {self.step / 100:.{decimals}f}")
        width = len(str(self.step - 1))
        span = range(self.offset, 10**width, self.step)
        if self.step > 100:
            return " or ".join(f"…{cents // 100:0{width - 2}}" for cents in span)
        return " or ".join("." + f"{cents:0{width}}".rjust(2, "x") for cents in span)


_CENT = Grid(1)
_SHAPES = [
    (5, 0),
    (10, 0),
    (10, 5),
    (10, 8),
    (10, 9),
    (50, 45),
    (50, 49),
    *((100, end) for end in (88, 95, 97, 98, 99)),
]
# Each shape at every scale: .99 and 199, .90 and 129 and 1,990. Coarsest first.
_CUSTOMARY = sorted(
    (Grid(step * 10**scale, offset * 10**scale) for step, offset in _SHAPES for scale in range(6)),
    reverse=True,
)


@dataclass(frozen=True)
class Ending:
    """A shop's way of ending prices. A product follows the example that is nearest to it in price.

    The examples are in order of price. Without any, nothing is rounded.
    """

    examples: tuple[tuple[float, Grid], ...] = ()
    has_decimals: bool = True

    def __str__(self) -> str:
        """Such as ".99" or ".95, …9", commonest first."""
        counts = Counter(grid for _, grid in self.examples)
        return ", ".join(str(grid) for grid, _ in counts.most_common(3)) or "none"


def ending_for(setting: Literal["habit", "none"] | float, prices: Iterable[float]) -> Ending:
    """What `planning.price_ending` asks for, in a shop with these shelf prices."""
    if isinstance(setting, str):
        return habit(prices) if setting == "habit" else Ending()
    cents = round(100 * setting)
    grid = Grid(10 ** max(2, len(str(cents))), cents)
    return Ending(((0.0, grid),), has_decimals=cents % 100 > 0 or _has_decimals(_distinct(prices)))


def habit(prices: Iterable[float]) -> Ending:
    """The endings of today's shelf prices. There may be several, as for cheap and for dear products."""
    # Twenty colours of one shirt are one decision about its price.
    shelf = _distinct(prices)
    habits = [grid for grid in _CUSTOMARY if _is_habit(grid, shelf)]
    own = ((price, next((grid for grid in habits if grid.holds(price)), None)) for price in shelf)
    examples = tuple((price, grid) for price, grid in own if grid)
    if not examples or len(examples) < _COVERED * len(shelf):
        examples = ((0.0, _CENT),)
    return Ending(examples, _has_decimals(shelf))


def tag_price(price: float, discount: float, ending: Ending) -> float:
    """The price with the shop's ending that is nearest to `price × (1 − discount)`, on the same side of `price`.

    Where that would misstate the discount, the next finer ending is tried. If not even the smallest coin is
    fine enough, the result is not rounded.
    """
    exact = price * (1 - discount)
    if not discount or not ending.examples:
        return exact
    above = bisect_left(ending.examples, (price,))
    _, grid = min(ending.examples[max(above - 1, 0) : above + 1], key=lambda example: abs(example[0] - price))
    grids = [grid, *grid.finer()]
    if not ending.has_decimals:
        grids = [each for each in grids if each.step >= 100] or [Grid(100)]
    allowed_miss = price * min(_RELATIVE_MISS * abs(discount), _LARGEST_MISS) * (1 + 1e-9)
    for each in grids:
        # A tie goes to the customer.
        tag = min(each.around(exact), key=lambda near: round(abs(near - exact), 9))
        if tag > 0 and abs(tag - exact) <= allowed_miss:
            return tag
    return exact


def _distinct(prices: Iterable[float]) -> list[float]:
    return sorted({round(float(price), 4) for price in prices if 0 < price < math.inf})


def _has_decimals(shelf: list[float]) -> bool:
    return not shelf or shelf[0] < _LEAST_PRICE_WITHOUT_DECIMALS or not all(map(Grid(100).holds, shelf))


def _is_habit(grid: Grid, shelf: list[float]) -> bool:
    """Whether more prices have this ending than the finer endings explain: one whole price in ten ends in 9."""
    count = sum(map(grid.holds, shelf))
    if not count or count < _COMMON * len(shelf):
        return False
    for finer in grid.finer():
        trials = sum(map(finer.holds, shelf))
        # A few prices that all end in .99 need not also prove that the shop avoids .49.
        if trials == count and 2 * finer.step == grid.step:
            continue
        if _chance_of_at_least(count, trials, finer.step / grid.step) > _LUCK:
            return False
    return True


def _chance_of_at_least(count: int, trials: int, chance: float) -> float:
    from scipy.special import bdtrc

    return float(bdtrc(count - 1, trials, chance))
