"""The return-hazard stage."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit
from statsmodels.genmod.families import Binomial
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.tools.sm_exceptions import ModelWarning

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.errors import SolverError, TooLittleData
from shelfwise.estimate import priors
from shelfwise.estimate.gaps import watched_until
from shelfwise.estimate.returns.result import FormScore, HazardCurve, HazardFit, ReturnTotals, WindowScore
from shelfwise.estimate.returns.shares import DailyTotals, delay_pmf, is_undated, is_unlinked, return_shares
from shelfwise.estimate.returns.spells import LifeTable, Spells, capped_units, group_by_price, quantity_cap
from shelfwise.estimate.settings import HazardSettings
from shelfwise.estimate.shelf.lines import hold_out
from shelfwise.ingest.transactions import Transactions

# The forms of the return hazard, each a binomial regression on a life table.

# The first day of each band. Bands end where return policies do: at 7, 14, 30, 60, 90 and 365 days.
_BAND_STARTS = np.array([0, 1, 2, 4, 8, 15, 22, 31, 46, 61, 91, 151, 251, 366, 731])
_MOST_STEPS, _LONGEST_STEP = 20, 3.0


def fit_flexible(table: LifeTable, is_trial: bool = False) -> HazardCurve:
    """log-odds = a level for each band of days + b · x + c · x², with x the log price less its mean.

    The search for the window fits it some eighty times, as trials that are spared statsmodels' bookkeeping.
    """
    starts = _BAND_STARTS[table.at_risk.shape[1] > _BAND_STARTS]
    at_risk, returned = (np.add.reduceat(cells, starts, axis=1) for cells in _with_prior(table))
    middle_price = float(np.exp(np.average(np.log(table.prices), weights=table.at_risk[:, 0])))
    group, band = np.indices(at_risk.shape).reshape(2, -1)
    powers = np.log(table.prices[group, None] / middle_price) ** [1, 2]
    # Each prior is one more row: n even trials at a small x have the information n · x² / 4.
    small = 0.1
    prior_rows = small * np.eye(len(starts) + 2)[-2:]
    trials = 4 * table.dispersion / (priors.RETURN_PRICE_SDS * small) ** 2
    *levels, effect, curvature = (_newton if is_trial else _regress)(
        np.vstack([np.column_stack([np.eye(len(starts))[band], powers]), prior_rows]),
        np.append(returned, trials / 2),
        np.append(at_risk, trials),
        start=np.append(_log_odds(returned.sum(axis=0), at_risk.sum(axis=0)), [0.0, 0.0]),
    ).tolist()
    curve = _curve(table, np.repeat(levels, np.diff(starts, append=table.at_risk.shape[1])), effect)
    return replace(curve, log_price=True, middle_price=middle_price, price_curvature=curvature)


def fit_paper(table: LifeTable) -> HazardCurve:
    """hazard = 1 / (1 + exp(b1 · price + b2 · day)), with no intercept."""
    at_risk, returned = _with_prior(table)
    group, day = np.indices(at_risk.shape).reshape(2, -1)
    scale = np.array([table.prices.max(), at_risk.shape[1]])
    design = np.column_stack([table.prices[group], day]) / scale
    per_price, per_day = _regress(design, returned.ravel(), at_risk.ravel(), np.zeros(2)) / scale
    return _curve(table, per_day * np.arange(at_risk.shape[1]), float(per_price))


def fit_constant(table: LifeTable) -> HazardCurve:
    """One hazard for every day and price: the returns over the days at risk."""
    at_risk, returned = _with_prior(table)
    level = _log_odds(returned.sum(), at_risk.sum())
    return _curve(table, np.full(at_risk.shape[1], level), 0.0)


FORMS: dict[str, Callable[[LifeTable], HazardCurve]] = {
    "flexible": fit_flexible,
    "paper": fit_paper,
    "constant": fit_constant,
}


def log_likelihood(curve: HazardCurve, training: LifeTable, held_out: LifeTable) -> float:
    """Of every day of `held_out`, whatever the curve's window, so that windows can be compared.

    Past its window a curve allows no return. It is charged there as if the training data had shown none.
    """
    log_odds = np.full(
        held_out.at_risk.shape, _log_odds(priors.RETURNS_IN_EVERY_BAND, training.at_risk.sum() + 1)
    )
    log_odds[:, : len(curve.baseline)] = curve.log_odds(held_out.prices)
    return float((held_out.returned * log_odds - held_out.at_risk * np.logaddexp(0, log_odds)).sum())


def _with_prior(table: LifeTable) -> tuple[FloatArray, FloatArray]:
    extra = priors.RETURNS_IN_EVERY_BAND * table.at_risk / table.at_risk.sum()
    return table.at_risk + 2 * extra, table.returned + extra


def _log_odds(returned: FloatArray | float, at_risk: FloatArray) -> FloatArray:
    # A band that nobody reached gets a hazard of next to nothing.
    return np.log(returned + 1e-30) - np.log(at_risk - returned + 1e-15)


def _curve(table: LifeTable, baseline: FloatArray, price_effect: float) -> HazardCurve:
    return HazardCurve(baseline, price_effect, False, float(table.prices[0]), float(table.prices[-1]))


def _newton(design: FloatArray, returned: FloatArray, at_risk: FloatArray, start: FloatArray) -> FloatArray:
    """What `_regress` gives, from a good start."""
    coefficients, columns = start.copy(), design[at_risk > 1e-9].any(axis=0)
    used = design[:, columns]
    for _ in range(_MOST_STEPS):
        chance = expit(design @ coefficients)
        information = (used.T * (at_risk * chance * (1 - chance))) @ used
        step = np.linalg.solve(
            information + 1e-12 * np.eye(len(information)), used.T @ (returned - at_risk * chance)
        )
        coefficients[columns] += step
        if (length := np.abs(step).max()) < 1e-6:
            return coefficients
        if not length < _LONGEST_STEP:
            break
    return _regress(design, returned, at_risk, start)


def _regress(design: FloatArray, returned: FloatArray, at_risk: FloatArray, start: FloatArray) -> FloatArray:
    """The coefficients of a logistic regression on grouped rows. One that no row informs stays at `start`."""
    rows = at_risk > 1e-9
    columns = design[rows].any(axis=0)
    model = GLM(
        returned[rows] / at_risk[rows],
        design[rows][:, columns],
        family=Binomial(),
        var_weights=at_risk[rows],
        hasconst=False,
    )
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # statsmodels takes an exact fit of grouped rows for separation, which the prior rules out.
        warnings.simplefilter("ignore", ModelWarning)
        result = model.fit(start_params=start[columns], tol=1e-7)
    if not result.converged or not np.isfinite(result.params).all():
        raise SolverError("The regression of the return hazard did not converge.")
    coefficients = start.copy()
    coefficients[columns] = result.params
    return coefficients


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
