"""The stages that set up the season, decide, and value the decision."""

import math
from dataclasses import replace
from typing import Any

from shelfwise import advise, formulate, ingest
from shelfwise.advise import thresholds, tracking
from shelfwise.base.arrays import Tables
from shelfwise.model import problem_file
from shelfwise.model.problem import Designs
from shelfwise.optimize import assortment, design, simulation
from shelfwise.pipeline.inputs import Inputs
from shelfwise.pipeline.stage import Output

_RIVALS = ("show-all", "myopic", "balance", "vfa")
# The gain is measured elsewhere, so a long season gets fewer paths: visits × (20 + products) for each policy.
_FEWEST_PATHS, _MOST_WORK = 10, 40_000_000


def build_problem(inputs: Inputs) -> Output:
    import pandas as pd

    planned, drawn = _remaining(inputs) if inputs.state.in_force else _afresh(inputs)
    products = inputs.product_range
    covered = formulate.coverage(
        planned.products["product"], inputs.transactions, products, inputs.stock_table
    )
    styles = products.loc[products["style"] != "", ["product", "style", "size", "grouped_by"]]
    tables = {"coverage": pd.DataFrame([covered]), "styles": styles.reset_index(drop=True), **drawn}
    shares = {name: share if math.isfinite(share) else None for name, share in covered.items()}
    return Output(planned.to_tables() | tables, {"demand": planned.summary(), **shares})


def _remaining(inputs: Inputs) -> "tuple[formulate.Planning, Tables]":
    """Also the opening plan's `holdout` table, if there is one."""
    opening = inputs.remainder.plan.opening
    drawn = {name: opening.table("problem", name) for name in {"holdout"} & {*opening.table_names("problem")}}
    return formulate.build_planning(inputs.remainder.in_force()), drawn


def _afresh(inputs: Inputs) -> "tuple[formulate.Planning, Tables]":
    """Also the `holdout` table, if there is one."""
    stock_table = inputs.stock_table
    if plans := inputs.state.plans:
        stock_table = tracking.with_regular_prices(stock_table, inputs.choice_fit, plans[-1])
    parts = formulate.season_inputs(
        inputs.transactions,
        inputs.choice_fit,
        inputs.hazard_fit,
        inputs.planning_settings,
        stock_table,
        inputs.demand_fit if inputs.is_cautious else None,
        inputs.delivery_table,
        may_try=inputs.may_try,
        stock_factor=inputs.stock_factor,
        charged=inputs.charged,
    )
    dated = ingest.about_dated_sales(stock_table, parts.products.index, parts.demand["last_day"].max())
    parts = replace(parts, warnings=(*parts.warnings, *dated))
    parts, drawn = advise.with_holdout(parts, inputs.settings.seed)
    planned = formulate.build_planning(parts)
    design.check_rules(planned.problem)
    if parts.settings.designs_per_product > 1:
        planned = formulate.build_planning(
            advise.with_best_splits(parts, inputs.demand_model, inputs.settings.seed)
        )
    return planned, drawn


def read_problem(inputs: Inputs) -> Output:
    return Output(problem_file.problem_to_tables(problem_file.read_problem(*inputs.paths)))


def _search(inputs: Inputs, relaxation: "design.Relaxation | None" = None) -> "design.DesignSettings":
    """A plan that is revised over uncertain scenarios gains nothing from the LP's last tenth of a percent."""
    chosen = inputs.settings.design
    if not inputs.is_cautious:
        return chosen
    enough = {
        "gap": thresholds.SEARCH_GAP,
        "effort": thresholds.SEARCH_EFFORT * inputs.run.manifest.effort_share,
    }
    if relaxation and chosen.method == "best":
        doubt = advise.doubt_of_gain(inputs.forecast, relaxation)
        enough["gap"] = min(
            max(thresholds.SEARCH_GAP, thresholds.SHARE_OF_DOUBT * doubt), thresholds.WIDEST_GAP
        )
        if inputs.last_advice and advise.can_keep_advice(inputs.forecast, inputs.last_advice):
            # The designs will come from the last advice, so the search only has to supply the bound.
            enough["effort"] *= thresholds.EFFORT_FOR_BOUND
    return chosen.model_copy(
        update={name: value for name, value in enough.items() if name not in chosen.model_fields_set}
    )


def relax(inputs: Inputs) -> Output:
    return Output(design.solve_relaxation(inputs.problem, gap=_search(inputs).gap).to_tables())


def choose_designs(inputs: Inputs) -> Output:
    import pandas as pd

    relaxation = design.Relaxation.from_tables(inputs.run.tables("relaxation"))
    problem, chosen, kept = inputs.problem, _search(inputs, relaxation), inputs.last_advice
    plan = design.choose_designs(
        problem,
        chosen.method,
        gap=chosen.gap,
        effort=chosen.effort,
        time_limit=chosen.time_limit,
        seed=inputs.settings.seed,
        relaxation=relaxation,
    )
    trial = None
    if inputs.state.in_force:
        plan = design.revise_plan(problem, plan, _in_force(inputs), plan.method, gap=_search(inputs).gap)
        explanation = design.explain_designs(problem, plan)
    elif inputs.is_cautious and chosen.method == "best":
        revision = advise.made_safe(
            inputs.forecast, advise.decide_designs(inputs.forecast, plan.designs, kept)
        )
        if inputs.may_try and (
            trial := advise.Trials.beside(inputs.forecast, revision).best(inputs.state.last_trial)
        ):
            revision = replace(revision, designs=dict(revision.designs) | trial.tried)
        plan = design.revise_plan(problem, plan, revision.designs, plan.method, gap=_search(inputs).gap)
        explanation = advise.explain_revised(inputs.forecast, revision)
    else:
        explanation = design.explain_designs(problem, plan)
    summary = {"designs": dict(plan.designs), "design_value": plan.value, "upper_bound": plan.upper_bound}
    tables = plan.to_tables() | {"explanation": explanation}
    if kept:
        tables["last_advice"] = pd.DataFrame({"product": list(kept), "design": list(kept.values())})
        if earlier := inputs.state.last_trial:
            tables["last_trial"] = earlier.table
    if trial:
        tables["trial"] = trial.table
    return Output(tables, summary)


def _in_force(inputs: Inputs) -> Designs:
    """All that the problem allows: one design for each product, or its lots."""
    names = inputs.planned.allowed_designs
    return {code: lots[0] if len(lots) == 1 else lots for code, lots in names.items()}


def build_policy(inputs: Inputs) -> Output:
    return Output(_policy_for(inputs, inputs.designs))


def _policy_for(inputs: Inputs, designs: Designs) -> Tables:
    settings = inputs.settings
    policy: Any
    if inputs.is_cautious and settings.policy.method == "best":
        policy = advise.choose_policy(inputs.forecast, designs)
    else:
        has_holdout = inputs.run.manifest.kind == "run" and inputs.planned.has_holdout
        rule = "show-all" if has_holdout else settings.policy.method
        policy = assortment.build_policy(inputs.problem, designs, rule, seed=settings.seed)
        policy = replace(policy, method=settings.policy.method)
    if inputs.run.manifest.kind == "run" and inputs.state.in_force:
        policy = advise.keeping_on_show(inputs.forecast, policy, inputs.state.plans[-1].kept_on_show)
    return policy.to_tables()


def simulate(inputs: Inputs) -> Output:
    """Lets the chosen policy, the paper's policies and today's practice meet the same customers."""
    problem, settings, rivals = inputs.problem, inputs.settings, {}
    if inputs.run.manifest.kind == "run":
        rivals["today"] = assortment.build_policy(problem, inputs.planned.today, "show-all")
    for name in _RIVALS:
        if name != settings.policy.method:
            rivals[name] = assortment.build_policy(problem, inputs.designs, name, seed=settings.seed)
    paths = settings.simulation.paths
    if inputs.is_cautious and "paths" not in settings.simulation.model_fields_set:
        work = _MOST_WORK * min(inputs.run.manifest.effort_share, 1)
        paths = min(paths, max(_FEWEST_PATHS, int(work // (problem.periods * (20 + len(problem.products))))))
    rivals[settings.policy.method] = inputs.policy
    twins = {
        name: next((other for other in rivals if _act_alike(rivals[other], each)), name)
        for name, each in rivals.items()
    }
    results = simulation.compare_policies(
        problem,
        {name: rivals[name] for name in twins.values()},
        paths,
        settings.seed,
        intervals=settings.simulation.intervals,
        progress=inputs.progress,
    )
    comparison = replace(results, results={name: results[twin] for name, twin in twins.items()})
    return Output(comparison.to_tables(), {"policies": comparison.summary()})


def _act_alike(first: "assortment.Policy", second: "assortment.Policy") -> bool:
    from shelfwise.model.policy.policy import MarginPolicy

    return isinstance(first, MarginPolicy) and first.shows_all_like(second)


def measure(inputs: Inputs) -> Output:
    """A trial lasts for a part of the season and has figures of its own, so the plan is measured without it."""
    trial = advise.Trial.stored(inputs.run, "designs")
    policy = inputs.policy
    if trial:
        policy = assortment.policy_from_tables(_policy_for(inputs, dict(inputs.designs) | trial.usual))
    tables = dict(advise.measure_plan(inputs.forecast, policy, bool(inputs.state.in_force)))
    if trial:
        rows = tables["earnings"]
        tables["earnings"] = rows.assign(design=rows["product"].map(trial.tried).fillna(rows["design"]))
    return Output(tables, {"gain": advise.Gain.from_table(tables["gain"]).summary()})
