"""Where the buyers of a missing product go: the no-purchase share, and groups of close substitutes.

Under the logit, d log(total) / d log(Σ weights) is the no-purchase share: a promotion or a stock-out moves the
total only as far as customers would otherwise leave.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax
from sklearn.cluster import AgglomerativeClustering

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.estimate import priors
from shelfwise.estimate.demand.leaving_out import case_weights, events
from shelfwise.estimate.demand.shares import Shares, Walks

_GRID = np.linspace(0.015, 0.995, 99)
_SOURCES = ("promotions", "stock-outs and launches")
_NO_EVIDENCE = 10.0
# The standard deviation of the date of a change, in mean gaps between a product's sales.
_PRICE_BLUR, _RANGE_BLUR = 0.6, 1.0
_FEWEST_WEEKS, _USUAL_DAYS, _MODEL_WEEKS = 8, 120, 4


@dataclass(frozen=True, eq=False)
class Substitution:
    """The posterior of the no-purchase share.

    Attributes:
        sources: the `switching_sources` table.
        error: the standard error of the sales' own evidence, without the prior.
        daily_noise: the variance of the log of one date's total.
    """

    chances: FloatArray
    sources: pd.DataFrame
    error: float
    daily_noise: float

    def table(self) -> pd.DataFrame:
        return pd.DataFrame({"no_purchase_share": _GRID, "chance": self.chances})


def bought_together(sales: pd.DataFrame) -> float:
    """The share of order lines whose order holds another product too. The totals of one day were no order."""
    is_total = (sales["span"] > 1) | (sales["choices"] != 1)
    lines = sales[~is_total.groupby(sales["store"]).transform("any")]
    return float((lines.groupby("basket")["product"].transform("nunique") > 1).mean()) if len(lines) else 0.0


def fit_substitution(
    shares: Shares, promoted: FloatArray, is_open: BoolArray, together: float, confounding: float = 0.0
) -> Substitution:
    """`promoted` is what promotions multiply Σ weights by, (stores, dates); `is_open` says when the shop traded.

    A product that is bought beside another is no alternative to it, so those lines count as lost in the prior.
    As far as the response to price is confounded, so is what promotions seem to show here.
    """
    prior = 1 - priors.SUBSTITUTION * (1 - together)
    weight = priors.SUBSTITUTION_STRENGTH + priors.STRENGTH_OF_BASKETS * together
    estimates, covariance, noise = _regress(shares, promoted, is_open)
    covariance[0, 0] += (confounding * _NO_EVIDENCE) ** 2
    precision = np.linalg.inv(covariance + np.diag(priors.SUBSTITUTION_SOURCE_ERRORS**2))
    estimate = precision.sum(axis=0) @ estimates / precision.sum()
    # Sources that disagree with each other, or with what is possible, are all less sure than they seem.
    misfit = estimates - np.clip(estimate, 0, 1)
    error = float(np.sqrt(max(1.0, misfit @ precision @ misfit / 2) / precision.sum()))
    log_prior = (weight * prior - 1) * np.log(_GRID) + (weight * (1 - prior) - 1) * np.log1p(-_GRID)
    spread = np.hypot(error, priors.LIFT_ERROR * _GRID)
    log_chances = log_prior - ((_GRID - estimate) / spread) ** 2 / 2 - np.log(spread)
    chances, before = np.exp(log_chances - log_chances.max()), np.exp(log_prior) / np.exp(log_prior).sum()
    errors = np.sqrt(np.diag(covariance))
    rows = [row for row in zip(_SOURCES, estimates, errors, strict=True) if row[2] < 1]
    rows.append(("prior", before @ _GRID, np.sqrt(before @ (_GRID - before @ _GRID) ** 2)))
    sources = pd.DataFrame(rows, columns=["source", "estimate", "standard_error"])
    return Substitution(chances / chances.sum(), sources, error, noise)


def _indices(shares: Shares) -> FloatArray:
    """log Σ weights as the signals alone move it, and as the range alone does; (stores, dates, 1, 2).

    Each step from one date to the next holds the levels still, so that their noise does not enter.
    """
    base, lift = shares.base[:, 1:], _blurred(shares, shares.lift, _PRICE_BLUR)
    available = _blurred(shares, shares.history.panel.presence.astype(np.float64), _RANGE_BLUR)
    sums = np.stack(
        [
            (base * lift[:, :-1] * available[:, :-1]).sum(axis=2),
            (base * lift[:, 1:] * available[:, :-1]).sum(axis=2),
            (base * lift[:, 1:] * available[:, 1:]).sum(axis=2),
        ],
        axis=-1,
    )
    steps = np.diff(np.log(sums.clip(1e-300)), axis=-1) * (sums > 0).all(axis=-1, keepdims=True)
    return np.pad(steps, [(0, 0), (1, 0), (0, 0)]).cumsum(axis=1)[:, :, None]


def _blurred(shares: Shares, values: FloatArray, blur: float) -> FloatArray:
    """Each change spread over the days on which it may have happened, since its date is known only from sales.

    A sharp step on the wrong day would pull the slope towards 0, and so overstate the substitution.
    """
    panel = shares.history.panel
    if panel.step > 1:
        return values
    gap = panel.available.sum(axis=1) / panel.choices.sum(axis=1).clip(1)
    widths, blurred = np.exp2(np.rint(2 * np.log2((blur * gap).clip(0.1, 8))) / 2), values.copy()
    for width in np.unique(widths[widths > 0.25]):
        stores, products = np.nonzero(widths == width)
        blurred[stores, :, products] = gaussian_filter1d(values[stores, :, products], width, mode="nearest")
    return blurred


def _regress(
    shares: Shares, promoted: FloatArray, is_open: BoolArray
) -> tuple[FloatArray, FloatArray, float]:
    """The log total on both indices, beside weekdays and a level that drifts: slopes, covariance and noise."""
    history, panel = shares.history, shares.history.panel
    totals, on_sale = history.totals, shares.base * panel.presence
    # A sale on most of the range is an event that draws its own crowd.
    is_event = (on_sale * history.promoted).sum(axis=2) > 0.6 * on_sale.sum(axis=2)
    usable = (is_open & ~is_event & panel.available.any(axis=2))[..., None]
    silent = np.zeros(len(_SOURCES)), _NO_EVIDENCE**2 * np.eye(len(_SOURCES))
    if history.weekly(usable * totals).any(axis=0).sum() < _FEWEST_WEEKS:
        return *silent, 1.0
    indices = _indices(shares)
    # Launches raise the index for good while products fade, which without a trend would look like substitution.
    years = np.arange(len(panel.dates))[:, None] * panel.step / 365
    calendar = np.hstack([np.eye(7)[panel.dates.day_of_week][:, 1:] * (panel.step == 1), years])
    design = np.concatenate([indices, np.broadcast_to(calendar[:, None], (*totals.shape, 7))], axis=-1)
    ridge = np.diag([_NO_EVIDENCE**-2] * len(_SOURCES) + [0.25] * 7)
    start = Walks(1.0 * usable, 0.01 * panel.step).solve(totals * usable)
    mean, bend = start.clip(1e-3), np.zeros_like(start)
    gaps = indices[..., 1] - median_filter(
        indices[..., 1], (1, _USUAL_DAYS // panel.step | 1, 1), mode="reflect"
    )
    moved = (np.log(promoted)[..., None] + gaps).clip(-3, 3)

    def solved(
        logs: FloatArray, left_out: BoolArray | None = None
    ) -> tuple[float, FloatArray, FloatArray, FloatArray, FloatArray, FloatArray]:
        drift, shock = np.exp(logs)
        seen = usable if left_out is None else usable & ~left_out[:, None]
        weight = seen / (1 / mean + shock)
        walks = Walks(weight, drift, left_out)
        columns = np.concatenate([design, (np.log(mean) + totals / mean - 1 - bend)[..., None]], axis=-1)
        rest = columns - walks.solve(columns * weight[..., None])
        moments = (columns * weight[..., None]).reshape(-1, rest.shape[-1]).T @ rest.reshape(
            -1, rest.shape[-1]
        )
        information = moments[:-1, :-1] + ridge
        slopes = np.linalg.solve(information, moments[:-1, -1])
        deviance = moments[-1, -1] - slopes @ moments[:-1, -1] + walks.log_determinant
        deviance += len(totals) * (totals.shape[1] - 1) * np.log(drift) - np.log(weight[seen]).sum()
        residual = rest[..., -1] - rest[..., :-1] @ slopes
        scores = rest[..., :-1] * (weight * residual)[..., None]
        return float(deviance), slopes, information, scores, columns[..., -1] - residual, weight

    logs = np.log([3e-4 * panel.step, 0.03])
    for round_ in range(4):
        if round_ in (1, 2):
            bounds = [(-12.0, 0.0), (-9.0, 2.0)]
            logs = minimize(
                lambda x: solved(x)[0], logs, method="L-BFGS-B", bounds=bounds, options={"maxiter": 12}
            ).x
        _, slopes, information, scores, fitted, weight = solved(logs)
        mean = np.exp(np.clip(fitted + bend, np.log(start.clip(1e-3)) - 3, np.log(start.clip(1e-3)) + 3))
        # The slope falls as the weights grow, and it is the slope at regular prices that is wanted.
        share = np.clip(np.average(slopes[:2], weights=np.diag(information)[:2]), 0, 1)
        bend = (1 - share) * moved - np.log(share + (1 - share) * np.exp(moved))
    # Days of one week, and stores in one week, share shocks that the model lacks.
    covariance, by_week = np.linalg.inv(information), history.weekly(scores).sum(axis=(0, 2))
    robust = np.diag(covariance @ by_week.T @ by_week @ covariance)
    # The model's errors are too large where traffic moves smoothly. The weeks may lower them if enough of them count.
    weeks = (by_week**2).sum(axis=0) ** 2 / (by_week**4).sum(axis=0).clip(1e-300)
    ratio = robust / np.diag(covariance)
    widening = np.sqrt(np.maximum(ratio, (weeks * ratio + _MODEL_WEEKS) / (weeks + _MODEL_WEEKS)))
    sources = slice(len(_SOURCES))
    cases = [
        solved(logs, left_out)[1:3] for left_out in (None, *(each[history.week] for each in events(history)))
    ]
    means = np.array([each[sources] for each, _ in cases])
    variances = (
        np.array([np.diag(np.linalg.inv(each))[sources] for _, each in cases]) * widening[sources] ** 2
    )
    chances = np.transpose(
        [case_weights(*each, _NO_EVIDENCE**2) for each in zip(means.T, variances.T, strict=True)]
    )
    estimates = (chances * means).sum(axis=0)
    scale = np.sqrt(
        (chances * (variances + (means - estimates) ** 2)).sum(axis=0) / np.diag(covariance)[sources]
    )
    noise = float(usable.any(axis=0).sum() / weight.sum())
    return estimates, (covariance[sources, sources] * np.outer(scale, scale)).astype(np.float64), noise


# Looks for groups of close substitutes, whose buyers substitute within the group more than the logit says.
#
# With groups, a weight is multiplied by (the group's weights / their usual sum)^−closeness: the nested logit.

NO_GROUPS = "none"
_PRICE_BANDS = 4
_FEWEST_PRODUCTS, _MOST_TO_CLUSTER = 4, 200
# Products join a group while their mean cross effect is this many standard errors below the logit's.
_LINK = 0.6
_BLOCK_WEEKS = 4


def find_groups(shares: Shares, categories: pd.Series) -> tuple[pd.DataFrame, dict[str, IntArray]]:
    """The `substitute_groupings` table, and each product's group in each grouping."""
    products = shares.levels.shape[2]
    groupings, evidence = {NO_GROUPS: np.arange(products)}, {}
    if products >= _FEWEST_PRODUCTS:
        rank = shares.history.last_prices.mean(axis=(0, 1)).argsort(kind="stable").argsort()
        groupings["price"] = rank * min(_PRICE_BANDS, products // 2) // products
        if 1 < categories.nunique() < products:
            groupings["category"] = pd.factorize(categories)[0]
        evidence = {
            name: _evidence(shares, groups) for name, groups in groupings.items() if name != NO_GROUPS
        }
    if _FEWEST_PRODUCTS <= products <= _MOST_TO_CLUSTER:
        half = shares.history.week // _BLOCK_WEEKS % 2 == 0
        groupings["sales"] = _cluster(shares, np.ones_like(half))
        # Each half judges the groups that the other suggests. The two verdicts overlap, so they count as one.
        halves = [_evidence(shares, _cluster(shares, ~judge), judge) for judge in (half, ~half)]
        evidence["sales"] = (halves[0] + halves[1]) / 2
    rows = [(NO_GROUPS, np.log(priors.GROUPINGS[NO_GROUPS]), 0.0, 0.0)]
    for name, (score, information) in evidence.items():
        fit = score * priors.CLOSENESS - information * priors.CLOSENESS**2 / 2
        chances = softmax(fit)
        mean = chances @ priors.CLOSENESS
        belief = np.log(priors.GROUPINGS[name] / len(fit)) + logsumexp(fit)
        rows.append((name, belief, mean, np.sqrt(chances @ (priors.CLOSENESS - mean) ** 2 + 0.05**2)))
    table = pd.DataFrame(rows, columns=["grouping", "chance", "closeness", "closeness_sd"])
    return table.assign(chance=softmax(table["chance"].to_numpy())), groupings


def _shocks(shares: Shares) -> FloatArray:
    """How far each weight stands from its usual size, by its signals and its absence."""
    return shares.base * (shares.lift * shares.history.panel.presence - 1)


def _evidence(shares: Shares, groups: IntArray, dates: np.ndarray | None = None) -> FloatArray:
    """The score and the information for the closeness, from how a product sells when its fellows move."""
    members, shocks = np.eye(groups.max() + 1)[groups], _shocks(shares)
    fellows = ((shocks @ members)[..., groups] - shocks) / (shares.base @ members)[..., groups]
    signal = -np.log1p(fellows.clip(-0.9))
    signal -= (shares.leverage * signal).sum(axis=2, keepdims=True)
    found, _ = shares.profile(np.array([signal if dates is None else signal * dates[:, None]]))
    return np.array([found.score.sum(), found.information.sum()])


def _cluster(shares: Shares, dates: np.ndarray) -> IntArray:
    weekly = shares.history.weekly
    information, residuals = (
        weekly(each * dates[:, None]) for each in (shares.information, shares.residuals)
    )
    shocks = weekly(_shocks(shares) / shares.base.sum(axis=2, keepdims=True))
    shocks -= shocks.mean(axis=1, keepdims=True)
    information, residuals, shocks = (
        each.reshape(-1, each.shape[2]) for each in (information, residuals, shocks)
    )
    score, variance = residuals.T @ shocks, information.T @ shocks**2
    cross = ((score + score.T) / np.sqrt(variance + variance.T + 1e-12)).clip(-4, 4)
    clustering = AgglomerativeClustering(
        None, metric="precomputed", linkage="average", distance_threshold=4 - _LINK
    )
    return clustering.fit_predict(4 + cross).astype(np.int64)
