"""How many orders each month of the season brings, and which month cluster describes its customers."""

import numpy as np
import pandas as pd

from shelfwise.base.findings import Finding, Severity
from shelfwise.errors import InputError, TooLittleData
from shelfwise.estimate import priors
from shelfwise.estimate.orders import QUARTER_DAYS
from shelfwise.formulate.demand import Demand
from shelfwise.formulate.settings import PlanningSettings

# Whole weeks, so that a date is compared with the same weekday.
_YEAR = pd.Timedelta(weeks=52)
_FEWEST_DAYS_FOR_GROWTH = 28
_WITH_GROWTH = "last year, with growth"
# Past this factor the category has changed too much for last year to be a guide.
_LARGEST_GROWTH = 2.0
_RATE_WORTH_A_WARNING = 1.5
_PAST_FORECASTS, _LARGEST_SD = 8, 0.7
_LAST_WEEKS = (2, 4, 8)
# A trend is judged over so many days, in steps of four weeks, and is carried on no further.
_TREND_DAYS, _TREND_STEP = 196, 28


def forecast_demand(demand_model: Demand) -> tuple[pd.DataFrame, list[Finding]]:
    """The `demand` table, with a row for each calendar month that the season touches, and warnings."""
    orders, fit, settings = (
        demand_model.past["orders"],
        demand_model.choice_fit,
        demand_model.settings,
    )
    start = pd.Timestamp(settings.start) if settings.start else fit.days[-1] + pd.Timedelta(days=1)
    if abs(start.year - fit.days[-1].year) > 50:
        cause = f"The season starts in {start.year}, and the data ends in {fit.days[-1].year}"
        raise InputError(cause, "Correct the date, or leave it out.", place="planning.start")
    days = pd.date_range(start, periods=settings.days, unit="ms")
    growth = _growth(orders)
    rows = []
    for month in days.groupby(days.to_period("M")).values():
        index = fit.cluster_for_month(month[0].month)
        sensitivity, ceiling = demand_model.sensitivities[index]
        rate, basis = _rate(orders, month, growth)
        if basis == _WITH_GROWTH:
            rate *= _for_todays_range(demand_model, _last_quarter(orders).index, month)
        rows.append(
            {
                "first_day": month[0],
                "last_day": month[-1],
                "days": len(month),
                "orders_per_day": rate * settings.demand_factor,
                "basis": basis,
                "season": index,
                "price_sensitivity": sensitivity,
                "price_ceiling": ceiling,
            }
        )
    demand = pd.DataFrame(rows).assign(
        orders_sd=max(_forecast_sd(orders, settings.days), _fragility(orders, days))
    )
    if settings.price_setting:
        stated = settings.price_sensitivity or (settings.elasticity or 0.0) / fit.current_price.mean()
        demand = demand.assign(price_sensitivity=stated, price_ceiling=np.inf)
    if not demand["orders_per_day"].any():
        raise TooLittleData(
            "No order is expected in the season: nothing sold on the dates that its forecast rests on",
            "Plan a longer season or another start, or give more recent sales.",
            place="planning.days",
        )
    return demand, _warnings(demand, orders, growth, settings)


def _last_quarter(orders: pd.Series) -> pd.Series:
    """As many of the last days that are known."""
    return orders.dropna().iloc[-QUARTER_DAYS:]


def _growth(orders: pd.Series) -> float | None:
    """The last quarter's orders over those of a year before; None if too few of those days were seen."""
    before = orders.reindex(_last_quarter(orders).index - _YEAR).dropna()
    if len(before) < _FEWEST_DAYS_FOR_GROWTH or not before.any():
        return None
    return float(orders[before.index + _YEAR].sum() / before.sum())


def _trend(orders: pd.Series) -> float:
    """By how much a day the log of the growth has been moving, as far as that is clearly more than a random walk."""
    now = orders.iloc[-_TREND_DAYS:]
    both = pd.DataFrame({"now": now, "before": orders.reindex(now.index - _YEAR).to_numpy()}).dropna()
    if len(both) < _TREND_DAYS:
        return 0.0
    sums = both.to_numpy().reshape(-1, _TREND_STEP, 2).sum(axis=1) + 1
    steps = np.diff(np.log(sums[:, 0] / sums[:, 1]))
    doubt = (steps.var(ddof=1) + priors.GROWTH_STEP_SD**2) / 2 / len(steps)
    return float(
        steps.mean() * max(1 - priors.CLEAR_TREND**2 * doubt / (steps.mean() ** 2 + 1e-12), 0) / _TREND_STEP
    )


def _rate(orders: pd.Series, days: pd.DatetimeIndex, growth: float | None) -> tuple[float, str]:
    """Orders a day: those of these dates in the latest year that saw most of them, else recent ones."""
    week = pd.date_range(days[0], periods=max(len(days), 7), unit="ms")
    is_comparable = growth is None or 1 / _LARGEST_GROWTH <= growth <= _LARGEST_GROWTH
    for years in range((days[-1] - orders.index[0]) // _YEAR + 1 if is_comparable else 1):
        seen = orders.reindex(week - years * _YEAR).dropna()
        if 2 * len(seen) <= len(week):
            continue
        if years == 0:
            return float(seen.mean()), "these dates"
        if growth is None:
            return float(seen.mean()), "last year"
        # The growth is that of the last quarter's middle.
        ahead = min((days[len(days) // 2] - orders.index[-1]).days + QUARTER_DAYS / 2, _TREND_DAYS)
        return float(seen.mean() * growth * np.exp(_trend(orders) * ahead)), _WITH_GROWTH
    return float(_last_quarter(orders).mean()), "recent weeks"


def _for_todays_range(demand_model: Demand, quarter: pd.DatetimeIndex, month: pd.DatetimeIndex) -> float:
    """A plan holds no product that is yet to be launched, so last year's launches are not carried forward."""
    effect = demand_model.launch_effect
    return effect(quarter[-1:]) / effect(quarter) * effect(quarter - _YEAR) / effect(month - _YEAR)


def _forecast_sd(orders: pd.Series, days: int) -> float:
    """Of the log of the season's orders: the errors of the same forecast made on past dates, beside a prior."""
    span, errors = min(max(days, 28), QUARTER_DAYS), []
    for end in range(len(orders) - span, 28, -28)[:_PAST_FORECASTS]:
        past, coming = orders.iloc[:end], orders.iloc[end : end + span].dropna()
        if 2 * len(coming) < span:
            continue
        rate, _ = _rate(past, coming.index, _growth(past))
        errors.append(np.log((coming.sum() + 1) / (rate * len(coming) + 1)) ** 2 - 1 / (coming.sum() + 1))
    variance = (sum(errors) + priors.TRAFFIC_STRENGTH * priors.TRAFFIC_SD**2) / (
        len(errors) + priors.TRAFFIC_STRENGTH
    )
    return float(np.sqrt(np.clip(variance, 0.05**2, _LARGEST_SD**2)))


def _fragility(orders: pd.Series, days: pd.DatetimeIndex) -> float:
    """How far the log forecast moves without the last weeks, which may be a rush or a lull that is about to end."""
    pasts = [
        orders,
        *(orders.iloc[: -weeks * 7] for weeks in _LAST_WEEKS if orders.count() > (weeks + 2) * 7),
    ]
    rates = np.log([_rate(past, days, _growth(past))[0] + 1 / len(days) for past in pasts])
    return float(min(np.abs(rates - rates[0]).max(), _LARGEST_SD))


def _warnings(
    demand: pd.DataFrame, orders: pd.Series, growth: float | None, settings: PlanningSettings
) -> list[Finding]:
    if settings.demand_factor != 1:
        return []
    warnings = []
    if unseen := demand.loc[demand["basis"] == "recent weeks", "days"].sum():
        why = "the data does not hold them a year earlier"
        if growth is not None and not 1 / _LARGEST_GROWTH <= growth <= _LARGEST_GROWTH:
            why = f"orders run at {growth:.1f} times those of a year before"
        warnings.append(
            Finding(
                "forecast_from_recent_weeks",
                Severity.CAUTION,
                f"{unseen} of the season's {settings.days} days are forecast from recent weeks, as {why}. "
                "A peak or a lull in them is not foreseen; planning.demand_factor corrects for one.",
            )
        )
    planned = np.average(demand["orders_per_day"], weights=demand["days"])
    recent = _last_quarter(orders).mean()
    if (demand["basis"] == "last year").any() and max(planned, recent) > _RATE_WORTH_A_WARNING * min(
        planned, recent
    ):
        warnings.append(
            Finding(
                "forecast_from_last_year",
                Severity.CAUTION,
                f"The season is expected to bring {planned:,.1f} orders a day, as these dates did last year, "
                f"against {recent:,.1f} in the last quarter. The data is too short to tell growth from the time "
                "of year; if the category has grown or shrunk, set planning.demand_factor.",
            )
        )
    return warnings
