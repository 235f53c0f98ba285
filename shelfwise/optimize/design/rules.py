"""Turns a problem's rules into a design space, and names the rules that cannot be kept."""

from dataclasses import replace

import numpy as np

from shelfwise.errors import InputError
from shelfwise.model.problem import Problem
from shelfwise.model.problem_file import check_problem
from shelfwise.model.rules import DesignRules
from shelfwise.optimize.design.space import Cap, DesignSpace


def check_rules(problem: Problem) -> None:
    """Raises `InputError` if a rule names something unknown, or no choice of designs keeps them all."""
    design_space(problem)


def design_space(problem: Problem) -> DesignSpace:
    check_problem(problem)
    _check_each_product(problem)
    space = _space(problem, problem.rules)
    if space.is_empty():
        raise InputError(
            "These rules cannot all be kept: " + "; ".join(_smallest_conflict(problem)),
            "Remove or loosen one of them.",
        )
    return space


def _space(problem: Problem, rules: DesignRules) -> DesignSpace:
    required = np.array([rules.fixed.get(product) == design for product, design in problem.pools])
    allowed = np.array([design not in rules.forbidden.get(product, ()) for product, design in problem.pools])
    most = np.array([rules.most_designs(product) for product in problem.products])
    caps = []
    for tag, limit in rules.max_products.items():
        tagged = np.zeros(len(problem.pools), dtype=np.bool_)
        tagged[problem.pool_of_offer[[tag in offer.tags for offer in problem.offers]]] = True
        caps.append(Cap(tag, tagged, limit))
        allowed &= ~tagged | (limit > 0)
    space = DesignSpace(problem.product_of_pool, most, required, allowed, tuple(caps))
    return space.requiring(np.flatnonzero(required))


def _check_each_product(problem: Problem) -> None:
    """The conflicts that need no search to find."""
    for product, forbidden in problem.rules.forbidden.items():
        if (fixed := problem.rules.fixed.get(product)) in forbidden:
            raise InputError(
                f"{fixed!r} is both fixed and forbidden for {product!r}", "Remove one of the two."
            )
        if all(design in forbidden for owner, design in problem.pools if owner == product):
            raise InputError(f"Every design of {product!r} is forbidden", "Allow at least one.")


def _smallest_conflict(problem: Problem) -> list[str]:
    """Drops each rule in turn while the rest still conflict, so that every rule left is needed."""
    rules = problem.rules
    for kind in ("max_products", "fixed", "forbidden"):
        for dropped in list(getattr(rules, kind)):
            others = {key: value for key, value in getattr(rules, kind).items() if key != dropped}
            fewer = replace(rules, **{kind: others})
            if _space(problem, fewer).is_empty():
                rules = fewer
    named = [f"at most {limit} products are {tag}" for tag, limit in rules.max_products.items()]
    named += [f"{product!r} is fixed to {design!r}" for product, design in rules.fixed.items()]
    named += [f"{product!r} must not be {list(designs)}" for product, designs in rules.forbidden.items()]
    if not rules.fixed and not rules.forbidden:
        named.append("every product needs a design")
    return named
