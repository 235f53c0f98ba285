"""Measures a plan on scenarios that it was not chosen on: its gain, its chance of a loss, and how much to buy."""

from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.advise import thresholds
from shelfwise.advise.decision.display import choose_policy
from shelfwise.advise.decision.options import Options
from shelfwise.advise.decision.revision import Revision, lots_among, revise_designs
from shelfwise.advise.gain.result import TABLES, Gain, shares_of
from shelfwise.advise.scenarios.arrays import CHOOSING, FEWEST_STEPS, MEASURING, Scenarios
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.rollout import (
    Rollout,
    contributions,
    roll_out,
    roll_out_both,
    roll_out_policy,
    wanted_products,
)
from shelfwise.advise.scenarios.sampling import draw_scenarios
from shelfwise.advise.thresholds import is_safe
from shelfwise.base.arrays import FloatArray, IntArray, Tables
from shelfwise.base.ranges import RANGE
from shelfwise.estimate import priors
from shelfwise.model.policy.policy import MarginPolicy
from shelfwise.model.problem import Designs

# How much to buy: the opening quantity of each product that earns most over the scenarios.

_HIGHEST_SALVAGE_SHARE = 0.98
# Each round tries these multiples of every product's quantity, beside the others' from the round before.
_ROUNDS = ((0, 0.4, 0.7, 1, 1.3, 1.7, 2.5), (0, 0.8, 0.9, 1, 1.1, 1.25, 1.5), (0.9, 0.95, 1, 1.05, 1.1))


def opening_buy(forecast: Forecast, designs: Designs) -> pd.DataFrame:
    """The `opening_buy` table: for these designs, with all that is in stock shown."""
    planning, products, settings = forecast.planning, forecast.products, forecast.demand_model.settings
    if planning.objective != "margin" or products["restocked"].all():
        return pd.DataFrame(columns=list(TABLES["opening_buy"][1]))
    whole = {
        code: planning.today[code] if not isinstance(named, str) else named for code, named in designs.items()
    }
    offers = planning.problem.offers_of(whole)
    offers = offers[forecast.firsts(offers)]
    share = (
        settings.salvage_share
        if "salvage_share" in settings.model_fields_set
        else priors.BUYING_SALVAGE_SHARE
    )
    share = min(share, _HIGHEST_SALVAGE_SHARE)
    # What is still to be bought will be there to be left over.
    bought = planning.products.assign(written_down=~planning.products["restocked"])
    forecast = replace(forecast, planning=replace(planning, products=bought))
    scenarios = draw_scenarios(
        forecast, CHOOSING, thresholds.BUYING_SCENARIOS, FEWEST_STEPS, {"salvage_share": share}
    )
    if planning.substitution == "unsupported":
        # Buying too little of a product, so as to sell another, is hiding it.
        scenarios = replace(
            scenarios, no_purchase=np.ones_like(scenarios.no_purchase), closeness=0 * scenarios.closeness
        )
    cost, items = products["unit_cost"], planning.menu["items_per_sale"].to_numpy()[offers]
    worth = products["salvage"].where(products["salvage_given"], share * cost)
    loss = np.maximum(cost - worth, (1 - _HIGHEST_SALVAGE_SHARE) * cost).to_numpy() * items
    sales = _best_quantities(forecast, scenarios, offers, loss)
    table = {
        "product": products.index,
        "buy": np.rint(sales * items).astype(np.int64),
        "salvage": worth.to_numpy(),
    }
    return pd.DataFrame(table)[~products["restocked"].to_numpy()].reset_index(drop=True)


def _best_quantities(
    forecast: Forecast, scenarios: Scenarios, offers: IntArray, loss: FloatArray
) -> FloatArray:
    """In sales. A sale's income counts its item at the leftover value, so each one bought costs `loss` more."""
    pools, limited = (
        forecast.planning.problem.pool_of_offer[offers],
        ~forecast.products["restocked"].to_numpy(),
    )
    wanted = np.ones(scenarios.orders.shape, dtype=bool)

    def stocked(quantities: FloatArray) -> Scenarios:
        stock = scenarios.stock.copy()
        stock[:, pools[limited]] = quantities[limited]
        return replace(scenarios, stock=stock)

    best = np.ceil((scenarios.orders.sum(axis=0) * scenarios.appeal[:, offers]).mean(axis=0))
    for multiples in _ROUNDS:
        rollout = roll_out(forecast, stocked(best), offers, lambda step, _: wanted[step])
        tried = np.array(
            [(np.ceil if each > 1 else np.floor)(each * best + (each > 1) / 2) for each in multiples]
        )
        earned = [
            contributions(forecast, scenarios, rollout, offers, wanted, stocked(each)).mean(axis=0)
            for each in tried
        ]
        best = tried[np.argmax(earned - loss * tried, axis=0), np.arange(len(best))]
    return best


_CHANCES = 10


def measure_plan(forecast: Forecast, policy: MarginPolicy, is_in_force: bool = False) -> Tables:
    """The tables of a `Decision` that say what it gains."""
    today, forecast = forecast.policy(forecast.planning.today, "show-all"), forecast.with_only(policy.designs)
    scenarios = gain_scenarios(forecast)
    planned, usual = roll_out_both(forecast, scenarios, policy, today)
    gain, draws = measure_gain(forecast, scenarios, planned, usual)
    tables = {
        "gain": gain.to_table(),
        "gain_draws": draws,
        "earnings": _earnings(forecast, scenarios, planned, usual),
        "product_gains": _product_gains(forecast, policy, today, planned),
    }
    return tables if is_in_force else tables | {"opening_buy": opening_buy(forecast, policy.designs)}


def gain_scenarios(forecast: Forecast) -> Scenarios:
    """As many for every plan and proposal, however wide, so that a batch can add them up one by one."""
    return draw_scenarios(forecast, MEASURING, thresholds.GAIN_SCENARIOS, fewest=thresholds.GAIN_SCENARIOS)


def doubt_of_gain(forecast: Forecast, rounded: Designs) -> float:
    """Roughly, the standard deviation of a plan's gain: that of the rounded designs, with everything shown."""
    problem, scenarios = (
        forecast.planning.problem,
        draw_scenarios(forecast, CHOOSING, thresholds.DOUBT_SCENARIOS, FEWEST_STEPS),
    )
    today, shown = forecast.planning.today, np.ones(scenarios.orders.shape[1:], dtype=bool)
    planned, usual = (
        roll_out(forecast, scenarios, offers[forecast.firsts(offers)], lambda *_: shown).earned
        for offers in map(problem.offers_of, (rounded, today))
    )
    return float((planned - usual).std())


def measure_gain(
    forecast: Forecast, scenarios: Scenarios, planned: Rollout, usual: Rollout
) -> tuple[Gain, pd.DataFrame]:
    """Of one plan over another in the same scenarios; and the `gain_draws` table."""
    amounts, today = planned.earned - usual.earned, usual.earned - scenarios.written_off.sum(axis=1)
    chance = forecast.own_chance(MEASURING, 1).standard_normal((_CHANCES, len(today)))
    by_chance = amounts + chance * np.sqrt(_chance_variance(forecast, scenarios, planned, usual))
    draws = pd.DataFrame({"today": today, "amount": by_chance[0], "share": shares_of(by_chance[0], today)})
    gain = Gain.of_scenarios(float(amounts.mean()), by_chance, today)
    after, before = (_write_down(forecast, scenarios, each) for each in (planned, usual))
    return replace(gain, write_down=after, today_write_down=before), draws


def _write_down(forecast: Forecast, scenarios: Scenarios, rollout: Rollout) -> float:
    """Of what is never sold, or comes back fit for sale and stays."""
    items = rollout.sold * forecast.planning.menu["items_per_sale"].to_numpy()[rollout.offers]
    gone = items * (1 - scenarios.resalable * scenarios.return_rate[:, rollout.offers])
    spared = gone * scenarios.loss_if_left[:, forecast.product_of_offer[rollout.offers]]
    return float((scenarios.written_off.sum(axis=1) - spared.sum(axis=1)).mean())


def _earnings(forecast: Forecast, scenarios: Scenarios, planned: Rollout, usual: Rollout) -> pd.DataFrame:
    """The `earnings` table: the gain's two totals, by product and design. Lots share by their stock."""
    menu, written_off = forecast.planning.menu, scenarios.written_off.mean(axis=0)

    def earned(rollout: Rollout) -> FloatArray:
        return (rollout.sold * scenarios.margin[:, rollout.offers]).mean(axis=0)

    offers, owner = menu.iloc[planned.offers], forecast.product_of_offer[planned.offers]
    held = offers["stock"].to_numpy().clip(1e-9) / offers.groupby(["product", "design"])["stock"].transform(
        "size"
    )
    share = (held / held.groupby(owner).transform("sum")).to_numpy()
    today = np.bincount(forecast.product_of_offer[usual.offers], earned(usual)) - written_off
    table = offers[["product", "design"]].assign(
        items_sold=planned.sold.mean(axis=0) * offers["items_per_sale"],
        today=share * today[owner],
        planned=earned(planned) - share * written_off[owner],
    )
    return table.groupby(["product", "design"], sort=False, as_index=False).sum()


def _chance_variance(
    forecast: Forecast, scenarios: Scenarios, planned: Rollout, usual: Rollout
) -> FloatArray:
    """The sales and returns that only one of the two plans has come by chance, as Poisson counts do."""
    by_product = np.zeros((2, 4, len(forecast.products), len(planned.sold)))
    for totals, rollout in zip(by_product, (planned, usual), strict=True):
        income, rate, loss = (
            each[:, rollout.offers]
            for each in (scenarios.income, scenarios.return_rate, scenarios.return_loss)
        )
        for total, each in zip(totals, (np.ones(1), income**2, rate, rate * loss**2), strict=True):
            np.add.at(total, forecast.product_of_offer[rollout.offers], (rollout.sold * each).T)
    counts, squares = by_product[:, ::2], by_product[:, 1::2]
    variance = np.abs(counts[0] - counts[1]) * squares.sum(axis=0) / counts.sum(axis=0).clip(1e-12)
    return forecast.products["size_spread"].to_numpy() @ variance.sum(axis=0)


def _product_gains(
    forecast: Forecast, policy: MarginPolicy, today: MarginPolicy, planned: Rollout
) -> pd.DataFrame:
    """Each product's part of the plan against today's terms and display for it, with the rest of the plan kept."""
    scenarios = draw_scenarios(forecast, MEASURING, thresholds.CHANGE_SCENARIOS, FEWEST_STEPS)
    rollout, usual = roll_out_both(forecast, scenarios, policy, today)
    owner, starts = forecast.product_of_offer[rollout.offers], forecast.firsts(rollout.offers)
    added = contributions(
        forecast, scenarios, rollout, rollout.offers[starts], wanted_products(forecast, rollout)
    )
    gain = added - contributions(forecast, scenarios, rollout, usual.offers, wanted_products(forecast, usual))
    # What a product with several offers adds cannot be told from its first.
    gain[:, np.bincount(owner) > 1] = np.nan
    low, high = np.quantile(gain, RANGE, axis=0)
    products, first = forecast.products, rollout.offers[starts]
    return pd.DataFrame(
        {
            "product": products.index,
            "gain": gain.mean(axis=0),
            "low": low,
            "high": high,
            "appeal": scenarios.appeal[:, first].mean(axis=0),
            "margin": scenarios.margin[:, usual.offers].mean(axis=0),
            "runs_out": np.logical_and.reduceat(planned.runs_out, starts, axis=1).mean(axis=0),
        }
    )


# Holds a plan to a small chance of a loss.


def gain_over(
    forecast: Forecast, designs: Designs, other: MarginPolicy | Designs
) -> tuple[Gain, pd.DataFrame]:
    """On scenarios that the designs were not chosen on, each plan with its own best display."""
    both = forecast.with_only(designs, other.designs if isinstance(other, MarginPolicy) else other)
    policies = (
        choose_policy(both, designs),
        other if isinstance(other, MarginPolicy) else choose_policy(both, other),
    )
    scenarios = gain_scenarios(both)
    return measure_gain(both, scenarios, *(roll_out_policy(both, scenarios, each) for each in policies))


def made_safe(forecast: Forecast, revision: Revision, anchor: Designs | None = None) -> Revision:
    """With fewer and surer changes from `anchor`, or from today's practice, until a loss is unlikely."""
    options, anchor = Options(forecast), anchor or {}
    for tries, caution in enumerate(thresholds.CAUTIONS_IF_RISKY):
        kept = options.designs(options.among(anchor), lots_among(revision.designs))
        if revision.designs == kept or not options.keeps_caps(options.among(anchor), lots_among(kept)):
            break
        gain, _ = gain_over(forecast, revision.designs, kept)
        if is_safe(gain.amount, gain.chance_of_loss, revision.rollout.earned):
            break
        revision = revise_designs(forecast, kept if tries else revision.designs, kept, caution, tries > 0)
    return revision
