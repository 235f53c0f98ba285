"""Keeps the best page right as single offers change, without a pass over the whole range.

With no limits, a page that earns z is the best if it shows just the offers with weight · margin / crowding above z.
So it is enough to keep z's two sums, and bounds on the highest such ratio hidden and the lowest shown.
"""

import numpy as np

from shelfwise.base.arrays import FloatArray
from shelfwise.base.compiled import part
from shelfwise.optimize.simulation.layout import Rule, State

# The entries of `State.page`.
_INCOME, _CROWD, _HIGHEST_HIDDEN, _LOWEST_SHOWN = range(4)


@part
def note_page(state: State, weights: FloatArray, crowding: FloatArray) -> None:
    """Takes the measure of a page that has just been filled."""
    income, crowd, highest, lowest = 0.0, 1.0, 0.0, np.inf
    for offer in range(len(weights)):
        own, load = weights[offer] * state.margins[offer], crowding[offer]
        if state.shown[offer]:
            income, crowd = income + own, crowd + load
            if own < lowest * load:
                lowest = own / load
        elif own > highest * load:
            highest = own / load
    page = state.page
    page[_INCOME], page[_CROWD], page[_HIGHEST_HIDDEN], page[_LOWEST_SHOWN] = income, crowd, highest, lowest


@part
def mend_page(rule: Rule, state: State, customer_type: int, offer: int, before: float, stock: int) -> bool:
    """Shows or hides the offer, whose margin was `before`, and returns whether the page is then the best."""
    if len(rule.ranking.order):
        state.shown[offer] = stock > 0
        return True
    page, weight = state.page, rule.attractions.weights[customer_type, offer]
    own, load = weight * state.margins[offer], rule.attractions.crowding[customer_type, offer]
    if state.shown[offer]:
        page[_INCOME] -= weight * before
        page[_CROWD] -= load
    state.shown[offer] = own > 0 and own * page[_CROWD] > page[_INCOME] * load
    if state.shown[offer]:
        page[_INCOME] += own
        page[_CROWD] += load
        if own < page[_LOWEST_SHOWN] * load:
            page[_LOWEST_SHOWN] = own / load
    elif own > page[_HIGHEST_HIDDEN] * load:
        page[_HIGHEST_HIDDEN] = own / load
    return page[_HIGHEST_HIDDEN] <= page[_INCOME] / page[_CROWD] < page[_LOWEST_SHOWN]
