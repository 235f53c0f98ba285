"""All that a stage can read. Each function's name is that of the parameter that gets its value."""

# Stages that are reused need not import what they would have read.
from __future__ import annotations

import datetime
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shelfwise import advise, estimate, formulate, ingest
from shelfwise.advise import tracking
from shelfwise.base.arrays import Tables
from shelfwise.jobs.state import JobState
from shelfwise.model import problem_file
from shelfwise.optimize import assortment, design
from shelfwise.pipeline.stage import Given, compared_by, derived
from shelfwise.store.files import file_hash, table_paths

if TYPE_CHECKING:
    import pandas as pd

    from shelfwise.estimate.settings import ChoiceSettings
    from shelfwise.model.problem import Designs, Problem
    from shelfwise.optimize.assortment.policy import TablePolicy
    from shelfwise.optimize.design.settings import DesignSettings


def _nothing(_: object) -> None:
    """The key of an input that changes no result, or whose part in one the task looks after."""


# What the run was started with


@compared_by(_nothing)
def sources(given: Given) -> Sequence[Path | pd.DataFrame]:
    """The task compares them by the hashes in the manifest."""
    return given.sources


@compared_by(lambda folder: folder and [file_hash(path) for path in table_paths(folder)])
def cleaned(given: Given) -> Path | None:
    return given.cleaned


@compared_by(_nothing)
def progress(given: Given) -> Callable[[float], None] | None:
    return given.progress


@compared_by()
def seed(given: Given) -> int:
    return given.settings.seed


@compared_by()
def is_from_sales(given: Given) -> bool:
    return given.run.manifest.kind == "run"


@compared_by()
def effort_share(given: Given) -> float:
    return given.run.manifest.effort_share


@compared_by()
def is_minor(given: Given) -> bool:
    return given.run.manifest.is_minor


@compared_by()
def beliefs(given: Given) -> tuple[dict[str, float], dict[str, dict[str, float]]]:
    """What the other categories of a batch say of the elasticity, and of the effects that are seldom seen."""
    return given.run.manifest.elasticity_prior, given.run.manifest.beliefs


@compared_by()
def estimator(choice_settings: ChoiceSettings) -> str:
    return choice_settings.estimator


@compared_by()
def is_revised(design_settings: DesignSettings) -> bool:
    return design_settings.revise


@compared_by()
def may_try(design_settings: DesignSettings, planning: formulate.PlanningSettings) -> bool:
    return design_settings.revise and design_settings.method == "best" and planning.trial_budget > 0


# The user's own tables


def _side_table(
    read: Callable[..., Any], given: Given, frame: pd.DataFrame | None, path: Path | None, sold: pd.Series
) -> pd.DataFrame | None:
    source = path if frame is None else frame
    return None if source is None else read(source, given.settings.ingest, products=sold)


@compared_by()
def stock_table(given: Given, as_read: ingest.Transactions) -> pd.DataFrame | None:
    planning = given.settings.planning
    if (source := planning.stock_table if given.stock is None else given.stock) is None:
        return None
    return ingest.read_opening_stock(source, given.settings.ingest, as_read, planning.start)


@compared_by()
def delivery_table(given: Given, as_read: ingest.Transactions) -> pd.DataFrame | None:
    if given.deliveries is not None and given.deliveries.empty:
        return None
    path = given.settings.planning.delivery_table
    return _side_table(ingest.read_delivery_table, given, given.deliveries, path, as_read.products["product"])


@compared_by()
def price_table(
    given: Given,
    footing: estimate.Footing,
    transactions: ingest.Transactions,
    plans: list[tracking.AdoptedPlan],
) -> pd.DataFrame | None:
    path, sold = given.settings.choice.price_table, transactions.products["product"]
    if (table := _side_table(ingest.read_price_table, given, given.prices, path, sold)) is None:
        return None
    return footing.price_table(table, transactions, [plan.days_of_its_prices for plan in plans])


# The sales


@derived
def as_read(ingest_tables: Tables) -> ingest.Transactions:
    return ingest.Transactions.from_tables(ingest_tables)


@derived
def taxed(as_read: ingest.Transactions, stock_table: pd.DataFrame | None) -> ingest.Transactions:
    return ingest.on_basis_of(stock_table, as_read)


@derived
def footing(
    taxed: ingest.Transactions, stock_table: pd.DataFrame | None, plans: list[tracking.AdoptedPlan]
) -> estimate.Footing:
    return estimate.Footing.of_sales(taxed.sales, stock_table, [plan.days_of_its_prices for plan in plans])


# Of the stock table only the tax and the footing count, so that a new count does not fit everything again.
@compared_by(lambda restated: restated.sales[["tax", "price"]].sum().tolist())
def transactions(taxed: ingest.Transactions, footing: estimate.Footing) -> ingest.Transactions:
    """What is learnt from: the sales on today's footing."""
    return estimate.comparable(taxed, footing)


@derived
def product_range(
    transactions: ingest.Transactions,
    stock_table: pd.DataFrame | None,
    ingest_settings: ingest.IngestSettings,
) -> pd.DataFrame:
    return ingest.product_range(transactions, stock_table, ingest_settings)


@compared_by()
def labels(
    product_range: pd.DataFrame, stock_table: pd.DataFrame | None, delivery_table: pd.DataFrame | None
) -> pd.DataFrame:
    return estimate.labels_to_fit(product_range, stock_table, delivery_table)


# The job's earlier runs


@derived
def state(given: Given) -> JobState:
    return JobState.found_by(given.run, given.runs)


@compared_by(lambda plans: [plan.adoptions for plan in plans])
def plans(state: JobState) -> list[tracking.AdoptedPlan]:
    return state.plans


@compared_by()
def phase(state: JobState) -> str | None:
    return state.phase


@compared_by(lambda plan: plan and plan.adoptions)
def in_force(state: JobState) -> tracking.AdoptedPlan | None:
    return state.plans[-1] if state.in_force else None


@compared_by()
def last_advice(state: JobState, design_settings: DesignSettings) -> dict[str, str]:
    """Only a plan that knows its uncertainty can tell a change from noise."""
    return state.last_advice if design_settings.revise and design_settings.method == "best" else {}


@compared_by(lambda trial: trial and trial.table)
def last_trial(state: JobState) -> advise.Trial | None:
    return state.last_trial


@compared_by()
def last_proposal(state: JobState) -> tuple[pd.Timestamp | None, str | None]:
    return state.last_proposal


@compared_by()
def may_propose(given: Given, state: JobState) -> bool:
    return state.may_propose(given.settings.nightly.proposal_days)


@compared_by()
def stock_factor(given: Given, state: JobState) -> float:
    """A what-if keeps the assumed stock of the plan that it varies."""
    varied = state.last_run if given.run.manifest.what_if else None
    bought_for = varied.manifest.settings["planning"]["demand_factor"] if varied else None
    return formulate.stock_factor_of(given.settings.planning.demand_factor, bought_for)


@derived
def followed(plans: list[tracking.AdoptedPlan], transactions: ingest.Transactions) -> list[tracking.Followed]:
    """What the shop has done in each adopted season."""
    return [tracking.Followed(plan, transactions) for plan in plans]


@compared_by(lambda ledger: ledger and [ledger.counts, ledger.deliveries, ledger.doubts])
def ledger(
    given: Given, state: JobState, stock_table: pd.DataFrame | None, delivery_table: pd.DataFrame | None
) -> tracking.Ledger | None:
    """Of the adopted season, until it has been reviewed. A stock file that is older than the plan adds nothing."""
    if not state.phase:
        return None
    plan, path = state.plans[-1], given.settings.planning.stock_table
    if path and given.stock is None and not given.run.manifest.what_if:
        made = datetime.datetime.fromisoformat(plan.opening.manifest.started)
        stock_table = stock_table if path.stat().st_mtime > made.timestamp() else None
    return tracking.Ledger.carried(plan, state.last_in_season).updated(
        stock_table, delivery_table, state.today
    )


@compared_by()
def planning(
    given: Given, state: JobState, transactions: ingest.Transactions, labels: pd.DataFrame
) -> formulate.PlanningSettings:
    """The plans of a batch share their settings, so each ignores the rules on the others' products."""
    settings = given.settings.planning
    if settings.start and state.plans and not state.in_force:
        is_past = settings.start <= state.plans[-1].last_day.date()
        settings = settings.model_copy(update={"start": None}) if is_past else settings
    if given.settings.batch.is_used:
        return settings.for_products([*transactions.products["product"], *labels.index])
    return settings


@compared_by()
def stated(
    planning: formulate.PlanningSettings, plans: list[tracking.AdoptedPlan]
) -> formulate.PlanningSettings:
    """The settings that keep an adopted season's sales from teaching what they state."""
    effects = (
        {"final_sale_demand", "second_unit_value", "elasticity", "price_sensitivity"} if plans else set()
    )
    return formulate.PlanningSettings(**planning.model_dump(include=effects, exclude_unset=True))


@compared_by()
def sold_out(
    ledger: tracking.Ledger | None,
    transactions: ingest.Transactions,
    planning: formulate.PlanningSettings,
    plans: list[tracking.AdoptedPlan],
) -> pd.DataFrame | None:
    return None if ledger is None else ledger.sold_out(transactions, planning, plans[-1].first_day)


# The earlier stages


@derived
def choice_fit(seasons_tables: Tables) -> estimate.ChoiceFit:
    return estimate.ChoiceFit.from_tables(seasons_tables)


@derived
def hazard_fit(hazard_tables: Tables) -> estimate.HazardFit:
    return estimate.HazardFit.from_tables(hazard_tables)


@derived
def demand_fit(demand_tables: Tables) -> estimate.DemandFit:
    return estimate.DemandFit.from_tables(demand_tables)


@derived
def pooled(
    choice_fit: estimate.ChoiceFit,
    hazard_fit: estimate.HazardFit,
    demand_fit: estimate.DemandFit,
    planning: formulate.PlanningSettings,
) -> formulate.Demand:
    """What the scenarios are drawn around."""
    return formulate.Demand.pooled(choice_fit, hazard_fit, demand_fit, planning)


@derived
def demand(estimator: str, pooled: formulate.Demand, transactions: ingest.Transactions) -> formulate.Demand:
    """What the LP is solved on."""
    if estimator == "pooled":
        return pooled
    return formulate.Demand.papers(pooled.choice_fit, pooled.hazard_fit, transactions, pooled.settings)


@derived
def caution(
    is_revised: bool,
    may_try: bool,
    footing: estimate.Footing,
    choice_fit: estimate.ChoiceFit,
    transactions: ingest.Transactions,
    in_force: tracking.AdoptedPlan | None,
) -> formulate.Caution | None:
    if not is_revised:
        return None
    charged = footing.as_charged(choice_fit, transactions.sales)
    if in_force:
        # A plan in force answers for its own prices.
        charged.loc[in_force.first_day :] = float("nan")
    return formulate.Caution(may_try, charged)


@derived
def remainder(
    in_force: tracking.AdoptedPlan | None,
    followed: list[tracking.Followed],
    ledger: tracking.Ledger | None,
    demand: formulate.Demand,
    pooled: formulate.Demand,
    stock_table: pd.DataFrame | None,
    caution: formulate.Caution | None,
    stock_factor: float,
) -> tracking.Remainder | None:
    if not (in_force and ledger):
        return None
    return tracking.Remainder(followed[-1], ledger, demand, pooled, stock_table, caution, stock_factor)


@derived
def problem(problem_tables: Tables) -> Problem:
    return problem_file.problem_from_tables(problem_tables)


@derived
def forecast(
    problem_tables: Tables,
    problem: Problem,
    pooled: formulate.Demand,
    remainder: tracking.Remainder | None,
    seed: int,
) -> advise.Forecast:
    demand = replace(pooled, settings=remainder.dated_settings) if remainder else pooled
    return advise.Forecast(formulate.Planning.from_tables(problem_tables, problem), demand, seed)


@derived
def relaxation(relaxation_tables: Tables) -> design.Relaxation:
    return design.Relaxation.from_tables(relaxation_tables)


@derived
def designs(designs_tables: Tables) -> Designs:
    return design.DesignPlan.from_tables(designs_tables).designs


@derived
def new_trial(designs_tables: Tables) -> advise.Trial | None:
    """The one that the plan starts."""
    return advise.Trial(designs_tables["trial"]) if "trial" in designs_tables else None


@derived
def policy(policy_tables: Tables) -> TablePolicy:
    return assortment.policy_from_tables(policy_tables)
