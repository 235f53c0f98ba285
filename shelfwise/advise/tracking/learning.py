"""Learns from sales made under an adopted plan, without taking the plan's own effects for a change of taste."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from shelfwise.advise.scenarios.sampling import felt_ratio
from shelfwise.advise.tracking.adopted import DAY, AdoptedPlan
from shelfwise.advise.tracking.followed import Followed
from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.estimate import priors
from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.estimate.demand.curve import stake_in_returns
from shelfwise.estimate.demand.fitting import by_size, fit_styles, return_rates
from shelfwise.estimate.demand.history import History
from shelfwise.estimate.demand.panel import Panel, build_panel
from shelfwise.estimate.demand.result import DemandFit
from shelfwise.estimate.orders import QUARTER_DAYS
from shelfwise.estimate.returns.result import HazardFit
from shelfwise.estimate.styles.merging import Merged
from shelfwise.formulate.settings import PlanningSettings
from shelfwise.ingest.transactions import Transactions

_LEAST_APPEAL = 0.1
_RECENT_DAYS, _ROUNDS = 28, 4
_SAME_PRICE = 0.01
# A coefficient that the user's own figure stands for.
_KNOWN = 1e-3
_STATED = "pair at the stated elasticity"


def on_final_sale(seasons: Sequence[Followed], rows: pd.DataFrame) -> BoolArray:
    """For each row's day and product."""
    return np.logical_or.reduce(
        [np.zeros(len(rows), dtype=bool), *(each.may_be_final(rows) for each in seasons)]
    )


def without_final_sales(transactions: Transactions, seasons: Sequence[Followed]) -> Transactions:
    """The sales that could have come back, and their returns."""
    return transactions.with_sales(~on_final_sale(seasons, transactions.sales))


def learn_demand(
    transactions: Transactions,
    choice_fit: ChoiceFit,
    hazard_fit: HazardFit,
    seasons: Sequence[Followed],
    sold_out: pd.DataFrame | None,
    settings: PlanningSettings,
    elasticity: priors.Effect = priors.ELASTICITY,
    beliefs: Mapping[str, priors.Effect] = {},
) -> DemandFit:
    """`fit_demand`, for a shop that has adopted plans for these seasons.

    Args:
        sold_out: the season's days by products, while the last of them is in force or under review.
        settings: tonight's. What they set is known, and is not learnt.
    """
    plan = seasons[-1].plan
    merged = Merged.of(transactions, choice_fit, plan.regular_prices.index)
    off_shelf = None if sold_out is None else _off_the_shelf(transactions, choice_fit, plan, sold_out)
    could_return = replace(merged, transactions=without_final_sales(merged.transactions, seasons))
    panel = build_panel(merged, off_shelf)
    stakes = stake_in_returns(return_rates(could_return.transactions, merged.fit, hazard_fit)["return_rate"])
    if "final_sale_demand" in settings.model_fields_set:
        stakes = np.full_like(
            stakes, -np.log(max(settings.final_sale_demand, _LEAST_APPEAL)) / priors.DETERRENCE.mean
        )
        beliefs = {**beliefs, "final sale": priors.Effect(priors.DETERRENCE.mean, _KNOWN)}
    if "second_unit_value" in settings.model_fields_set:
        beliefs = {**beliefs, "second unit": priors.Effect(0.0, _KNOWN)}
    beliefs = {**beliefs, _STATED: priors.Effect(1.0, _KNOWN)}
    # A season reaches back to the last sales before it, where an earlier one must have the last word.
    for each in reversed(seasons):
        panel = _under(panel, each, pd.Index(merged.fit.products), stakes, settings)
    fit = fit_styles(could_return, hazard_fit, panel, elasticity, beliefs)
    # Traffic is forecast from the last quarter, so an ended season still bears on it.
    if panel.dates[-1] > plan.last_day + QUARTER_DAYS * DAY:
        return by_size(fit, merged)
    fit = by_size(_as_under_todays_practice(fit, panel, plan), merged)
    is_planned = fit.products.index.isin(plan.regular_prices.index) & (fit.last_day < plan.last_day)
    return replace(
        fit,
        product_estimates=fit.product_estimates.assign(
            on_sale=fit.products["on_sale"].to_numpy() | is_planned
        ),
    )


def _under(
    panel: Panel,
    followed: Followed,
    codes: pd.Index,
    stakes: FloatArray,
    settings: PlanningSettings,
) -> Panel:
    """With a season's terms. A slow seller's sales date a new price badly, so the dates of `Followed` are taken."""
    plan, terms = followed.plan, followed.terms(panel.dates, codes)
    regular, felt = (
        plan.regular_prices.reindex(codes).to_numpy(),
        felt_ratio(terms.ratio, terms.units, settings.second_unit_value),
    )
    is_repriced = ((terms.ratio != 1) | terms.is_bundle).any(axis=0)
    earlier = panel.choices * (panel.dates < plan.first_day)[:, None]
    is_after_last_sale = earlier[:, ::-1].cumsum(axis=1)[:, ::-1] == 0
    in_reach = is_after_last_sale & (panel.dates <= plan.last_day)[:, None] & is_repriced
    is_plans = np.broadcast_to(terms.is_bundle, panel.prices.shape).copy()
    for ratio in np.unique(terms.ratio / terms.units, axis=0):
        is_plans |= in_reach & (np.abs(panel.prices / (regular * ratio) - 1) < _SAME_PRICE)
    first, last = plan.days_of_its_prices
    is_planned = (panel.dates >= first) & (panel.dates <= last)
    is_planned = np.broadcast_to(is_planned[:, None] & is_repriced, panel.prices.shape)
    # The log weight of a pair rises by the elasticity over the felt price for each unit of worth.
    elasticity = plan.season["elasticity"] if terms.is_bundle.any() else 0.0
    signals = {"final sale": -stakes * terms.is_final, "second unit": elasticity / felt * (terms.units - 1)}
    if settings.price_setting:
        # Beside a free price coefficient, a second unit's worth would not fit the stated elasticity.
        signals[_STATED] = -elasticity * np.log(felt) * terms.is_bundle
        felt = np.where(terms.is_bundle, 1.0, felt)
    nothing = np.zeros(panel.prices.shape)
    return replace(
        panel,
        prices=np.where(is_plans, regular * felt, panel.prices),
        terms=panel.terms
        | {name: panel.terms.get(name, nothing) + each for name, each in signals.items() if each.any()},
        is_planned=is_planned if panel.is_planned is None else is_planned | panel.is_planned,
    )


def _off_the_shelf(
    transactions: Transactions, fit: ChoiceFit, plan: AdoptedPlan, sold_out: pd.DataFrame
) -> pd.DataFrame:
    """Days × products: when a product was sold out, and the days since its last sale if it was to be hidden."""
    codes, days = pd.Index(fit.products), fit.days.to_numpy()[:, None]
    last_sale = transactions.sales.groupby("product")["day"].max().reindex(codes).to_numpy()
    is_hidden = ~(days <= last_sale) & codes.isin(plan.hidden) & (days >= plan.first_day)
    return sold_out.reindex(index=fit.days, columns=codes, fill_value=False).astype(bool) | is_hidden


def _as_under_todays_practice(fit: DemandFit, panel: Panel, plan: AdoptedPlan) -> DemandFit:
    """The estimates for the plan's whole range at its regular prices, which is what a plan is measured from.

    With shares s, and G = Σ s · price effect over what was on the shelf, a day's orders are multiplied by
    (a + (1 − a) · G) / G. Like promotions, final sales have been taken out of them already.
    """
    products, category = fit.products, fit.category
    regular = plan.regular_prices.reindex(products.index).fillna(products["price"])

    history, is_running = History(panel), fit.last_day < plan.last_day

    def effect_of(prices: FloatArray) -> FloatArray:
        ratio = prices.mean(axis=0) / regular.to_numpy()
        effect = category.curve.effect(
            ratio, products["elasticity"].to_numpy().clip(0), category.rise_elasticity
        )
        return np.exp(effect.clip(-3, 3))

    effect, available = effect_of(history.regular_prices), panel.presence.max(axis=0)
    share = products["share"] / effect[-1]
    appeal = effect_of(panel.prices) * _passing_effects(fit, history)
    shift, variance = _departures(fit, panel, share.to_numpy() * appeal * available, plan)
    share = share * np.exp(shift)
    on_sale = products["on_sale"] | (products.index.isin(plan.regular_prices.index) & is_running)
    present = (share * on_sale / (share * on_sale).sum()).to_numpy() * effect * available
    leave = plan.settings.no_purchase_share or fit.category.no_purchase_share
    factor = (leave + (1 - leave) * present.sum(axis=1)) / present.sum(axis=1).clip(_LEAST_APPEAL)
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


def _passing_effects(fit: DemandFit, history: History) -> FloatArray:
    """What a price's novelty, final sales and pairs multiplied the weights by; (dates, products)."""
    effects, form = fit.signal_effects.set_index("signal")["effect"], fit.category.price_form
    price = history.cheapness(history.panel.prices, form)
    effect = fit.category.fading * (price - history.remembered_price(form))
    for name, values in history.panel.terms.items():
        own = fit.products["own_deterrence"].to_numpy() * (name == "final sale")
        effect += (effects.get(name, 0.0) + own) * values
    return np.exp(effect.mean(axis=0).clip(-3, 3))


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
