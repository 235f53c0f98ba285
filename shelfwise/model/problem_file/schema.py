"""The keys of a problem file and the types of their values. Their ranges are in checks.py."""

import difflib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, create_model

from shelfwise.errors import InputError
from shelfwise.model.choice.model import ChoiceModel
from shelfwise.model.offers import BUNDLE, DISCOUNTED, FINAL_SALE, Offer

# The parts that errors about a problem share.

_MOST_LISTED = 16


@contextmanager
def inside(place: str) -> Iterator[None]:
    """Puts `place` in front of the place of an error raised in the block."""
    try:
        yield
    except InputError as error:
        whole = f"{place}.{error.place}" if error.place else place
        raise InputError(error.cause, error.remedy, error.file, whole) from error.__cause__


def suggest(wrong: object, known: Iterable[str]) -> str:
    """A remedy for a name that is not among the `known` ones."""
    names = list(known)
    if close := difflib.get_close_matches(str(wrong), names, 1) or difflib.get_close_matches(
        str(wrong).lower(), names, 1
    ):
        return f"Did you mean {close[0]!r}?"
    more = ", …" if len(names) > _MOST_LISTED else "."
    return "Choose among " + ", ".join(map(repr, names[:_MOST_LISTED])) + more


def brief(value: object) -> str:
    """A value as short as a message needs it."""
    text = repr(value)
    return text if len(text) <= 40 else text[:39] + "…"


FORMAT = 3


def _drop_point_zero(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Whole = Annotated[int, BeforeValidator(_drop_point_zero), Field(gt=-(2**63), lt=2**63)]


class Entry(BaseModel):
    """A JSON object. An optional key may be left out or be null, and then the problem's default applies."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class OfferEntry(Entry):
    product: str
    design: str
    price: float
    stock: Whole
    return_pmf: list[float] | None = None
    return_step: Whole | None = None
    refund: float | None = None
    return_cost: float | None = None
    resalable: float | None = None
    reprocess_pmf: list[float] | None = None
    reprocess_cost: float | None = None
    salvage: float | None = None
    unit_cost: float | None = None
    items_per_sale: float | None = None
    space: float | None = None
    tags: list[str] | None = None
    deliveries: list[list[Whole]] | None = None
    always_restocked: bool | None = None
    leftover_value: float | None = None
    last_period: Whole | None = None


class QuotaEntry(Entry):
    name: str
    products: list[str]
    limit: Whole


class RulesEntry(Entry):
    fixed: dict[str, str] | None = None
    forbidden: dict[str, list[str]] | None = None
    max_products: dict[str, Whole] | None = None
    designs_per_product: Whole | None = None
    styles: dict[str, list[str]] | None = None


class RulesByProductEntry(RulesEntry):
    designs_per_product: dict[str, Whole]  # type: ignore[assignment]


class CalendarEntry(Entry):
    start: str
    periods_per_day: Whole


class ProblemEntry(Entry):
    format: Whole
    offers: list[Any]
    customer_types: list[Any]
    arrivals: list[Whole]
    arrival_probability: float | None = None
    max_assortment_size: Whole | None = None
    space_budget: float | None = None
    quotas: list[Any] | None = None
    rules: dict[str, Any] | None = None
    calendar: dict[str, Any] | None = None


# A union would report one error for each of its members, so each form has a class.
class ProblemByPeriodEntry(ProblemEntry):
    arrival_probability: list[float]  # type: ignore[assignment]


@cache
def model_entry(model: type[ChoiceModel]) -> type[Entry]:
    """The schema of a customer type, from the parameters that its model declares."""
    fields: dict[str, Any] = {"model": (str, ...)}
    for name, parameter in model.parameters.items():
        fields[name] = (list[float] if len(parameter.axes) == 1 else list[list[float]], ...)
    return create_model(f"{model.__name__}Entry", __base__=Entry, **fields)


_EXPECTED = {
    "float_type": ("a number", "Write it without quotes, with a decimal point."),
    "finite_number": ("a finite number", "Give a number."),
    "int_type": ("a whole number", "Write it without quotes or decimals."),
    "bool_type": ("true or false", "Write it without quotes."),
    "string_type": ("text", "Put it in double quotes."),
    "list_type": ("a list", "Put the entries in square brackets."),
    "dict_type": ("an object", 'Write it as {"key": value}.'),
    "model_type": ("an object", 'Write it as {"key": value}.'),
}
AnyEntry = TypeVar("AnyEntry", bound=Entry)


def given(schema: type[AnyEntry], content: object) -> dict[str, Any]:
    """The keys of `content` that have a value, once their names and types agree with the schema."""
    try:
        entry = schema.model_validate(content)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is the cause.
        first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        key, *below = first["loc"] or ("",)
        if first["type"] == "extra_forbidden":
            raise InputError(f"The key {brief(key)} is unknown", suggest(key, schema.model_fields)) from None
        if first["type"] == "missing":
            raise InputError(f"The key {key!r} is missing", "Add it.") from None
        expected, remedy = _EXPECTED.get(first["type"], ("allowed here", f"{first['msg']}."))
        found, remedy = (
            ("null", f"Give {expected}.") if first["input"] is None else (brief(first["input"]), remedy)
        )
        place = str(key) + "".join(f"[{step!r}]" for step in below)
        raise InputError(f"{found} is not {expected}", remedy, place=place) from None
    return {key: value for key, value in entry if value is not None}


# The standard tags, for offers that come without any.

STANDARD_TAGS = (BUNDLE, DISCOUNTED, FINAL_SALE)


def infer_tags(offers: Sequence[Offer]) -> list[frozenset[str]]:
    """Tags each design by how it differs from the other designs of its product.

    It is a final sale if it is never returned while another is, a bundle if a sale takes more items than
    another's, and discounted if its highest price is below that of another with as many items per sale.
    """
    designs: dict[str, dict[str, list[Offer]]] = defaultdict(lambda: defaultdict(list))
    for offer in offers:
        designs[offer.product][offer.design].append(offer)
    tags = {}
    for product, menus in designs.items():
        dearest = [max(menu, key=lambda offer: offer.price) for menu in menus.values()]
        returned = [any(offer.return_pmf.any() for offer in menu) for menu in menus.values()]
        for own, is_returned in zip(dearest, returned, strict=True):
            alike = [other.price for other in dearest if other.items_per_sale == own.items_per_sale]
            applies = {
                FINAL_SALE: any(returned) and not is_returned,
                BUNDLE: any(other.items_per_sale < own.items_per_sale for other in dearest),
                DISCOUNTED: any(price > own.price for price in alike),
            }
            tags[product, own.design] = frozenset(tag for tag in applies if applies[tag])
    return [tags[offer.product, offer.design] for offer in offers]
