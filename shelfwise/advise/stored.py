"""The decision as it is stored. The report, the export, adoption and tracking all read it here."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from shelfwise.advise import thresholds
from shelfwise.advise.gain.result import Gain
from shelfwise.advise.trials.trial import Trial
from shelfwise.base.arrays import Tables
from shelfwise.formulate.menu import Design, designs_in
from shelfwise.store.adoptions import Adoption
from shelfwise.store.run import Run

if TYPE_CHECKING:
    from shelfwise.formulate.result import Planning
    from shelfwise.model.problem import Designs
    from shelfwise.optimize.assortment.policy import TablePolicy

SHOW, HOLD_BACK, HIDE = "show", "hold back", "hide"
LESS_SHOWN = (HIDE, HOLD_BACK)
# These start the names of a proposal's tables, of those of its policy, and of those of the season that it was made for.
PROPOSAL, POLICY, SEASON = "proposal_", "proposed_", "open_"


@dataclass(frozen=True, eq=False)
class Decision:
    """Terms and a display, with what they are expected to bring.

    A run's plan, its proposal, and what is left of either after rejections all have the same tables.
    """

    run: Run
    stage: str = "decision"
    prefix: str = ""

    @classmethod
    def planned(cls, run: Run) -> Self | None:
        """The run's own, which in an adopted season is the plan in force. A problem file has none."""
        return cls(run) if run.has("decision") else None

    @classmethod
    def proposed(cls, run: Run) -> Self | None:
        """To change the plan in force, against which its gain is measured."""
        proposal = cls(run, "tracking", PROPOSAL)
        return proposal if run.has("tracking") and proposal.has("gain") else None

    @classmethod
    def asked(cls, run: Run) -> Self:
        """What adopting the whole run puts in force."""
        return cls.proposed(run) or cls(run)

    @classmethod
    def adopted(cls, run: Run, adoption: Adoption) -> Self:
        return cls(run, adoption.folder) if adoption.rejected else cls.asked(run)

    def has(self, name: str) -> bool:
        return self.prefix + name in self._names

    def table(self, name: str) -> pd.DataFrame:
        return self.run.table(self.stage, self.prefix + name)

    def optional(self, name: str) -> pd.DataFrame | None:
        """None if the table is missing or empty."""
        return table if self.has(name) and len(table := self.table(name)) else None

    @cached_property
    def terms(self) -> pd.DataFrame:
        return self.table("terms")

    @cached_property
    def designs(self) -> dict[str, dict[Design, float]]:
        """Each product's, with their shares of its stock."""
        shares = self.terms.groupby(["product", "design"])["share"].first().to_dict()
        found: dict[str, dict[Design, float]] = {}
        for (product, name), design in designs_in(self.terms).items():
            found.setdefault(product, {})[design] = shares[product, name]
        return found

    @cached_property
    def names(self) -> pd.Series:
        """By product, the name of its first design."""
        return self.terms.groupby("product")["design"].first()

    def changed_from(self, other: "Decision") -> dict[str, str]:
        return changed_designs(other.terms, self.terms)

    @cached_property
    def gain(self) -> Gain | None:
        """The first release measured none."""
        return Gain.from_table(self.table("gain")) if self.has("gain") else None

    @property
    def draws(self) -> pd.DataFrame:
        return self.table("gain_draws")

    @cached_property
    def trial(self) -> Trial | None:
        return Trial(self.table("trial")) if self.has("trial") else None

    @cached_property
    def outlook(self) -> pd.DataFrame:
        """`forecast_products` by product."""
        return self.table("forecast_products").set_index("product")

    @property
    def display(self) -> pd.Series:
        """By product."""
        return display_of(self.outlook["shown"])

    @property
    def rejections(self) -> pd.DataFrame | None:
        return self.optional("rejections")

    def policy(self) -> "TablePolicy":
        """It offers the prices on the tags, where its problem sells whole order lines."""
        from shelfwise.optimize.assortment.storage import policy_from_tables

        tables = self.run.tables("policy") if self.stage == "decision" else self._under(POLICY)
        return replace(policy_from_tables(tables), shelf_prices=self.terms["price"].to_numpy())

    def planning(self) -> "Planning":
        """The season that a plan or a proposal was made for."""
        from shelfwise.formulate.result import Planning

        return Planning.from_tables(self._under(SEASON) if self.prefix else self.run.tables("problem"))

    @cached_property
    def _names(self) -> list[str]:
        return self.run.table_names(self.stage)

    def _under(self, prefix: str) -> Tables:
        names = (name for name in self._names if name.startswith(prefix))
        return {name.removeprefix(prefix): self.run.table(self.stage, name) for name in names}


def under(prefix: str, tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return {prefix + name: table for name, table in tables.items()}


def display_of(shown: pd.Series) -> pd.Series:
    """From the share of the time for which each product is on show."""
    kinds = np.select([shown < thresholds.HIDDEN, shown < thresholds.HELD_BACK], LESS_SHOWN, SHOW)
    return pd.Series(kinds, shown.index, dtype="str")


def terms_table(planning: "Planning", designs: "Designs") -> pd.DataFrame:
    """It says all that later runs need of these designs, whatever their settings. Its rows follow the offers."""
    offers = planning.menu.iloc[planning.problem.offers_of(designs)].reset_index(drop=True)
    held = offers["stock"].clip(lower=1e-9)
    in_all = held.mask(offers.duplicated(["product", "design"])).groupby(offers["product"]).transform("sum")
    return offers.assign(
        design=offers["terms"],
        regular_price=offers["product"].map(planning.products.set_index("product")["price"]),
        share=held / in_all,
    )[
        [
            "product",
            "design",
            "discount",
            "price",
            "regular_price",
            "returnable",
            "units",
            "second_unit_price",
            "share",
        ]
    ]


def changed_designs(before: pd.DataFrame, terms: pd.DataFrame) -> dict[str, str]:
    """The design in `terms` of each product that had another before."""
    old, new = (each.groupby("product")["design"].first() for each in (before, terms))
    return new[new != old].to_dict()
