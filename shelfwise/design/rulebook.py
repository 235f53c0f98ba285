"""Turns a problem's rules into a design space, and names the rules that cannot be kept."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from shelfwise.design.space import Cap, DesignSpace
from shelfwise.errors import InputError
from shelfwise.offers import BUNDLE, DISCOUNTED, FINAL_SALE
from shelfwise.problem import Problem
from shelfwise.rules import DesignRules


def check_rules(problem: Problem) -> None:
    """Raises `InputError` if a rule names something unknown, or no choice of designs keeps them all."""
    design_space(problem)


def design_space(problem: Problem) -> DesignSpace:
    _check_names(problem)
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


def _check_names(problem: Problem) -> None:
    rules = problem.rules
    counts = rules.designs_per_product if isinstance(rules.designs_per_product, Mapping) else {}
    if unknown := sorted({*rules.fixed, *rules.forbidden, *counts} - set(problem.products)):
        raise InputError(
            f"The rules name products that are not planned: {unknown}", "Correct or remove them."
        )
    for product in problem.products:
        designs = [design for owner, design in problem.pools if owner == product]
        fixed, forbidden = rules.fixed.get(product), rules.forbidden.get(product, ())
        if unknown := [name for name in (fixed, *forbidden) if name is not None and name not in designs]:
            raise InputError(
                f"A rule names {unknown}, not a design of {product!r}", f"Choose among {designs}."
            )
        if fixed in forbidden:
            raise InputError(
                f"{fixed!r} is both fixed and forbidden for {product!r}", "Remove one of the two."
            )
        if set(designs) <= set(forbidden):
            raise InputError(f"Every design of {product!r} is forbidden", "Allow at least one.")
        if rules.most_designs(product) < 1:
            raise InputError(f"designs_per_product is below 1 for {product!r}", "Set it to 1 or more.")
    tags = {DISCOUNTED, FINAL_SALE, BUNDLE}.union(*(offer.tags for offer in problem.offers))
    for tag, limit in rules.max_products.items():
        if tag not in tags:
            raise InputError(
                f"max_products caps {tag!r}, which no offer has", f"Choose among {sorted(tags)}."
            )
        if limit < 0:
            raise InputError(f"max_products is negative for {tag!r}", "Set it to 0 or more.")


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
