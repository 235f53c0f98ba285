"""What every decision about a season starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from shelfwise import policies
from shelfwise.decision.drawing import Draw
from shelfwise.decision.futures import FEWEST_STEPS, Forecast, Futures
from shelfwise.domain.problem import Designs
from shelfwise.offering.policy import MarginPolicy

# Futures × steps × products. Work is limited by counts and not by the clock, so that a seed gives one answer.
_MOST_CELLS = 2_500_000
_FEWEST_FUTURES = 48
_OWN = 3


@dataclass(frozen=True, eq=False)
class Prospects(Forecast):
    """A forecast, with the futures and the policies that its seed gives."""

    seed: int = 0
    _policies: dict[tuple, MarginPolicy] = field(default_factory=dict, init=False, repr=False)

    def draw(
        self,
        purpose: int,
        most: int,
        most_steps: int = 366,
        pinned: Mapping[str, float] = {},
        fewest: int = _FEWEST_FUTURES,
    ) -> Futures:
        """Up to `most` futures, with steps as short as a day if the work allows.

        Args:
            pinned: values that hold in every future, by the name of their setting, or "elasticity".
        """
        days, products = int(self.planning.demand["days"].sum()), len(self.products)
        count = int(np.clip(_MOST_CELLS // (FEWEST_STEPS * products), min(fewest, most), most))
        steps = min(days, most_steps, max(FEWEST_STEPS, _MOST_CELLS // (count * products)))
        shared = np.random.default_rng([self.seed, purpose])
        return Draw(
            self, shared, self.own_chance(purpose), count, np.arange(steps + 1) * days // steps, pinned
        ).futures()

    def own_chance(self, *purpose: int) -> np.random.Generator:
        """A stream that a category with another number of products does not share."""
        return np.random.default_rng([self.seed, len(self.products), _OWN, *purpose])

    def policy(self, designs: Designs, method: str) -> MarginPolicy:
        """Built once for each choice of designs."""
        if (key := (method, *designs.items())) not in self._policies:
            built = policies.build_policy(self.planning.problem, designs, method, seed=self.seed)
            assert isinstance(built, MarginPolicy)
            self._policies[key] = built
        return self._policies[key]
