"""The best assortment when one offer has another margin and the rest of its pool is hidden, for each in turn."""

import numpy as np

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.model.choice.model import Attraction
from shelfwise.model.policy.static import StaticSolver
from shelfwise.model.problem import Problem

_MARGINS_AT_ONCE = 250_000
_SORTED_FROM = 80  # offers


def try_margins(
    problem: Problem, solver: StaticSolver, customer_types: IntArray, margins: FloatArray, tried: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """What each assortment earns, and what it sells of the offer that is tried; like `tried`, shapes (N, 2, J)."""
    offers, (values, sales) = len(problem.offers), np.empty((2, *tried.shape))
    if solver.is_compiled and problem.limits.is_free and offers >= _SORTED_FROM:
        for state, customer_type in enumerate(customer_types):
            form = problem.customer_types[customer_type].attraction()
            assert form is not None
            values[state], sales[state] = _by_sorting(form, margins[state], tried[state])
        return values, sales
    step, each = max(_MARGINS_AT_ONCE // (2 * offers**2), 1), np.arange(offers)
    other_pool = problem.pool_of_offer[:, None] != problem.pool_of_offer
    for first in range(0, len(margins), step):
        some = slice(first, first + step)
        trials = np.repeat(margins[some, None, None, :] * other_pool, 2, axis=1)
        trials[:, :, each, each] = tried[some]
        sold = solver.sales(np.repeat(customer_types[some], 2 * offers), trials.reshape(-1, offers))
        sold = sold.reshape(trials.shape)
        values[some], sales[some] = np.einsum("ntij,ntij->nti", sold, trials), sold[:, :, each, each]
    return values, sales


def _by_sorting(form: Attraction, margins: FloatArray, tried: FloatArray) -> tuple[FloatArray, FloatArray]:
    """With no limits, an offer is shown while the value z is below weight · margin / crowding.

    So running sums in that order give each pass of Dinkelbach's method for all trials at once.
    """
    crowding, income, tried_income = (
        form.crowding,
        form.weights * np.maximum(margins, 0.0),
        form.weights * tried,
    )
    highest = np.divide(income, crowding, out=np.where(income > 0, np.inf, 0.0), where=crowding > 0)
    order = np.argsort(-highest)
    incomes, crowds = np.cumsum(np.append(0.0, income[order])), np.cumsum(np.append(1.0, crowding[order]))
    descending = -highest[order]

    def shown_above(level: FloatArray) -> tuple[FloatArray, FloatArray]:
        count, was_shown, is_shown = (
            descending.searchsorted(-level),
            highest > level,
            tried_income > level * crowding,
        )
        crowd = crowds[count] - was_shown * crowding + is_shown * crowding
        earned = np.maximum(incomes[count] - was_shown * income, 0.0) + is_shown * tried_income
        return earned / crowd, is_shown * form.weights / crowd

    values, sales = shown_above(np.full(tried.shape, (incomes / crowds).max()))
    while True:
        next_values, next_sales = shown_above(values)
        if not (is_better := next_values > values).any():
            return values, sales
        values, sales = np.where(is_better, next_values, values), np.where(is_better, next_sales, sales)
