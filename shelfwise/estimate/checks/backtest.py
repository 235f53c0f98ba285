"""Tests the estimates on weeks that they have not seen, from several cut-off dates."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray
from shelfwise.base.text import counted
from shelfwise.errors import InputError
from shelfwise.estimate import priors
from shelfwise.estimate.checks.results import (
    Backtest,
    CutError,
    ForecastError,
    ReturnForecast,
    ShareForecast,
)
from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.estimate.demand.curve import price_move
from shelfwise.estimate.demand.fitting import fit_response, forecast_products
from shelfwise.estimate.demand.panel import build_panel
from shelfwise.estimate.demand.result import DemandFit
from shelfwise.estimate.gaps import in_gap
from shelfwise.estimate.returns.fitting import fit_hazard
from shelfwise.estimate.returns.result import HazardFit
from shelfwise.estimate.returns.spells import capped_units
from shelfwise.estimate.settings import ChoiceSettings, HazardSettings
from shelfwise.estimate.shelf.rebuilding import StatedShelf
from shelfwise.estimate.styles.fitting import refit_choice
from shelfwise.estimate.styles.grouping import leads
from shelfwise.estimate.styles.merging import Merged
from shelfwise.ingest.transactions import Transactions

SHARES, RETURNS = "product shares", "returns"
_FOUR_WEEKS = pd.Timedelta(days=28)
_DAY = pd.Timedelta(days=1)


class _Forecast(NamedTuple):
    """By product: its weight on each of the days ahead, whether it is on sale, and its return rate."""

    weights: pd.DataFrame
    on_sale: BoolArray
    return_rates: pd.Series


def backtest(
    transactions: Transactions,
    choice_fit: ChoiceFit,
    hazard_fit: HazardFit,
    demand_fit: DemandFit | None,
    choice_settings: ChoiceSettings | None = None,
    hazard_settings: HazardSettings | None = None,
    price_table: pd.DataFrame | None = None,
    cuts: int = 3,
) -> Backtest:
    """Fits the parameters as of four, eight and twelve weeks before the end, and forecasts the four weeks after each.

    The month clusters, the return window and the form of the price response are those of the given fits, and are
    not searched for again. Without `demand_fit`, the paper's logit and its return rates by price are tested.

    Shares are forecast at the last prices and range known, or at those of `price_table`, which a retailer
    sets ahead, and are compared by style. Both forecasts of returns are told what was sold in the four weeks.
    """
    one_window = (hazard_settings or HazardSettings()).model_copy(
        update={"windows": (hazard_fit.totals.window,)}
    )
    labels, tried = choice_fit.product_labels, []
    lead = leads(labels["style"], labels["size_share"]).to_dict()
    why = "it needs eight weeks of data"
    for cut in (transactions.last_day - back * _FOUR_WEEKS for back in range(1, cuts + 1)):
        if cut - _FOUR_WEEKS + _DAY < transactions.first_day:
            break
        later, earlier = (_four_weeks_to(day, transactions.sales) for day in (cut + _FOUR_WEEKS, cut))
        if later.empty or earlier.empty or in_gap(pd.DatetimeIndex([cut]), transactions).any():
            why = "it needs sales in eight weeks running"
            continue
        try:
            past, days = transactions.until(cut), pd.date_range(cut + _DAY, cut + _FOUR_WEEKS)
            hazard = fit_hazard(past, one_window, seed=None)
            choice = refit_choice(past, choice_fit, choice_settings or ChoiceSettings(), price_table)
            stated = StatedShelf.from_table(price_table, days, pd.Index(choice.products))
            prices = pd.DataFrame(
                np.where(np.isnan(stated.prices), choice.current_price, stated.prices), days
            )
            if demand_fit:
                fit = _learnt_forecast(past, choice, hazard, demand_fit.category.price_form, prices)
            else:
                fit = _papers_forecast(choice, hazard, prices)
        except InputError:
            why = "there are too few sales before the last four weeks"
            break
        forecasts = {
            "observed": _shares(later),
            "model": _model_shares(fit, stated),
            "naive": _shares(earlier),
        }
        shares = pd.DataFrame(forecasts).fillna(0.0)
        tried.append(
            (
                cut,
                shares.groupby(lambda code: lead.get(code, code)).sum(),
                _forecast_returns(transactions, hazard, fit, cut),
            )
        )
    return _judge(tried) if tried else Backtest(verdicts=(f"No backtest: {why}.",))


def _learnt_forecast(
    past: Transactions, choice: ChoiceFit, hazard: HazardFit, form: str, prices: pd.DataFrame
) -> _Forecast:
    merged = Merged.of(past, choice)
    response, followed = fit_response(merged, build_panel(merged), priors.ELASTICITY, form)
    fit = forecast_products(merged.transactions, merged.fit, hazard, response, followed)
    weights = fit.weights(prices.index[len(prices) // 2], past.last_day)
    products = merged.by_product(fit.products.assign(share=weights).reset_index(), "share").set_index(
        "product"
    )
    effect = products["elasticity"].to_numpy() * price_move(prices.to_numpy() / choice.current_price, form)
    by_day = pd.DataFrame(products["share"].to_numpy() * np.exp(effect), columns=products.index)
    return _Forecast(by_day, choice.on_sale, products["return_rate"])


def _papers_forecast(choice: ChoiceFit, hazard: HazardFit, prices: pd.DataFrame) -> _Forecast:
    weights = []
    for day, row in prices.iterrows():
        index = choice.cluster_for_month(day.month)
        weights.append(
            choice.weights(index, choice.products, row, None if choice.clusters[index].supported else 0)
        )
    rates = pd.Series([hazard.return_pmf(price).sum() for price in choice.current_price], choice.products)
    return _Forecast(pd.DataFrame(weights, columns=rates.index).fillna(0.0), choice.on_sale, rates)


def _judge(tried: list[tuple[pd.Timestamp, pd.DataFrame, ReturnForecast | None]]) -> Backtest:
    cuts = []
    for cut, shares, returns in tried:
        misplaced = shares.sub(shares["observed"], axis=0).abs().sum() / 2
        cuts.append(CutError(f"{cut:%Y-%m-%d}", SHARES, float(misplaced["model"]), float(misplaced["naive"])))
        if returns:
            missed = abs(returns.model - returns.observed), abs(returns.naive - returns.observed)
            cuts.append(CutError(f"{cut:%Y-%m-%d}", RETURNS, *missed))
    errors, verdicts = [], []
    for measure, tie in ((SHARES, 0.0005), (RETURNS, 0.5)):
        pairs = np.array([(each.model_error, each.naive_error) for each in cuts if each.measure == measure])
        if not len(pairs):
            verdicts.append("Returns were not backtested: too few of them have a date and a sale.")
            continue
        model, naive = map(float, pairs.mean(axis=0))
        errors.append(ForecastError(measure, model, naive))
        figures = f"was off by {model:,.0f} units, and the rate of the four weeks before by {naive:,.0f}"
        if measure == SHARES:
            figures = f"gave {model:.1%} of sales to the wrong product, and repeating the four weeks before {naive:.1%}"
        verdicts.append(
            f"{measure.capitalize()}, four weeks on from {counted(len(pairs), 'cut-off date')}: the model "
            f"{figures}. {_winner(pairs[:, 0] - pairs[:, 1], tie)}"
        )
    _, latest, returns = tried[0]
    forecasts = tuple(ShareForecast(*row) for row in latest.sort_index().itertuples())
    return Backtest(forecasts, returns, tuple(errors), tuple(verdicts), tuple(cuts))


def _winner(excess: np.ndarray, tie: float) -> str:
    """A win on average that some cut-off contradicts may be chance."""
    if (excess < tie).all() and excess.mean() < -tie:
        return "The model did better."
    if (excess > -tie).all() and excess.mean() > tie:
        return "The model did worse."
    return "Neither did clearly better."


def _four_weeks_to(last_day: pd.Timestamp, rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["day"].between(last_day - _FOUR_WEEKS, last_day, inclusive="right")]


def _shares(sales: pd.DataFrame) -> pd.Series:
    return sales.groupby("product")["choices"].sum() / sales["choices"].sum()


def _model_shares(fit: _Forecast, stated: StatedShelf) -> pd.Series:
    weights = fit.weights.to_numpy() * np.where(np.isnan(stated.available), fit.on_sale, stated.available)
    shares = (weights / weights.sum(axis=1, keepdims=True).clip(1e-300)).sum(axis=0)
    return pd.Series(shares / max(shares.sum(), 1), index=fit.weights.columns)


def _forecast_returns(
    transactions: Transactions, hazard: HazardFit, fit: _Forecast, cut: pd.Timestamp
) -> ReturnForecast | None:
    end, sales = cut + _FOUR_WEEKS, transactions.sales
    sales = sales.assign(units=capped_units(sales, hazard.totals.quantity_cap))
    sales = sales[sales["returns_visible"] & (sales["day"] <= end)].set_index("sale")
    returns = transactions.returns[transactions.returns["sale"].isin(sales.index)].set_index("sale")
    returns = returns.assign(
        units=returns["quantity"] * (sales["units"] / sales["quantity"]).reindex(returns.index)
    )
    sold, sold_before, observed, observed_before = (
        float(_four_weeks_to(day, rows)["units"].sum()) for rows in (sales, returns) for day in (end, cut)
    )
    if hazard.delay_assumed or not sold_before or not observed + observed_before:
        return None

    # A unit still kept at the cut comes back with the chance that its curve adds over the four weeks.
    already_back = returns.loc[returns["day"] <= cut, "units"].groupby("sale").sum()
    kept = sales["units"].sub(already_back, fill_value=0).reindex(sales.index).to_numpy()
    rates = fit.return_rates
    rate = sales["product"].map(rates).fillna(np.average(rates, weights=fit.weights.mean())).to_numpy()
    back_by = np.append(0.0, hazard.delay.cumsum())
    at_cut, at_end = (
        rate * back_by[((day - sales["day"]).dt.days + 1).clip(0, len(back_by) - 1)] for day in (cut, end)
    )
    model = float(kept @ ((at_end - at_cut) / (1 - at_cut).clip(1e-12)))
    return ReturnForecast(observed, model, naive=sold * observed_before / sold_before)
