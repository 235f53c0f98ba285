"""Turns a problem's rules into a design space, and names the rules that cannot be kept."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from shelfwise.base.arrays import BoolArray, IntArray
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
    _check_each_style(problem)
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
    leader, is_common = _ties(problem, rules)
    space = DesignSpace(problem.product_of_pool, most, np.zeros_like(required), allowed, leader, tuple(caps))
    return space.excluding(~allowed | ~is_common).requiring(np.flatnonzero(required))


def _ties(problem: Problem, rules: DesignRules) -> tuple[IntArray, BoolArray]:
    """Each pool's leader, and whether all products of its style have its design."""
    leader, is_common = np.arange(len(problem.pools)), np.ones(len(problem.pools), dtype=np.bool_)
    pools = problem.pools_by_product
    for members in rules.styles.values():
        first, common = (
            min((pools[each] for each in members), key=_first_pool),
            _common_designs(problem, members),
        )
        for product in members:
            for design, pool in pools[product].items():
                if design in common:
                    leader[pool] = first[design]
                else:
                    is_common[pool] = False
    return leader, is_common


def _first_pool(pools: Mapping[str, int]) -> int:
    return next(iter(pools.values()))


def _common_designs(problem: Problem, members: Iterable[str]) -> set[str]:
    return set.intersection(*(set(problem.pools_by_product[product]) for product in members))


def _check_each_product(problem: Problem) -> None:
    """The conflicts that need no search to find."""
    for product, forbidden in problem.rules.forbidden.items():
        if (fixed := problem.rules.fixed.get(product)) in forbidden:
            raise InputError(
                f"{fixed!r} is both fixed and forbidden for {product!r}", "Remove one of the two."
            )
        if all(design in forbidden for design in problem.pools_by_product[product]):
            raise InputError(f"Every design of {product!r} is forbidden", "Allow at least one.")


def _check_each_style(problem: Problem) -> None:
    rules = problem.rules
    for style, members in rules.styles.items():
        if not (common := _common_designs(problem, members)):
            remedy = "Give them a design of the same name, or split the style."
            raise InputError(f"The products of the style {style!r} have no design in common", remedy)
        if not common.difference(*(rules.forbidden.get(product, ()) for product in members)):
            cause = (
                f"Every design that the products of the style {style!r} share is forbidden for one of them"
            )
            raise InputError(cause, "Allow one for all of them, or split the style.")
        if (settled := next((product for product in members if product in rules.fixed), None)) is None:
            continue
        design = rules.fixed[settled]
        for product in members:
            if design not in problem.pools_by_product[product]:
                clash = "has no such design"
            elif design in rules.forbidden.get(product, ()):
                clash = "must not have it"
            elif rules.fixed.get(product, design) != design:
                clash = f"is fixed to {rules.fixed[product]!r}"
            else:
                continue
            cause = f"In the style {style!r}, {settled!r} is fixed to {design!r} but {product!r} {clash}"
            raise InputError(cause, "A style has one design: change the rule, or split the style.")


def _smallest_conflict(problem: Problem) -> list[str]:
    """Drops rules while the rest still conflict, many at a time and then fewer, so that every rule left is needed."""
    rules = problem.rules
    for kind in ("max_products", "fixed", "forbidden", "styles"):
        batches = [list(getattr(rules, kind))]
        while batches and (batch := batches.pop()):
            dropped = set(batch)
            others = {key: value for key, value in getattr(rules, kind).items() if key not in dropped}
            fewer = replace(rules, **{kind: others})
            if _space(problem, fewer).is_empty():
                rules = fewer
            elif half := len(batch) // 2:
                batches += [batch[half:], batch[:half]]
    named = [f"at most {limit} products are {tag}" for tag, limit in rules.max_products.items()]
    named += [f"{product!r} is fixed to {design!r}" for product, design in rules.fixed.items()]
    named += [f"{product!r} must not be {list(designs)}" for product, designs in rules.forbidden.items()]
    named += [f"the products of the style {style!r} have one design" for style in rules.styles]
    if not rules.fixed and not rules.forbidden:
        named.append("every product needs a design")
    return named
