"""From the logit of the best-selling styles to a shelf with every product on it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.estimate.clusters.result import LABELS, ChoiceFit
from shelfwise.estimate.shelf.from_totals import daily_choices
from shelfwise.estimate.shelf.lines import Lines
from shelfwise.estimate.shelf.rebuilding import Shelf, StatedShelf
from shelfwise.estimate.shelf.store_shelves import StoreShelves
from shelfwise.estimate.styles.grouping import Styles
from shelfwise.estimate.styles.sizes import size_availability, size_curve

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
