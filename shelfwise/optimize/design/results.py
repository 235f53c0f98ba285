"""What the relaxation and the design methods return, and how each is stored."""

from dataclasses import dataclass, field

import pandas as pd

from shelfwise.base.arrays import FloatArray, Tables
from shelfwise.errors import SolverError

# The share by which the solver's own tolerance can put a value above its bound.
ACCURACY = 1e-6


def checked_bound(bound: float, value: float) -> float:
    """`bound`, raised to a proved `value` only where the solver's tolerance explains the difference."""
    if value > bound + ACCURACY * max(abs(bound), ACCURACY):
        raise SolverError(
            f"A feasible solution earns {value:.9g}, above the bound of {bound:.9g}, so one of them is wrong. "
            "Check that the choice model's offers substitute and that its static solver's bound is true."
        )
    return max(bound, value)


def relative_gap(value: float, bound: float) -> float:
    """(bound − value) / bound, and zero where nothing can be earned."""
    return max(1 - value / bound, 0.0) if bound > 0 else 0.0


@dataclass(frozen=True, eq=False)
class Relaxation:
    """An LP's optimum, proved from both sides: value ≤ optimum ≤ bound.

    Attributes:
        pools: the (product, design) pairs.
        shares, revenue: x and the revenue of each pair, in the feasible solution that earns `value`.
        blocks: how many blocks of time the proof took.
        fingerprint: of the problem that was solved; empty if that is not known.
    """

    value: float
    bound: float
    pools: tuple[tuple[str, str], ...]
    shares: FloatArray
    revenue: FloatArray
    blocks: int
    fingerprint: str = field(default="", repr=False)

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound)

    def to_tables(self) -> Tables:
        pools = pd.DataFrame(self.pools, columns=["product", "design"])
        bounds = {name: getattr(self, name) for name in ("value", "bound", "blocks", "fingerprint")}
        return {
            "bounds": pd.DataFrame([bounds]),
            "shares": pools.assign(share=self.shares, revenue=self.revenue),
        }

    @classmethod
    def from_tables(cls, tables: Tables) -> "Relaxation":
        bounds, shares = tables["bounds"].iloc[0], tables["shares"]
        return cls(
            float(bounds["value"]),
            float(bounds["bound"]),
            tuple(zip(shares["product"], shares["design"], strict=True)),
            shares["share"].to_numpy(),
            shares["revenue"].to_numpy(),
            int(bounds["blocks"]),
            bounds["fingerprint"],
        )


@dataclass(frozen=True)
class DesignPlan:
    """A design for each product, with value ≤ UB(x) ≤ UB* ≤ upper_bound, all proved.

    Attributes:
        designs: by product. Where the rules allow a product several designs at once, it has a tuple of them.
        value: UB(x), from below: what the designs would earn if demand and returns ran exactly as expected.
        upper_bound: no designs that keep the rules earn more in expectation, under any policy.
        fingerprint: of the problem that they were chosen for; empty if that is not known.
    """

    method: str
    designs: dict[str, str | tuple[str, ...]]
    value: float
    upper_bound: float
    fingerprint: str = field(default="", repr=False, compare=False)

    @property
    def gap(self) -> float:
        """The designs are proved to be within this share of the best."""
        return relative_gap(self.value, self.upper_bound)

    def to_tables(self) -> Tables:
        rows = [
            (product, design, not isinstance(named, str))
            for product, named in self.designs.items()
            for design in ([named] if isinstance(named, str) else named)
        ]
        totals = {name: getattr(self, name) for name in ("method", "value", "upper_bound", "fingerprint")}
        return {
            "plan": pd.DataFrame([totals]),
            "designs": pd.DataFrame(rows, columns=["product", "design", "several_allowed"]),
        }

    @classmethod
    def from_tables(cls, tables: Tables) -> "DesignPlan":
        totals = tables["plan"].iloc[0]
        designs: dict[str, str | tuple[str, ...]] = {}
        rows = tables["designs"][["product", "design", "several_allowed"]].to_numpy().tolist()
        for product, design, several in rows:
            designs[product] = (*designs.get(product, ()), design) if several else design
        value, bound = float(totals["value"]), float(totals["upper_bound"])
        return cls(totals["method"], designs, value, bound, totals["fingerprint"])


_FINGERPRINT = "A digest of the problem, so that this is never used with another."

RELAXATION_TABLES = {
    "bounds": (
        "The continuous relaxation Z^LP, proved from both sides. One row.",
        {
            "value": "The revenue of a feasible solution: at most Z^LP.",
            "bound": "At least Z^LP, and so at least what any designs and policy can earn.",
            "blocks": "The blocks of time in the last LP solved.",
            "fingerprint": _FINGERPRINT,
        },
    ),
    "shares": (
        "That feasible solution, by design.",
        {
            "product": "The product.",
            "design": "The design.",
            "share": "x, the design's share of the product, from 0 to 1.",
            "revenue": "What the design earns in it.",
        },
    ),
}

DESIGN_TABLES = {
    "plan": (
        "What the chosen designs are worth. One row.",
        {
            "method": "The design method.",
            "value": "At most UB(x), the LP value of the chosen designs.",
            "upper_bound": "At least UB*, the LP value of the best designs that keep the rules.",
            "fingerprint": _FINGERPRINT,
        },
    ),
    "designs": (
        "The chosen designs, one row for each.",
        {
            "product": "The product.",
            "design": "A design on sale.",
            "several_allowed": "Whether the rules let the product have several designs at once.",
        },
    ),
    "explanation": (
        "How much each chosen design matters. These are LP estimates, not bounds.",
        {
            "product": "The product.",
            "design": "A design on sale.",
            "runner_up": "The best other design that the rules allow in its place; empty if there is none.",
            "runner_up_loss": "The LP value lost by that one change; negative if it would gain. A style changes as "
            "one, and each of its products shows the whole style's loss.",
            "unit_value": "The LP value gained by stock for one more sale.",
        },
    ),
}

TABLES = RELAXATION_TABLES | DESIGN_TABLES
