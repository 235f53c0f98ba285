"""Draws the styles of a randomised trial, and compares what they sell with what their matches sell."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, stdtrit

from shelfwise.base.arrays import BoolArray, FloatArray

BASELINE_DAYS = 84
_HALF_LIFE_DAYS = 14.0
# What every style is credited with before its own sales, so that none is expected to sell nothing.
_PRIOR_LINES = 0.5
# A style's lines have the variance clumping × mean + dispersion × mean². These are the pairs that are tried.
_CLUMPING, _DISPERSION = (
    grid.reshape(-1, 1) for grid in np.meshgrid(np.geomspace(1, 16, 9), np.geomspace(0.004, 1, 9))
)


def draw_groups(orders: FloatArray, count: int, chance: np.random.Generator) -> BoolArray:
    """Which of these styles are drawn.

    They are ranked by expected orders and cut into `count` blocks of neighbours, as equal as can be. One is drawn
    from each block, and the rest of the block are its matches. A style on the border of two blocks may be drawn for
    either, which gives all styles the same chance.
    """
    styles = len(orders)
    if not 0 <= count <= styles:
        raise ValueError(f"Cannot draw {count} of {styles} styles.")
    ranked = np.lexsort((chance.random(styles), orders))
    is_drawn = np.zeros(styles, dtype=np.bool_)
    for block in range(count):
        # Deville's systematic sampling, on a line where a style is `count` long and a block `styles` long.
        first, in_last_block = divmod(block * styles, count)
        if not is_drawn[ranked[first]] and chance.integers(in_last_block, styles) < count:
            is_drawn[ranked[first]] = True
        else:
            is_drawn[ranked[chance.integers((first + 1) * count, (block + 1) * styles) // count]] = True
    return is_drawn


def usual_rates(lines: FloatArray, on_shelf: FloatArray) -> FloatArray:
    """Each style's expected share of a day's order lines when on the shelf, up to a common factor. Always above 0.

    Both arguments are days × styles, for the days before the trial, oldest first. `on_shelf` is from 0 to 1.
    """
    lines, on_shelf = lines[-BASELINE_DAYS:], on_shelf[-BASELINE_DAYS:]
    # A style that sold was there, whatever the stock records say.
    on_shelf = np.where((lines > 0) & (on_shelf <= 0), 1.0, on_shelf)
    recency = 0.5 ** (np.arange(len(lines))[::-1] / _HALF_LIFE_DAYS)
    sold, daily = recency @ lines, lines.sum(axis=1)
    rates = np.ones(lines.shape[1])
    if not sold.any():
        return rates / max(len(rates), 1)
    # A day without its best seller is not a quiet day, so traffic and rates are fitted in turn.
    for _ in range(8):
        traffic = daily / np.maximum(on_shelf @ rates, np.finfo(float).tiny)
        exposure = (recency * traffic) @ on_shelf
        typical_rate = sold.sum() / exposure.sum()
        rates = (sold + _PRIOR_LINES) / (exposure + _PRIOR_LINES / typical_rate)
    return rates / rates.sum()


@dataclass(frozen=True)
class Comparison:
    """`effect` is the log of sold over expected in the changed group, over the same in the control group."""

    effect: float
    standard_error: float
    freedom: float

    def range(self, part_done: float = 1.0) -> tuple[float, float]:
        """The 90% range of `effect`, which holds on all nights of the trial at once.

        `part_done` is the days so far over the planned days, and is above 1 for a trial that goes on.
        """
        reach = errors_on_any_night(part_done, self.freedom) * self.standard_error
        return self.effect - reach, self.effect + reach


def errors_on_any_night(part_done: float, freedom: float = np.inf) -> float:
    """The standard errors on each side of a 90% range that is looked at on every night of a trial."""
    if part_done <= 0:
        return np.inf
    at_the_end = stdtrit(freedom, 0.975)
    if part_done <= 1:
        # O'Brien and Fleming's shape: a random walk passes a level twice as often as it ends beyond it.
        return float(at_the_end / np.sqrt(part_done))
    # Little of the 10% is left, so the level rises quickly to one whose risks have a small sum for ever.
    return float(min(at_the_end * part_done**2, stdtrit(freedom, 1 - 0.002 / part_done)))


def compare_groups(sold: FloatArray, expected: FloatArray, is_changed: BoolArray) -> Comparison | None:
    """How the changed styles sold beside the others. None if a group has under 2 styles, or nothing was sold.

    By style, `sold` is the order lines of the trial so far, and `expected` the usual rate times the traffic of its
    days on the shelf, up to a common factor. A style with nothing expected is left out.
    """
    was_offered = expected > 0
    sold, expected, group = sold[was_offered], expected[was_offered], is_changed[was_offered].astype(np.intp)
    sizes = np.bincount(group, minlength=2)
    if sizes.min() < 2 or not sold.any():
        return None

    def total(values: FloatArray) -> FloatArray:
        return np.bincount(group, values).astype(np.float64)

    expected = expected * sold.sum() / expected.sum()
    rough_rate = (total(sold) + 0.5) / (total(expected) + 0.5)
    clumping, dispersion = _likeliest_scatter(sold, rough_rate[group] * expected)
    # The weights are blind to the group, so that both groups stand for the same mix of styles.
    weight = 1 / (clumping + dispersion * expected)
    exposure = total(weight * expected)
    line_weight = total(weight**2 * expected) / exposure
    # Half a line more, sold and expected, keeps a group that sold nothing finite.
    rate = (total(weight * sold) + line_weight / 2) / (exposure + line_weight / 2)

    mean = rate[group] * expected
    share = weight * expected / exposure[group]
    relative_variance = clumping / mean + dispersion
    modelled = total(share**2 * relative_variance)
    # A style pulls its group's rate towards itself, which hides part of its scatter.
    residual_variance = relative_variance * (1 - 2 * share) + modelled[group]
    scatter = share**2 * relative_variance * (sold / mean - 1) ** 2 / residual_variance
    own = total(scatter)
    pooled = modelled * (sizes @ (own / modelled)) / sizes.sum()
    poisson = line_weight / (total(weight * sold) + line_weight / 2)
    # A few styles often agree by luck, so a group is never taken to be steadier than both together.
    variance = np.maximum.reduce([own, pooled, poisson])
    effective_styles = modelled**2 / total((share**2 * relative_variance) ** 2)
    return Comparison(
        effect=float(np.log(rate[1] / rate[0])),
        standard_error=float(np.sqrt(variance.sum())),
        freedom=float(max(effective_styles.sum() - 2, 1)),
    )


def _likeliest_scatter(sold: FloatArray, mean: FloatArray) -> tuple[float, float]:
    """The clumping and dispersion of the negative binomial that best explains `sold`.

    Clumping takes up the error of a slow seller's usual rate, which would otherwise count against best sellers.
    """
    excess = _CLUMPING - 1 + _DISPERSION * mean
    shape = mean / excess
    likelihood = (
        gammaln(sold + shape) - gammaln(shape) + sold * np.log(excess) - (sold + shape) * np.log1p(excess)
    )
    best = likelihood.sum(axis=1).argmax()
    return _CLUMPING[best].item(), _DISPERSION[best].item()
