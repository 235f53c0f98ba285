"""An adopted plan: its dates, and the terms on which each product has been sold since."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path

import pandas as pd

from shelfwise.advise.stored import HIDE, LESS_SHOWN, Decision
from shelfwise.advise.tracking.tables import AS_ADOPTED
from shelfwise.advise.trials.trial import CONTROL, HOLDOUT, TRIAL, Trial
from shelfwise.errors import InputError
from shelfwise.estimate import priors
from shelfwise.formulate.menu import Design
from shelfwise.formulate.settings import PlanningSettings
from shelfwise.store.adoptions import Adoption
from shelfwise.store.run import StoredRun, open_run

DAY = pd.Timedelta(days=1)
STAGE = "tracking"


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

    @cached_property
    def decisions(self) -> list[Decision]:
        """As much of each run's as was adopted."""
        return [Decision.adopted(self._run(each), each) for each in self.adoptions]

    @cached_property
    def season(self) -> pd.Series:
        """The opening `planned_season`."""
        return self.opening.table("problem", "planned_season").iloc[0]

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
        terms = [each.terms for each in self.decisions]
        return list(zip(starts, ends, terms, strict=True))

    @property
    def terms(self) -> pd.DataFrame:
        """Those in force."""
        return self.decisions[-1].terms

    @cached_property
    def trials(self) -> list[Trial | None]:
        """That of each adoption."""
        return [each.trial for each in self.decisions]

    @cached_property
    def rejections(self) -> pd.DataFrame:
        """The season's `rejections` tables by product, less the products whose terms have been changed since."""
        tables = [table for each in self.decisions if (table := each.rejections) is not None]
        if not tables:
            return pd.DataFrame(columns=list(AS_ADOPTED["rejections"][1])).set_index("product")
        rows = pd.concat(tables).drop_duplicates("product", keep="last").set_index("product")
        return rows[rows["kept"] == self.decisions[-1].names.reindex(rows.index)]

    @property
    def kept_on_show(self) -> list[str]:
        """The products that the user would not have hidden."""
        return self.rejections.index[self.rejections["was_shown_less"].astype(bool)].tolist()

    @cached_property
    def holdout(self) -> pd.Series:
        """By product, for those that might have been held out: whether it was."""
        table = self.holdout_tables.get("holdout")
        return pd.Series(dtype=bool) if table is None else table.set_index("product")["group"] == HOLDOUT

    @property
    def holdout_tables(self) -> dict[str, pd.DataFrame]:
        """The opening `holdout` table by its name, if there is one."""
        names = {"holdout"}.intersection(self.opening.table_names("problem"))
        return {name: self.opening.table("problem", name) for name in names}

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

    @property
    def designs(self) -> dict[str, dict[Design, float]]:
        """Those in force."""
        return self.decisions[-1].designs

    @property
    def tags(self) -> dict[tuple[str, str, float], float]:
        return {(row.product, row.design, row.discount): row.price for row in self.terms.itertuples()}

    @property
    def hidden(self) -> pd.Index:
        """The products that one of the adoptions almost never shows."""
        return self.display.columns[(self.display == HIDE).any()]

    @property
    def held_back(self) -> pd.Index:
        """Those that one of them does not always show."""
        return self.display.columns[self.display.isin(LESS_SHOWN).any()]

    @cached_property
    def display(self) -> pd.DataFrame:
        """Adoptions × products."""
        return pd.DataFrame([each.display for each in self.decisions]).reset_index(drop=True)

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
