"""The rule of evidence: no estimate rests on one event or one product, and one that cannot be true is not used.

Each estimate is made again with a part of the past left out. The more that changes it, the more it counts.
docs/method/demand.md has the method.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.estimate import priors
from shelfwise.estimate.demand.history import History
from shelfwise.estimate.demand.pooling import Evidence, Pooled, common_without_each, pool
from shelfwise.estimate.demand.shares import Shares

_MOST_PRODUCTS = 3
# What a plan's own changes are compared with.
_WEEKS_BEFORE_A_PLAN = 3


def events(history: History) -> list[BoolArray]:
    """Runs of weeks, each of which stands for whatever happened in it, in this year and in others."""
    panel, past = history.panel, past_weeks(history)
    week = history.panel.dates[history.week_starts].to_numpy().astype("datetime64[W]").astype(int) % 52
    length = int(np.clip(len(panel.dates) * panel.step // 28, 1, priors.EVENT_WEEKS))
    runs = (((week - first) % 52 < length) & past for first in range(0, 52, max(length // 2, 1)))
    return [each for each in runs if each.any()]


def past_weeks(history: History) -> BoolArray:
    """Those outside the adopted plans, whose changes were not made in answer to anything that the sales hide."""
    is_plans = history.weekly(history.panel.is_adopted.sum(axis=2, dtype=float)).sum(axis=0) > 0
    soon = np.convolve(is_plans, np.ones(_WEEKS_BEFORE_A_PLAN + 1))[_WEEKS_BEFORE_A_PLAN:]
    return soon == 0


def case_weights(means: FloatArray, variances: FloatArray, prior_variance: float) -> FloatArray:
    """For an estimate from all the sales, and then with each part left out. They sum to 1."""
    evidence = 1 / variances - 1 / prior_variance
    lost = 1 - evidence / max(evidence[0], 1e-9) if evidence[0] > 1e-9 else np.zeros(len(means))
    moved = np.abs(means - means[0]) / np.sqrt(variances[0])
    rests = np.maximum(
        np.interp(lost, priors.SHARE_OF_EVIDENCE, (0, 1)), np.interp(moved, priors.TELLING_SHIFT, (0, 1))
    )
    weights = priors.FRAGILE_ODDS * rests**2
    weights[0] = 1.0
    return weights / weights.sum()


def guarded(shares: Shares) -> tuple[Pooled, float]:
    """The posterior under the rule of evidence, and how far the past is taken to be confounded, from 0 to 1."""
    plain, history, signals = shares.pooled, shares.history, shares.signals
    assert plain is not None
    if not history.price_moves.any():
        return plain, 0.0
    whole, *others = shares.evidence_without([*events(history), past_weeks(history)])
    names = np.array([signal.name for signal in signals])
    lasting, rise = (
        np.isin(names, ("price", "remembered price", *more)).astype(float) for more in ((), ("rise",))
    )
    others[:0] = _without_telling_products(whole, shares, [lasting, rise])
    *cases, without_past = plain, *(pool(each, signals, plain.spreads) for each in others)
    prior = pool(whole.without(np.ones(len(whole.score), dtype=bool)), signals, plain.spreads)

    def judged(picked: FloatArray, sign: FloatArray) -> tuple[Pooled, float]:
        means, variances = np.array([each.moments(picked) for each in cases]).T
        mixed = Pooled.mixture(cases, case_weights(means, variances, prior.moments(picked)[1]))
        doubt = float(np.interp(mixed.mean @ sign, priors.IMPLAUSIBLE_ELASTICITY, (1, 0)))
        return Pooled.mixture([mixed, without_past], np.array([1 - doubt, doubt])), doubt

    pooled, doubt = judged(lasting, (names == "price").astype(float))
    if "rise" in names:
        on_rise = Pooled.mixture([judged(rise, rise)[0], without_past], np.array([1 - doubt, doubt]))
        pooled = _with_sum(pooled, rise, int(np.argmax(names == "rise")), *on_rise.moments(rise))
    return pooled, doubt


def _without_telling_products(whole: Evidence, shares: Shares, sums: Sequence[FloatArray]) -> list[Evidence]:
    """The evidence without each of the few products that these sums of coefficients depend on most."""
    assert shares.pooled is not None
    means, covariances = common_without_each(whole, shares.signals, shares.pooled.spreads)
    influence = np.zeros(len(means))
    for picked in sums:
        mean, variance = means @ picked, covariances @ picked @ picked
        influence += ((mean - np.median(mean)) ** 2 + variance) / variance.min()
    products = np.flatnonzero(~shares.history.panel.is_adopted.any(axis=(0, 1)))
    products = products[np.argsort(-influence[products], kind="stable")[:_MOST_PRODUCTS]]
    return [whole.without(np.arange(len(means)) == each) for each in products]


def _with_sum(pooled: Pooled, picked: FloatArray, last: int, mean: float, variance: float) -> Pooled:
    """With the coefficient `last` changed so that the sum of the picked ones has this mean and variance."""
    was, unit = pooled.moments(picked), np.eye(len(picked))
    change = unit + np.outer(unit[last], (np.sqrt(variance / was[1]) - 1) * picked)
    return replace(
        pooled,
        mean=pooled.mean + unit[last] * (mean - was[0]),
        covariance=change @ pooled.covariance @ change.T,
    )
