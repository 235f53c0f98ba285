"""The seasons stage: the shelf of the whole range, and the logit of the styles that sell enough for it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.errors import TooLittleData
from shelfwise.estimate.clusters.fitting import fit_clusters
from shelfwise.estimate.clusters.market import MAX_CELLS, check_size
from shelfwise.estimate.clusters.result import LABELS, ChoiceFit
from shelfwise.estimate.settings import ChoiceSettings
from shelfwise.estimate.shelf.lines import Holdout, Lines, hold_out
from shelfwise.estimate.shelf.rebuilding import Shelf, StatedShelf, daily_choices
from shelfwise.estimate.shelf.stores import StoreShelves, assign_stores
from shelfwise.estimate.styles.grouping import Styles
from shelfwise.estimate.styles.merging import size_availability, size_curve
from shelfwise.ingest.transactions import Transactions

# From the logit of the best-selling styles to a shelf with every product on it.

_SAME_PRICE = 0.02


def widened(
    logit: ChoiceFit, styles: Styles, shelf: Shelf, sales: pd.DataFrame, stated: StatedShelf
) -> ChoiceFit:
    """`logit` has some of the styles, and `shelf` all. `sales` and `stated` are by product."""
    products, member, days = styles.products, styles.member, logit.days
    prices, available, stores = _with_new_styles(styles, shelf)
    lines = Lines.from_sales(sales, days[0], products.index)
    sold = daily_choices(lines, (len(days), len(products)))
    in_range = np.where(np.isnan(stated.available), size_availability(styles, sold), stated.available > 0)
    shares = size_curve(styles, sold, in_range & available[:, member])
    ratio = _exact_ratios(products, sales, prices[-1, member])

    def by_product(prices: FloatArray, available: BoolArray) -> tuple[FloatArray, BoolArray]:
        own = (prices[..., member] * ratio).round(8)
        return np.where(np.isnan(stated.prices), own, stated.prices), available[..., member] & in_range

    prices, available = by_product(prices, available)
    column = pd.Index(logit.products).get_indexer(products["lead"])
    sensitivity = np.array([cluster.price_sensitivity for cluster in logit.clusters])
    dearer = prices[-1] - logit.current_price[column]
    utilities = logit.utilities[:, column] + np.log(shares) + np.outer(sensitivity, dearer)
    highest = sales.groupby("product")["price"].max().reindex(products.index).to_numpy()
    return replace(
        logit,
        products=tuple(products.index),
        utilities=np.where(column >= 0, utilities, np.nan),
        cluster_sales=_cluster_sales(logit, lines, len(products)) * (column >= 0),
        prices=prices,
        available=available,
        max_price=np.where(np.isnan(highest), prices[-1], highest),
        stores=logit.stores and StoreShelves(stores.names, *by_product(stores.prices, stores.available)),
        labels=products[LABELS].assign(size_share=shares, lines=products["lines"].astype(float)),
    )


def _with_new_styles(styles: Styles, shelf: Shelf) -> tuple[FloatArray, BoolArray, StoreShelves]:
    """A style that has never sold has not been on the shelf, and has the price that the stock table gives it."""
    given = styles.products.groupby("lead")["price"].first().where(styles.lines == 0).to_numpy()
    is_new = ~np.isnan(given)
    by_store = StoreShelves(
        shelf.stores.names, np.where(is_new, given, shelf.stores.prices), shelf.stores.available & ~is_new
    )
    return np.where(is_new, given, shelf.prices), shelf.available & ~is_new, by_store


def _exact_ratios(products: pd.DataFrame, sales: pd.DataFrame, leads_price: FloatArray) -> FloatArray:
    """A size with a price of its own ends on the very price that was last paid for it, if that is about right."""
    ratio = products["ratio"].to_numpy()
    last = sales.sort_values("day", kind="stable").groupby("product")["price"].last().reindex(products.index)
    paid = last.fillna(products["price"]).to_numpy() / leads_price
    is_own = ((ratio != 1) & (np.abs(paid / ratio - 1) < _SAME_PRICE)) | products["price"].notna().to_numpy()
    return np.where(is_own, paid, ratio)


def _cluster_sales(fit: ChoiceFit, lines: Lines, products: int) -> IntArray:
    starts = [12 * cluster.year + cluster.months[0] for cluster in fit.clusters]
    cluster = (np.searchsorted(starts, 12 * fit.days.year + fit.days.month, "right") - 1).clip(0)
    counts = np.bincount(cluster[lines.day] * products + lines.product, lines.choices, len(starts) * products)
    return counts.reshape(-1, products).astype(np.int64)


def fit_choice(
    transactions: Transactions,
    settings: ChoiceSettings | None = None,
    seed: int = 0,
    price_table: pd.DataFrame | None = None,
    labels: pd.DataFrame | None = None,
    whole_range: bool = False,
) -> ChoiceFit:
    """Finds each year's clusters, and in each the weights exp(u_sj − β_s · price) with β_s ≥ 0.

    Clusters are chosen by cross-validation on a training share and scored on the rest. The fit that is
    returned then uses every sale. A style's sizes count as one product.

    Args:
        price_table: with the columns of `ingest.read_price_table`.
        labels: as `labels_to_fit` gives them. Without them, every product stands alone.
        whole_range: whether the shelf also holds the products that have too few sales for the logit.
    """
    settings = settings or ChoiceSettings()
    holdout_of = partial(hold_out, folds=settings.folds, seed=seed)
    return _fit(transactions, settings, price_table, labels, whole_range, holdout_of)


def refit_choice(
    transactions: Transactions, like: ChoiceFit, settings: ChoiceSettings, price_table: pd.DataFrame | None
) -> ChoiceFit:
    """The shelf and the logit for a part of the sales, in the clusters and styles of `like`. Nothing is scored."""
    starts = [12 * cluster.year + cluster.months[0] - 1 for cluster in like.clusters]
    sold = pd.Index(transactions.products["product"])
    labels = like.product_labels[LABELS].reindex(sold, fill_value="").assign(price=np.nan, is_out=False)
    whole_range = (
        set(like.left_out) <= set(like.products) and "min_product_sales" not in settings.model_fields_set
    )
    return _fit(transactions, settings, price_table, labels, whole_range, lambda _: None, starts)


def _fit(
    transactions: Transactions,
    settings: ChoiceSettings,
    price_table: pd.DataFrame | None,
    labels: pd.DataFrame | None,
    whole_range: bool,
    holdout_of: Callable[[IntArray], Holdout | None],
    starts: Sequence[int] = (),
) -> ChoiceFit:
    days = pd.date_range(transactions.first_day, transactions.last_day, unit="ms")
    sales, warnings = _sales_on_shelf(transactions.sales, price_table)
    styles = Styles.of(sales, labels)
    fewest = _fewest_sales(styles.lines, settings, whole_range, len(days))
    fitted = styles.only(styles.lines.index[styles.lines >= fewest])
    left_out = {
        code: f"fewer than {fewest} sales"
        if code in styles.products.index
        else "never available when it was sold"
        for code in pd.Index(transactions.sales["product"].unique()).difference(fitted.products.index)
    }
    if not whole_range and (kept := fitted.lines.sum() / styles.lines.sum()) < 0.9:
        warnings.append(
            Finding(
                "slow_sellers_left_out",
                Severity.NOTE,
                f"{len(left_out):,} products with fewer than {fewest} sales are left out; together they have "
                f"{1 - kept:.0%} of the sales.",
            )
        )
    check_size(len(days), "days", len(fitted.leads))
    styles = styles if whole_range else fitted
    sales = sales[sales["product"].isin(styles.products.index)]
    stated, merged = (
        StatedShelf.from_table(price_table, days, styles.products.index),
        styles.merged_sales(sales),
    )
    by_style, in_logit = styles.merged_shelf(stated), styles.leads.isin(fitted.leads)
    lines = Lines.from_sales(merged, days[0], styles.leads)
    lines, stores = assign_stores(lines, merged["store"], len(days), len(styles.leads), len(fitted.leads))
    shelf, lines = Shelf.from_lines(lines, by_style, stores), lines[in_logit[lines.product]]
    lines = replace(lines, product=np.cumsum(in_logit)[lines.product] - 1)
    fit = fit_clusters(
        fitted.leads,
        lines,
        shelf.only(in_logit),
        by_style.only(in_logit),
        stores,
        days,
        settings,
        holdout_of,
        starts,
    )
    fit = widened(fit, styles, shelf, sales, stated)
    return replace(fit, left_out=left_out, warnings=(*warnings, *fit.warnings))


def _fewest_sales(lines: pd.Series, settings: ChoiceSettings, whole_range: bool, days: int) -> int:
    """That a style needs for the logit. Where the rest are planned too, it may as well hold what it can."""
    fewest, most = settings.min_product_sales, int(max(lines, default=0))
    if whole_range and lines.sum() >= settings.min_season_sales:
        room = MAX_CELLS // days
        fewest = min(fewest, most)
        if len(lines) > room > 0:
            fewest = max(fewest, min(int(lines.nlargest(room + 1).iloc[-1]) + 1, most))
    if most < fewest:
        raise TooLittleData(
            f"No product has the {fewest} sales that the choice model needs (the most is {most})",
            "Give a longer history, widen --match, or lower `min_product_sales` under [choice].",
        )
    return fewest


def _sales_on_shelf(
    sales: pd.DataFrame, price_table: pd.DataFrame | None
) -> tuple[pd.DataFrame, list[Finding]]:
    """The sales that the price table does not rule out, and warnings."""
    warnings = []
    if price_table is not None:
        if unknown := sorted(set(price_table["product"]) - set(sales["product"].unique())):
            warnings.append(
                Finding(
                    "unknown_priced_products",
                    Severity.NOTE,
                    f"{len(unknown):,} products of the price table have no sales and are ignored, "
                    f"such as {unknown[0]}.",
                )
            )
        types = sales.dtypes[["product", "day"]].to_dict()
        stated = price_table[["product", "day", "available"]].astype(types).sort_values("day", kind="stable")
        off_shelf = pd.merge_asof(sales, stated, on="day", by="product")["available"].eq(False).to_numpy()
        if off_shelf.any():
            warnings.append(
                Finding(
                    "sales_off_the_shelf",
                    Severity.NOTE,
                    f"{off_shelf.sum():,} sales are left out of the choice model, because the price table says "
                    "that their product was not available that day.",
                )
            )
        sales = sales[~off_shelf]
    return sales, warnings
