"""What makes a problem valid, wherever it comes from. Places are named as in a problem file."""

import datetime
from collections.abc import Collection, Mapping
from weakref import WeakSet

from shelfwise.errors import InputError
from shelfwise.model.choice.model import ChoiceModel
from shelfwise.model.choice.parameters import refuse_first
from shelfwise.model.problem import Calendar, Problem
from shelfwise.model.problem_file.messages import brief, inside
from shelfwise.model.problem_file.offer_checks import check_offers
from shelfwise.model.problem_file.tags import STANDARD_TAGS, infer_tags
from shelfwise.model.problem_file.value_checks import (
    check_count,
    check_known,
    check_list,
    check_name,
    check_number,
)
from shelfwise.model.rules import DesignRules

# Problems are frozen, so one that has passed need not be looked at again.
_passed: "WeakSet[Problem]" = WeakSet()


def check_problem(problem: Problem) -> None:
    """Raises `InputError`, with the place and the remedy, at the first thing wrong with the problem.

    Whether the rules on designs can all be kept is for the design methods to say.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"{brief(problem)} is not a problem", "Get one from `read_problem` or `Problem`.")
    if problem in _passed:
        return
    if problem.arrivals.ndim != 1:
        raise InputError("This must be a list", "Give a customer type for each period.", place="arrivals")
    for name in ("offers", "customer_types", "arrivals"):
        if len(getattr(problem, name)) == 0:
            raise InputError("This list is empty", "Give at least one entry.", place=name)
    check_offers(problem.offers, problem.periods)
    _check_arrivals(problem)
    _check_limits(problem)
    for index, model in enumerate(problem.customer_types):
        with inside(f"customer_types[{index}]"):
            if not isinstance(model, ChoiceModel):
                raise InputError(f"{brief(model)} is not a choice model", "Give one such as Logit(weights).")
            model.check(len(problem.offers))
            model.check_limits(problem.limits)
    with inside("rules"):
        _check_rules(problem)
    if problem.calendar is not None:
        with inside("calendar"):
            _check_calendar(problem.calendar, problem.periods)
    _passed.add(problem)


def _check_arrivals(problem: Problem) -> None:
    arrivals, chance, types = problem.arrivals, problem.arrival_probability, len(problem.customer_types)
    remedy = f"Give an index into customer_types, from 0 to {types - 1}."
    refuse_first((arrivals < 0) | (arrivals >= types), arrivals, "arrivals", "is no customer type", remedy)
    remedy = "Give a number from 0 to 1. For more customers, use more periods."
    refuse_first(~((chance >= 0) & (chance <= 1)), chance, "arrival_probability", "is no probability", remedy)


def _check_limits(problem: Problem) -> None:
    if problem.max_assortment_size is not None:
        check_count(problem.max_assortment_size, "max_assortment_size", least=1)
    if problem.space_budget is not None:
        check_number(problem.space_budget, "space_budget")
    products = dict.fromkeys(problem.products)
    for index, quota in enumerate(problem.quotas):
        with inside(f"quotas[{index}]"):
            check_name(quota.name, "name")
            check_count(quota.limit, "limit")
            check_list(quota.products, "products")
            for position, product in enumerate(quota.products):
                check_known(product, products, "product", f"products[{position}]")


def _check_rules(problem: Problem) -> None:
    rules, designs = problem.rules, problem.pools_by_product
    fixed = {product: (design,) for product, design in rules.fixed.items()}
    for rule, named in (("fixed", fixed), ("forbidden", rules.forbidden)):
        for product, listed in named.items():
            check_known(product, designs, "product", rule)
            check_list(listed, f"{rule}[{product!r}]")
            for design in listed:
                check_known(design, designs[product], "design", f"{rule}[{product!r}]")

    tags = {tag for offer in problem.offers for tag in offer.tags}
    for tag, most in rules.max_products.items():
        check_known(tag, sorted({*tags, *STANDARD_TAGS}), "tag", "max_products")
        check_count(most, f"max_products[{tag!r}]")
        if not tags and any(tag in inferred for inferred in infer_tags(problem.offers)):
            cause = f"No offer has tags, so the rule on {tag!r} would do nothing"
            raise InputError(cause, "Tag the offers that it is meant for.", place="max_products")

    if isinstance(rules.designs_per_product, Mapping):
        for product, most in rules.designs_per_product.items():
            check_known(product, designs, "product", "designs_per_product")
            check_count(most, f"designs_per_product[{product!r}]", least=1)
    else:
        check_count(rules.designs_per_product, "designs_per_product", least=1)
    _check_styles(problem.rules, designs)


def _check_styles(rules: DesignRules, products: Collection[str]) -> None:
    if not isinstance(rules.styles, Mapping):
        remedy = 'Give each style with its products, like {"shirt": ["shirt-S", "shirt-M"]}.'
        raise InputError(f"{brief(rules.styles)} names no styles", remedy, place="styles")
    style_of: dict[str, str] = {}
    for style, members in rules.styles.items():
        place = f"styles[{style!r}]"
        check_name(style, "styles")
        check_list(members, place)
        if len(members) == 0:
            raise InputError("This list is empty", "Name the style's products, or remove it.", place=place)
        for product in members:
            check_known(product, products, "product", place)
            if product in style_of:
                cause = f"{brief(product)} is already in the style {brief(style_of[product])}"
                raise InputError(cause, "List each product once, in one style.", place=place)
            if (most := rules.most_designs(product)) > 1:
                cause = f"{brief(product)} may have {most} designs at once, but a style has one"
                remedy = "Set its designs_per_product to 1, or take it out of the style."
                raise InputError(cause, remedy, place=place)
            style_of[product] = style


def _check_calendar(calendar: Calendar, periods: int) -> None:
    if not isinstance(calendar.start, datetime.date) or isinstance(calendar.start, datetime.datetime):
        raise InputError(f"{brief(calendar.start)} is not a date", "Give a day, with no time.", place="start")
    check_count(calendar.periods_per_day, "periods_per_day", least=1)
    if (datetime.date.max - calendar.start).days <= periods // calendar.periods_per_day:
        raise InputError("The season would end after the year 9999", "Start it earlier.", place="start")
