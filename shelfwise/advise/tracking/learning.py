"""Learns from sales made under an adopted plan, without taking the plan's own effects for a change of taste."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from shelfwise.advise.tracking.adopted import DAY, AdoptedPlan
from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.estimate import priors
from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.estimate.demand.fitting import by_size, fit_styles
from shelfwise.estimate.demand.history import History
from shelfwise.estimate.demand.panel import Panel, build_panel
from shelfwise.estimate.demand.result import DemandFit
from shelfwise.estimate.orders import QUARTER_DAYS
from shelfwise.estimate.returns.result import HazardFit
from shelfwise.estimate.styles.merging import Merged
from shelfwise.ingest.transactions import Transactions

_LEAST_APPEAL = 0.1
_RECENT_DAYS, _ROUNDS = 28, 4


def on_final_sale(plans: Sequence[AdoptedPlan], rows: pd.DataFrame) -> BoolArray:
    """For each row's day and product."""
    return np.logical_or.reduce(
        [np.zeros(len(rows), dtype=bool), *(plan.on_final_sale(rows) for plan in plans)]
    )


def without_final_sales(transactions: Transactions, plans: Sequence[AdoptedPlan]) -> Transactions:
    """The sales that could have come back, and their returns."""
    sales, returns = transactions.sales, transactions.returns
    kept = ~on_final_sale(plans, sales)
    if kept.all():
        return transactions
    line = returns["sale"].to_numpy()
    returns = returns.assign(sale=np.where(line < 0, -1, np.cumsum(kept)[line] - 1))[(line < 0) | kept[line]]
    return replace(
        transactions,
        sales=sales[kept].assign(sale=np.arange(kept.sum())).reset_index(drop=True),
        returns=returns.reset_index(drop=True),
    )


def learn_demand(
    transactions: Transactions,
    choice_fit: ChoiceFit,
    hazard_fit: HazardFit,
    plans: Sequence[AdoptedPlan],
    sold_out: pd.DataFrame | None,
    elasticity: priors.Effect = priors.ELASTICITY,
) -> DemandFit:
    """`fit_demand`, for a shop that has followed these plans.

    Args:
        sold_out: the season's days by products, while the last of the plans is in force or under review.
    """
    plan = plans[-1]
    merged = Merged.of(transactions, choice_fit, plan.regular_prices.index)
    off_shelf = None if sold_out is None else _off_the_shelf(transactions, choice_fit, plan, sold_out)
    panel, codes = build_panel(merged, off_shelf), pd.Index(merged.fit.products)
    cells = pd.MultiIndex.from_product([panel.dates, codes], names=["day", "product"]).to_frame(index=False)
    appeal = _final_sale_appeal(cells, plans).reshape(len(panel.dates), len(codes))
    panel = replace(panel, choices=panel.choices / appeal)
    could_return = replace(merged, transactions=without_final_sales(merged.transactions, plans))
    fit = fit_styles(could_return, hazard_fit, panel, elasticity)
    fit = replace(fit, recent_shares=_as_sold(fit.recent_shares, plans))
    # Traffic is forecast from the last quarter, so an ended season still bears on it.
    if panel.dates[-1] > plan.last_day + QUARTER_DAYS * DAY:
        return by_size(fit, merged)
    fit = by_size(_as_under_todays_practice(fit, panel, appeal, plan), merged)
    is_planned = fit.products.index.isin(plan.regular_prices.index) & (fit.last_day < plan.last_day)
    return replace(
        fit,
        product_estimates=fit.product_estimates.assign(
            on_sale=fit.products["on_sale"].to_numpy() | is_planned
        ),
    )


def _final_sale_appeal(cells: pd.DataFrame, plans: Sequence[AdoptedPlan]) -> FloatArray:
    """For each row's day and product."""
    appeal = np.ones(len(cells))
    for plan in plans:
        appeal[plan.on_final_sale(cells)] = max(plan.settings.final_sale_demand, _LEAST_APPEAL)
    return appeal


def _as_sold(shares: pd.DataFrame, plans: Sequence[AdoptedPlan]) -> pd.DataFrame:
    """Takes back the weighting up of the final sales."""
    weights = shares["share"] * _final_sale_appeal(shares, plans)
    return shares.assign(share=weights / weights.groupby(shares["day"]).transform("sum"))


def _off_the_shelf(
    transactions: Transactions, fit: ChoiceFit, plan: AdoptedPlan, sold_out: pd.DataFrame
) -> pd.DataFrame:
    """Days × products: when a product was sold out, and the days since its last sale if it was to be hidden."""
    codes, days = pd.Index(fit.products), fit.days.to_numpy()[:, None]
    last_sale = transactions.sales.groupby("product")["day"].max().reindex(codes).to_numpy()
    is_hidden = ~(days <= last_sale) & codes.isin(plan.hidden) & (days >= plan.first_day)
    return sold_out.reindex(index=fit.days, columns=codes, fill_value=False).astype(bool) | is_hidden


def _as_under_todays_practice(
    fit: DemandFit, panel: Panel, appeal: FloatArray, plan: AdoptedPlan
) -> DemandFit:
    """The estimates for the plan's whole range at its regular prices, which is what a plan is measured from.

    With shares s, and P = Σ s · price effect and G = Σ s · price effect · appeal over what was on the shelf, a day's
    orders are multiplied by (a + (1 − a) · G) / P. The final sales in them have been weighted up already.
    """
    products, category = fit.products, fit.category
    regular = plan.regular_prices.reindex(products.index).fillna(products["price"])

    history, is_running = History(panel), fit.last_day < plan.last_day
    # What a markdown brings beyond its price stays in the level while the plan runs, and ends with it.
    signs = 0.0 if is_running else fit.signal_effects.set_index("signal")["effect"].get("markdown", 0.0)

    def effect_of(prices: FloatArray) -> FloatArray:
        ratio = prices.mean(axis=0) / regular.to_numpy()
        is_marked = history.marked_down.any(axis=0) & (ratio < priors.REAL_CUT)
        effect = category.curve.effect(
            ratio, products["elasticity"].to_numpy().clip(0), category.rise_elasticity
        )
        return np.exp((effect + signs * is_marked).clip(-3, 3))

    effect, available = effect_of(history.regular_prices), panel.presence.max(axis=0)
    share = products["share"] / effect[-1]
    shift, variance = _departures(fit, panel, share.to_numpy() * effect_of(panel.prices) * available, plan)
    share = share * np.exp(shift)
    on_sale = products["on_sale"] | (products.index.isin(plan.regular_prices.index) & is_running)
    present = (share * on_sale / (share * on_sale).sum()).to_numpy() * effect * available
    leave = plan.settings.no_purchase_share or fit.category.no_purchase_share
    factor = (leave + (1 - leave) * (present * appeal).sum(axis=1)) / present.sum(axis=1).clip(_LEAST_APPEAL)
    orders = fit.regular_orders
    by_day = factor[panel.dates.searchsorted(orders["day"], side="right") - 1]
    restated = products.assign(
        price=regular,
        share=share / share.sum(),
        level_sd=np.sqrt(products["level_sd"] ** 2 + variance),
        on_sale=on_sale,
    )
    orders = orders.assign(orders=orders["orders"] * np.where(orders["day"] >= plan.first_day, by_day, 1))
    return replace(fit, product_estimates=restated.reset_index(), regular_orders=orders)


def _departures(
    fit: DemandFit, panel: Panel, weights: FloatArray, plan: AdoptedPlan
) -> tuple[FloatArray, FloatArray]:
    """The mean and variance of what each log level has missed, judged by the season's last weeks.

    Levels move as slowly as the past suggests, so they would take most of a season to follow a flop or a hit.
    A product that is shown only at times says nothing here.
    """
    recent = panel.dates >= max(plan.first_day, panel.dates[-1] - (_RECENT_DAYS - 1) * DAY)
    recent &= panel.dates <= plan.last_day
    weights = weights[recent] * ~fit.products.index.isin(plan.held_back)
    sold = panel.choices.sum(axis=0)[recent] * (weights > 0)
    weeks, shift = max(recent.sum() * panel.step / 7, 1.0), np.zeros(weights.shape[1])
    for _ in range(_ROUNDS):
        # A flop makes the others' shares rise, which is no news of them.
        daily = sold.sum(axis=1) / (weights @ np.exp(shift)).clip(1e-300)
        seen, expected = sold.sum(axis=0) + 0.5, daily @ weights + 0.5
        noise = 2 * fit.category.overdispersion / (seen + expected) + fit.category.weekly_shock / weeks
        usual = noise + fit.products["level_sd"].to_numpy() ** 2
        gap, broken = np.log(seen / expected), usual + priors.BREAK_SD**2
        chance = expit(
            logit(priors.BREAK_CHANCE) + (np.log(usual / broken) + gap**2 * (1 / usual - 1 / broken)) / 2
        )
        trust = priors.BREAK_SD**2 / broken
        shift = chance * trust * gap * weights.any(axis=0)
    return shift, (chance * trust * (noise + (1 - chance) * trust * gap**2)) * weights.any(axis=0)
