"""Continuous greedy on the half-relaxation (H.1).

For the logit with γ ≤ ½, E UB(x) ≥ (1 − 1/e)/2 · UB*, up to the error of the steps and samples. A style's design
is one element of the ground set, which keeps W submodular.
"""

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.errors import InputError
from shelfwise.optimize.design.highs import ProgramBuilder, WarmSolver
from shelfwise.optimize.design.lp.blocks import Blocks
from shelfwise.optimize.design.search.state import Search, Selection

_STEPS = 16
_SAMPLES = 4  # a step, at effort 1
_ROUNDINGS = 32


class HalfRelaxation:
    """W(x) = max Σ r w  s.t.  Σ_{τ≤t} w_jτ ≤ C_j(t) x_j,  w_jt ≤ ρ_t v_jt / 2,  Σ_j w_jt ≤ ρ_t / 2.

    It is monotone and submodular in x, and between UB(x)/2 and UB(x). Between deliveries, the periods of one
    type add up exactly.
    """

    def __init__(self, search: Search, weights: FloatArray) -> None:
        problem = search.problem
        blocks = Blocks.even(problem, 1)
        half, supply = blocks.arrivals / 2, problem.supply.by(blocks.starts)
        sellable = problem.supply.sellable(blocks.starts, supply)[blocks.block]
        builder = ProgramBuilder()
        most = np.minimum(half[:, None] * np.minimum(weights[blocks.customer_type], 1.0), sellable)
        income = most * np.maximum(problem.revenue, 0.0)
        self._scale = income.max() or 1.0
        self._chosen = builder.variables(np.zeros(len(problem.offers)))
        sales = builder.variables(income / self._scale, upper=1.0)  # as shares of `most`
        unit = np.maximum(most.sum(axis=0), np.finfo(float).tiny)
        stock = builder.rows(np.zeros(supply.shape))
        for block, rows in enumerate(stock):
            builder.add(rows, sales[blocks.block <= block], most[blocks.block <= block] / unit)
        builder.add(stock, self._chosen, -np.minimum(supply, unit) / unit)
        builder.add(builder.rows(half)[:, None], sales, most)
        self._solver = WarmSolver(builder.build())

    def __call__(self, chosen: BoolArray) -> float:
        self._solver.set_bounds(self._chosen, chosen.astype(np.float64), chosen.astype(np.float64))
        return self._solver.solve().objective * self._scale


def choose(search: Search) -> Selection:
    space, random = search.space, np.random.default_rng(search.seed)
    worth = HalfRelaxation(search, _logit_weights(search))
    pools = np.arange(len(space.product))
    steps: list[BoolArray] = []
    for _ in range(_STEPS):
        reached = np.sum(steps, axis=0) / _STEPS
        gains = np.zeros(len(pools))
        for _ in range(max(round(_SAMPLES * search.effort), 1)):
            sample = random.random(len(pools))[space.leader] < reached
            base = worth(sample)
            for pool in np.flatnonzero(space.undecided & space.leads & ~sample).tolist():
                gains[pool] += worth(sample | space.tied_to(pool)) - base
        steps.append(space.top(gains))
    # Each product or style takes its design from a random step, which loses nothing in expectation.
    draws = random.integers(_STEPS, size=(_ROUNDINGS, len(space.most)))
    return Selection(max(np.array(steps)[draws[:, space.product[space.leader]], pools], key=worth))


def _logit_weights(search: Search) -> FloatArray:
    """The weights by type, if the guarantee's conditions hold."""
    problem, space = search.problem, search.space
    forms = [model.attraction() for model in problem.customer_types]
    weights = [form.weights for form in forms if form and np.array_equal(form.weights, form.crowding)]
    needs = {
        "multinomial logit customers": len(weights) == len(forms),
        "no limits on the assortment and no price menus": problem.limits.is_free,
        "return probabilities of at most one half": all(o.return_probability <= 0.5 for o in problem.offers),
        "one design per product and no caps": (space.most == 1).all() and not space.caps,
    }
    if unmet := [need for need, met in needs.items() if not met]:
        raise InputError(f"The submodular method needs {', and '.join(unmet)}", 'Use the method "best".')
    return np.array(weights)
