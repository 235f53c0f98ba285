"""Paths under the built-in models that have no attraction form, with each page filled in compiled code."""

from typing import Any, NamedTuple

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.compiled import compiled, part
from shelfwise.model.choice.kernel import Scratch
from shelfwise.model.choice.stacked import Stacked, sales, show_best
from shelfwise.model.policy.static import show_popular
from shelfwise.optimize.simulation.draws import branch
from shelfwise.optimize.simulation.kernel import FROM_THE_START, run_paths
from shelfwise.optimize.simulation.layout import Record, Rule, State, Tally, World

_REMEMBERED_NUMBERS = 2**17


class Pages(NamedTuple):
    """Pages that were filled before, each in the slot that its question hashes to. Small seasons repeat them often.

    Attributes:
        question: shape (J + 2,), the bits of the margins, or the popular page, and then the expected and the
            actual customer type.
        questions: shape (slots, J + 2). Unused slots hold −1.
        shown, rates: shapes (slots, J) and (slots, J + 1), as in `State`.
    """

    question: IntArray
    questions: IntArray
    shown: BoolArray
    rates: FloatArray


def new_pages(offers: int) -> Pages:
    slots = max(_REMEMBERED_NUMBERS // (offers + 20), 1)
    return Pages(
        np.zeros(offers + 2, np.int64),
        np.full((slots, offers + 2), -1, np.int64),
        np.zeros((slots, offers), np.bool_),
        np.zeros((slots, offers + 1)),
    )


@compiled
def run_modelled_paths(
    world: World,
    rule: Rule,
    state: State,
    scratch: Scratch,
    tally: Tally,
    record: Record,
    seed: np.uint64,
    first: int,
    last: int,
    pages: Pages,
    models: Stacked,
    actual_types: int,
    limits: tuple[Any, ...],
) -> None:
    """`run_paths` for a rule that asks for its pages. `models` has the actual types, and then the expected ones."""
    path, period = first, np.int64(FROM_THE_START)
    while True:
        path, period, slot = _run_to_new_page(
            world, rule, state, scratch, tally, record, seed, path, last, period, pages
        )
        if path == last:
            return
        if not len(rule.ranking.order):
            for offer in range(len(state.shown)):
                state.shown[offer] = False
            show_best(models, actual_types + rule.arrivals[period], state.margins, state.shown, limits)
        _remember(state, pages, slot, sales(models, world.arrivals[period], state.shown))


@part
def _run_to_new_page(
    world: World,
    rule: Rule,
    state: State,
    scratch: Scratch,
    tally: Tally,
    record: Record,
    seed: np.uint64,
    path: int,
    last: int,
    period: int,
    pages: Pages,
) -> tuple[int, int, int]:
    """Runs on until a page is not remembered. Returns the path, the period and the page's slot."""
    offers, question = len(state.shown), pages.question
    while path < last:
        period = run_paths(world, rule, state, scratch, tally, record, seed, path, path + 1, period)
        if period == len(world.arrivals):
            path, period = path + 1, FROM_THE_START
            continue
        question[offers], question[offers + 1] = rule.arrivals[period], world.arrivals[period]
        if len(rule.ranking.order):
            show_popular(rule.ranking, question[offers], world.pools, state.stock, state.room, state.shown)
            for offer in range(offers):
                question[offer] = state.shown[offer]
        else:
            for offer in range(offers):
                question[offer] = np.float64(max(state.margins[offer], 0.0)).view(np.int64)
        key = np.uint64(0)
        for entry in question:
            key = branch(key, entry)
        slot, is_known = np.int64(key % np.uint64(len(pages.questions))), True
        for place in range(offers + 2):
            is_known &= pages.questions[slot, place] == question[place]
        if not is_known:
            return path, period, int(slot)
        for offer in range(offers):
            state.shown[offer], state.rates[offer] = pages.shown[slot, offer], pages.rates[slot, offer]
        state.rates[offers] = pages.rates[slot, offers]
    return path, period, 0


@part
def _remember(state: State, pages: Pages, slot: int, bought: FloatArray) -> None:
    total = 0.0
    for offer, chance in enumerate(bought):
        pages.shown[slot, offer], total = state.shown[offer], total + chance
        state.rates[offer] = pages.rates[slot, offer] = chance
    state.rates[-1] = pages.rates[slot, -1] = max(1 - total, 0.0)
    for place, entry in enumerate(pages.question):
        pages.questions[slot, place] = entry
