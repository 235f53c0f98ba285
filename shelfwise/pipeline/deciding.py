"""The stages that set up the season, decide, and value the decision."""

from dataclasses import replace

from shelfwise import decision, design, ingest, planning, policies, problem_file, season, simulation
from shelfwise.domain.problem import Designs
from shelfwise.pipeline.inputs import Inputs
from shelfwise.pipeline.stage import Output

_RIVALS = ("show-all", "myopic", "balance", "vfa")
# The gain is measured elsewhere, so a long season gets fewer paths: visits × (20 + products) for each policy.
_FEWEST_PATHS, _MOST_WORK = 10, 60_000_000
_GAP, _EFFORT = 0.005, 0.1
# The search stops at this share of the gain's standard deviation, if that is a wider gap, up to the widest.
_SHARE_OF_DOUBT, _WIDEST_GAP = 0.2, 0.02
_EFFORT_FOR_BOUND = 1 / 16


def build_problem(inputs: Inputs) -> Output:
    planned = (
        planning.build_planning(inputs.remainder.in_force()) if inputs.standing.in_force else _afresh(inputs)
    )
    covered = ingest.covered_share(inputs.transactions.sales, planned.products["product"])
    return Output(planned.to_tables(), {"demand": planned.summary(), "revenue_covered": covered})


def _afresh(inputs: Inputs) -> "planning.Planning":
    stock_table = inputs.stock_table
    if plans := inputs.standing.plans:
        stock_table = season.with_regular_prices(stock_table, inputs.choice_fit, plans[-1])
    parts = planning.season_inputs(
        inputs.transactions,
        inputs.choice_fit,
        inputs.hazard_fit,
        inputs.planning_settings,
        stock_table,
        inputs.demand_fit if inputs.is_cautious else None,
        inputs.delivery_table,
    )
    planned = planning.build_planning(parts)
    design.check_rules(planned.problem)
    if parts.settings.designs_per_product > 1:
        return planning.build_planning(decision.with_best_splits(parts, inputs.outlook, inputs.settings.seed))
    return planned


def read_problem(inputs: Inputs) -> Output:
    return Output(problem_file.problem_to_tables(problem_file.read_problem(*inputs.paths)))


def _search(inputs: Inputs, relaxation: "design.Relaxation | None" = None) -> "design.DesignSettings":
    """A plan that is revised over uncertain futures gains nothing from the LP's last tenth of a percent."""
    chosen = inputs.settings.design
    if not inputs.is_cautious:
        return chosen
    enough = {"gap": _GAP, "effort": _EFFORT * inputs.run.manifest.effort_share}
    if relaxation and chosen.method == "best":
        doubt = decision.doubt_of_gain(inputs.prospects, relaxation)
        enough["gap"] = min(max(_GAP, _SHARE_OF_DOUBT * doubt), _WIDEST_GAP)
        if inputs.last_advice and season.can_keep_advice(inputs.prospects, inputs.last_advice):
            # The designs will come from the last advice, so the search only has to supply the bound.
            enough["effort"] *= _EFFORT_FOR_BOUND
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
    if inputs.standing.in_force:
        plan = design.revise_plan(problem, plan, _in_force(inputs), plan.method, gap=_search(inputs).gap)
        explanation = design.explain_designs(problem, plan)
    elif inputs.is_cautious and chosen.method == "best":
        revised = season.keep_advice(inputs.prospects, plan.designs, kept)
        plan = design.revise_plan(problem, plan, revised, plan.method, gap=_search(inputs).gap)
        explanation = decision.explain_revised(inputs.prospects, plan.designs)
    else:
        explanation = design.explain_designs(problem, plan)
    summary = {"designs": dict(plan.designs), "design_value": plan.value, "upper_bound": plan.upper_bound}
    tables = plan.to_tables() | {"explanation": explanation}
    if kept:
        tables["last_advice"] = pd.DataFrame({"product": list(kept), "design": list(kept.values())})
    return Output(tables, summary)


def _in_force(inputs: Inputs) -> Designs:
    """All that the problem allows: one design for each product, or its lots."""
    menu = inputs.run.table("problem", "design_menu")
    names = menu[menu["allowed"]].groupby("product", sort=False)["design"].unique()
    return {code: lots[0] if len(lots) == 1 else tuple(lots) for code, lots in names.items()}


def build_policy(inputs: Inputs) -> Output:
    settings = inputs.settings
    if inputs.is_cautious and settings.policy.method == "best":
        return Output(decision.choose_policy(inputs.prospects, inputs.designs).to_tables())
    policy = policies.build_policy(inputs.problem, inputs.designs, settings.policy.method, seed=settings.seed)
    return Output(policy.to_tables())


def simulate(inputs: Inputs) -> Output:
    """Lets the chosen policy, the paper's policies and today's practice meet the same customers."""
    problem, settings, rivals = inputs.problem, inputs.settings, {}
    if inputs.run.manifest.kind == "run":
        rivals["today"] = policies.build_policy(problem, inputs.planned.today, "show-all")
    for name in _RIVALS:
        if name != settings.policy.method:
            rivals[name] = policies.build_policy(problem, inputs.designs, name, seed=settings.seed)
    paths = settings.simulation.paths
    if inputs.is_cautious and "paths" not in settings.simulation.model_fields_set:
        paths = min(paths, max(_FEWEST_PATHS, _MOST_WORK // (problem.periods * (20 + len(problem.products)))))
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


def _act_alike(first: "policies.Policy", second: "policies.Policy") -> bool:
    from shelfwise.offering.policy import MarginPolicy

    return isinstance(first, MarginPolicy) and first.shows_all_like(second)


def appraise(inputs: Inputs) -> Output:
    appraisal = decision.appraise(inputs.prospects, inputs.policy)
    tables = dict(appraisal.to_tables())
    if inputs.standing.in_force:
        # The buy has been made, and a price test would break the plan.
        tables |= {name: tables[name].iloc[:0] for name in ("opening_buy", "price_test")}
    return Output(tables, {"gain": appraisal.summary()})
