"""Makes stored runs with the library alone, stage by stage as the flows do."""

import shelfwise as sw
from shelfwise import advise, estimate, formulate
from shelfwise.estimate.settings import ChoiceSettings, HazardSettings
from shelfwise.model.problem_file import problem_to_tables
from shelfwise.report import draw_charts, stage_artifact
from shelfwise.store import Manifest, open_run, write_tables

AWKWARD_NAMES = [
    "<script>alert(1)</script>",
    "=SUM(A1:A9)",
    "[bold]Mug[/] | **big**",
    "![x](http://shop.example/x.png)",
    r"$\frac{1$ off_",
    "Bell\x07\x1b[2J\nclock",
    "時計 & “Uhr”",
]


def estimated(transactions):
    choice, hazard = ChoiceSettings(), HazardSettings()
    fits = estimate.fit_choice(transactions, choice, 0), estimate.fit_hazard(transactions, hazard, 0)
    return (transactions, *fits), estimate.backtest(
        transactions, *fits, estimate.fit_demand(transactions, *fits)
    )


def solved(problem, today=None, method="vfa", paths=40, effort=0):
    """The tables from the relaxation to the simulation, and the policy."""
    plan = sw.choose_designs(problem, effort=effort)
    policies = {"today": sw.build_policy(problem, today, "show-all")} if today else {}
    policies |= {
        name: sw.build_policy(problem, plan.designs, name) for name in ("show-all", "myopic", method)
    }
    stages = {
        "relaxation": sw.solve_relaxation(problem, gap=0.01).to_tables(),
        "designs": plan.to_tables() | {"explanation": sw.explain_designs(problem, plan)},
        "policy": policies[method].to_tables(),
        "simulation": sw.compare_policies(problem, policies, paths).to_tables(),
    }
    return stages, policies[method]


def run_stages(estimates, backtest, settings, stock=None, stress=True, **solving):
    fit = estimate.fit_demand(*estimates)
    parts = formulate.season_inputs(*estimates, settings, stock, fit)
    season = formulate.build_planning(parts)
    stages = {
        name: each.to_tables() for name, each in zip(("ingest", "seasons", "hazard"), estimates, strict=True)
    }
    later, policy = solved(season.problem, season.today, **solving)
    stages |= {"demand": fit.to_tables(), "problem": season.to_tables()} | later
    stages["checks"] = backtest.to_tables() | estimate.calibrate(*estimates, fit).to_tables()
    if stress:
        stages["stress"] = advise.measure_plan(advise.Forecast(season, parts.demand_model), policy)
    return stages


def solve_stages(problem):
    return {"problem": problem_to_tables(problem)} | solved(problem)[0]


def store(folder, stages, charts=False, **manifest):
    """Writes the run. Each stage's artifact is made before the later stages exist."""
    folder.mkdir(parents=True)
    defaults = {
        "kind": "run" if "ingest" in stages else "solve",
        "job": "job",
        "title": "Phones",
        "started": "2024-10-01T02:00:00+00:00",
        "seed": 0,
        "stages": dict.fromkeys(stages, "computed"),
        "settings": {"policy": {"method": "vfa"}},
    }
    Manifest(**defaults | manifest).write(folder)
    run = open_run(folder)
    for stage, tables in stages.items():
        (folder / stage).mkdir()
        write_tables(folder / stage, tables)
        for name, png in (draw_charts(run, stage) if charts else {}).items():
            (folder / stage / f"{name}.png").write_bytes(png)
        (folder / stage / "artifact.md").write_text(stage_artifact(run, stage), encoding="utf-8")
    return run
