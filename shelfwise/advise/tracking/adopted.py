"""An adopted plan: its dates, and the terms on which each product has been sold since."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from shelfwise.advise.tracking.tables import AS_ADOPTED
from shelfwise.advise.trials.trial import CONTROL, HOLDOUT, TRIAL, Trial
from shelfwise.errors import InputError
from shelfwise.estimate import priors
from shelfwise.formulate.menu import TODAY, Design, design_menu
from shelfwise.formulate.result import Planning
from shelfwise.formulate.settings import PlanningSettings
from shelfwise.model.problem import Designs
from shelfwise.store.adoptions import Adoption
from shelfwise.store.run import StoredRun, open_run

DAY = pd.Timedelta(days=1)
STAGE = "tracking"
_HIDDEN, _ALWAYS = 0.05, 0.9


@dataclass(frozen=True, eq=False)
class Experiment:
    """A trial, or the whole plan against its holdout. It was planned for `days`, and is in force until `last_day`."""

    kind: str
    change: str
    first_day: pd.Timestamp
    last_day: pd.Timestamp
    days: int
    changed: pd.Index
    control: pd.Index


@dataclass(frozen=True, eq=False)
class AdoptedPlan:
    """`adoptions` are those of one season: the opening plan, and then each proposal."""

    runs_folder: Path
    adoptions: tuple[Adoption, ...]

    @property
    def first_day(self) -> pd.Timestamp:
        return pd.Timestamp(self.adoptions[0].first_day)

    @property
    def last_day(self) -> pd.Timestamp:
        return pd.Timestamp(self.adoptions[0].last_day)

    @property
    def days_of_its_prices(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        """The first and the last. A markdown that stays on the shelf for longer has become the price."""
        return self.first_day, self.last_day + priors.MEMORY_DAYS * DAY

    @cached_property
    def opening(self) -> StoredRun:
        return self._run(self.adoptions[0])

    def opening_table(self, name: str) -> pd.DataFrame:
        """A table of the `tracking` stage, for as much of the opening plan as was adopted."""
        return self.opening.table(self.adoptions[0].stage, name)

    @property
    def planned_gain(self) -> float:
        first = self.adoptions[0]
        return self.opening.table(first.stage if first.rejected else "stress", "gain").at[0, "amount"]

    @cached_property
    def settings(self) -> PlanningSettings:
        return PlanningSettings.model_validate(self.opening.manifest.settings["planning"])

    @cached_property
    def products(self) -> pd.DataFrame:
        """The opening `planned_products`, by product."""
        return self.opening.table("problem", "planned_products").set_index("product")

    @cached_property
    def periods(self) -> list[tuple[pd.Timestamp, pd.Timestamp, pd.DataFrame]]:
        """The first and last day of each adoption, and its `terms` table."""
        starts = [pd.Timestamp(each.from_day) for each in self.adoptions]
        ends = [*(start - DAY for start in starts[1:]), self.last_day]
        terms = [self._run(each).table(each.stage, "terms") for each in self.adoptions]
        return list(zip(starts, ends, terms, strict=True))

    @property
    def terms(self) -> pd.DataFrame:
        """Those in force."""
        return self.periods[-1][2]

    @cached_property
    def trials(self) -> list[Trial | None]:
        """That of each adoption."""
        return [Trial.stored(self._run(each), each.stage) for each in self.adoptions]

    @cached_property
    def rejections(self) -> pd.DataFrame:
        """The season's `rejections` tables by product, less the products whose terms have been changed since."""
        tables = [self._run(each).table(each.stage, "rejections") for each in self.adoptions if each.rejected]
        if not tables:
            return pd.DataFrame(columns=list(AS_ADOPTED["rejections"][1])).set_index("product")
        rows = pd.concat(tables).drop_duplicates("product", keep="last").set_index("product")
        return rows[rows["kept"] == self.terms.groupby("product")["design"].first().reindex(rows.index)]

    @property
    def kept_on_show(self) -> list[str]:
        """The products that the user would not have hidden."""
        return self.rejections.index[self.rejections["was_shown_less"].astype(bool)].tolist()

    @cached_property
    def holdout(self) -> pd.Series:
        """By product, for those that might have been held out: whether it was."""
        if "holdout" not in self.opening.table_names("problem"):
            return pd.Series(dtype=bool)
        return self.opening.table("problem", "holdout").set_index("product")["group"] == HOLDOUT

    @cached_property
    def experiments(self) -> list[Experiment]:
        """The holdout, and then the trials in their order."""
        found, held = [], self.holdout
        if held.any():
            first, last = self.periods[0][0], self.last_day
            days = (last - first).days + 1
            found.append(
                Experiment(HOLDOUT, "the plan", first, last, days, held.index[~held], held.index[held])
            )
        for (first, last, _), trial in zip(self.periods, self.trials, strict=True):
            if trial:
                groups = (trial.groups.index[trial.groups == each] for each in (TRIAL, CONTROL))
                facts = trial.facts
                found.append(
                    Experiment(facts["kind"], facts["change"], first, last, int(facts["days"]), *groups)
                )
        return found

    @cached_property
    def regular_prices(self) -> pd.Series:
        """What each product's discount is taken from."""
        return self.terms.groupby("product")["regular_price"].first()

    @cached_property
    def designs(self) -> dict[str, dict[Design, float]]:
        """Each product's designs in force, with their shares of its stock."""
        rows: dict[tuple[str, str], list[Any]] = {}
        for row in self.terms.itertuples():
            rows.setdefault((row.product, row.design), []).append(row)
        found: dict[str, dict[Design, float]] = {}
        for (product, _), prices in rows.items():
            row = prices[0]
            second = None if pd.isna(row.second_unit_price) else float(row.second_unit_price)
            design = Design(tuple(float(each.discount) for each in prices), bool(row.returnable), second)
            found.setdefault(product, {})[design] = float(row.share)
        return found

    @property
    def tags(self) -> dict[tuple[str, str, float], float]:
        return {(row.product, row.design, row.discount): row.price for row in self.terms.itertuples()}

    @property
    def hidden(self) -> pd.Index:
        """The products that one of the adoptions almost never shows."""
        return self.shown.columns[(self.shown == 0).any()]

    @property
    def held_back(self) -> pd.Index:
        """Those that one of them does not always show."""
        return self.shown.columns[(self.shown < 1).any()]

    @cached_property
    def shown(self) -> pd.DataFrame:
        """Adoptions × products: the share of the time on show, stock allowing. Nearly all or none counts as that."""
        tables = [self.opening_table("forecast_products")]
        for each in self.adoptions[1:]:
            run, name = self._run(each), "forecast_products" if each.rejected else "proposal_products"
            # The proposals of earlier releases lack the table.
            tables.append(run.table(each.stage, name) if name in run.table_names(each.stage) else tables[-1])
        shown = pd.DataFrame([each.set_index("product")["shown"] for each in tables]).reset_index(drop=True)
        return shown.where(shown < _ALWAYS, 1.0).mask(shown < _HIDDEN, 0.0)

    def _run(self, adoption: Adoption) -> StoredRun:
        folder = self.runs_folder / adoption.run
        if not folder.is_dir():
            remedy = "Restore it, or give the plan up with `shelfwise adopt --undo`."
            raise InputError("The run that was adopted is missing", remedy, file=folder)
        return open_run(folder)


def adopted_plans(runs_folder: Path, adoptions: Sequence[Adoption]) -> list[AdoptedPlan]:
    """One for each season, oldest first."""
    seasons = groupby(adoptions, key=lambda each: each.opening)
    return [AdoptedPlan(runs_folder, tuple(season)) for _, season in seasons]


def terms_table(
    planning: Planning,
    designs: Designs,
    settings: PlanningSettings,
    in_force: Mapping[str, Mapping[Design, float]] = {},
) -> pd.DataFrame:
    """The `terms` table, which says all that later runs need of these designs, whatever their settings."""
    menu, on_menu = planning.menu.iloc[planning.problem.offers_of(designs)], [TODAY, *design_menu(settings)]
    products, rows = planning.products.set_index("product"), []
    regular, markdown = products["price"].to_dict(), products["markdown"].to_dict()
    pools: dict[tuple[str, str], list[Any]] = {}
    for offer in menu.itertuples():
        pools.setdefault((offer.product, offer.terms), []).append(offer)
    adopted = list(dict.fromkeys(design for designs in in_force.values() for design in designs))
    for (product, name), offers in pools.items():
        known = chain(in_force.get(product, ()), on_menu, adopted)
        design = next(each for each in known if each.named(markdown[product]) == name)
        for discount, offer in zip(design.discounts, offers, strict=True):
            rows.append(
                {
                    "product": product,
                    "design": name,
                    "discount": discount,
                    "price": offer.price,
                    "regular_price": regular[product],
                    "returnable": design.returnable,
                    "second_unit_price": design.second_unit_price if design.is_bundle else np.nan,
                    "share": max(offer.stock, 1e-9) / len(offers),
                }
            )
    table = pd.DataFrame(rows)
    held = table.groupby(["product", "design"])["share"].transform("sum")
    return table.assign(share=held / table.groupby("product")["share"].transform("sum"))
