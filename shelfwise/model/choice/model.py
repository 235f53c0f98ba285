"""The one interface that every choice model implements."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.errors import InputError
from shelfwise.model.choice.limits import Limits
from shelfwise.model.choice.parameters import Parameter, check_arrays

if TYPE_CHECKING:
    from scipy import sparse

    from shelfwise.model.choice.stacked import Stacked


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

    Attributes:
        parameters: the dataclass fields that define the model, which are also its keys in a problem file.
    """

    parameters: ClassVar[Mapping[str, Parameter]] = {}

    def __post_init__(self) -> None:
        for name, parameter in self.parameters.items():
            object.__setattr__(self, name, parameter.array(name, getattr(self, name)))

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

    def quick_assortment(self, margins: FloatArray, limits: Limits) -> Assortment:
        """A good assortment, with a true but perhaps loose bound, for where `best_assortment` is slow."""
        return self.best_assortment(margins, limits)

    def static_cost(self, limits: Limits) -> float:
        """The rough microseconds of one `best_assortment`. A formula, so that work limits repeat exactly."""
        return 100.0

    def best_bounds(self, margins: FloatArray, limits: Limits) -> FloatArray:
        """A proved bound on that maximum for each row of margins, shape (N, J) → (N,)."""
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

    @classmethod
    def stacked(cls, models: Sequence[Self], limits: Limits) -> "Stacked | None":
        """For a class without an attraction form, these models as compiled loops take them. None uses Python."""
        return None

    def check_limits(self, limits: Limits) -> None:  # noqa: B027 (most models work under any limits)
        """Raises `InputError`, with the reason, if `best_assortment` cannot work under these limits."""

    def check(self, offers: int) -> None:
        """Raises `InputError`, with the parameter as its place, unless this is a valid model of `offers`."""
        check_arrays(self, self.parameters, offers)
        if not self.parameters and self.offer_count != offers:
            cause = f"The model has {self.offer_count} offers and the problem has {offers}"
            raise InputError(cause, "Give the model every offer, in their order.")

    def checked_margins(self, margins: FloatArray, limits: Limits) -> FloatArray:
        """The margins as compiled code needs them. It checks no index, so the lengths are checked here."""
        margins = np.ascontiguousarray(margins, dtype=np.float64)
        if not margins.shape[-1] == len(limits.space) == self.offer_count:
            sizes = f"{margins.shape[-1]} margins and limits on {len(limits.space)} offers"
            raise InputError(f"A model of {self.offer_count} offers got {sizes}", "Give one for each offer.")
        return margins
