"""The stage that makes a run fit to adopt, and sets an adopted plan beside what has happened."""

import math
from typing import Any

import pandas as pd

from shelfwise import advise, formulate
from shelfwise.advise import tracking
from shelfwise.advise.answer.reading import changed_designs
from shelfwise.base.arrays import Tables
from shelfwise.pipeline.inputs import Inputs
from shelfwise.pipeline.stage import Output

_FIGURES = ("forecast", "low", "high", "actual", "returns_to_come")


def track(inputs: Inputs) -> Output:
    planned, state = inputs.forecast.planning, inputs.state
    plan = state.plans[-1] if state.in_force else None
    today = None if plan else inputs.forecast.policy(planned.today, "show-all")
    tables = dict(tracking.forecast_tables(inputs.forecast, inputs.policy, today))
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
    trial = plan.trials[-1] if plan else advise.Trial.stored(inputs.run, "designs")
    if trial:
        tables |= dict.fromkeys(("trial", "trial_in_force") if plan else ("trial",), trial.table)
    summary = {"season": None, "trial": trial and trial.summary()}
    if state.phase is None:
        return Output(tables, summary)
    stock = inputs.ledger.daily_stock(
        inputs.transactions, inputs.planning_settings, state.plans[-1].first_day
    )
    earnings = tracking.Earnings(
        tracking.SeasonSoFar(inputs.followed[-1], inputs.demand_model, stock, inputs.settings.seed)
    )
    tables |= _against_plan(inputs, tables["forecast_products"] if plan else None)
    tables |= earnings.to_tables()
    if state.may_propose(inputs.settings.nightly.proposal_days):
        tables = _with_proposal(inputs, tables, earnings.lost_on_trials)
    season = _rows(tables["season"])[0] | {
        "gain": _rows(tables["season_gain"])[0],
        "changes": _rows(tables["changes_in_shop"]),
        "groups": _rows(tables["group_results"]) if "group_results" in tables else [],
        "proposal": _proposal_summary(tables) if "proposal_gain" in tables else None,
    }
    return Output(tables, summary | {"season": season})


def _against_plan(inputs: Inputs, ahead: pd.DataFrame | None) -> Tables:
    state, transactions = inputs.state, inputs.transactions
    plan, rates = state.plans[-1], inputs.demand_fit.products["return_rate"]
    tables = dict(tracking.against_plan(inputs.followed[-1], inputs.choice_fit, inputs.hazard_fit, rates))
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
        "planned_gain": plan.planned_gain,
        "plan": plan.opening.name,
        "revisions": len(plan.adoptions) - 1,
        "last_proposal": pd.Timestamp(last_proposal),
        "open_proposal": open_proposal or "",
    }
    products = tracking.season_products(plan, transactions, stock, ahead)
    return tables | {"season": pd.DataFrame([row]), "season_products": products}


def _with_proposal(inputs: Inputs, tables: Tables, lost: float) -> dict[str, pd.DataFrame]:
    parts, plan, tables = inputs.remainder.open_to_change(), inputs.remainder.plan, dict(tables)
    forecast = advise.Forecast(formulate.build_planning(parts), inputs.demand_model, inputs.settings.seed)
    forecast = tracking.respecting(forecast, inputs.policy.designs, plan.rejections)
    running, days_run = plan.trials[-1], (inputs.state.today - plan.periods[-1][0]).days + 1
    days_left = int(running.facts["days"]) - days_run if running else 0
    proposer = tracking.Proposer(
        forecast,
        inputs.policy,
        running,
        days_left,
        lost,
        inputs.may_try,
        inputs.state.last_trial,
        plan.kept_on_show,
    )
    if not (found := proposer.proposal()):
        return tables
    tables.pop("trial", None)
    if found.verdict and days_run > 0 and "group_results" in tables:
        tables["group_results"].loc[tables["group_results"].index[-1], "verdict"] = found.verdict
    terms = tracking.terms_table(forecast.planning, found.designs, parts.settings, plan.designs)
    return tables | {"terms_in_force": tables["terms"], "terms": terms, **found.tables}


def _proposal_summary(tables: Tables) -> dict[str, Any]:
    return {
        "designs": changed_designs(tables["terms_in_force"], tables["terms"]),
        "gain": advise.Gain.from_table(tables["proposal_gain"]).summary(),
        "trial": advise.Trial(tables["trial"]).summary() if "trial" in tables else None,
    }


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [{str(name): _plain(value) for name, value in row.items()} for _, row in table.iterrows()]


def _plain(value: Any) -> Any:
    """For JSON."""
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    value = value.item() if hasattr(value, "item") else value
    return (
        None if value is pd.NaT or value == "" or (isinstance(value, float) and math.isnan(value)) else value
    )
