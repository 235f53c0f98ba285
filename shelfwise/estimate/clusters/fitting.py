"""Finds the month clusters, which the paper calls seasons, and fits each one's logit."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.estimate.clusters.cluster_model import ClusterModel
from shelfwise.estimate.clusters.market import Market, Situations
from shelfwise.estimate.clusters.result import ChoiceFit, MonthCluster, Score, Split
from shelfwise.estimate.clusters.splitting import cut_at, find_clusters, whole_years
from shelfwise.estimate.clusters.support import choice_warnings, why_unsupported
from shelfwise.estimate.settings import ChoiceSettings
from shelfwise.estimate.shelf.lines import Holdout, Lines
from shelfwise.estimate.shelf.rebuilding import Shelf, StatedShelf
from shelfwise.estimate.shelf.stores import Stores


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
