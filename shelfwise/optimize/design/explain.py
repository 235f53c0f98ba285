"""How much each chosen design matters, and what more stock would be worth."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from functools import partial

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.model.choice.model import ChoiceModel
from shelfwise.model.offers import Offer
from shelfwise.model.problem import Problem
from shelfwise.optimize.design.lp.block_lp import BlockLP
from shelfwise.optimize.design.lp.block_solver import BlockSolver
from shelfwise.optimize.design.lp.blocks import Blocks
from shelfwise.optimize.design.lp.data import LPData
from shelfwise.optimize.design.lp.swaps import SwapLP
from shelfwise.optimize.design.proofs.refinement import bracket
from shelfwise.optimize.design.relaxation import check_plan
from shelfwise.optimize.design.results import DesignPlan
from shelfwise.optimize.design.space import Choice, DesignSpace, design_space

_BLOCK_GAP = 2e-3  # the blocks' error is nearly the same on both sides of a difference
_LARGEST_LP = 1500
_BATCHES = 8
_MOST_SOLVED_AGAIN = 400  # designs
_TOLERANCE = 1e-6
_NOISE = 1e-10
_COLUMNS = ["product", "design", "runner_up", "runner_up_loss", "unit_value"]

# For each chosen pool: itself, the gain from changing its style to another leader, and the worth of one more unit.
_Effects = Iterator[tuple[int, Callable[[int], float], float]]


def explain_designs(problem: Problem, plan: DesignPlan) -> pd.DataFrame:
    """For each design on sale: its runner-up, what that would lose, and the worth of stock for one more sale.

    Each figure is the change in UB(x) from that one change, with all other designs held. It is found by solving
    the block LP again, or among hundreds of designs to first order, so it is an estimate and not a bound. Runner-ups
    keep the rules; with none, the name is empty and the loss is NaN. A style changes as one, and each of its
    products shows the whole style's loss. A plan for another problem is refused.
    """
    rules = design_space(problem)
    check_plan(problem, plan)
    data, chosen = LPData(problem), problem.pools_among(plan.designs)
    planned = DesignSpace.of_one(rules.product, chosen)
    blocks = bracket(data, planned, _BLOCK_GAP, _LARGEST_LP).solver.lp.blocks
    at_once = data.is_wide and rules.allowed.sum() > _MOST_SOLVED_AGAIN
    changes = (_first_order if at_once else _solved_again)(data, rules, chosen, blocks)
    choice, rows = Choice(rules, chosen), []
    runner_ups: dict[int, tuple[str, float]] = {}
    for pool, gain_of, unit_value in changes:
        if (leader := int(rules.leader[pool])) not in runner_ups:
            others = [other for other in rules.rivals(leader).tolist() if choice.allows(leader, other)]
            losses = {other: -gain_of(other) for other in others}
            ranked = sorted(others, key=losses.__getitem__)
            best = next(
                (each for each in ranked if not _is_renaming(problem, rules, chosen, leader, each)), None
            )
            runner_ups[leader] = ("", np.nan) if best is None else (problem.pools[best][1], losses[best])
        rows.append((*problem.pools[pool], *runner_ups[leader], unit_value))
    return pd.DataFrame(rows, columns=_COLUMNS)


def worth_at_shadow_prices(problem: Problem, plan: DesignPlan) -> FloatArray:
    """For each pool, what its style would gain in UB(x) by taking it in place of the plan's design, to first order.

    It is 0 for the plan's own, and NaN where the rules or the choice model give no such figure.
    """
    data, rules, chosen = LPData(problem), design_space(problem), problem.pools_among(plan.designs)
    worth = np.where(chosen, 0.0, np.nan)
    if data.comes_apart and rules.undecided.any():
        lp = SwapLP(BlockLP(data, replace(rules, allowed=rules.allowed | chosen), data.first_blocks()))
        swaps = lp.swaps(lp.solve(chosen))
        worth[swaps.entering] = swaps.gain
    return worth[rules.leader]


def _solved_again(data: LPData, rules: DesignSpace, chosen: BoolArray, blocks: Blocks) -> _Effects:
    # Each LP holds the plan and the alternatives of a few products only, which keeps its pivots cheap.
    for batch in np.array_split(np.flatnonzero(chosen), min(_BATCHES, chosen.sum())):
        in_play = chosen | rules.tied_to(rules.allowed & np.isin(rules.product, rules.product[batch]))
        most, untied = np.bincount(rules.product), np.arange(len(chosen))
        space = DesignSpace(rules.product, most, np.zeros_like(chosen), in_play, untied)
        changes = _Changes(BlockSolver(BlockLP(data, space, blocks), _TOLERANCE, warm=True), rules, chosen)
        for pool in batch.tolist():
            yield pool, partial(changes.swap_gain, pool), changes.unit_value(pool)


def _first_order(data: LPData, rules: DesignSpace, chosen: BoolArray, blocks: Blocks) -> _Effects:
    lp = SwapLP(BlockLP(data, replace(rules, allowed=rules.allowed | chosen), blocks))
    solved = lp.solve(chosen)
    swaps, unit_values = lp.swaps(solved), lp.unit_values(solved)
    gains: dict[int, dict[int, float]] = defaultdict(dict)
    for leaving, entering, gain in zip(*(each.tolist() for each in swaps), strict=True):
        gains[leaving][entering] = gain
    for pool in np.flatnonzero(chosen).tolist():
        yield pool, gains[int(rules.leader[pool])].__getitem__, float(unit_values[pool])


def _is_renaming(problem: Problem, rules: DesignSpace, chosen: BoolArray, leader: int, other: int) -> bool:
    """Whether the two designs are twins for every product of the style."""
    if not _are_twins(problem, chosen, leader, other):
        return False
    design = problem.pools[other][1]
    return all(
        _are_twins(problem, chosen, pool, problem.pools_by_product[problem.pools[pool][0]][design])
        for pool in np.flatnonzero(rules.tied_to(leader) & ~rules.leads).tolist()
    )


def _are_twins(problem: Problem, chosen: BoolArray, pool: int, other: int) -> bool:
    """Whether `other` in place of `pool` changes only a name, as with two lots of one design."""
    ours, theirs = problem.offers_of_pool[pool], problem.offers_of_pool[other]
    if len(ours) != len(theirs):
        return False
    if not all(_same_terms(problem.offers[a], problem.offers[b]) for a, b in zip(ours, theirs, strict=True)):
        return False
    held = np.flatnonzero(chosen[problem.pool_of_offer] & (problem.pool_of_offer != pool))
    before, after = np.append(held, ours), np.append(held, theirs)
    return all(
        _same_choices(model.restrict(before), model.restrict(after)) for model in problem.customer_types
    )


def _same_terms(ours: Offer, theirs: Offer) -> bool:
    terms = (field.name for field in fields(Offer) if field.name != "design")
    return all(np.array_equal(getattr(ours, term), getattr(theirs, term)) for term in terms)


def _same_choices(ours: ChoiceModel, theirs: ChoiceModel) -> bool:
    """Models that declare no parameters cannot be shown to be the same."""
    pairs = [(getattr(ours, name), getattr(theirs, name)) for name in ours.parameters]
    return bool(pairs) and all(
        a.shape == b.shape and np.allclose(a, b, rtol=_NOISE, atol=0) for a, b in pairs
    )


class _Changes:
    """Values small changes to a plan, each from the plan's own basis."""

    def __init__(self, solver: BlockSolver, rules: DesignSpace, chosen: BoolArray) -> None:
        self._solver, self._rules, self._planned = solver, rules, DesignSpace.of_one(rules.product, chosen)
        self._optimum = solver.solve(self._planned)
        self._basis = solver.highs.checkpoint()

    def gain(self, space: DesignSpace) -> float:
        self._solver.highs.resume(self._basis)
        value = self._solver.estimate(self._optimum)
        gain = self._solver.estimate(self._solver.solve(space)) - value
        return gain if abs(gain) > _NOISE * value else 0.0

    def swap_gain(self, pool: int, other: int) -> float:
        swapped = (self._planned.required & ~self._rules.tied_to(pool)) | self._rules.tied_to(other)
        return self.gain(DesignSpace.of_one(self._planned.product, swapped))

    def unit_value(self, pool: int) -> float:
        lp, highs = self._solver.lp, self._solver.highs
        checked = lp.stock_rows[pool] >= 0
        rows = lp.stock_rows[pool, checked]
        if not self._optimum.multipliers[rows].any():
            return 0.0
        highs.set_limits(rows, 1 / lp.stock_unit[pool, checked])
        gain = self.gain(self._planned)
        highs.set_limits(rows, 0.0)
        return max(gain, 0.0)
