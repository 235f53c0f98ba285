"""The stage that sets an adopted plan beside what has happened, and may propose to change it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from shelfwise import advise, formulate
from shelfwise.advise import tracking
from shelfwise.base.arrays import Tables
from shelfwise.pipeline.stage import Output
from shelfwise.store.files import records_of

if TYPE_CHECKING:
    import pandas as pd

    from shelfwise.optimize.assortment.policy import TablePolicy

_FIGURES = ("forecast", "low", "high", "actual", "returns_to_come")


def track(
    forecast: advise.Forecast,
    policy: TablePolicy,
    decision_tables: Tables,
    phase: str | None,
    followed: list[tracking.Followed],
    ledger: tracking.Ledger | None,
    remainder: tracking.Remainder | None,
    planning: formulate.PlanningSettings,
    delivery_table: pd.DataFrame | None,
    last_proposal: tuple[pd.Timestamp | None, str | None],
    last_trial: advise.Trial | None,
    may_propose: bool,
) -> Output:
    import pandas as pd

    if ledger is None:
        first_day = forecast.planning.demand["first_day"].iloc[0]
        opening = tracking.Ledger.opening(forecast.planning.products, first_day, delivery_table)
        return Output(opening.to_tables(), {"season": None})
    demand, plan, transactions = forecast.demand_model, followed[-1].plan, followed[-1].transactions
    daily_stock = ledger.daily_stock(transactions, planning, plan.first_day)
    earnings = tracking.Earnings(tracking.SeasonSoFar(followed[-1], demand, daily_stock, forecast.seed))
    rates = demand.demand_fit.products["return_rate"]
    tables = {**ledger.to_tables(), **earnings.to_tables()}
    tables |= tracking.against_plan(followed[-1], demand.choice_fit, demand.hazard_fit, rates)
    stock = ledger.stock(transactions, planning, min(transactions.last_day, plan.last_day))
    ahead = decision_tables["forecast_products"] if remainder else None
    products = tables["season_products"] = tracking.season_products(plan, transactions, stock, ahead)
    so_far = tables["season_path"].dropna(subset="actual")
    row = {
        "state": phase,
        "first_day": plan.first_day,
        "last_day": plan.last_day,
        "seen_until": transactions.last_day,
        "objective": plan.season["objective"],
        **{name: so_far[name].iloc[-1] if len(so_far) else 0.0 for name in _FIGURES},
        "write_down": (products["left_over"] * products["loss_if_left"]).sum(),
        "planned_write_down": (products["planned_left_over"] * products["loss_if_left"]).sum(),
        "planned_gain": plan.decisions[0].table("gain").at[0, "amount"],
        "plan": plan.opening.name,
        "revisions": len(plan.adoptions) - 1,
        "last_proposal": pd.Timestamp(last_proposal[0]),
        "open_proposal": last_proposal[1] or "",
    }
    tables["season"], found = pd.DataFrame([row]), None
    if remainder and may_propose:
        found = tracking.Proposer.of(
            remainder, forecast, policy, earnings.lost_on_trials, last_trial
        ).proposal()
    if found and found.verdict and transactions.last_day >= plan.periods[-1][0] and "group_results" in tables:
        tables["group_results"].loc[tables["group_results"].index[-1], "verdict"] = found.verdict
    season = records_of(tables["season"])[0] | {
        "gain": records_of(tables["season_gain"])[0],
        "changes": records_of(tables["changes_in_shop"]),
        "groups": records_of(tables["group_results"]) if "group_results" in tables else [],
        "proposal": found and found.summary(decision_tables["terms"]),
    }
    return Output(tables | (found.to_tables() if found else {}), {"season": season})
