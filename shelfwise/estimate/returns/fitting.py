"""The return-hazard stage."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, IntArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.errors import TooLittleData
from shelfwise.estimate.gaps import watched_until
from shelfwise.estimate.returns.forms import FORMS, fit_flexible, log_likelihood
from shelfwise.estimate.returns.result import FormScore, HazardCurve, HazardFit, ReturnTotals, WindowScore
from shelfwise.estimate.returns.shares import DailyTotals, delay_pmf, is_undated, is_unlinked, return_shares
from shelfwise.estimate.returns.spells import LifeTable, Spells, capped_units, group_by_price, quantity_cap
from shelfwise.estimate.settings import HazardSettings
from shelfwise.estimate.shelf.lines import hold_out
from shelfwise.ingest.transactions import Transactions

_FEW_RETURNS = 30
_FOLDS = 10
_MOST_RETURNED = 0.99
_TIE = 1.0  # windows whose total log-likelihoods are this close are equally good


def fit_hazard(
    transactions: Transactions, settings: HazardSettings | None = None, seed: int | None = 0
) -> HazardFit:
    """Fits the daily chance that a unit still kept is returned, by price and days since the sale.

    Sales are watched until the data end. The window is chosen by cross-validation on a training share and
    scored on the rest. The fit that is returned then uses every sale whose return could have been seen.
    Without a seed nothing is held out or scored, and the longest window is taken.
    """
    settings = settings or HazardSettings()
    is_watched = _is_watched(transactions.sales, settings.year)
    sales, returns = transactions.sales[is_watched], transactions.returns
    if returns.empty:
        return _no_returns(sales, settings, "The data have no returns")
    if sales.empty:
        return _no_returns(sales, settings, "No sale has a customer or order number to match a return to")
    if is_undated(returns) or is_unlinked(returns):
        return _fit_to_shares(transactions, is_watched, settings)
    spells = Spells.from_sales(sales, returns, watched_until(sales["day"], transactions))
    horizon = min(max(settings.windows), _longest_watch(spells.days[~spells.returned]))
    whole = spells.life_table(horizon)
    if not whole.returned.any():
        cause = f"No return was found within {horizon} days of its sale"
        return _no_returns(sales, settings, cause if spells.returned.any() else "The data have no returns")

    candidates = sorted({min(window, horizon) for window in settings.windows})
    window, windows, scores = candidates[-1], tuple[WindowScore, ...](), dict.fromkeys(FORMS, np.nan)
    baskets = sales["basket"].to_numpy()
    if seed is not None and (holdout := hold_out(baskets, _FOLDS, seed)):
        training, test = spells.life_table(horizon, ~holdout.test), spells.life_table(horizon, holdout.test)
        folds = [spells.life_table(horizon, fold) for fold in holdout.folds]
        windows = _compare_windows(settings.form, candidates, training, folds)
        window = next(score.window for score in windows if score.chosen)
        scores = {
            form: log_likelihood(fit(training.until(window)), training, test) / test.at_risk[:, 0].sum()
            for form, fit in FORMS.items()
        }

    table = whole.until(window)
    count = len(np.unique(spells.line[spells.returned]))
    fit = _fit_forms(table, sales, count, _standard_error(spells, table), settings, scores)
    warnings = _warnings(fit.totals, transactions)
    if horizon < min(settings.windows):
        warnings.append(
            Finding(
                "short_return_window",
                Severity.CAUTION,
                f"The data follow sales for only {horizon} days. Later returns are missed, so the return rate "
                "may be too low.",
            )
        )
    return replace(fit, windows=windows, warnings=tuple(warnings))


def _fit_to_shares(transactions: Transactions, is_watched: BoolArray, settings: HazardSettings) -> HazardFit:
    """For returns without a date or a sale: the chance by price, on a delay that all units share."""
    sales, returns = transactions.sales[is_watched], transactions.returns
    undated = is_undated(returns)
    fitted_delay = None if undated else DailyTotals.fit_delay(transactions, settings.assumed_delay_days)
    delay = delay_pmf(settings.assumed_delay_days) if fitted_delay is None else fitted_delay
    shares = return_shares(transactions, delay)
    units = capped_units(sales, _cap(sales))
    watched = units * shares.watched[is_watched].clip(1e-3)
    back = units * (shares.returned[is_watched] / sales["quantity"].to_numpy())
    if not back.any():
        return _no_returns(sales, settings, "No return belongs to these sales")

    group, prices = group_by_price(sales["price"].to_numpy(), units)
    per_choice = sales["choices"].sum() / units.sum()
    sold = per_choice * np.bincount(group, watched)[:, None]
    returned = np.minimum(per_choice * np.bincount(group, back)[:, None], _MOST_RETURNED * sold) * delay
    rate = returned.sum() / sold.sum()
    residuals = np.bincount(pd.factorize(sales["basket"])[0], back - rate * watched)
    # Spreading returns over sales smooths them, so the error is never taken below that of single units.
    single = np.sqrt(rate * (1 - rate) / sold.sum())
    error = max(float(np.linalg.norm(residuals) / watched.sum()), single)
    table = LifeTable(prices, sold - returned.cumsum(axis=1) + returned, returned, (error / single) ** 2)

    count = len(returns) if (returns["sale"] < 0).any() else int(np.count_nonzero(back))
    fit = _fit_forms(table, sales, count, error, settings, dict.fromkeys(FORMS, np.nan))
    timing = f"half within {np.searchsorted(delay.cumsum(), 0.5)} days and all within {len(delay) - 1}"
    note = f"Returns name no sale, so their rate and their delay ({timing}) come from the daily totals."
    if fitted_delay is None:
        cause = "have no date" if undated else "name no sale, and the daily totals do not show their delay"
        note = (
            f"Returns {cause}. Their rate is measured, but their delay is an assumption: {timing}. "
            "Set `assumed_delay_days` under [hazard] if you know its mean."
        )
    warnings = (Finding("returns_name_no_sale", Severity.NOTE, note), *_warnings(fit.totals, transactions))
    return replace(fit, warnings=warnings, delay_assumed=fitted_delay is None)


def _fit_forms(
    table: LifeTable,
    sales: pd.DataFrame,
    returns: int,
    error: float,
    settings: HazardSettings,
    scores: dict[str, float],
) -> HazardFit:
    curves = {form: fit(table) for form, fit in FORMS.items()}
    returned_by = {
        form: np.average(curve.return_pmf(table.prices), axis=0, weights=table.at_risk[:, 0]).cumsum()
        for form, curve in curves.items()
    }
    totals = ReturnTotals(
        form=settings.form,
        window=table.at_risk.shape[1] - 1,
        sales=round(sales["choices"].sum()),
        returns=returns,
        return_probability=float(returned_by[settings.form][-1]),
        standard_error=error,
        observed_probability=float(table.kaplan_meier()[-1]),
        quantity_cap=_cap(sales),
    )
    return HazardFit(
        totals=totals,
        curves=curves,
        kaplan_meier=table.kaplan_meier(),
        fitted=returned_by[settings.form],
        at_risk=table.at_risk.sum(axis=0),
        windows=(),
        scores=tuple(FormScore(form, float(scores[form]), float(returned_by[form][-1])) for form in FORMS),
        warnings=(),
    )


def _cap(sales: pd.DataFrame) -> int:
    return quantity_cap((sales["quantity"] / sales["choices"]).to_numpy())


def _is_watched(sales: pd.DataFrame, year: int | None) -> BoolArray:
    is_watched = sales["returns_visible"]
    if year is not None:
        years = sales["day"].dt.year
        if not (years == year).any():
            raise TooLittleData(
                f"There are no sales in {year}",
                f"Set `year` under [hazard] to one of {years.unique().tolist()}, or leave it out.",
            )
        is_watched = is_watched & (years == year)
    return is_watched.to_numpy(bool)


def _longest_watch(days_watched: IntArray) -> int:
    """The last day to which enough sales were followed for a hazard to mean something."""
    enough = min(max(len(days_watched) // 20, 30), (len(days_watched) + 1) // 2)
    return int(np.sort(days_watched)[-enough])


def _compare_windows(
    form: str, candidates: list[int], training: LifeTable, folds: list[LifeTable]
) -> tuple[WindowScore, ...]:
    totals, fit = (
        np.zeros(len(candidates)),
        partial(fit_flexible, is_trial=True) if form == "flexible" else FORMS[form],
    )
    for fold in folds:
        rest = training - fold
        totals += [log_likelihood(fit(rest.until(window)), rest, fold) for window in candidates]
    chosen = candidates[int(np.argmax(totals >= totals.max() - _TIE))]
    return tuple(
        WindowScore(window, float(total / training.at_risk[:, 0].sum()), window == chosen)
        for window, total in zip(candidates, totals, strict=True)
    )


def _standard_error(spells: Spells, table: LifeTable) -> float:
    """Of the Kaplan-Meier share at the table's last day, from each basket's influence on it."""
    at_risk, returned = table.at_risk.sum(axis=0), table.returned.sum(axis=0)
    staying = (at_risk - returned).clip(1e-12)
    day = spells.days.clip(max=len(at_risk) - 1)
    event = spells.returned & (spells.days == day)
    influence = spells.weight * (
        event / staying[day] - np.cumsum(returned / at_risk.clip(1e-12) / staying)[day]
    )
    by_basket = np.bincount(spells.basket, influence)
    return float((1 - table.kaplan_meier()[-1]) * np.linalg.norm(by_basket))


def _warnings(totals: ReturnTotals, transactions: Transactions) -> list[Finding]:
    warnings = []
    if totals.returns < _FEW_RETURNS:
        warnings.append(
            Finding(
                "few_returns",
                Severity.NOTE,
                f"The return curve rests on few returns ({totals.returns}), so it is rough.",
            )
        )
    if abs(totals.return_probability - totals.observed_probability) > max(0.01, 3 * totals.standard_error):
        warnings.append(
            Finding(
                "poor_return_fit",
                Severity.NOTE,
                f"The {totals.form} form fits badly: it returns {totals.return_probability:.1%} of units, "
                f"and customers returned {totals.observed_probability:.1%}.",
            )
        )
    if (visible := transactions.sales["returns_visible"].mean()) < 0.9:
        warnings.append(
            Finding(
                "returns_partly_unseen",
                Severity.NOTE,
                f"{1 - visible:.0%} of sales have no customer, so their returns cannot be seen. They are assumed "
                "to come back like the others.",
            )
        )
    return warnings


def _no_returns(sales: pd.DataFrame, settings: HazardSettings, cause: str) -> HazardFit:
    never = HazardCurve(np.array([-np.inf]), 0.0, log_price=False, lowest_price=0.0, highest_price=0.0)
    return HazardFit(
        totals=ReturnTotals(settings.form, 0, len(sales), 0, 0.0, 0.0, 0.0, _cap(sales)),
        curves=dict.fromkeys(FORMS, never),
        kaplan_meier=np.zeros(1),
        fitted=np.zeros(1),
        at_risk=np.array([float(len(sales))]),
        windows=(),
        scores=tuple(FormScore(form, np.nan, 0.0) for form in FORMS),
        warnings=(
            Finding("no_returns", Severity.NOTE, f"{cause}, so the plan assumes that nothing is returned."),
        ),
    )
