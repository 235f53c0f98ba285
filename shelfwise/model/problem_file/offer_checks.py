"""What makes a problem's offers valid, alone and beside each other."""

import math

import numpy as np

from shelfwise.errors import InputError
from shelfwise.model.choice.parameters import check_amounts, check_total
from shelfwise.model.offers import SUPPLY_FIELDS, Offer
from shelfwise.model.problem_file.messages import brief, inside
from shelfwise.model.problem_file.value_checks import LARGEST, check_count, check_name, check_number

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
