"""The designs on the menu, and those of them that each product may have."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from shelfwise.base.text import listing
from shelfwise.errors import InputError
from shelfwise.formulate.settings import PlanningSettings
from shelfwise.model.offers import BUNDLE, DISCOUNTED, FINAL_SALE

Rule = TypeVar("Rule")


@dataclass(frozen=True)
class Design:
    """Terms of sale. Several discounts make a price menu; a bundle's `second_unit_price` is not None."""

    discounts: tuple[float, ...] = (0.0,)
    returnable: bool = True
    second_unit_price: float | None = None

    @property
    def is_bundle(self) -> bool:
        return self.second_unit_price is not None

    @property
    def name(self) -> str:
        if self.is_bundle:
            price = "two-pack" if self.second_unit_price else "two-for-one"
        elif len(self.discounts) > 1:
            price = "price menu"
        else:
            price = f"{100 * self.discounts[0]:.10g}% off" if self.discounts[0] else "full price"
        return price if self.returnable else f"{price}, final sale"

    @property
    def tags(self) -> frozenset[str]:
        kinds = {DISCOUNTED: any(self.discounts), FINAL_SALE: not self.returnable, BUNDLE: self.is_bundle}
        return frozenset(tag for tag, applies in kinds.items() if applies)

    @property
    def price_terms(self) -> tuple[bool, float, int]:
        """Equal for designs that differ only in return terms, and least for the price nearest today's."""
        return self.is_bundle, max(self.discounts), len(self.discounts)


TODAY = Design()


def design_menu(settings: PlanningSettings) -> list[Design]:
    """Smallest change first, since ties between designs go to the earlier one."""
    terms = [name == "returnable" for name in ("returnable", "final-sale") if name in settings.return_terms]
    prices: list[tuple[float, ...]] = [(discount,) for discount in sorted(set(settings.discounts))]
    if settings.price_menu:
        prices.append(tuple(sorted(set(settings.price_menu))))
    menu = [Design(discounts, returnable) for discounts in prices for returnable in terms]
    if settings.bundle:
        menu.append(Design(returnable=terms[0], second_unit_price=settings.second_unit_price))
    return menu


def allowed_designs(
    products: Sequence[str], sold: Sequence[str], settings: PlanningSettings, menu: list[Design]
) -> tuple[dict[str, list[Design]], list[str]]:
    """What `fix` and `forbid` leave of the menu for each product, and warnings."""
    fixed = _by_product(settings.fix, sold, "planning.fix")
    forbidden = _by_product(settings.forbid, sold, "planning.forbid")
    allowed = {}
    for product in products:
        banned = [_find(name, menu, "planning.forbid") for name in forbidden.get(product, ())]
        choices = [_find(fixed[product], menu, "planning.fix")] if product in fixed else menu
        allowed[product] = [design for design in choices if design not in banned]
        if not allowed[product]:
            cause = f"planning.forbid leaves {product!r} no design"
            if product in fixed:
                cause = (
                    f"planning.fix gives {product!r} the design {fixed[product]!r}, and planning.forbid "
                    "bans it"
                )
            raise InputError(cause, "Remove or loosen one of the rules.")
    idle = listing(sorted({*fixed, *forbidden} - set(products)))
    return allowed, [f"Rules on {idle} have no effect: off sale, or too few sales to plan."] if idle else []


def without_price_choice(designs: list[Design]) -> list[Design]:
    """Only those at the price nearest today's, so that no choice among them rests on the sensitivity."""
    nearest = min(design.price_terms for design in designs)
    return [design for design in designs if design.price_terms == nearest]


def product_codes(codes: Iterable[str], sold: Sequence[str], place: str) -> list[str]:
    """The codes as the sales spell them."""
    spelling = {product.casefold(): product for product in sold} | {product: product for product in sold}
    found = {code: spelling.get(code) or spelling.get(code.strip().casefold()) for code in codes}
    if unknown := [repr(code) for code, product in found.items() if product is None]:
        remedy = f"Use codes as in the sales, such as {listing(map(repr, sold[:3]))}."
        raise InputError(f"No product here has the code {listing(unknown)}", remedy, place=place)
    return [product for product in found.values() if product]


def _by_product(rules: Mapping[str, Rule], sold: Sequence[str], place: str) -> dict[str, Rule]:
    products = product_codes(rules, sold, place)
    if repeated := sorted({product for product in products if products.count(product) > 1}):
        raise InputError(f"{listing(repeated)} is named twice", "Keep one rule for it.", place=place)
    return dict(zip(products, rules.values(), strict=True))


def _find(name: str, menu: list[Design], place: str) -> Design:
    def plain(text: str) -> str:
        return re.sub(r"[\s,_-]", "", text.casefold())

    designs = list(dict.fromkeys([TODAY, *menu]))
    for design in designs:
        if plain(name) in (plain(design.name), plain(design.name).removeprefix("fullprice") or None):
            return design
    choices = "; ".join(design.name for design in designs)
    raise InputError(f"There is no design {name!r}", f"Choose one of: {choices}.", place=place)
