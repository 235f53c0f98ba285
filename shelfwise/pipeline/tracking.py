"""The stage that makes a run fit to adopt, and sets an adopted plan beside what has happened."""

import math
from typing import Any

import pandas as pd

from shelfwise import advise, formulate
from shelfwise.advise import tracking
from shelfwise.advise.answer.reading import changed_designs
from shelfwise.advise.tracking.tables import PROPOSED
from shelfwise.base.arrays import Tables
from shelfwise.pipeline.inputs import Inputs
from shelfwise.pipeline.stage import Output

_FIGURES = ("forecast", "low", "high", "actual", "returns_to_come")


def track(inputs: Inputs) -> Output:
    planned, state = inputs.forecast.planning, inputs.state
    plan = state.plans[-1] if state.in_force else None
    tables = dict(tracking.forecast_tables(inputs.forecast, inputs.policy))
    tables["terms"] = tracking.terms_table(
        planned, inputs.designs, inputs.planning_settings, plan.designs if plan else {}
    )
    first_day = planned.demand["first_day"].iloc[0]
    ledger = (
        inputs.ledger
        if state.phase
        else tracking.Ledger.opening(planned.products, first_day, inputs.delivery_table)
    )
    tables |= ledger.to_tables()
    if state.phase is None:
        return Output(tables, {"season": None})
    tables |= _against_plan(inputs, tables["forecast_products"] if plan else None)
    proposal = None
    if state.may_propose(inputs.settings.nightly.proposal_days) and (proposed := _proposal(inputs)):
        tables |= {"terms_in_force": tables["terms"], **proposed}
        proposal = _proposal_summary(tables)
    row = {name: _plain(value) for name, value in tables["season"].iloc[0].items()}
    return Output(tables, {"season": row | {"proposal": proposal}})


def _against_plan(inputs: Inputs, ahead: pd.DataFrame | None) -> Tables:
    state, transactions = inputs.state, inputs.transactions
    plan, rates = state.plans[-1], inputs.demand_fit.products["return_rate"]
    tables = dict(tracking.against_plan(plan, transactions, inputs.choice_fit, inputs.hazard_fit, rates))
    stock = inputs.ledger.stock(transactions, inputs.planning_settings, min(state.today, plan.last_day))
    so_far = tables["season_path"].dropna(subset="actual")
    last_proposal, open_proposal = state.last_proposal
    row = {
        "state": state.phase,
        "first_day": plan.first_day,
        "last_day": plan.last_day,
        "seen_until": state.today,
        "objective": plan.opening.table("problem", "planned_season").at[0, "objective"],
        **{name: so_far[name].iloc[-1] if len(so_far) else 0.0 for name in _FIGURES},
        "planned_gain": plan.opening.table("stress", "gain").at[0, "amount"],
        "plan": plan.opening.name,
        "revisions": len(plan.adoptions) - 1,
        "last_proposal": pd.Timestamp(last_proposal),
        "open_proposal": open_proposal or "",
    }
    products = tracking.season_products(plan, transactions, stock, ahead)
    return tables | {"season": pd.DataFrame([row]), "season_products": products}


def _proposal(inputs: Inputs) -> Tables:
    parts = inputs.remainder.open_to_change()
    forecast = advise.Forecast(formulate.build_planning(parts), inputs.demand_model, inputs.settings.seed)
    if not (found := tracking.propose(forecast, inputs.policy)):
        return {}
    policy, tables = found
    terms = tracking.terms_table(
        forecast.planning, policy.designs, parts.settings, inputs.remainder.plan.designs
    )
    return {"terms": terms, **tables} | {PROPOSED + name: table for name, table in policy.to_tables().items()}


def _proposal_summary(tables: Tables) -> dict[str, Any]:
    gain = advise.Gain.from_table(tables["proposal_gain"]).summary()
    return {"designs": changed_designs(tables["terms_in_force"], tables["terms"]), "gain": gain}


def _plain(value: Any) -> Any:
    """For JSON."""
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    value = value.item() if hasattr(value, "item") else value
    return (
        None if value is pd.NaT or value == "" or (isinstance(value, float) and math.isnan(value)) else value
    )
