"""The demand stage."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import betaln, softmax

from shelfwise.base.arrays import FloatArray
from shelfwise.estimate import priors
from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.estimate.demand.history import History
from shelfwise.estimate.demand.levels import Followed, follow, horizon_table
from shelfwise.estimate.demand.panel import Panel, build_panel
from shelfwise.estimate.demand.price import PriceResponse, fit_price_response, size_response
from shelfwise.estimate.demand.result import Category, DemandFit, ProductForecast
from shelfwise.estimate.demand.shares import Shares
from shelfwise.estimate.demand.substitution import bought_together, find_groups, fit_substitution
from shelfwise.estimate.gaps import in_gap
from shelfwise.estimate.orders import QUARTER_DAYS, likenesses
from shelfwise.estimate.returns.result import HazardFit
from shelfwise.estimate.returns.shares import return_exposure
from shelfwise.estimate.styles.merging import Merged
from shelfwise.ingest.transactions import Transactions

# Each product's own return rate, shrunk towards what its price, category and brand predict.

_HIGHEST = 0.98


def product_returns(exposure: pd.DataFrame, fit: HazardFit, products: pd.DataFrame) -> pd.DataFrame:
    """`return_rate`, and `return_evidence`: the rate is Beta distributed, with that sum of parameters.

    Args:
        exposure: as `return_exposure` gives it.
        products: `price`, `category` and `brand`, by product.
    """
    by_price = fit.curves[fit.totals.form].return_pmf(products["price"].to_numpy()).sum(axis=1)
    if not fit.totals.returns or exposure.empty:
        return pd.DataFrame(
            {"return_rate": by_price, "return_evidence": priors.RETURN_STRENGTHS[-1]}, products.index
        )
    parts = {"seen": exposure["units"] * exposure["watched"], "returned": exposure["returned"]}
    totals = pd.DataFrame(parts).groupby(exposure["product"]).sum()
    totals = totals.reindex(products.index, fill_value=0.0) / _units_per_trial(exposure)
    seen = totals["seen"].to_numpy()
    returned = np.minimum(totals["returned"].to_numpy(), seen)

    predicted = by_price
    kinds = (pd.factorize(products[label])[0] for label in ("category", "brand") if label in products)
    for group in (np.zeros(len(seen), dtype=np.int64), *kinds):
        found, expected = (
            np.bincount(group, each) + priors.CATEGORY_RETURNS for each in (returned, seen * predicted)
        )
        predicted = (predicted * (found / expected)[group]).clip(1e-6, _HIGHEST)
    strength = _likely_strength(predicted, seen, returned)
    rate = (strength * predicted + returned) / (strength + seen)
    return pd.DataFrame(
        {"return_rate": rate.clip(max=_HIGHEST), "return_evidence": strength + seen}, products.index
    )


def _units_per_trial(exposure: pd.DataFrame) -> float:
    """The units that count as one trial, since a line's units tend to come back together."""
    size = exposure["units"] / exposure["lines"]
    back = exposure["returned"]
    return max(1.0, float(np.average(np.minimum(back, size), weights=back))) if back.any() else 1.0


def _likely_strength(predicted: FloatArray, seen: FloatArray, returned: FloatArray) -> float:
    back, kept = (
        np.outer(priors.RETURN_STRENGTHS, predicted),
        np.outer(priors.RETURN_STRENGTHS, 1 - predicted),
    )
    fit = (betaln(back + returned, kept + seen - returned) - betaln(back, kept)).sum(axis=1)
    return float(np.exp(softmax(fit) @ np.log(priors.RETURN_STRENGTHS)))


_YEAR = pd.Timedelta(weeks=52)
_RECENT_WEEKS = 13


def fit_demand(
    transactions: Transactions,
    choice_fit: ChoiceFit,
    hazard_fit: HazardFit,
    elasticity: priors.Effect = priors.ELASTICITY,
    beliefs: Mapping[str, priors.Effect] = {},
) -> DemandFit:
    """Learns what the paper's estimator leaves to assumption. docs/method/demand.md has the method.

    `elasticity` and `beliefs` are priors as in `History`, which the other categories of a batch may have narrowed.
    """
    merged = Merged.of(transactions, choice_fit)
    return by_size(fit_styles(merged, hazard_fit, build_panel(merged), elasticity, beliefs), merged)


def by_size(fit: DemandFit, merged: Merged) -> DemandFit:
    """From the estimates of the styles to those of their sizes."""
    sized, products = merged.sized, merged.by_product(fit.product_estimates, "share")
    ratio = sized.current_price / merged.fit.current_price[merged.member]
    # A style may count as on sale although the shelf shows none of it, as a hidden one does.
    on_shelf = sized.on_sale | ~merged.fit.on_sale[merged.member]
    products = products.assign(price=products["price"] * ratio, on_sale=products["on_sale"] & on_shelf)
    recent = merged.by_product(fit.recent_shares, "share")
    cells = sized.days.get_indexer(recent["day"]), pd.Index(sized.products).get_indexer(recent["product"])
    breadth = merged.breadth(sized.available)[cells[0], merged.member[cells[1]]]
    recent["share"] *= np.divide(sized.available[cells], breadth, out=np.ones(len(recent)), where=breadth > 0)
    return replace(
        fit,
        product_estimates=products,
        seasonal_changes=merged.by_product(fit.seasonal_changes).sort_values(["month"], kind="stable"),
        recent_shares=recent[recent["share"] > 0].reset_index(drop=True),
    )


def fit_response(
    merged: Merged,
    panel: Panel,
    elasticity: priors.Effect,
    form: str | None = None,
    beliefs: Mapping[str, priors.Effect] = {},
) -> tuple[PriceResponse, Followed]:
    """The response to price, which the styles in the logit show, and every style's level."""
    fit = merged.fit
    response = fit_price_response(
        History(panel.only(fit.in_logit), elasticity, beliefs=beliefs), form
    ).for_all(panel, fit.in_logit)
    return response, follow(response.shares, likenesses(fit.product_labels, fit.current_price))


def fit_styles(
    merged: Merged,
    hazard_fit: HazardFit,
    panel: Panel,
    elasticity: priors.Effect,
    beliefs: Mapping[str, priors.Effect],
) -> DemandFit:
    """With each style as one product."""
    transactions, choice_fit = merged.transactions, merged.fit
    response, followed = fit_response(merged, panel, elasticity, beliefs=beliefs)
    history = response.shares.history
    shares, (coefficient, coefficient_sd) = response.shares, response.lasting()
    together = bought_together(transactions.sales)
    is_open = panel.dates.isin(transactions.trading_days) | (
        (panel.step > 1) & ~in_gap(panel.dates, transactions)
    )
    weights = shares.base * panel.presence + 1e-300
    promoted = (weights * shares.lift).sum(axis=2) / (weights * lasting_lift(response)).sum(axis=2)
    substitution = fit_substitution(shares, promoted, is_open, together, response.confounding)
    no_purchase = float(substitution.table().prod(axis=1).sum())
    category = Category(
        response.form,
        response.linear_gain,
        coefficient,
        coefficient_sd,
        int((history.fitted or history).price_moves.sum()),
        *size_response(transactions.sales, choice_fit, coefficient),
        no_purchase,
        substitution.error,
        together,
        shares.noise.overdispersion,
        shares.noise.shock,
        shares.noise.drift,
        substitution.daily_noise,
        *response.effect("rise"),
        (history.fitted or history).lowest_seen,
        elasticity != priors.ELASTICITY,
        response.correlation("rise"),
        *response.fading(),
        -response.correlation("remembered price"),
        *response.effect("final sale"),
        *response.effect("second unit"),
        response.confounding,
    )
    products, horizons, seasonal = forecast_products(transactions, choice_fit, hazard_fit, response, followed)
    groupings, groups = find_groups(shares, products["category"])
    products = products.assign(
        **{f"group_by_{name}": groups.get(name, groups["none"]) for name in ("price", "category", "sales")}
    )
    effects = {
        "signal": [signal.name for signal in shares.signals],
        "effect": response.pooled.mean,
        "standard_error": np.sqrt(np.diag(response.pooled.covariance)),
        "spread": response.pooled.spreads,
    }
    return DemandFit(
        category=category,
        product_estimates=products.drop(columns=["category", "brand"]).reset_index(),
        signal_effects=pd.DataFrame(effects),
        level_horizons=horizons,
        seasonal_changes=seasonal,
        no_purchase_chances=substitution.table(),
        substitution_sources=substitution.sources,
        substitute_groupings=groupings,
        regular_orders=_regular_orders(shares, promoted, no_purchase, transactions),
        recent_shares=_recent_shares(shares, followed, products.index),
    )


def forecast_products(
    transactions: Transactions,
    choice_fit: ChoiceFit,
    hazard_fit: HazardFit,
    response: PriceResponse,
    followed: Followed,
) -> ProductForecast:
    codes = pd.Index(choice_fit.products, name="product")
    last_year = partial(_change_last_year, choice_fit, _cluster_levels(choice_fit))
    products = _described(transactions, choice_fit).assign(**_levels_and_responses(response, followed))
    products = products.join(return_rates(transactions, choice_fit, hazard_fit))
    # From the month in which the data ends, whose remaining days are this year's and not the next's.
    coming = pd.date_range(choice_fit.days[-1].replace(day=1), periods=12, freq="MS") + pd.Timedelta(days=14)
    seasonal = pd.concat(
        pd.DataFrame({"month": day.month, "product": codes, "change": last_year(choice_fit.days[-1], day)})
        for day in coming
    )
    horizons = horizon_table(response.shares, followed, last_year)
    return ProductForecast(products, horizons, seasonal.reset_index(drop=True))


def return_rates(transactions: Transactions, choice_fit: ChoiceFit, hazard_fit: HazardFit) -> pd.DataFrame:
    """As `product_returns` gives them, for the fitted products."""
    exposure = return_exposure(transactions, hazard_fit)
    return product_returns(exposure, hazard_fit, _described(transactions, choice_fit))


def _described(transactions: Transactions, choice_fit: ChoiceFit) -> pd.DataFrame:
    codes, labels = pd.Index(choice_fit.products, name="product"), choice_fit.product_labels
    categories = transactions.products.set_index("product")["category"].reindex(codes)
    return pd.DataFrame(
        {
            "category": categories.fillna(labels["category"]),
            "brand": labels["brand"],
            "price": choice_fit.current_price,
            "on_sale": choice_fit.on_sale,
        }
    )


def lasting_lift(response: PriceResponse) -> FloatArray:
    """What the regular price and any markdown or rise multiply each weight by; promotions and terms are left out."""
    shares, history = response.shares, response.shares.history
    names = [signal.name for signal in shares.signals]
    lift = np.zeros_like(shares.lift)
    for index in (names.index(name) for name in ("markdown", "rise", "passing rise") if name in names):
        lift += shares.signals[index].values * shares.coefficients[:, index]
    lasting = shares.coefficients[:, np.isin(names, ("price", "remembered price"))].sum(axis=1)
    unpromoted = history.cheapness(history.regular_prices, response.form)
    return np.exp((lift + unpromoted * lasting).clip(-5, 5))


def _levels_and_responses(response: PriceResponse, followed: Followed) -> dict[str, FloatArray]:
    """Stores are mixed by their recent sales."""
    history = response.shares.history
    available = history.panel.available[:, -1]
    weights = followed.level[:, -1] * lasting_lift(response)[:, -1] * (available | ~available.any(axis=0))
    weights /= np.where(available.any(axis=1), (weights * available).sum(axis=1), weights.sum(axis=1))[
        :, None
    ].clip(1e-300)
    weights = (weights * (history.weekly(history.totals)[:, -_RECENT_WEEKS:].sum(axis=1) + 1e-9)).clip(1e-300)
    mix = weights / weights.sum(axis=0)
    steepness = (mix * history.steepness(response.form)[:, 0]).sum(axis=0)
    own_deterrence, own_deterrence_sd = response.departures("final sale")
    return {
        "share": weights.sum(axis=0) / weights.sum(),
        "level_sd": np.sqrt((mix**2 * followed.variance[:, -1]).sum(axis=0)),
        "trend": (mix * followed.trend[:, -1]).sum(axis=0),
        "steepness": steepness,
        "elasticity": steepness * (response.lasting()[0] + response.pooled.departure[:, 0]),
        "shared_elasticity_sd": steepness * response.shared_sd(),
        "own_elasticity_sd": steepness * response.pooled.departure_sd[:, 0],
        "own_deterrence": own_deterrence,
        "own_deterrence_sd": own_deterrence_sd,
    }


def _cluster_levels(fit: ChoiceFit) -> FloatArray:
    """Each cluster's log weights at the products' usual prices; NaN where a product did not sell in it."""
    sensitivity = np.array([cluster.price_sensitivity for cluster in fit.clusters])
    levels = fit.utilities - np.outer(sensitivity, np.median(fit.prices, axis=0))
    return np.where(fit.cluster_sales > 0, levels, np.nan)


def _change_last_year(
    fit: ChoiceFit, levels: FloatArray, now: pd.Timestamp, then: pd.Timestamp
) -> FloatArray:
    """Between the clusters that held these two dates a year before; 0 where the data does not reach."""
    clusters = {(each.year, month): index for index, each in enumerate(fit.clusters) for month in each.months}
    first, second = (
        clusters.get((day.year, day.month)) for day in (now - _YEAR - pd.Timedelta(days=14), then - _YEAR)
    )
    change = np.zeros(levels.shape[1])
    if first is not None and second is not None:
        known = np.isfinite(levels[second] - levels[first])
        if known.any():
            moved = (levels[second] - levels[first])[known]
            change[known] = moved - np.average(moved, weights=fit.cluster_sales[first, known])
    return change.clip(-1.5, 1.5)


def _recent_shares(shares: Shares, followed: Followed, codes: pd.Index) -> pd.DataFrame:
    """The `recent_shares` table. Stores are mixed by their sales in the week."""
    history, panel = shares.history, shares.history.panel
    recent = np.flatnonzero(panel.dates > panel.dates[-1] - pd.Timedelta(days=QUARTER_DAYS + panel.step))
    week = history.week[recent]
    weights = followed.level[:, (week - 1).clip(0)] * shares.lift[:, recent] * panel.presence[:, recent]
    weights *= (history.weekly(history.totals)[:, week] + 1e-9) / weights.sum(axis=2, keepdims=True).clip(
        1e-300
    )
    mixed = weights.sum(axis=0)
    date, product = np.nonzero(mixed)
    share = mixed[date, product] / mixed.sum(axis=1)[date]
    return pd.DataFrame({"day": panel.dates[recent][date], "product": codes[product], "share": share})


def _regular_orders(
    shares: Shares, promoted: FloatArray, no_purchase: float, transactions: Transactions
) -> pd.DataFrame:
    """The orders of each day, as they would have been with no promotion running; NaN in a gap."""
    history, panel = shares.history, shares.history.panel
    orders = (history.totals[..., 0] * (no_purchase / promoted + 1 - no_purchase)).sum(axis=0)
    days = pd.date_range(panel.dates[0], periods=len(orders) * panel.step, unit="ms")
    table = pd.DataFrame({"day": days, "orders": np.repeat(orders / panel.step, panel.step)})
    table.loc[in_gap(days, transactions), "orders"] = np.nan
    table["launch_effect"] = np.repeat(_launch_effect(shares, no_purchase), panel.step)
    return table[np.argmax(table["orders"].to_numpy() > 0) :].reset_index(drop=True)


def _launch_effect(shares: Shares, no_purchase: float) -> FloatArray:
    """What the launches so far have multiplied the category's orders by, on each date."""
    available = shares.history.panel.available
    weights = (shares.base * available).sum(axis=0)
    is_new = np.arange(len(weights))[:, None] == available.any(axis=0).argmax(axis=0)
    old = (weights * ~is_new).sum(axis=1)
    steps = np.log(np.where(old > 0, weights.sum(axis=1), 1.0) / np.where(old > 0, old, 1.0))
    return np.exp(no_purchase * steps.cumsum())
