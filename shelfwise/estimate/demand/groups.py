"""Looks for groups of close substitutes, whose buyers substitute within the group more than the logit says.

With groups, a weight is multiplied by (the group's weights / their usual sum)^−closeness: the nested logit.
"""

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax
from sklearn.cluster import AgglomerativeClustering

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.estimate import priors
from shelfwise.estimate.demand.shares import Shares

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
