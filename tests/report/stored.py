"""Makes stored runs with the library alone, stage by stage as the flows do."""

from functools import reduce

from shelfwise import estimate
from shelfwise.estimate.settings import ChoiceSettings, HazardSettings
from shelfwise.model.problem_file import problem_to_tables
from shelfwise.pipeline.order import FROM_PROBLEM, FROM_TRANSACTIONS
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.pipeline.stage import Given, Reading
from shelfwise.report import draw_charts, stage_artifact
from shelfwise.store import Manifest, open_run, write_tables
from shelfwise.store.run import MemoryRun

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


def _later_stages(order, stages, kind, settings, **given):
    """The pipeline's own, after those that are given."""
    settings = Settings(**{"design": {"effort": 0, "revise": False}, "policy": {"method": "vfa"}} | settings)
    about = Manifest(kind, "job", "", "", 0, settings.model_dump(mode="json"))
    run = reduce(lambda run, name: run.with_stage(name, stages[name]), stages, MemoryRun(about))
    reading = Reading(Given(run, settings, **given))
    for stage in (each for each in order if each.name not in stages):
        reading.go_on(run)
        run = run.with_stage(stage.name, reading.call(stage.compute).tables)
    return {stage.name: run.tables(stage.name) for stage in order}


def run_stages(estimates, backtest, settings, stock=None, paths=40):
    fit = estimate.fit_demand(*estimates)
    names = ("ingest", "seasons", "hazard", "demand")
    stages = {name: each.to_tables() for name, each in zip(names, (*estimates, fit), strict=True)}
    stages["checks"] = backtest.to_tables() | estimate.calibrate(*estimates, fit).to_tables()
    chosen = {"planning": settings, "simulation": {"paths": paths, "rivals": True}}
    return _later_stages(FROM_TRANSACTIONS, stages, "run", chosen, stock=stock)


def solve_stages(problem):
    return _later_stages(
        FROM_PROBLEM, {"problem": problem_to_tables(problem)}, "solve", {"simulation": {"paths": 40}}
    )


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
        "settings": Settings().model_dump(mode="json"),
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
