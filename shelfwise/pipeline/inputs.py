"""The results of earlier stages, and the user's own tables, as the library's objects."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shelfwise import advise, estimate, formulate, ingest
from shelfwise.advise import tracking
from shelfwise.jobs.state import JobState
from shelfwise.model import problem_file
from shelfwise.optimize import assortment, design
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.store import Run

if TYPE_CHECKING:
    import pandas as pd

    from shelfwise.model.problem import Designs, Problem
    from shelfwise.optimize.assortment.policy import TablePolicy


@dataclass(frozen=True, eq=False)
class Inputs:
    """What one stage can read. Each part is loaded when it is first asked for.

    Attributes:
        sources: the transactions, or the problem file.
        stock, prices, deliveries: tables given in place of the files that the settings name.
        progress: to be called with the share of the stage that is done.
        runs: where the job's earlier runs are, for a run in memory.
        cleaned: in a batch, a folder with the plan's own transactions, in place of `sources`.
    """

    run: Run
    settings: Settings
    sources: "Sequence[Path | pd.DataFrame]" = ()
    stock: "pd.DataFrame | None" = None
    prices: "pd.DataFrame | None" = None
    deliveries: "pd.DataFrame | None" = None
    progress: Callable[[float], None] | None = None
    runs: Path | None = None
    cleaned: Path | None = None

    def for_stage(self, run: Run, progress: Callable[[float], None] | None = None) -> "Inputs":
        """For a later stage of the same run, with all that has been loaded so far."""
        later = replace(self, run=run, progress=progress)
        vars(later).update(vars(self) | vars(later))
        return later

    @property
    def paths(self) -> list[Path]:
        return [source for source in self.sources if isinstance(source, Path)]

    @cached_property
    def transactions(self) -> "ingest.Transactions":
        """What is learnt from: the sales on today's footing."""
        return estimate.comparable(self._taxed, self.footing)

    @cached_property
    def _taxed(self) -> "ingest.Transactions":
        return ingest.on_basis_of(self.stock_table, self.as_read)

    @cached_property
    def footing(self) -> "estimate.Footing":
        return estimate.Footing.of_sales(self._taxed.sales, self.stock_table, self._planned_days)

    @property
    def _planned_days(self) -> "list[tuple[pd.Timestamp, pd.Timestamp]]":
        return [plan.days_of_its_prices for plan in self.state.plans]

    @cached_property
    def as_read(self) -> "ingest.Transactions":
        return ingest.Transactions.from_tables(self.run.tables("ingest"))

    @cached_property
    def choice_fit(self) -> "estimate.ChoiceFit":
        return estimate.ChoiceFit.from_tables(self.run.tables("seasons"))

    @cached_property
    def hazard_fit(self) -> "estimate.HazardFit":
        return estimate.HazardFit.from_tables(self.run.tables("hazard"))

    @cached_property
    def demand_fit(self) -> "estimate.DemandFit":
        return estimate.DemandFit.from_tables(self.run.tables("demand"))

    @property
    def is_cautious(self) -> bool:
        """Whether the plan is chosen for many scenarios, and not for the estimates as they stand."""
        return self.settings.approach == "cautious" and self.run.has("demand")

    @property
    def may_try(self) -> bool:
        """Whether a trial may be advised."""
        return (
            self.is_cautious
            and self.settings.design.method == "best"
            and self.settings.planning.trial_budget > 0
        )

    @cached_property
    def demand_model(self) -> "formulate.LearntDemand":
        settings = self.remainder.dated_settings if self.state.in_force else self.planning_settings
        return formulate.LearntDemand(self.choice_fit, self.hazard_fit, settings, self.demand_fit)

    @cached_property
    def state(self) -> JobState:
        return JobState.found_by(self.run, self.runs)

    @property
    def last_advice(self) -> dict[str, str]:
        """Only a plan that knows its uncertainty can tell a change from noise."""
        return self.state.last_advice if self.is_cautious and self.settings.design.method == "best" else {}

    @cached_property
    def followed(self) -> "list[tracking.Followed]":
        """What the shop has done in each adopted season."""
        return [tracking.Followed(plan, self.transactions) for plan in self.state.plans]

    @cached_property
    def ledger(self) -> "tracking.Ledger":
        """Of the adopted season. A stock file that is older than the plan has nothing to add."""
        state, path = self.state, self.settings.planning.stock_table
        plan, table = state.plans[-1], self.stock_table
        if path and self.stock is None and not self.run.manifest.what_if:
            made = datetime.datetime.fromisoformat(plan.opening.manifest.started)
            table = table if path.stat().st_mtime > made.timestamp() else None
        carried = tracking.Ledger.carried(plan, state.last_in_season)
        return carried.updated(table, self.delivery_table, state.today)

    @cached_property
    def remainder(self) -> "tracking.Remainder":
        return tracking.Remainder(
            self.followed[-1],
            self.ledger,
            self.choice_fit,
            self.hazard_fit,
            self.demand_fit,
            self.planning_settings,
            self.stock_table,
            self.is_cautious,
            self.may_try,
            self.stock_factor,
            self.charged,
        )

    @cached_property
    def charged(self) -> "pd.DataFrame | None":
        """The shelf prices that a new change is measured against. A plan in force answers for its own."""
        if not self.is_cautious:
            return None
        prices = self.footing.as_charged(self.choice_fit, self.transactions.sales)
        if self.state.in_force:
            prices.loc[self.state.plans[-1].first_day :] = float("nan")
        return prices

    @property
    def stock_factor(self) -> float:
        """A what-if keeps the assumed stock of the plan that it varies."""
        varied = self.state.last_run if self.run.manifest.what_if else None
        bought_for = varied.manifest.settings["planning"]["demand_factor"] if varied else None
        return formulate.stock_factor_of(self.settings.planning.demand_factor, bought_for)

    @cached_property
    def forecast(self) -> "advise.Forecast":
        return advise.Forecast(self.planned, self.demand_model, self.settings.seed)

    @cached_property
    def planned(self) -> "formulate.Planning":
        return formulate.Planning.from_tables(self.run.tables("problem"))

    @cached_property
    def problem(self) -> "Problem":
        if self.run.manifest.kind == "run":
            return self.planned.problem
        return problem_file.problem_from_tables(self.run.tables("problem"))

    @cached_property
    def designs(self) -> "Designs":
        return design.DesignPlan.from_tables(self.run.tables("designs")).designs

    @cached_property
    def policy(self) -> "TablePolicy":
        return assortment.policy_from_tables(self.run.tables("policy"))

    @cached_property
    def planning_settings(self) -> "formulate.PlanningSettings":
        """The plans of a batch share their settings, so each ignores the rules on the others' products."""
        settings = self.settings.planning
        if settings.start and self.state.plans and not self.state.in_force:
            is_past = settings.start <= self.state.plans[-1].last_day.date()
            settings = settings.model_copy(update={"start": None}) if is_past else settings
        if self.settings.batch.is_used:
            return settings.for_products([*self.transactions.products["product"], *self.labels.index])
        return settings

    @property
    def plans_whole_range(self) -> bool:
        """The paper plans only what is in its logit, and so does a user who sets how many sales that takes."""
        return (
            self.settings.approach == "cautious"
            and "min_product_sales" not in self.settings.choice.model_fields_set
        )

    @cached_property
    def product_range(self) -> "pd.DataFrame":
        return ingest.product_range(self.transactions, self.stock_table, self.settings.ingest)

    @cached_property
    def labels(self) -> "pd.DataFrame":
        return estimate.labels_to_fit(self.product_range, self.stock_table, self.delivery_table)

    @cached_property
    def price_table(self) -> "pd.DataFrame | None":
        table = self._side_table(ingest.read_price_table, self.prices, self.settings.choice.price_table)
        return (
            None if table is None else self.footing.price_table(table, self.transactions, self._planned_days)
        )

    @cached_property
    def stock_table(self) -> "pd.DataFrame | None":
        planning = self.settings.planning
        if (source := planning.stock_table if self.stock is None else self.stock) is None:
            return None
        return ingest.read_opening_stock(source, self.settings.ingest, self.as_read, planning.start)

    @cached_property
    def delivery_table(self) -> "pd.DataFrame | None":
        if self.deliveries is not None and self.deliveries.empty:
            return None
        return self._side_table(
            ingest.read_delivery_table, self.deliveries, self.settings.planning.delivery_table
        )

    def _side_table(
        self, read: Callable[..., Any], frame: "pd.DataFrame | None", path: Path | None
    ) -> "pd.DataFrame | None":
        if (source := path if frame is None else frame) is None:
            return None
        return read(source, self.settings.ingest, products=self.as_read.products["product"])
