"""The result of the planning stage."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import pandas as pd

from shelfwise.base.arrays import Tables
from shelfwise.base.findings import Finding, findings_in, findings_table
from shelfwise.formulate.stock import write_down_if_unsold
from shelfwise.model.problem import Problem

# The columns of `planned_season` that hold these fields.
_ESTIMATES = {
    "switching": "substitution",
    "no_purchase_share": "no_purchase_share",
    "elasticity": "elasticity",
    "worth_of_costs_low": "worth_of_costs_low",
    "worth_of_costs_high": "worth_of_costs_high",
    "has_holdout": "has_holdout",
}


@dataclass(frozen=True, eq=False)
class Planning:
    """A season to plan, and what went into it. `tables.TABLES` explains the columns.

    Attributes:
        problem: holds today's design of every product, forbidden by its rules where it may not be chosen.
        objective: "revenue", or "margin" where unit costs are given.
        price_changes: what price changes rest on: "estimated", "assumed", or "unsupported" (none is offered).
        substitution: the same for the no-purchase share. If it is "unsupported", nothing is hidden for a gain.
        elasticity: the mean of the products'.
        has_holdout: then nothing is hidden, since that would hide the holdout's styles or steer buyers to them.
    """

    problem: Problem
    products: pd.DataFrame
    menu: pd.DataFrame
    demand: pd.DataFrame
    assumptions: pd.DataFrame
    objective: str
    price_changes: str
    warnings: tuple[Finding, ...] = ()
    substitution: str = "assumed"
    no_purchase_share: float = float("nan")
    elasticity: float = float("nan")
    worth_of_costs_low: float = float("nan")
    worth_of_costs_high: float = float("nan")
    has_holdout: bool = False

    @property
    def today(self) -> dict[str, str]:
        """Today's design of each product: its present price, returnable, with all of its stock."""
        return dict(zip(self.products["product"], self.products["today_design"], strict=True))

    @property
    def write_down_if_unsold(self) -> float:
        return write_down_if_unsold(self.products)

    @cached_property
    def allowed_designs(self) -> dict[str, tuple[str, ...]]:
        """By product."""
        allowed: dict[str, tuple[str, ...]] = {}
        pools = self.menu.loc[self.menu["allowed"], ["product", "design"]].drop_duplicates()
        for product, design in zip(pools["product"].tolist(), pools["design"].tolist(), strict=True):
            allowed[product] = (*allowed.get(product, ()), design)
        return allowed

    def summary(self) -> dict[str, float | str]:
        """The `demand` object of a run's summary."""
        return {
            "no_purchase_share": self.no_purchase_share,
            "elasticity": self.elasticity,
            "switching": self.substitution,
            "price_changes": self.price_changes,
        }

    def to_tables(self) -> Tables:
        """The problem's tables, and those of the planning."""
        from shelfwise.model.problem_file import problem_to_tables

        season = {
            "first_day": self.demand["first_day"].min(),
            "last_day": self.demand["last_day"].max(),
            "objective": self.objective,
            "price_changes": self.price_changes,
        } | {column: getattr(self, name) for column, name in _ESTIMATES.items()}
        return problem_to_tables(self.problem) | {
            "planned_season": pd.DataFrame([season]),
            "planned_products": self.products,
            "design_menu": self.menu,
            "demand": self.demand,
            "assumptions": self.assumptions,
            "planning_warnings": findings_table(self.warnings),
        }

    @classmethod
    def from_tables(cls, tables: Tables, problem: Problem | None = None) -> Self:
        from shelfwise.model.problem_file import problem_from_tables

        season = tables["planned_season"].iloc[0]
        return cls(
            problem=problem or problem_from_tables(tables),
            products=tables["planned_products"],
            menu=tables["design_menu"],
            demand=tables["demand"],
            assumptions=tables["assumptions"],
            objective=season["objective"],
            price_changes=season["price_changes"],
            warnings=findings_in(tables["planning_warnings"]),
            **{name: season[column] for column, name in _ESTIMATES.items()},
        )
