"""What a shop asks a policy, in days and physical items, and what it is told to show."""

import datetime
import math
import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

from shelfwise.errors import InputError
from shelfwise.model.offers import BUNDLE
from shelfwise.model.problem import Problem

# Items by product. A product that is on sale under several designs may give them by design.
Counts: TypeAlias = Mapping[str, float | Mapping[str, float]]

_NAMES_IN_A_NOTE = 5
_MOST_SALES = 2**53


def read_period(problem: Problem, period: int | None, date: datetime.date | str | None) -> int:
    """The period that a shop means. With neither given it is now, if the problem has a calendar."""
    if period is None:
        return _period_of_date(problem, date)
    if date is not None:
        raise InputError("Both a period and a date are given", "Give one of them.")
    return read_index("period", period, problem.periods)


def read_index(name: str, value: Any, count: int) -> int:
    """`value`, if it is a whole number from 0 to `count` − 1."""
    if not hasattr(value, "__index__") or not 0 <= value < count:
        raise InputError(f"The season has no {name} {value!r}", f"Give a whole number from 0 to {count - 1}.")
    return operator.index(value)


def _period_of_date(problem: Problem, date: datetime.date | str | None) -> int:
    calendar = problem.calendar
    if calendar is None:
        raise InputError("This season has no dates", f"Give a period from 0 to {problem.periods - 1}.")
    try:
        moment = datetime.datetime.now() if date is None else datetime.datetime.fromisoformat(str(date))
    except ValueError:
        raise InputError(f"{date!r} is not a date", f"Write it like {calendar.start}.") from None
    elapsed = moment.replace(tzinfo=None) - datetime.datetime.combine(calendar.start, datetime.time())
    period = elapsed * calendar.periods_per_day // datetime.timedelta(days=1)
    if not 0 <= period < problem.periods:
        last = calendar.start + datetime.timedelta(days=(problem.periods - 1) // calendar.periods_per_day)
        raise InputError(
            f"{moment.date()} is outside the season, which runs from {calendar.start} to {last}",
            "Give a date in the season, or plan again with newer data.",
        )
    return period


def listing(names: Sequence[object]) -> str:
    """The first few names, and how many more there are."""
    more = len(names) - _NAMES_IN_A_NOTE
    return ", ".join(map(repr, names[:_NAMES_IN_A_NOTE])) + (f" and {more} more" if more > 0 else "")


class StockReader:
    """Converts between items by product, as a shop counts, and sales by pool, as a policy does."""

    def __init__(self, problem: Problem) -> None:
        offers = dict(zip(problem.pool_of_offer.tolist(), problem.offers, strict=True))
        self._pools = problem.pools
        self._supply = problem.supply
        self._planned: list[int] = problem.supply.total.tolist()
        self._restocked = {pool for pool, offer in offers.items() if offer.always_restocked}
        self._items = [offers[pool].items_per_sale for pool in range(len(offers))]
        # A fraction is the mean size of an order, and the last few items can still fill a small one.
        self._fewest = [
            items if float(items).is_integer() else min(items, 2 if BUNDLE in offers[pool].tags else 1)
            for pool, items in enumerate(self._items)
        ]
        self._pools_of: dict[str, list[int]] = {}
        for pool, (product, _) in enumerate(problem.pools):
            self._pools_of.setdefault(product, []).append(pool)

    def stock(self, counts: Counts, notes: list[str], period: int = 0) -> list[int]:
        """The sales that each pool can make now. Adds to `notes` whatever had to be interpreted."""
        items, unknown = self._by_pool(counts, "stock", notes)
        if len(counts) - unknown < len(self._pools_of):
            if unknown and unknown == len(counts):
                known = listing(list(self._pools_of))
                raise InputError("None of the products in the stock is in the plan", f"It has {known}.")
            counted = (self._supply.on_sale(period) & ~self._supply.always_restocked).tolist()
            needed = dict.fromkeys(product for product, _ in compress(self._pools, counted))
            if missing := [product for product in needed if product not in counts]:
                notes.append(f"Taken as sold out, since no stock is given: {listing(missing)}.")
        sales = [
            (int(count / each + 1e-9) or 1) if count >= fewest else 0
            for count, each, fewest in zip(items, self._items, self._fewest, strict=True)
        ]
        for pool in self._restocked:
            if sales[pool] or self._pools[pool][0] not in counts:
                sales[pool] = self._planned[pool]
        supplied = self._supply.by(period).tolist()
        if any(map(operator.gt, sales, supplied)):
            pools = zip(self._pools, sales, supplied, strict=True)
            above = list(dict.fromkeys(product for (product, _), now, planned in pools if now > planned))
            notes.append(
                f"More stock than planned: {listing(above)}. The policy may hold it back more than it "
                "should; plan again with the new stock."
            )
        return sales

    def out(self, counts: Counts, notes: list[str]) -> list[float]:
        """The sales of each pool that may still come back."""
        return list(map(operator.truediv, self._by_pool(counts, "out", notes)[0], self._items))

    def items(self, sales: Sequence[float]) -> dict[str, float]:
        """Items by product, as whole numbers where they are."""
        totals = dict.fromkeys(self._pools_of, 0.0)
        for (product, _), count, each in zip(self._pools, sales, self._items, strict=True):
            totals[product] += count * each
        return {product: int(total) if total.is_integer() else total for product, total in totals.items()}

    def _by_pool(self, counts: Counts, name: str, notes: list[str]) -> tuple[list[float], int]:
        if not hasattr(counts, "items"):
            raise InputError(f"The {name} is not a mapping", 'Give it like {"A": 3, "B": 0}.')
        items, unknown = [0.0] * len(self._pools), []
        for product, count in counts.items():
            pools = self._pools_of.get(product)
            if pools is None:
                unknown.append(product)
            elif type(count) is int and 0 <= count < _MOST_SALES and len(pools) == 1:
                items[pools[0]] = count
            else:
                for pool, part in zip(pools, self._split(product, pools, count, name), strict=True):
                    items[pool] = part
        if unknown:
            notes.append(f"Left out of the {name}, since the plan does not have them: {listing(unknown)}.")
        return items, len(unknown)

    def _split(self, product: str, pools: list[int], count: Any, name: str) -> list[float]:
        if isinstance(count, Mapping):
            designs = [self._pools[pool][1] for pool in pools]
            if strangers := [design for design in count if design not in designs]:
                raise InputError(f"{product!r} is not on sale as {listing(strangers)}", f"Use {designs}.")
            return [_number(count.get(design, 0), product, name) for design in designs]
        total = _number(count, product, name)
        if len(pools) == 1:
            return [total]
        limited = [pool for pool in pools if pool not in self._restocked]
        parts = dict(zip(limited, self._shared(total, limited), strict=True))
        return [parts.get(pool, total) for pool in pools]

    def _shared(self, total: float, pools: list[int]) -> list[float]:
        # Designs share the items as they did in the plan. Whole sales come first, and the rest goes to the
        # first design that can use it, so that no item is stranded or counted twice.
        planned = [self._planned[pool] * self._items[pool] for pool in pools]
        scale = total / sum(planned) if any(planned) else 0.0
        parts = [math.floor(scale * self._planned[pool] + 1e-9) * self._items[pool] for pool in pools]
        for place, pool in sorted(enumerate(pools), key=lambda each: self._fewest[each[1]]):
            if (left := total - sum(parts)) >= self._fewest[pool]:
                parts[place] += left
        return parts


def _number(count: Any, product: str, name: str) -> float:
    if not hasattr(count, "__float__") or not 0 <= count < _MOST_SALES:
        raise InputError(f"The {name} of {product!r} is {count!r}", "Give a number of items, 0 or more.")
    return float(count)


# What a policy tells a shop to show.


class Shown(NamedTuple):
    """One offer on the page. `margin` is what a sale earns, less the worth of the stock that it takes."""

    product: str
    design: str
    price: float
    margin: float


@dataclass(frozen=True)
class Display:
    """The offers to show one customer, highest margin first. `"A" in display` asks about a product.

    Attributes:
        notes: sentences on anything in the question that had to be interpreted.
    """

    period: int
    offers: tuple[Shown, ...]
    notes: tuple[str, ...] = ()

    @property
    def products(self) -> list[str]:
        """The products shown, each once."""
        return list(dict.fromkeys(shown.product for shown in self.offers))

    def __iter__(self) -> Iterator[Shown]:
        return iter(self.offers)

    def __len__(self) -> int:
        return len(self.offers)

    def __contains__(self, wanted: object) -> bool:
        return any(wanted in (shown.product, shown[:2], shown) for shown in self.offers)

    def __getitem__(self, key: int | str) -> Shown:
        """An offer by its place, or the first offer of a product."""
        if not isinstance(key, str):
            return self.offers[key]
        return {shown.product: shown for shown in reversed(self.offers)}[key]

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for `json.dumps`."""
        return {"period": self.period, "offers": [each._asdict() for each in self], "notes": list(self.notes)}

    def __str__(self) -> str:
        if not self.offers:
            return "Show nothing."
        rows = [Shown._fields, *((s.product, s.design, f"{s.price:.2f}", f"{s.margin:.2f}") for s in self)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join(
            "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, "<<>>", widths, strict=True))
            for row in rows
        )
