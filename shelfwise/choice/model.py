"""The one interface that every choice model implements."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from shelfwise.arrays import BoolArray, FloatArray, IntArray
from shelfwise.choice.limits import Limits

if TYPE_CHECKING:
    from scipy import sparse


@dataclass(frozen=True, eq=False)
class Assortment:
    """An answer to max_S Σ φ_j(S) m_j: `value` is what `shown` earns, and value ≤ the maximum ≤ `bound`."""

    shown: BoolArray
    value: float
    bound: float


@dataclass(frozen=True, eq=False)
class SalesPolytope:
    """The compact LP of one customer: exactly the purchase probabilities w that mixing assortments can give.

    They are the w ≥ 0, zero for offers that nobody buys, with `usage` · w + `idle` · max(`exposure` @ w) ≤ 1.
    For the logit, exposure = diag(1/v), usage = 1 and idle = 1, and the maximum is the no-purchase share.

    Attributes:
        exposure: shape (rows, J), not negative.
        usage: shape (J,), not negative.
    """

    exposure: "sparse.csr_array"
    usage: FloatArray
    idle: float


@dataclass(frozen=True, eq=False)
class Attraction:
    """φ_j(S) = weights_j / (1 + Σ_{i∈S} crowding_i), the form that compiled code handles. Shapes (J,)."""

    weights: FloatArray
    crowding: FloatArray


class ChoiceModel(ABC):
    """One type of customer. Offers must substitute: showing one more never raises the sales of another.

    An offer whose margin is not positive is never shown, which is also how callers hide what is out of stock.
    """

    @property
    @abstractmethod
    def offer_count(self) -> int:
        """J."""

    @abstractmethod
    def probabilities(self, shown: BoolArray) -> FloatArray:
        """φ(S), shape (J,); what is left of 1 is the chance of no purchase."""

    @abstractmethod
    def best_assortment(self, margins: FloatArray, limits: Limits) -> Assortment:
        """Solves max_S Σ φ_j(S) margins_j over the assortments that `limits` allows."""

    @abstractmethod
    def restrict(self, offers: IntArray) -> "ChoiceModel":
        """The model over these offers, with all others never shown."""

    def best_bounds(self, margins: FloatArray, limits: Limits) -> FloatArray:
        """The `bound` of `best_assortment` for each row of margins, shape (N, J) → (N,)."""
        return np.array([self.best_assortment(row, limits).bound for row in margins])

    def choose(self, shown: BoolArray, draw: float) -> int:
        """The offer bought by a customer whose uniform random number is `draw`, or −1 for none."""
        bought = int(np.searchsorted(np.cumsum(self.probabilities(shown)), draw, side="right"))
        return bought if bought < self.offer_count else -1

    def solo_probabilities(self) -> FloatArray:
        """φ_j({j}), shape (J,): the most that each offer can sell."""
        alone = np.eye(self.offer_count, dtype=np.bool_)
        return np.array([self.probabilities(shown)[offer] for offer, shown in enumerate(alone)])

    def sales_polytope(self, limits: Limits) -> SalesPolytope | None:
        """The compact LP under these limits, or None if no exact one is known: columns are generated then."""
        return None

    def attraction(self) -> Attraction | None:
        """The model in attraction form, if it has one."""
        return None

    def check_limits(self, limits: Limits) -> None:  # noqa: B027 (most models work under any limits)
        """Raises `InputError`, with the reason, if `best_assortment` cannot work under these limits."""
