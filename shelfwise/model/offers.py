"""An offer: one product, under one design, at one price."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from shelfwise.base.arrays import FloatArray
from shelfwise.errors import InputError

DISCOUNTED = "discounted"
FINAL_SALE = "final-sale"
BUNDLE = "bundle"

# The fields of an offer that problems of format 1 lack.
SUPPLY_FIELDS = ("deliveries", "always_restocked", "leftover_value", "last_period")

_DIRECT_CONVOLUTION_LIMIT = 1_000_000


def distinct_curves(curves: Sequence[FloatArray]) -> tuple[list[FloatArray], list[int]]:
    """The curves that differ, and which of them each one is. Thousands of offers may share one long curve."""
    distinct: list[FloatArray] = []
    by_content: dict[tuple[object, bytes], int] = {}
    by_identity: dict[int, int] = {}
    for curve in curves:
        if id(curve) not in by_identity:
            by_identity[id(curve)] = by_content.setdefault((curve.shape, curve.tobytes()), len(distinct))
            if len(by_content) > len(distinct):
                distinct.append(curve)
    return distinct, [by_identity[id(curve)] for curve in curves]


@dataclass(frozen=True, eq=False)
class Offer:
    """What a customer can buy, and what becomes of the unit afterwards.

    Stock and money are counted per sale: one sale takes one unit of `stock`, which stands for
    `items_per_sale` physical items. A unit sold in period t, returned after ℓ periods and reprocessed
    for s can be sold again in t + ℓ + s + 1.

    Attributes:
        return_pmf: f. Entry n is the chance of a return after n·`return_step` to (n + 1)·`return_step` − 1
            periods, spread evenly over them.
        refund: paid on a return; None means the price.
        resalable: h, the chance that a returned unit passes inspection.
        reprocess_pmf: g, by periods.
        salvage: what a returned unit that fails inspection fetches.
        unit_cost: charged on a sale and credited when the unit passes inspection.
        space: what showing the offer takes of the problem's space budget.
        tags: the kinds of design it belongs to, which rules can cap.
        deliveries: (period, units) pairs. The units join the stock at the start of the period.
        always_restocked: it never runs out, and `stock` is not read.
        leftover_value: what a unit is worth if it is unsold at the end, or comes back fit for sale after
            it; None means `unit_cost`. A sale gives that up, so it is charged in place of `unit_cost`, and
            all revenues are what a season earns beyond leaving every unit unsold.
        last_period: the last period on sale, −1 if that is past; None means the season's.
    """

    product: str
    design: str
    price: float
    stock: int
    return_pmf: FloatArray = field(default_factory=lambda: np.zeros(0))
    return_step: int = 1
    refund: float | None = None
    return_cost: float = 0.0
    resalable: float = 1.0
    reprocess_pmf: FloatArray = field(default_factory=lambda: np.array([1.0]))
    reprocess_cost: float = 0.0
    salvage: float = 0.0
    unit_cost: float = 0.0
    items_per_sale: float = 1.0
    space: float = 1.0
    tags: frozenset[str] = frozenset()
    deliveries: tuple[tuple[int, int], ...] = ()
    always_restocked: bool = False
    leftover_value: float | None = None
    last_period: int | None = None

    def __post_init__(self) -> None:
        try:
            deliveries = tuple((period, units) for period, units in self.deliveries)
        except (TypeError, ValueError):
            remedy = "Give each delivery as a period and a number of units, like [[3, 10]]."
            raise InputError("This is not a list of pairs", remedy, place="deliveries") from None
        object.__setattr__(self, "deliveries", deliveries)
        for name in ("return_pmf", "reprocess_pmf"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=np.float64))
        object.__setattr__(self, "tags", frozenset([self.tags] if isinstance(self.tags, str) else self.tags))

    @property
    def return_probability(self) -> float:
        """γ = Σ f."""
        return float(self.return_pmf.sum()) if self.return_pmf.size else 0.0

    @property
    def has_plain_stock(self) -> bool:
        """Whether it uses none of `SUPPLY_FIELDS`."""
        unset = self.leftover_value is None and self.last_period is None
        return unset and not self.deliveries and not self.always_restocked

    @property
    def unsold_worth(self) -> float:
        """u, what a sale gives up by taking a unit."""
        return self.unit_cost if self.leftover_value is None else self.leftover_value

    @property
    def sale_income(self) -> float:
        """The gain at the moment of sale."""
        return self.price - self.unsold_worth

    def return_loss(self, resalable: bool) -> float:
        """Money out when a unit comes back and passes, or fails, inspection."""
        refund = self.price if self.refund is None else self.refund
        handling = self.reprocess_cost - self.unsold_worth if resalable else -self.salvage
        return refund + self.return_cost + handling

    @property
    def revenue(self) -> float:
        """r, the expected revenue of a sale, net of returns (also those after the season's end)."""
        loss = self.resalable * self.return_loss(True) + (1 - self.resalable) * self.return_loss(False)
        return self.sale_income - self.return_probability * loss

    def restock_pmf(self, periods: int) -> FloatArray:
        """k = h · (f ∗ g), for lags below `periods`; empty if no unit comes back by then."""
        steps = self.return_pmf[: -(-periods // self.return_step)]
        returned = np.repeat(steps / self.return_step, min(self.return_step, periods))[:periods]
        reprocessed = self.reprocess_pmf[:periods]
        if not returned.any():
            return np.zeros(0)
        if returned.size * reprocessed.size <= _DIRECT_CONVOLUTION_LIMIT:
            back = np.convolve(returned, reprocessed)
        else:
            size = returned.size + reprocessed.size - 1
            padded = 1 << (size - 1).bit_length()
            spectrum = np.fft.rfft(returned, padded) * np.fft.rfft(reprocessed, padded)
            back = np.maximum(np.fft.irfft(spectrum, padded)[:size], 0.0)
        return np.trim_zeros(self.resalable * back[:periods], "b")
