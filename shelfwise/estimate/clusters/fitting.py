"""Finds the month clusters, which the paper calls seasons, and fits each one's logit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.errors import TooLittleData
from shelfwise.estimate.clusters.cluster_model import ClusterModel
from shelfwise.estimate.clusters.market import Market, Situations, check_size
from shelfwise.estimate.clusters.result import ChoiceFit, MonthCluster, Score, Split
from shelfwise.estimate.clusters.splitting import cut_at, find_clusters, whole_years
from shelfwise.estimate.clusters.support import choice_warnings, why_unsupported
from shelfwise.estimate.settings import ChoiceSettings
from shelfwise.estimate.shelf.lines import Holdout, Lines, hold_out
from shelfwise.estimate.shelf.rebuilding import StatedShelf
from shelfwise.estimate.shelf.stores import assign_stores
from shelfwise.ingest.transactions import Transactions


def fit_choice(
    transactions: Transactions,
    settings: ChoiceSettings | None = None,
    seed: int = 0,
    price_table: pd.DataFrame | None = None,
) -> ChoiceFit:
    """Finds each year's clusters, and in each the weights exp(u_sj − β_s · price) with β_s ≥ 0.

    Clusters are chosen by cross-validation on a training share and scored on the rest. The fit that is
    returned then uses every sale. `price_table` has the columns of `ingest.read_price_table`.
    """
    settings = settings or ChoiceSettings()
    holdout_of = partial(hold_out, test_share=settings.test_share, folds=settings.folds, seed=seed)
    return _fit(transactions, settings, price_table, holdout_of)


def refit_choice(
    transactions: Transactions, like: ChoiceFit, settings: ChoiceSettings, price_table: pd.DataFrame | None
) -> ChoiceFit:
    """The shelf and the logit for a part of the sales, in the clusters that `like` found. Nothing is scored."""
    starts = [12 * cluster.year + cluster.months[0] - 1 for cluster in like.clusters]
    return _fit(transactions, settings, price_table, lambda _: None, starts)


def _fit(
    transactions: Transactions,
    settings: ChoiceSettings,
    price_table: pd.DataFrame | None,
    holdout_of: Callable[[IntArray], Holdout | None],
    starts: Sequence[int] = (),
) -> ChoiceFit:
    days = pd.date_range(transactions.first_day, transactions.last_day, unit="ms")
    sales, left_out, warnings = _usable_sales(transactions, price_table, settings.min_product_sales)
    products = pd.Index(sorted(sales["product"].unique()))
    check_size(len(days), "days", len(products))
    lines, stores = assign_stores(
        Lines.from_sales(sales, days[0], products), sales["store"], len(days), len(products)
    )
    stated = StatedShelf.from_table(price_table, days, products)
    market_of = partial(Market, stated=stated, days=days, price_fill=settings.price_fill, stores=stores)

    market = market_of(lines)

    def market_from(training: Lines) -> Market:
        # Totals state their prices, and a week that is held out would leave a hole in the shelf.
        return market if lines.is_total.any() else market_of(training)

    month = market.month_of_day[lines.day]
    runs, splits, scores = cut_at(month, starts), list[Split](), list[Score]()
    if holdout := holdout_of(lines.basket):
        cross_validated = _cross_validation(lines, holdout, market_from, settings)
        runs, splits = find_clusters(month, lines.choices, ~holdout.test, cross_validated, settings)
        training, test = _situations(lines, ~holdout.test, holdout.test, market_from)
        scores = _test_scores(training, test, runs, whole_years(month), settings)

    model = ClusterModel(market.situations(lines), settings.utility_spread)
    clusters, utilities = zip(*(_fit_cluster(model, market, run, settings) for run in runs), strict=True)
    max_price = np.zeros(len(products))
    np.maximum.at(max_price, lines.product, sales["price"].to_numpy())
    fit = ChoiceFit(
        products=tuple(products),
        clusters=clusters,
        utilities=np.array(utilities),
        cluster_sales=np.array([model.situations.during(run).counts.sum(axis=0) for run in runs], np.int64),
        days=days,
        prices=market.shelf.prices,
        available=market.shelf.available,
        max_price=max_price,
        splits=tuple(splits),
        scores=tuple(scores),
        left_out=left_out,
        warnings=(),
        stores=market.shelf.stores if len(stores.names) > 1 or lines.is_total.any() else None,
    )
    prices_rebuilt = bool((np.isnan(stated.prices[lines.day, lines.product]) & ~lines.is_total).mean() > 0.1)
    last_sale = int((lines.day + lines.span).max()) - 1
    return replace(fit, warnings=(*warnings, *choice_warnings(fit, last_sale, prices_rebuilt)))


def _usable_sales(
    transactions: Transactions, price_table: pd.DataFrame | None, min_sales: int
) -> tuple[pd.DataFrame, dict[str, str], list[str]]:
    """The sales to fit, the products left out with the reason, and warnings."""
    sales, warnings = transactions.sales, []
    sold = sales["product"].value_counts()
    if price_table is not None:
        if unknown := sorted(set(price_table["product"]) - set(sold.index)):
            warnings.append(
                f"{len(unknown):,} products of the price table have no sales and are ignored, "
                f"such as {unknown[0]}."
            )
        types = sales.dtypes[["product", "day"]].to_dict()
        stated = price_table[["product", "day", "available"]].astype(types).sort_values("day", kind="stable")
        off_shelf = pd.merge_asof(sales, stated, on="day", by="product")["available"].eq(False).to_numpy()
        if off_shelf.any():
            warnings.append(
                f"{off_shelf.sum():,} sales are left out of the choice model, because the price table says "
                "that their product was not available that day."
            )
        sales = sales[~off_shelf]

    counts = sales.groupby("product")["choices"].sum().reindex(sold.index, fill_value=0).sort_index()
    left_out = {
        product: f"fewer than {min_sales} sales" if count else "never available when it was sold"
        for product, count in counts[counts < min_sales].items()
    }
    usable = sales[~sales["product"].isin(list(left_out))]
    if usable.empty:
        raise TooLittleData(
            f"No product has the {min_sales} sales that the choice model needs "
            f"(the most is {max(counts, default=0):.0f})",
            "Give a longer history, widen --match, or lower `min_product_sales` under [choice].",
        )
    if (kept := usable["choices"].sum() / sales["choices"].sum()) < 0.9:
        warnings.append(
            f"{len(left_out):,} products with fewer than {min_sales} sales are left out; together they have "
            f"{1 - kept:.0%} of the sales."
        )
    return usable, left_out, warnings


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
