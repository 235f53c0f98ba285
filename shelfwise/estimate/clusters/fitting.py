"""Finds the month clusters, which the paper calls seasons, and fits each one's logit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.estimate import priors
from shelfwise.estimate.clusters.logit import Choices, Derivatives, LogitFit, Prior, fit_logit
from shelfwise.estimate.clusters.market import Market, Situations
from shelfwise.estimate.clusters.result import ChoiceFit, MonthCluster, Score, Split
from shelfwise.estimate.settings import ChoiceSettings
from shelfwise.estimate.shelf.lines import Holdout, Lines
from shelfwise.estimate.shelf.rebuilding import Shelf, StatedShelf
from shelfwise.estimate.shelf.stores import Stores

# The logit model of one run of months, shrunk towards the model of all the data.

_TRUSTED = 0.01  # a Newton decrement; it leaves a held-out log-likelihood right to about 0.01
_FLAT = 1e-6  # the precision of a prior that says nothing
# A held-out sale can fall on a day when the other sales showed no sign of its product.
_LOG_WEIGHT_IF_UNAVAILABLE = np.log(0.02)


class ClusterModel:
    """Fits any run of months. Parameters are each product's log weight at its usual price, then β.

    Both are shrunk towards one fit to all the months, so a thin cell stays near the product's usual level,
    and a product that was not on sale gets exactly that level.
    """

    def __init__(self, situations: Situations, utility_spread: float, use_price: bool = True) -> None:
        self.situations, self._use_price = situations, use_price
        self._tried: dict[range, FloatArray] = {}
        choices = situations.choices
        products = choices.counts.shape[1]
        exposure = choices.counts.sum(axis=1) @ choices.available
        log_share = np.log((choices.counts.sum(axis=0) + 0.5) / (exposure + 0.5 * products))
        vague = _prior(np.append(log_share, 0.0), priors.POOLED_UTILITY_SD, priors.POOLED_SENSITIVITY_SD)
        pooled = self._fit(choices, vague).parameters
        self._prior = _prior(pooled, utility_spread, max(priors.CLUSTER_SENSITIVITY_SD, pooled[-1] / 2))

    def fit(self, months: range) -> LogitFit:
        return self._fit(self.situations.during(months), self._prior)

    def held_out_log_likelihood(self, months: range, held_out: Situations) -> float:
        choices = held_out.during(months)
        if not len(choices.counts):
            return 0.0
        # The search for clusters tries runs that differ by a month, and so have nearly the same fit.
        shorter, longer = range(months.start, months.stop - 1), range(months.start - 1, months.stop)
        start = self._tried.get(shorter, self._tried.get(longer))
        parameters = self._fit(self.situations.during(months), self._prior, start, _TRUSTED).parameters
        self._tried[months] = parameters
        return choices.evaluate(parameters, _LOG_WEIGHT_IF_UNAVAILABLE)[0]

    def own_evidence(self, months: range, fitted: FloatArray) -> tuple[float, float]:
        """β and its standard error from price moves within these months alone, borrowing nothing.

        The error allows for sales that move together within a week. It is NaN where prices say nothing.
        """
        choices = self.situations.during(months)
        prior = Prior(fitted, np.full(len(fitted), _FLAT))
        _, probabilities = choices.evaluate(fitted)
        derivatives = Derivatives(choices, prior, fitted, probabilities)
        if derivatives.information[0, 0] < 1e-3:
            return np.nan, np.nan
        weeks = self.situations.day[self.situations.rows(months)] // 7
        return float(fitted[-1] + derivatives.newton_step()[-1]), float(derivatives.standard_errors(weeks)[0])

    def _fit(
        self, choices: Choices, prior: Prior, start: FloatArray | None = None, trusted: float = 0.0
    ) -> LogitFit:
        """The maximum over β ≥ 0: by concavity, the free maximum or else the one at β = 0."""
        if not len(choices.counts):
            return LogitFit(prior.mean, 0.0, converged=True, iterations=0, gradient_norm=0.0)
        if self._use_price and (free := fit_logit(choices, prior, start, trusted)).parameters[-1] >= 0:
            return free
        no_price = replace(choices, attributes=choices.attributes[:0])
        fit = fit_logit(
            no_price,
            Prior(prior.mean[:-1], prior.precision[:-1]),
            None if start is None else start[:-1],
            trusted,
        )
        return replace(fit, parameters=np.append(fit.parameters, 0.0))


def _prior(mean: FloatArray, utility_spread: float, sensitivity_spread: float) -> Prior:
    return Prior(mean, np.append(np.full(len(mean) - 1, utility_spread), sensitivity_spread) ** -2.0)


# Splits each year, top-down, into runs of months that share a choice model.

# In cross-validated log-likelihood per sale, as in the paper.
_LEAST_GAIN = 0.001


def whole_years(month: IntArray) -> list[range]:
    """For each year, the months from its first sale to its last. Months are 12 · year + month − 1."""
    return cut_at(month, ())


def cut_at(month: IntArray, starts: Sequence[int]) -> list[range]:
    """The same, with each year cut before these months too."""
    months = np.unique(month)
    part = months // 12 + np.searchsorted(starts, months, side="right")
    return [range(run[0], run[-1] + 1) for run in np.split(months, np.flatnonzero(np.diff(part)) + 1)]


def find_clusters(
    month: IntArray,
    choices: FloatArray,
    is_training: BoolArray,
    cross_validated: Callable[[range], float],
    settings: ChoiceSettings,
) -> tuple[list[range], list[Split]]:
    """The clusters and the split tree, given each line's month and choices.

    `cross_validated` is the held-out log-likelihood of a run of months, summed over the folds. It adds up
    over runs, so cutting each run where it gains most gives the same tree as taking the best cut of the year.
    """
    score = cache(cross_validated)
    sales, training_sales = np.bincount(month, choices), np.bincount(month, choices * is_training)
    clusters: list[range] = []
    splits: list[Split] = []

    def divide(run: range, depth: int, year_sales: float) -> None:
        cuts = [(range(run.start, cut), range(cut, run.stop)) for cut in run[1:]]
        cuts = [cut for cut in cuts if min(sales[part].sum() for part in cut) >= settings.min_season_sales]
        if cuts:
            early, late = max(cuts, key=lambda cut: score(cut[0]) + score(cut[1]))
            gain = (score(early) + score(late) - score(run)) / max(year_sales, 1)
            first, split, last = (index % 12 + 1 for index in (run[0], late[0], run[-1]))
            splits.append(Split(run[0] // 12, depth, first, split, last, gain, gain >= _LEAST_GAIN))
            if splits[-1].accepted:
                divide(early, depth + 1, year_sales)
                divide(late, depth + 1, year_sales)
                return
        clusters.append(run)

    for year in whole_years(month):
        divide(year, 0, float(training_sales[year].sum()))
    return clusters, splits


# Says when the data cannot support the choice model's answer.

_REAL_MOVE = 0.03  # a relative change of price that customers could notice
_STANDARD_ERRORS = 1.96
_QUIET_DAYS = 28
_SALES_TO_FOLLOW_PRICES = 0.5  # per product and day; below this, recovery studies show a bias


def why_unsupported(
    fit: LogitFit,
    own_estimate: float,
    error: float,
    prices: FloatArray,
    available: BoolArray,
    settings: ChoiceSettings,
) -> str:
    """Why no price change may rest on a cluster's sensitivity, given its shelf; empty if one may."""
    if settings.price_fill == "paper":
        return "the paper's price fill does not measure price sensitivity"
    if not fit.converged:
        return "the fit did not converge"
    # One move alone cannot be told from a change of taste on the same date.
    if _price_moves(prices, available) < 2:
        return "prices barely move"
    if np.isnan(error):
        return "prices move only all together, which leaves the products' shares as they are"
    if min(own_estimate, fit.parameters[-1]) < _STANDARD_ERRORS * error:
        return "the price sensitivity cannot be told from zero"
    return ""


def _price_moves(prices: FloatArray, available: BoolArray) -> int:
    """How often a product on the shelf moved noticeably from where it last stood, in one step or many."""
    moves, standing = 0, np.full(prices.shape[1], np.nan)
    for today, on_shelf in zip(prices, available, strict=True):
        moved = on_shelf & (np.abs(today - standing) > _REAL_MOVE * standing)
        moves += int(moved.sum())
        standing = np.where(moved | (on_shelf & np.isnan(standing)), today, standing)
    return moves


def choice_warnings(fit: ChoiceFit, last_sale: int, prices_rebuilt: bool) -> list[Finding]:
    """`last_sale` is an index into the fit's days."""
    clusters = fit.clusters
    warnings = []
    density = fit.cluster_sales.sum() / fit.available.sum()
    if (
        prices_rebuilt
        and density < _SALES_TO_FOLLOW_PRICES
        and any(cluster.supported for cluster in clusters)
    ):
        warnings.append(
            Finding(
                "few_sales_a_day",
                Severity.NOTE,
                f"With {density:.2f} sales per product and day, short price changes are missed, and the price "
                "sensitivity can be off by more than its standard error. Give a `price_table` under [choice].",
            )
        )
    months = {month for cluster in clusters for month in cluster.months}
    if len(months) < 12:
        warnings.append(
            Finding(
                "missing_months",
                Severity.NOTE,
                f"The sales cover {len(months)} of the 12 calendar months. The others take the latest month cluster.",
            )
        )
    if not fit.scores:
        warnings.append(
            Finding(
                "too_few_to_cluster",
                Severity.NOTE,
                "There are too few sales to cluster the months or to test the choice model.",
            )
        )
    if (quiet_days := len(fit.days) - 1 - last_sale) >= _QUIET_DAYS:
        warnings.append(
            Finding(
                "nothing_sold_lately",
                Severity.CAUTION,
                f"None of these products has sold in the last {quiet_days} days of the data.",
            )
        )
    return warnings


def fit_clusters(
    products: pd.Index,
    lines: Lines,
    shelf: Shelf,
    stated: StatedShelf,
    stores: Stores,
    days: pd.DatetimeIndex,
    settings: ChoiceSettings,
    holdout_of: Callable[[IntArray], Holdout | None],
    starts: Sequence[int],
) -> ChoiceFit:
    """The clusters are sought if `holdout_of` the baskets gives a holdout, and else begin in the months `starts`."""
    market = Market(lines, shelf, days, settings.price_fill)

    def market_from(training: Lines) -> Market:
        # Totals state their prices, and a week that is held out would leave a hole in the shelf.
        if lines.is_total.any():
            return market
        return Market(training, Shelf.from_lines(training, stated, stores), days, settings.price_fill)

    month = market.month_of_day[lines.day]
    runs, splits, scores = cut_at(month, starts), list[Split](), list[Score]()
    if holdout := holdout_of(lines.basket):
        cross_validated = _cross_validation(lines, holdout, market_from, settings)
        runs, splits = find_clusters(month, lines.choices, ~holdout.test, cross_validated, settings)
        training, test = _situations(lines, ~holdout.test, holdout.test, market_from)
        scores = _test_scores(training, test, runs, whole_years(month), settings)

    model = ClusterModel(market.situations(lines), settings.utility_spread)
    clusters, utilities = zip(*(_fit_cluster(model, market, run, settings) for run in runs), strict=True)
    fit = ChoiceFit(
        products=tuple(products),
        clusters=clusters,
        utilities=np.array(utilities),
        cluster_sales=np.array([model.situations.during(run).counts.sum(axis=0) for run in runs], np.int64),
        days=days,
        prices=market.shelf.prices,
        available=market.shelf.available,
        max_price=shelf.prices.max(axis=0),
        splits=tuple(splits),
        scores=tuple(scores),
        left_out={},
        warnings=(),
        stores=market.shelf.stores if len(stores.names) > 1 or lines.is_total.any() else None,
    )
    prices_rebuilt = bool((np.isnan(stated.prices[lines.day, lines.product]) & ~lines.is_total).mean() > 0.1)
    last_sale = int((lines.day + lines.span).max()) - 1
    return replace(fit, warnings=tuple(choice_warnings(fit, last_sale, prices_rebuilt)))


def _situations(
    lines: Lines, training: BoolArray, held_out: BoolArray, market_of: Callable[[Lines], Market]
) -> tuple[Situations, Situations]:
    """Both parts, under the prices and availability that the training part alone reveals."""
    market = market_of(lines[training])
    return market.situations(lines[training]), market.situations(lines[held_out])


def _cross_validation(
    lines: Lines, holdout: Holdout, market_of: Callable[[Lines], Market], settings: ChoiceSettings
) -> Callable[[range], float]:
    parts = [_situations(lines, holdout.training(fold), fold, market_of) for fold in holdout.folds]
    folds = [(ClusterModel(training, settings.utility_spread), held_out) for training, held_out in parts]
    return lambda run: sum(model.held_out_log_likelihood(run, held_out) for model, held_out in folds)


def _test_scores(
    training: Situations,
    test: Situations,
    clusters: list[range],
    years: list[range],
    settings: ChoiceSettings,
) -> list[Score]:
    priced = ClusterModel(training, settings.utility_spread)
    unpriced = ClusterModel(training, settings.utility_spread, use_price=False)
    sales = int(test.choices.counts.sum())
    return [
        Score(name, sum(model.held_out_log_likelihood(run, test) for run in runs) / sales, sales)
        for name, model, runs in [
            ("seasons and price", priced, clusters),
            ("no seasons", priced, years),
            ("no price", unpriced, clusters),
            ("neither", unpriced, years),
        ]
    ]


def _fit_cluster(
    model: ClusterModel, market: Market, run: range, settings: ChoiceSettings
) -> tuple[MonthCluster, FloatArray]:
    fit, choices = model.fit(run), model.situations.during(run)
    own_estimate, error = model.own_evidence(run, fit.parameters)
    days = (market.month_of_day >= run.start) & (market.month_of_day < run.stop)
    reason = why_unsupported(
        fit, own_estimate, error, market.shelf.prices[days], market.shelf.available[days], settings
    )
    sensitivity, sales = float(fit.parameters[-1] / market.unit), int(choices.counts.sum())
    cluster = MonthCluster(
        year=run.start // 12,
        months=tuple(month % 12 + 1 for month in run),
        sales=sales,
        price_sensitivity=sensitivity,
        standard_error=error / market.unit,
        supported=not reason,
        reason=reason,
        thin=sales < settings.min_season_sales,
        converged=fit.converged,
        iterations=fit.iterations,
        gradient_norm=fit.gradient_norm,
    )
    return cluster, fit.parameters[:-1] + sensitivity * market.usual_price
