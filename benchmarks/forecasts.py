"""The demand stage's forecasts on public data, beside simple baselines. benchmarks.md says where the data is from."""

import sys

import numpy as np
import pandas as pd

from benchmarks.harness import ONLINE_RETAIL, print_table
from shelfwise.estimate import backtest, fit_choice, fit_demand, fit_hazard
from shelfwise.estimate.demand.fitting import lasting_lift
from shelfwise.estimate.demand.history import History
from shelfwise.estimate.demand.levels import follow
from shelfwise.estimate.demand.panel import build_panel
from shelfwise.estimate.demand.price import fit_price_response
from shelfwise.formulate import Demand, PlanningSettings, season_inputs
from shelfwise.ingest import IngestSettings, read_transactions

# Words for kinds of product, fixed before any forecast of them was scored.
CATEGORIES = (
    "clock", "mug", "candle", "lantern", "doormat", "cushion", "bunting", "lunch bag", "jumbo bag", "cake case",
    "hot water bottle", "frame", "bowl", "napkin", "notebook", "pencil", "apron", "parasol", "tea towel", "mirror",
)  # fmt: skip
FASHION_CUT, JUICE_WEEKS = pd.Timestamp("2013-02-03"), 13


def online_retail():
    lines = pd.read_csv(ONLINE_RETAIL, dtype=str)
    rows = []
    for word in CATEGORIES:
        sales = read_transactions(lines, IngestSettings(match=word))
        fits = fit_choice(sales), fit_hazard(sales)
        result = backtest(sales, *fits, fit_demand(sales, *fits))
        errors = {each.measure: (each.model_error, each.naive_error) for each in result.errors}
        counts = {measure: sum(cut.measure == measure for cut in result.cuts) for measure in errors}
        rows.append(
            [
                word,
                *(counts.get(m, 0) * e for m in ("product shares", "returns") for e in errors.get(m, (0, 0))),
            ]
        )
    table = pd.DataFrame(rows).set_index(0)
    table.loc["Total"] = table.sum()
    header = ["Category", "Shares misplaced", "Naive", "Returned units missed", "Naive"]
    print_table("Online Retail: errors summed over three cut-offs", header, list(table.round(2).itertuples()))


def fashion():
    everything = read_transactions(ONLINE_RETAIL.with_name("fashion_returns.csv.gz"))
    sales = everything.sales.assign(back=everything.sales["sale"].isin(everything.returns["sale"]))
    before, after = (
        sales[is_side].groupby("product")
        for is_side in (sales["day"] <= FASHION_CUT, sales["day"] > FASHION_CUT)
    )
    items = before.size().index[before.size() >= 20].intersection(after.size().index[after.size() >= 20])
    past = everything.until(FASHION_CUT)
    hazard = fit_hazard(past)
    own = fit_demand(past, fit_choice(past), hazard).products["return_rate"][items]
    by_price = before["price"].mean()[items].map(lambda price: hazard.return_pmf(price).sum())
    rows = [
        (name, f"{100 * (rates - after['back'].mean()[items]).abs().mean():.1f}")
        for name, rates in (("From price alone", by_price), ("Each item's own, shrunk", own))
    ]
    print_table(f"Fashion: later return rates of {len(items)} items", ["Forecast", "Points missed"], rows)


def juice():
    """Units by store and week, at the prices and advertising of those weeks."""
    everything = read_transactions(ONLINE_RETAIL.with_name("orange_juice.csv.gz"))
    whole = History(build_panel(everything, fit_choice(everything)))
    past = everything.until(whole.panel.dates[-JUICE_WEEKS] - pd.Timedelta(days=1))
    choice, hazard = fit_choice(past), fit_hazard(past)
    fit, history = fit_demand(past, choice, hazard), History(build_panel(past, choice))
    response = fit_price_response(history)
    shares, idle = response.shares, fit.category.no_purchase_share
    signals = {signal.name: signal.values for signal in whole.signals(response.form)}
    signals["price"] = history.cheapness(whole.panel.prices, response.form)
    effect = sum(
        signals[each.name] * c for each, c in zip(shares.signals, shares.coefficients.T, strict=True)
    )
    followed, carry = follow(shares), fit.level_horizons["trend_carry"].mean()
    levels = (
        followed.level[:, -1:]
        * np.exp(carry * followed.trend[:, -1:])
        * history.panel.available.any(axis=1)[:, None]
    )
    weights = levels * np.exp(effect) * whole.panel.available
    weights /= (levels * lasting_lift(response)[:, -1:]).sum(axis=2, keepdims=True)
    chances = weights / (idle + (1 - idle) * weights.sum(axis=2, keepdims=True))
    # The orders at regular prices are a plan's own forecast, shared among stores as in the last quarter.
    months = season_inputs(
        past, Demand.pooled(choice, hazard, fit, PlanningSettings(days=7 * JUICE_WEEKS))
    ).demand
    by_store = history.totals[:, -JUICE_WEEKS:, 0].sum(axis=1) / history.panel.available[
        :, -JUICE_WEEKS:
    ].any(axis=2).sum(axis=1).clip(1)
    trading = history.panel.available[:, -JUICE_WEEKS:].any(axis=2).mean(axis=1)
    visits = (
        7 * np.average(months["orders_per_day"], weights=months["days"]) * by_store / (by_store @ trading)
    )
    sold, coming = whole.panel.choices, slice(-JUICE_WEEKS, None)
    seen = whole.panel.available
    mean = sold[:, -2 * JUICE_WEEKS : -JUICE_WEEKS].sum(axis=1) / seen[
        :, -2 * JUICE_WEEKS : -JUICE_WEEKS
    ].sum(axis=1).clip(1)
    forecasts = {
        "The mean of the 13 weeks before": mean[:, None] * seen[:, coming],
        "The demand stage": visits[:, None, None] * chances[:, coming],
    }
    rows = [
        (name, f"{np.abs(each - sold[:, coming]).sum() / sold[:, coming].sum():.1%}")
        for name, each in forecasts.items()
    ]
    print_table("Orange juice: units of the last 13 weeks", ["Forecast", "Absolute error over units"], rows)
    print(fit.signal_effects.round(2).to_string(), f"\n{response.form} price; no-purchase share {idle:.2f}")


if __name__ == "__main__":
    for name in sys.argv[1:] or ("fashion", "juice", "online_retail"):
        globals()[name]()
