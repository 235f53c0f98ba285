"""Tests the estimates on the last four weeks, which they have not seen."""

from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.errors import InputError
from shelfwise.estimation.backtest_result import Backtest, ForecastError, ReturnForecast, ShareForecast
from shelfwise.estimation.choice import fit_choice
from shelfwise.estimation.choice_fit import ChoiceFit
from shelfwise.estimation.hazard import fit_hazard
from shelfwise.estimation.hazard_fit import HazardFit
from shelfwise.estimation.settings import ChoiceSettings, HazardSettings
from shelfwise.estimation.shelf import StatedShelf
from shelfwise.estimation.spells import quantity_cap
from shelfwise.ingest.transactions import Transactions

_FOUR_WEEKS = pd.Timedelta(days=28)
_DAY = pd.Timedelta(days=1)


def backtest(
    transactions: Transactions,
    choice_settings: ChoiceSettings | None = None,
    hazard_settings: HazardSettings | None = None,
    seed: int = 0,
    price_table: pd.DataFrame | None = None,
) -> Backtest:
    """Refits without the last four weeks, and forecasts their product shares and returns.

    Shares are forecast at the last prices and range known, or at those of `price_table`, which a retailer
    sets ahead. Both forecasts of returns are told what was sold in the four weeks.
    """
    cut = transactions.last_day - _FOUR_WEEKS
    if cut - _FOUR_WEEKS + _DAY < transactions.first_day:
        return Backtest(verdicts=("No backtest: it needs eight weeks of data.",))
    sales = transactions.sales
    later, earlier = _four_weeks_to(transactions.last_day, sales), _four_weeks_to(cut, sales)
    if later.empty or earlier.empty:
        return Backtest(verdicts=("No backtest: it needs sales in the last four weeks and the four before.",))
    past = _until(cut, transactions)
    try:
        choice = fit_choice(past, choice_settings, seed, price_table)
        hazard = fit_hazard(past, hazard_settings, seed)
    except InputError:
        return Backtest(verdicts=("No backtest: there are too few sales before the last four weeks.",))

    shares = pd.DataFrame(
        {
            "observed": later["product"].value_counts(normalize=True),
            "model": _model_shares(choice, cut, price_table),
            "naive": earlier["product"].value_counts(normalize=True),
        }
    ).fillna(0.0)
    misplaced = shares.sub(shares["observed"], axis=0).abs().sum() / 2
    errors = [ForecastError("product shares", float(misplaced["model"]), float(misplaced["naive"]))]
    verdicts = [
        f"Product shares in the last four weeks: the model gave {misplaced['model']:.1%} of sales to the "
        f"wrong product, and repeating the four weeks before {misplaced['naive']:.1%}. "
        f"{_winner(errors[0], 0.0005)}"
    ]
    returns = _forecast_returns(transactions, hazard, cut)
    if returns is None:
        verdicts.append("Returns were not backtested: the last eight weeks have too few that can be seen.")
    else:
        missed = abs(returns.model - returns.observed), abs(returns.naive - returns.observed)
        errors.append(ForecastError("returns", *missed))
        verdicts.append(
            f"Returns in the last four weeks: {returns.observed:,.0f} units came back. The model forecast "
            f"{returns.model:,.0f}, and the rate of the four weeks before {returns.naive:,.0f}. "
            f"{_winner(errors[1], 0.5)}"
        )
    forecasts = tuple(ShareForecast(*row) for row in shares.sort_index().itertuples())
    return Backtest(forecasts, returns, tuple(errors), tuple(verdicts))


def _four_weeks_to(last_day: pd.Timestamp, rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["day"].between(last_day - _FOUR_WEEKS, last_day, inclusive="right")]


def _until(cut: pd.Timestamp, transactions: Transactions) -> Transactions:
    days = transactions.trading_days
    return replace(
        transactions,
        sales=transactions.sales[transactions.sales["day"] <= cut],
        returns=transactions.returns[transactions.returns["day"] <= cut],
        trading_days=days[days <= cut].union([cut]),
    )


def _model_shares(fit: ChoiceFit, cut: pd.Timestamp, price_table: pd.DataFrame | None) -> pd.Series:
    """The mean of the days' shares, each day in the season that a plan would use for it."""
    days = pd.date_range(cut + _DAY, cut + _FOUR_WEEKS)
    stated = StatedShelf.from_table(price_table, days, pd.Index(fit.products))
    prices = np.where(np.isnan(stated.prices), fit.current_price, stated.prices)
    available = np.where(np.isnan(stated.available), fit.on_sale, stated.available)
    weights = available * np.array(
        [
            fit.weights(fit.season_for_month(day.month), fit.products, prices[row])
            for row, day in enumerate(days)
        ]
    )
    shares = (weights / weights.sum(axis=1, keepdims=True).clip(1e-300)).sum(axis=0)
    return pd.Series(shares / max(shares.sum(), 1), index=fit.products)


def _forecast_returns(transactions: Transactions, fit: HazardFit, cut: pd.Timestamp) -> ReturnForecast | None:
    sales = transactions.sales[transactions.sales["returns_visible"]].set_index("sale")
    sales["units"] = sales["quantity"].clip(upper=quantity_cap(sales["quantity"].to_numpy()))
    returns = transactions.returns[transactions.returns["sale"].isin(sales.index)].set_index("sale")
    returns["units"] = returns["quantity"] * (sales["units"] / sales["quantity"]).reindex(returns.index)
    sold, sold_before, observed, observed_before = (
        float(_four_weeks_to(day, rows)["units"].sum())
        for rows in (sales, returns)
        for day in (transactions.last_day, cut)
    )
    if not sold_before or not observed + observed_before:
        return None

    # A unit still kept at the cut comes back with the chance that its curve adds over the four weeks.
    already_back = returns.loc[returns["day"] <= cut, "units"].groupby("sale").sum()
    kept = sales["units"].sub(already_back, fill_value=0).reindex(sales.index).to_numpy()
    prices, price_of_sale = np.unique(sales["price"], return_inverse=True)
    pmf = fit.curves[fit.totals.form].return_pmf(prices)
    back_by = np.column_stack([np.zeros(len(prices)), pmf.cumsum(axis=1)])
    at_cut, at_end = (
        back_by[price_of_sale, ((day - sales["day"]).dt.days + 1).clip(0, pmf.shape[1])]
        for day in (cut, transactions.last_day)
    )
    model = float(kept @ ((at_end - at_cut) / (1 - at_cut).clip(1e-12)))
    return ReturnForecast(observed, model, naive=sold * observed_before / sold_before)


def _winner(error: ForecastError, tie: float) -> str:
    if abs(error.model_error - error.naive_error) < tie:
        return "They did equally well."
    return "The model did better." if error.model_error < error.naive_error else "The model did worse."
