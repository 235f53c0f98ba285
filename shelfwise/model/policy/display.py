"""What a policy tells a shop to show."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple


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
