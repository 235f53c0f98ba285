"""The forms of the return hazard, each a binomial regression on a life table."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import expit
from statsmodels.genmod.families import Binomial
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.tools.sm_exceptions import ModelWarning

from shelfwise.base.arrays import FloatArray
from shelfwise.errors import SolverError
from shelfwise.estimate import priors
from shelfwise.estimate.returns.result import HazardCurve
from shelfwise.estimate.returns.spells import LifeTable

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
