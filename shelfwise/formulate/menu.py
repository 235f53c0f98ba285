"""The designs on the menu, and those of them that each product may have."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from shelfwise.base.findings import Finding, Severity
from shelfwise.base.text import listing
from shelfwise.errors import InputError
from shelfwise.formulate.settings import PlanningSettings
from shelfwise.model.offers import BUNDLE, DISCOUNTED, FINAL_SALE

Rule = TypeVar("Rule")

LADDER = (-0.1, -0.05, 0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
# The kinds of change to today's terms.
CUT, RISE, PAIR, PRICE_MENU, FINAL = "cut", "rise", "pair", "price menu", "final sale"
# Of the compare-at price. The ladder takes a product that is marked down already no further.
DEEPEST_MARKDOWN = 0.55


@dataclass(frozen=True)
class Design:
    """Terms of sale. Its name is only for people.

    Attributes:
        discounts: several make a price menu, and one below 0 a rise.
        units: how many a sale takes. A bundle charges `last_unit_price`, a share of today's, for the last.
    """

    discounts: tuple[float, ...] = (0.0,)
    returnable: bool = True
    units: int = 1
    last_unit_price: float = 1.0

    @property
    def is_bundle(self) -> bool:
        return self.units > 1

    @property
    def lowest_price(self) -> float:
        """Of one sale, as a multiple of today's price of one item."""
        return self.units - 1 + self.last_unit_price - max(self.discounts)

    @property
    def kinds(self) -> tuple[str, ...]:
        """What it changes."""
        is_menu, discount = len(self.discounts) > 1, self.discounts[0]
        holds = {CUT: discount > 0 and not is_menu, RISE: discount < 0, FINAL: not self.returnable}
        return tuple(kind for kind, it in (holds | {PAIR: self.is_bundle, PRICE_MENU: is_menu}).items() if it)

    def columns(self, discount: float) -> dict[str, Any]:
        """Of the row that a table has for one of its prices. `designs_in` reads them."""
        last = self.last_unit_price if self.is_bundle else math.nan
        return {
            "discount": discount,
            "returnable": self.returnable,
            "units": self.units,
            "second_unit_price": last,
        }

    @property
    def name(self) -> str:
        return self.named(0.0)

    def named(self, markdown: float) -> str:
        """For a product whose price today is this share below its compare-at price."""
        discount = self.discounts[0]
        if self.is_bundle:
            price = "two-pack" if self.last_unit_price else "two-for-one"
        elif len(self.discounts) > 1:
            price = "price menu"
        elif discount < 0:
            price = f"{-100 * discount:.10g}% rise"
        elif discount:
            price = f"{'a further ' * (markdown > 0)}{100 * discount:.10g}% off"
        else:
            price = f"already {markdown:.0%} off" if markdown else "full price"
        return price if self.returnable else f"{price}, final sale"

    @property
    def tags(self) -> frozenset[str]:
        kinds = {DISCOUNTED: max(self.discounts) > 0, FINAL_SALE: not self.returnable, BUNDLE: self.is_bundle}
        return frozenset(tag for tag, applies in kinds.items() if applies)

    @cached_property
    def price_terms(self) -> tuple[int, float, bool, int]:
        """Equal for designs that differ only in return terms, and least for the price nearest today's."""
        return self.units, abs(max(self.discounts)), max(self.discounts) < 0, len(self.discounts)


TODAY = Design()


_KINDS: dict[str, Callable[[Design], bool]] = {
    "finalsale": lambda design: not design.returnable,
    "discount": lambda design: max(design.discounts) > 0,
    "rise": lambda design: max(design.discounts) < 0,
}


def designs_in(table: pd.DataFrame) -> dict[tuple[str, str], Design]:
    """By product and name, from a table with `Design.columns`."""
    rows: dict[tuple[str, str], list[Any]] = {}
    for row in table.itertuples():
        rows.setdefault((row.product, row.design), []).append(row)
    return {
        key: Design(
            tuple(float(each.discount) for each in (row, *more)),
            bool(row.returnable),
            int(row.units),
            float(row.second_unit_price) if row.units > 1 else 1.0,
        )
        for key, (row, *more) in rows.items()
    }


def design_menu(settings: PlanningSettings) -> list[Design]:
    """Smallest change first, since ties between designs go to the earlier one."""
    discounts = set(LADDER if settings.discounts is None else settings.discounts)
    terms = [name == "returnable" for name in ("returnable", "final-sale") if name in settings.return_terms]
    prices: list[tuple[float, ...]] = [
        (discount,) for discount in sorted(discounts, key=lambda each: (abs(each), -each))
    ]
    if settings.price_menu:
        prices.append(tuple(sorted(set(settings.price_menu))))
    menu = [Design(discounts, returnable) for discounts in prices for returnable in terms]
    if settings.bundle:
        menu.append(Design(returnable=terms[0], units=2, last_unit_price=settings.second_unit_price))
    return menu


def allowed_designs(
    style_of: Mapping[str, int], sold: Sequence[str], settings: PlanningSettings, menu: list[Design]
) -> tuple[dict[str, list[Design]], list[Finding]]:
    """What `fix` and `forbid` leave of the menu for each product, and warnings.

    A rule on one size holds for its whole style, but a size that is fixed follows its own rules alone.
    """
    fixed = _by_product(settings.fix, sold, "planning.fix")
    forbidden = _by_product(settings.forbid, sold, "planning.forbid")
    for_style: dict[int, list[Design]] = {}
    for product in sorted(fixed.keys() & style_of.keys()):
        for_style.setdefault(style_of[product], [_find(fixed[product], menu, "planning.fix")])
    bans = {
        product: [design for name in forbidden[product] for design in _banned(name, [TODAY, *menu])]
        for product in sorted(forbidden.keys() & style_of.keys())
    }
    for product, banned in bans.items():
        left = [each for each in for_style.get(style_of[product], menu) if each not in banned]
        for_style[style_of[product]] = left or for_style.get(style_of[product], menu)
    allowed = {}
    for product, style in style_of.items():
        choices = (
            [_find(fixed[product], menu, "planning.fix")] if product in fixed else for_style.get(style, menu)
        )
        if banned := bans.get(product, []):
            own = [] if product in fixed else [each for each in menu if each not in banned]
            choices = [each for each in choices if each not in banned] or own
        allowed[product] = choices
        if not allowed[product]:
            cause = f"planning.forbid leaves {product!r} no design"
            if product in fixed:
                cause = (
                    f"planning.fix gives {product!r} the design {fixed[product]!r}, and planning.forbid "
                    "bans it"
                )
            raise InputError(cause, "Remove or loosen one of the rules.")
    idle = listing(sorted({*fixed, *forbidden} - set(style_of)))
    return allowed, [
        Finding(
            "idle_rules",
            Severity.NOTE,
            f"Rules on {idle} have no effect: off sale, or too few sales to plan.",
        )
    ] if idle else []


def lawful_designs(
    allowed: dict[str, list[Design]], online_in_europe: bool, settings: PlanningSettings
) -> tuple[dict[str, list[Design]], list[Finding]]:
    """Without final sales where buyers may cancel anyway, unless the settings ask for them, and a warning."""
    if not online_in_europe or "return_terms" in settings.model_fields_set:
        return allowed, []
    # A product that `fix` puts on final sale has no other design, and keeps that one.
    lawful = {
        product: [design for design in designs if design.returnable] or designs
        for product, designs in allowed.items()
    }
    # Not in the default's order, which a form would take for no choice at all.
    warning = Finding(
        "final_sale_unlawful",
        Severity.NOTE,
        "Final sale is left off the menu: the files show online sales in a currency of the EU, the EEA or the UK, "
        'where buyers may cancel. If your goods are exempt, set planning.return_terms = ["final-sale", "returnable"].',
    )
    return lawful, [warning] * (lawful != allowed)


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


def _plain(name: str) -> str:
    """Also of the name that a design has on a product that is marked down."""
    letters = re.sub(r"[\s,_-]", "", name.casefold()).removeprefix("afurther")
    return re.sub(r"^already\d+%off", "fullprice", letters)


def _banned(name: str, menu: list[Design]) -> list[Design]:
    if kind := _KINDS.get(_plain(name)):
        return list(filter(kind, menu))
    return [_find(name, menu, "planning.forbid")]


def _find(name: str, menu: list[Design], place: str) -> Design:
    designs = list(dict.fromkeys([TODAY, *menu]))
    for design in designs:
        if _plain(name) in (_plain(design.name), _plain(design.name).removeprefix("fullprice") or None):
            return design
    choices = "; ".join(design.name for design in designs)
    raise InputError(f"There is no design {name!r}", f"Choose one of: {choices}.", place=place)
