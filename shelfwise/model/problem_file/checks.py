"""What makes a problem valid, wherever it comes from. Places are named as in a problem file."""

import datetime
import math
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from weakref import WeakSet

import numpy as np

from shelfwise.errors import InputError
from shelfwise.model.choice.model import ChoiceModel
from shelfwise.model.choice.parameters import check_amounts, check_total, refuse_first
from shelfwise.model.offers import SUPPLY_FIELDS, Offer
from shelfwise.model.problem import Calendar, DesignRules, Problem
from shelfwise.model.problem_file.schema import STANDARD_TAGS, brief, infer_tags, inside, suggest

# Checks of single numbers, names and lists.

# Whole numbers up to here are exact as floats, and sums of many of them fit 64 bits.
LARGEST = 1e15


def check_number(value: object, place: str, least: float = 0, most: float = LARGEST) -> None:
    # Testing for an abstract type takes ten times as long as the rest.
    if (type(value) is float or type(value) is int) and least <= value <= most:
        return
    if isinstance(value, bool) or not isinstance(value, Real) or value != value:
        raise InputError(f"{brief(value)} is not a number", "Give a number.", place=place)
    if value < least:
        raise InputError(f"{brief(value)} is too low", f"Give {least:g} or more.", place=place)
    if not value <= most:
        raise InputError(f"{brief(value)} is too high", f"Give at most {most:g}.", place=place)


def check_count(value: object, place: str, least: int = 0) -> None:
    check_number(value, place, least)
    if type(value) is not int and not isinstance(value, Integral):
        raise InputError(f"{brief(value)} is not an integer", "Give a whole number.", place=place)


def check_name(value: object, place: str) -> None:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{brief(value)} is not a name", "Give text that is not empty.", place=place)
    if not value.isascii() and any("\ud800" <= character <= "\udfff" for character in value):
        raise InputError(f"{brief(value)} holds half of a character", "Retype the name.", place=place)


def check_known(name: object, known: Collection[str], kind: str, place: str) -> None:
    if name not in known:
        raise InputError(f"There is no {kind} {brief(name)}", suggest(name, known), place=place)


def check_list(names: object, place: str) -> None:
    if isinstance(names, str) or not isinstance(names, Collection):
        raise InputError(f"{brief(names)} is not a list", "Give a list of names, even of one.", place=place)


# What makes a problem's offers valid, alone and beside each other.

_NOT_NEGATIVE = ("price", "return_cost", "reprocess_cost", "unit_cost", "items_per_sale", "space")
# Leftover values may have been rounded to cents.
_CENT = 0.01
_SHORT_CURVE = 128


def check_offers(offers: tuple[Offer, ...], periods: int) -> None:
    """Raises `InputError` at the first thing wrong with the offers of a season of this length."""
    passed: set[tuple[str, object]] = set()
    for index, offer in enumerate(offers):
        with inside(f"offers[{index}]"):
            _check_offer(offer)
            _check_curves(offer, passed)
            _check_supply(offer, periods)
    _check_spellings(offers)
    _check_menus(offers)
    _check_leftovers(offers)


def _check_offer(offer: Offer) -> None:
    if not isinstance(offer, Offer):
        raise InputError(f"{brief(offer)} is not an offer", "Give an Offer(product, design, price, stock).")
    check_name(offer.product, "product")
    check_name(offer.design, "design")
    for tag in offer.tags:
        check_name(tag, "tags")
    for name in _NOT_NEGATIVE:
        check_number(getattr(offer, name), name)
    if offer.items_per_sale == 0:
        raise InputError("A sale cannot take no items", "Give more than 0.", place="items_per_sale")
    if offer.refund is not None:
        check_number(offer.refund, "refund")
    # Getting rid of a damaged unit can cost money.
    check_number(offer.salvage, "salvage", least=-LARGEST)
    check_number(offer.resalable, "resalable", most=1)
    check_count(offer.stock, "stock")
    check_count(offer.return_step, "return_step", least=1)


def _check_curves(offer: Offer, passed: set[tuple[str, object]]) -> None:
    """Offers share most curves, and those that have `passed` are not read again."""
    for name in ("return_pmf", "reprocess_pmf"):
        curve = getattr(offer, name)
        if curve.ndim != 1:
            raise InputError("This must be a list", "Give a probability for each delay.", place=name)
        if (key := (name, curve.tobytes() if len(curve) <= _SHORT_CURVE else id(curve))) not in passed:
            check_amounts(curve, name)
            check_total(curve, name, complete=name == "reprocess_pmf")
            passed.add(key)


def _check_supply(offer: Offer, periods: int) -> None:
    for index, (period, units) in enumerate(offer.deliveries):
        check_count(period, f"deliveries[{index}][0]")
        check_count(units, f"deliveries[{index}][1]")
        if period >= periods:
            remedy = f"Give a period from 0 to {periods - 1}, or leave the delivery out."
            raise InputError(f"Period {period} is after the season", remedy, place=f"deliveries[{index}][0]")
    if offer.deliveries:
        check_number(sum(int(units) for _, units in offer.deliveries), "deliveries")
    if offer.last_period is not None:
        check_count(offer.last_period, "last_period", least=-1)
    if offer.leftover_value is not None:
        check_number(offer.leftover_value, "leftover_value", least=-LARGEST)
    if not isinstance(offer.always_restocked, bool | np.bool_):
        cause = f"{brief(offer.always_restocked)} is not true or false"
        raise InputError(cause, "Give one of the two.", place="always_restocked")
    if offer.always_restocked and (offer.deliveries or offer.leftover_value is not None):
        cause = "What is always restocked waits for no delivery and is never left over"
        raise InputError(cause, "Remove this, or deliveries and leftover_value.", place="always_restocked")


def _check_spellings(offers: tuple[Offer, ...]) -> None:
    """A stray space would silently make a second product or design, with stock of its own."""
    spellings: dict[tuple[str | None, str], str] = {}
    for index, offer in enumerate(offers):
        for key, owner, name in (("product", None, offer.product), ("design", offer.product, offer.design)):
            first = spellings.setdefault((owner, name.strip()), name)
            if first != name:
                cause = f"{brief(name)} differs from {brief(first)} only by spaces"
                raise InputError(cause, "Spell them alike.", place=f"offers[{index}].{key}")


def _check_menus(offers: tuple[Offer, ...]) -> None:
    """Offers with the same product and design are prices for one pool of stock."""
    first_of_pool: dict[tuple[str, str], int] = {}
    first_at_price: dict[tuple[str, str, float], int] = {}
    for index, offer in enumerate(offers):
        twin = first_at_price.setdefault((offer.product, offer.design, offer.price), index)
        if twin != index:
            cause = f"It has the product, design and price of offers[{twin}]"
            raise InputError(cause, "Remove one, or name its design otherwise.", place=f"offers[{index}]")
        first = first_of_pool.setdefault((offer.product, offer.design), index)
        for name in ("stock", "items_per_sale", *SUPPLY_FIELDS) if first != index else ():
            own, other = getattr(offer, name), getattr(offers[first], name)
            if own != other:
                raise InputError(
                    f"{brief(own)} differs from the {brief(other)} of offers[{first}], "
                    "another price of the same design",
                    "The prices of a menu share their stock: give each the same.",
                    place=f"offers[{index}].{name}",
                )


def _check_leftovers(offers: tuple[Offer, ...]) -> None:
    """Revenues are counted from leaving all stock unsold, which must be worth the same under every design."""
    first_of_product: dict[str, tuple[int, float]] = {}
    for index, offer in enumerate(offers):
        own = (offer.unsold_worth - offer.unit_cost) / offer.items_per_sale
        first, other = first_of_product.setdefault(offer.product, (index, own))
        if not math.isclose(own, other, rel_tol=1e-6, abs_tol=_CENT):
            raise InputError(
                f"An item left over is worth {own:+g} against its cost here, and {other:+g} in offers[{first}]",
                "Give all offers of a product the same (leftover_value − unit_cost) / items_per_sale.",
                place=f"offers[{index}].leftover_value",
            )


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
