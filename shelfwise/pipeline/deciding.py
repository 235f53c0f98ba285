"""The stages from the estimates to the decision: the LP proposes, and the scenarios decide."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from shelfwise import advise, formulate, ingest
from shelfwise.advise import thresholds, tracking
from shelfwise.base.arrays import Tables
from shelfwise.optimize import assortment, design
from shelfwise.pipeline import solving
from shelfwise.pipeline.stage import Output, compared_by, derived
from shelfwise.store.files import records_of

if TYPE_CHECKING:
    import pandas as pd

    from shelfwise.model.problem import Designs, Problem
    from shelfwise.optimize.assortment.settings import PolicySettings
    from shelfwise.optimize.design.settings import DesignSettings
    from shelfwise.optimize.simulation.settings import SimulationSettings

# The gain is measured elsewhere, so a long season gets fewer paths: visits × (20 + products) for each policy.
_FEWEST_PATHS, _MOST_WORK = 10, 40_000_000


def build_problem(
    transactions: ingest.Transactions,
    demand: formulate.Demand,
    pooled: formulate.Demand,
    product_range: pd.DataFrame,
    stock_table: pd.DataFrame | None,
    delivery_table: pd.DataFrame | None,
    plans: list[tracking.AdoptedPlan],
    remainder: tracking.Remainder | None,
    caution: formulate.Caution | None,
    stock_factor: float,
    seed: int,
) -> Output:
    import pandas as pd

    if remainder:
        planned, drawn = formulate.build_planning(remainder.in_force()), remainder.plan.holdout_tables
    else:
        table = (
            tracking.with_regular_prices(stock_table, demand.choice_fit, plans[-1]) if plans else stock_table
        )
        parts = formulate.season_inputs(
            transactions, demand, table, delivery_table, (), caution, stock_factor
        )
        dated = ingest.about_dated_sales(table, parts.products.index, parts.demand["last_day"].max())
        parts, drawn = advise.with_holdout(replace(parts, warnings=(*parts.warnings, *dated)), seed)
        planned = formulate.build_planning(parts)
        design.check_rules(planned.problem)
        if parts.settings.designs_per_product > 1:
            planned = formulate.build_planning(advise.with_best_splits(parts, pooled, seed))
    covered = formulate.coverage(planned.products["product"], transactions, product_range, stock_table)
    styles = product_range.loc[product_range["style"] != "", ["product", "style", "size", "grouped_by"]]
    tables = {"coverage": pd.DataFrame([covered]), "styles": styles.reset_index(drop=True), **drawn}
    shares = {name: share if math.isfinite(share) else None for name, share in covered.items()}
    return Output({**planned.to_tables(), **tables}, {"demand": planned.summary(), **shares})


@compared_by()
def gap(design_settings: DesignSettings, is_from_sales: bool) -> float:
    """A plan that is revised over uncertain scenarios gains nothing from the LP's last tenth of a percent."""
    is_free = is_from_sales and design_settings.revise and "gap" not in design_settings.model_fields_set
    return thresholds.SEARCH_GAP if is_free else design_settings.gap


def choose_designs(
    forecast: advise.Forecast,
    relaxation: design.Relaxation,
    in_force: tracking.AdoptedPlan | None,
    last_advice: dict[str, str],
    last_trial: advise.Trial | None,
    may_try: bool,
    design_settings: DesignSettings,
    gap: float,
    effort_share: float,
) -> Output:
    import pandas as pd

    planning, problem = forecast.planning, forecast.planning.problem
    rounded, settings = design.round_designs(problem, relaxation), design_settings
    if settings.revise:
        enough = _enough(forecast, relaxation, rounded, last_advice, effort_share)
        settings = settings.model_copy(update=enough | settings.model_dump(exclude_unset=True))
    plan = searched = solving.search(problem, relaxation, settings, forecast.seed)
    proposed = pd.DataFrame(problem.pools, columns=["product", "design"]).assign(
        rounded=problem.pools_among(rounded), searched=problem.pools_among(searched.designs), worth=math.nan
    )
    tables: dict[str, pd.DataFrame] = {}
    if settings.revise and settings.method == "best" and not in_force:
        worth = design.worth_at_shadow_prices(problem, searched)
        is_candidate = advise.lp_candidates(forecast, worth, [searched.designs, last_advice])
        open_to = advise.among_candidates(forecast, is_candidate)
        revision = advise.made_safe(open_to, advise.decide_designs(open_to, searched.designs, last_advice))
        if may_try and (trial := advise.Trials.beside(forecast, revision).best(last_trial)):
            revision, tables["trial"] = (
                replace(revision, designs=dict(revision.designs) | trial.tried),
                trial.table,
            )
        plan = design.revise_plan(problem, searched, revision.designs, searched.method, gap=gap)
        tables["explanation"] = advise.explain_revised(forecast, revision)
        tables["candidates"] = proposed.assign(worth=worth, is_candidate=is_candidate)
    else:
        if in_force:
            # All that the problem allows: one design for each product, or its lots.
            held = {
                code: lots[0] if len(lots) == 1 else lots for code, lots in planning.allowed_designs.items()
            }
            plan = design.revise_plan(problem, searched, held, searched.method, gap=gap)
        tables["explanation"] = design.explain_designs(problem, plan)
        tables["candidates"] = proposed.assign(is_candidate=problem.pools_among(plan.designs))
    if last_advice:
        tables["last_advice"] = pd.DataFrame(last_advice.items(), columns=["product", "design"])
        tables |= {"last_trial": last_trial.table} if last_trial else {}
    return Output({**plan.to_tables(), **tables}, solving.plan_summary(plan, planning.write_down_if_unsold))


def _enough(
    forecast: advise.Forecast,
    relaxation: design.Relaxation,
    rounded: Designs,
    last_advice: dict[str, str],
    effort_share: float,
) -> dict[str, float]:
    """The gap and the effort for a search whose designs the scenarios will revise."""
    doubt = advise.doubt_of_gain(forecast, rounded) / relaxation.value if relaxation.value > 0 else 0.0
    # Where the designs will come from the last advice, the search only has to supply the bound.
    is_for_bound = last_advice and advise.can_keep_advice(forecast, last_advice)
    return {
        "gap": min(max(thresholds.SEARCH_GAP, thresholds.SHARE_OF_DOUBT * doubt), thresholds.WIDEST_GAP),
        "effort": thresholds.SEARCH_EFFORT
        * effort_share
        * (thresholds.EFFORT_FOR_BOUND if is_for_bound else 1),
    }


@derived
def policy_for(
    forecast: advise.Forecast,
    in_force: tracking.AdoptedPlan | None,
    policy_settings: PolicySettings,
    is_revised: bool,
) -> Callable[[Designs], Any]:
    def policy(designs: Designs) -> Any:
        if is_revised and policy_settings.method == "best":
            chosen = advise.choose_policy(forecast, designs)
        else:
            rule = "show-all" if forecast.planning.has_holdout else policy_settings.method
            chosen = replace(forecast.policy(designs, rule), method=policy_settings.method)
        return advise.keeping_on_show(forecast, chosen, in_force.kept_on_show) if in_force else chosen

    return policy


def build_policy(designs: Designs, policy_for: Callable[[Designs], Any]) -> Output:
    return Output(policy_for(designs).to_tables())


def simulate(
    forecast: advise.Forecast,
    problem: Problem,
    policy: assortment.TablePolicy,
    simulation_settings: SimulationSettings,
    effort_share: float,
    progress: Callable[[float], None] | None,
) -> Output:
    """Lets today's practice and the chosen policy meet the same customers."""
    planning, seed, paths = forecast.planning, forecast.seed, simulation_settings.paths
    policies = (
        solving.with_rivals(problem, policy, seed) if simulation_settings.rivals else {policy.method: policy}
    )
    if "paths" not in simulation_settings.model_fields_set:
        work = _MOST_WORK * min(effort_share, 1) // (problem.periods * (20 + len(problem.products)))
        paths = min(paths, max(_FEWEST_PATHS, int(work)))
    policies = {"today": forecast.policy(planning.today, "show-all"), **policies}
    return solving.compare(problem, policies, paths, seed, progress, planning.write_down_if_unsold)


@derived
def lasting_policy(
    policy: assortment.TablePolicy, new_trial: advise.Trial | None, policy_for: Callable[[Designs], Any]
) -> assortment.TablePolicy:
    """A trial lasts for a part of the season and has figures of its own, so the plan is measured without it."""
    return policy_for({**policy.designs, **new_trial.usual}) if new_trial else policy


def decide(
    forecast: advise.Forecast,
    relaxation: design.Relaxation,
    designs_tables: Tables,
    policy: assortment.TablePolicy,
    lasting_policy: assortment.TablePolicy,
    new_trial: advise.Trial | None,
    in_force: tracking.AdoptedPlan | None,
) -> Output:
    """The tables of the run's `Decision`."""
    planning = forecast.planning
    tables = dict(advise.measure_plan(forecast, lasting_policy, bool(in_force)))
    today = None if in_force else forecast.policy(planning.today, "show-all")
    tables |= tracking.forecast_tables(forecast, policy, today)
    tables["terms"] = advise.terms_table(planning, policy.designs)
    if new_trial:
        rows = tables["earnings"]
        tables["earnings"] = rows.assign(design=rows["product"].map(new_trial.tried).fillna(rows["design"]))
    if trial := in_force.trials[-1] if in_force else new_trial:
        tables["trial"] = trial.table
    gain, bound = advise.Gain.from_table(tables["gain"]), designs_tables["plan"].at[0, "upper_bound"]
    tables["steps"] = advise.steps_table(
        forecast,
        relaxation,
        bound,
        designs_tables["candidates"],
        lasting_policy.designs,
        tables["forecast_products"],
        gain,
    )
    steps = records_of(tables["steps"])
    return Output(tables, {"gain": gain.summary(), "steps": steps, "trial": trial and trial.summary()})


def stress(
    forecast: advise.Forecast, lasting_policy: assortment.TablePolicy, decision_tables: Tables
) -> Output:
    gain = advise.Gain.from_table(decision_tables["gain"])
    return Output({"stress": advise.stress_test(forecast, lasting_policy, gain)})
