"""Plan against actual. Both count a sale on its day, at what it earns net of its return, seen or still to come."""

from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.advise import thresholds
from shelfwise.advise.scenarios.arrays import MEASURING, Scenarios
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.rollout import Rollout, roll_out_policy, time_on_show
from shelfwise.advise.scenarios.sampling import draw_scenarios
from shelfwise.advise.tracking.adopted import DAY, AdoptedPlan
from shelfwise.advise.tracking.followed import Followed
from shelfwise.advise.tracking.ledger import dated_returns, returns_to_come
from shelfwise.base.arrays import FloatArray, Tables
from shelfwise.base.ranges import RANGE
from shelfwise.estimate import priors
from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.estimate.returns.result import HazardFit
from shelfwise.formulate.stock import leftover_worth
from shelfwise.ingest.tax import without_tax
from shelfwise.ingest.transactions import Transactions
from shelfwise.model.policy.policy import MarginPolicy

_SAME_PRICE, _SAME_PAIR_PRICE, _MOST_AT_OTHER_PRICES = 0.01, 0.15, 0.25


def forecast_tables(forecast: Forecast, policy: MarginPolicy, before: MarginPolicy | None = None) -> Tables:
    """`forecast_path` and `forecast_products`, for the days that the run plans.

    Also `forecast_weeks`, if the policy departs from the one `before` it.
    """
    scenarios = _at_cost(forecast, draw_scenarios(forecast, MEASURING, thresholds.TRACKING_SCENARIOS))
    rollout = roll_out_policy(forecast, scenarios, policy, by_step=True)
    tables = {
        "forecast_path": _path(forecast, scenarios, rollout),
        "forecast_products": _products(forecast, scenarios, rollout),
    }
    if before and not policy.shows_all_like(before):
        usual = roll_out_policy(forecast, scenarios, before, by_step=True)
        tables["forecast_weeks"] = _weeks(forecast, scenarios, usual, rollout)
    return tables


def _weeks(forecast: Forecast, scenarios: Scenarios, before: Rollout, after: Rollout) -> pd.DataFrame:
    edges, style = np.append(np.arange(0, scenarios.days[-1], 7), scenarios.days[-1]), forecast.style_of

    def weekly(rollout: Rollout) -> FloatArray:
        so_far = np.zeros((style.max() + 1, len(scenarios.days)))
        items = rollout.sold_so_far * forecast.planning.menu["items_per_sale"].to_numpy()[rollout.offers]
        np.add.at(so_far[:, 1:], style[forecast.product_of_offer[rollout.offers]], items.T)
        by_edge = np.array([np.interp(edges, scenarios.days, each) for each in so_far])
        return (7 * np.diff(by_edge) / np.diff(edges)).round(4).ravel()

    weeks = forecast.planning.demand["first_day"].iloc[0] + pd.to_timedelta(edges[:-1], unit="D")
    first_sizes = forecast.products.index[np.unique(style, return_index=True)[1]]
    rows = pd.MultiIndex.from_product(
        [first_sizes, weeks.astype("datetime64[ms]")], names=["product", "week"]
    )
    return pd.DataFrame({"before": weekly(before), "after": weekly(after)}, rows).reset_index()


def _at_cost(forecast: Forecast, scenarios: Scenarios) -> Scenarios:
    """With the prices and costs that the actual is counted at."""
    settings, planning = forecast.demand_model.settings, forecast.planning
    products, items = (
        forecast.products.iloc[forecast.product_of_offer],
        planning.menu["items_per_sale"].to_numpy(),
    )
    paid, cost = forecast.paid, products["unit_cost"].to_numpy() * items
    handling = settings.return_cost_share * products["price"].to_numpy() * items
    return replace(
        scenarios,
        income=np.broadcast_to(paid - cost, scenarios.income.shape),
        return_loss=np.broadcast_to(
            paid + handling - settings.resalable_share * cost, scenarios.income.shape
        ),
    )


def _path(forecast: Forecast, scenarios: Scenarios, rollout: Rollout) -> pd.DataFrame:
    days, steps = int(scenarios.days[-1]), np.diff(scenarios.days)
    daily = np.repeat(rollout.earned_by_step / steps[:, None], steps, axis=0)
    part = np.arange(1, days + 1)[:, None] / days
    income, rate, loss = (
        each[:, rollout.offers] for each in (scenarios.income, scenarios.return_rate, scenarios.return_loss)
    )
    spread = forecast.products["size_spread"].to_numpy()[forecast.product_of_offer[rollout.offers]]
    dispersion = spread * forecast.demand_model.demand_fit.category.overdispersion
    margin = income - rate * loss
    of_sales, of_lasting = ((rollout.sold * margin**2 * each) @ dispersion for each in (1, ~rollout.runs_out))
    of_returns = (rollout.sold * rate * (1 - rate) * loss**2) @ spread
    # Chance decides how much sells of what lasts. Of what runs out, it decides only when.
    variance = part * ((1 - part) * of_sales + part * of_lasting + of_returns)
    variance += ((priors.DAILY_SWING * daily) ** 2).cumsum(axis=0)
    overrun = (_overrun(forecast, scenarios, rollout) * margin).sum(axis=1)
    earned = daily.cumsum(axis=0) - part * (overrun - overrun.mean())
    chance = np.random.default_rng([forecast.seed, MEASURING, 2]).standard_normal((5, 1, daily.shape[1]))
    low, high = np.quantile(earned + chance * np.sqrt(variance), RANGE, axis=(0, 2))
    dates = pd.date_range(forecast.planning.demand["first_day"].iloc[0], periods=days, unit="ms")
    return pd.DataFrame({"day": dates, "forecast": earned.mean(axis=1), "low": low, "high": high})


def _overrun(forecast: Forecast, scenarios: Scenarios, rollout: Rollout) -> FloatArray:
    """A rollout sells the demand that the stock outlasts. For what runs out, how far that is from the stock itself."""
    pools, owner = (
        forecast.planning.problem.pool_of_offer[rollout.offers],
        forecast.product_of_offer[rollout.offers],
    )
    excess = scenarios.lasting(pools, owner) - scenarios.stock[:, pools]
    return excess * rollout.runs_out / np.bincount(pools)[pools]


def _products(forecast: Forecast, scenarios: Scenarios, rollout: Rollout) -> pd.DataFrame:
    planning, products = forecast.planning, forecast.products
    starts = forecast.firsts(rollout.offers)
    items = rollout.sold * planning.menu["items_per_sale"].to_numpy()[rollout.offers]
    back = (
        items
        * scenarios.return_rate[:, rollout.offers]
        * scenarios.restocked.cumsum(axis=1).mean(axis=1)[:, None]
    )
    sold, back = (np.add.reduceat(each, starts, axis=1) for each in (items, back))
    is_counted = (products["stock_given"] & ~products["restocked"]).to_numpy()
    wanted = np.logical_or.reduceat(rollout.wanted, starts, axis=2)
    # Returns trickle back after the stock has gone, so a product is out once it misses half of its demand.
    is_short = wanted & (
        rollout.presence < 0.5 * np.minimum.reduceat(scenarios.appeal[:, rollout.offers], starts, axis=1)
    )
    is_short &= scenarios.on_sale[:, None, planning.problem.pool_of_offer[rollout.offers[starts]]]
    chance = np.logical_or.accumulate(is_short, axis=0).mean(axis=1)
    step = (chance >= 0.5).argmax(axis=0)
    out = planning.demand["first_day"].iloc[0] + pd.to_timedelta(scenarios.days[step], unit="D")
    left = ((products["stock"] + products["due"]).to_numpy() - sold + back).mean(axis=0).clip(0)
    return pd.DataFrame(
        {
            "product": products.index,
            "items_sold": sold.mean(axis=0),
            "left_over": np.where(is_counted, left, np.nan),
            "chance_of_selling_out": np.where(is_counted, chance[-1], np.nan),
            "sells_out": out.where(is_counted & (chance[-1] >= 0.5)).astype("datetime64[ms]"),
            "shown": time_on_show(forecast, scenarios, rollout),
        }
    )


def season_products(
    plan: AdoptedPlan, transactions: Transactions, stock: pd.Series, ahead: pd.DataFrame | None
) -> pd.DataFrame:
    """The `season_products` table. `ahead` is tonight's `forecast_products`, while days are left."""
    sales = transactions.sales.loc[lambda rows: rows["day"].between(plan.first_day, plan.last_day)]
    opening = plan.decisions[0].outlook
    if ahead is None:
        ahead = opening.assign(left_over=stock.clip(lower=0), sells_out=pd.NaT).reset_index()
    table = ahead.set_index("product")[["left_over", "sells_out"]].astype({"sells_out": "datetime64[ms]"})
    return table.assign(
        items_sold=sales.groupby("product")["quantity"].sum().reindex(table.index, fill_value=0),
        stock=stock.clip(lower=0).mask(plan.products["restocked"].reindex(stock.index).eq(True)),
        planned_items_sold=opening["items_sold"],
        planned_left_over=opening["left_over"],
        loss_if_left=plan.products["unit_cost"] - leftover_worth(plan.products),
    ).reset_index()


def against_plan(followed: Followed, choice_fit: ChoiceFit, hazard: HazardFit, rates: pd.Series) -> Tables:
    """`season_path`, which counts only the products of the opening plan, `price_departures` and `changes_in_shop`."""
    plan, transactions = followed.plan, followed.transactions
    path = plan.decisions[0].table("forecast_path")
    seen, to_come = (
        each.reindex(path["day"], fill_value=0.0)
        .cumsum()
        .where(lambda run: run.index <= transactions.last_day)
        for each in _earned(followed, hazard, rates)
    )
    return {
        "season_path": path.assign(actual=(seen - to_come).to_numpy(), returns_to_come=to_come.to_numpy()),
        "price_departures": _price_departures(plan, transactions.sales, choice_fit),
        "changes_in_shop": followed.table(),
    }


def _earned(followed: Followed, hazard: HazardFit, rates: pd.Series) -> tuple[pd.Series, pd.Series]:
    """By the day of the sale: what has been earned, and what the returns to come will take of it."""
    transactions, products, settings = followed.transactions, followed.plan.products, followed.plan.settings
    sales = transactions.sales
    cost, regular = (products[name].reindex(sales["product"]).to_numpy() for name in ("unit_cost", "price"))
    # A forecast that knew of no tax is compared with all that was paid.
    paid = without_tax(sales) if products["tax_rate"].ne(0).any() else sales["price"]
    loss = paid + settings.return_cost_share * regular - settings.resalable_share * cost
    could_return = ~followed.may_be_final(sales)
    returns = dated_returns(transactions)
    returned = returns.groupby("sale")["quantity"].sum().reindex(sales["sale"], fill_value=0).to_numpy()
    out, items = returns_to_come(transactions, hazard, rates)
    to_come: FloatArray = (
        pd.Series(items.sum(axis=1), out.index).reindex(sales.index, fill_value=0.0).to_numpy()
    )
    # A return that cannot be tied to its sale is counted at the product's rate.
    is_untied = ~sales["returns_visible"] | sales["product"].isin(returns.loc[returns["sale"] < 0, "product"])
    expected = sales["quantity"] * rates.reindex(sales["product"]).fillna(0.0).to_numpy() * could_return
    to_come = to_come * could_return
    returned = np.where(is_untied, (expected - to_come).clip(lower=0), returned)
    earned = sales["quantity"] * (paid - cost) - returned * loss
    return earned.groupby(sales["day"]).sum(), (to_come * loss).groupby(sales["day"]).sum()


def _price_departures(plan: AdoptedPlan, sales: pd.DataFrame, fit: ChoiceFit) -> pd.DataFrame:
    """Since the terms in force began, and in the last week at most. The tag may show as paid or as on the shelf."""
    first, last, terms = plan.periods[-1]
    tags = terms.assign(
        item=terms["price"] / terms["units"],
        slack=np.where(terms["units"] > 1, _SAME_PAIR_PRICE, _SAME_PRICE),
    )
    last = min(last, fit.days[-1])
    sales = sales[
        sales["day"].between(max(first, last - 6 * DAY), last) & sales["product"].isin(fit.products)
    ]
    lines = sales[["sale", "day", "product", "price", "shelf_price", "quantity"]].merge(
        tags[["product", "item", "slack"]], on="product"
    )
    shelf = fit.prices[
        fit.days.get_indexer(lines["day"]), pd.Index(fit.products).get_indexer(lines["product"])
    ]
    paid = (lines["price"] * lines["quantity"]).groupby(lines["product"]).transform("sum")
    mean = paid / lines.groupby("product")["quantity"].transform("sum")
    shown = np.array([lines["price"], lines["shelf_price"], shelf, mean], dtype=float)
    agrees = (np.abs(shown / lines["item"].to_numpy() - 1) <= lines["slack"].to_numpy()).any(axis=0)
    others = sales[~sales["sale"].isin(lines.loc[agrees, "sale"]) & sales["product"].isin(tags["product"])]
    table = others.groupby("product").agg(charged=("price", "median"), lines=("price", "size"))
    table = table.assign(
        adopted=tags.groupby("product")["item"].max().reindex(table.index),
        share=table["lines"] / sales["product"].value_counts().reindex(table.index),
    )
    return table.loc[table["share"] > _MOST_AT_OTHER_PRICES, ["adopted", "charged", "share"]].reset_index()
