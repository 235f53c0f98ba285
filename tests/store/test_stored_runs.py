"""What users stored with any release opens, whole, in this one. Never regenerate these runs."""

import json
from pathlib import Path

import pytest

import shelfwise as sw
from shelfwise.estimate import Backtest, Calibration, ChoiceFit, HazardFit
from shelfwise.formulate import Planning
from shelfwise.ingest import Transactions
from shelfwise.jobs.policy import offer_from_run
from shelfwise.optimize.design import DesignPlan, Relaxation
from shelfwise.optimize.simulation import Comparison
from shelfwise.pipeline.order import STAGES
from shelfwise.pipeline.settings.reading import read_settings
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.report import recommendations_csv, report_html, stage_artifact
from shelfwise.store import open_run

STORED = Path(__file__).parents[1] / "stored_runs"
RESULTS = {
    "ingest": [Transactions],
    "seasons": [ChoiceFit],
    "hazard": [HazardFit],
    "problem": [Planning],
    "relaxation": [Relaxation],
    "designs": [DesignPlan],
    "simulation": [Comparison],
    "checks": [Backtest, Calibration],
}


@pytest.fixture(params=[1])
def run(request):
    run = open_run(STORED / f"format-{request.param}")
    assert run.manifest.format == request.param
    return run


@pytest.mark.parametrize("stage", RESULTS)
def test_every_table_and_column_survives_loading(run, stage):
    stored, loaded = run.tables(stage), {}
    for result in RESULTS[stage]:
        loaded |= result.from_tables(stored).to_tables()
    for name in stored.keys() - {"explanation"}:
        assert set(stored[name]) <= set(loaded[name])
        if name.endswith("_delays"):
            # Their zeros are no longer stored.
            assert loaded[name]["probability"].sum() == pytest.approx(stored[name]["probability"].sum())
        else:
            assert len(stored[name]) == len(loaded[name])


def test_every_table_can_be_read(run):
    assert all(run.tables(stage) for stage in run.stage_names) and "stress" in run.stage_names


def test_the_results_still_give_the_stored_summary(run):
    def as_json(result, stage):
        return json.loads(json.dumps(result.from_tables(run.tables(stage)).summary()))

    assert as_json(Transactions, "ingest").items() >= run.summary["ingest"].items()
    assert as_json(Comparison, "simulation").keys() == run.summary["policies"].keys()
    plan = DesignPlan.from_tables(run.tables("designs"))
    assert (plan.designs, plan.value) == (run.summary["designs"], run.summary["design_value"])


def test_the_policy_still_earns_what_it_did(run):
    policy, then = sw.load_policy(run.folder), run.summary["policies"]["best"]
    now = sw.simulate(policy.problem, policy, paths=400)
    assert now.revenue == pytest.approx(then["revenue"], abs=4 * then["stderr"])


def test_the_policy_of_format_1_gives_the_offer_that_it_gave():
    stock = {"700001": 3, "700003": 0, "700004": 9, "700005": 2}
    shown = offer_from_run(STORED / "format-1", date="2024-07-03", stock=stock)
    assert [(each.product, round(each.price, 2), round(each.margin, 2)) for each in shown] == [
        ("700004", 85.99, 16.19),
        ("700005", 169.99, 11.07),
        ("700001", 20.99, 10.22),
    ]


def test_the_report_can_be_written_from_it(run):
    for text in (report_html(run), recommendations_csv(run), stage_artifact(run, "report")):
        assert all(product in text for product in run.summary["designs"])
    assert all("Generated" in stage_artifact(run, stage) for stage in filter(run.has, STAGES))
    assert run.charts("hazard") and run.artifact("hazard")


def test_its_settings_still_load(run):
    from_manifest = Settings.model_validate(run.manifest.settings).planning
    from_file = read_settings(run.folder.with_suffix(".toml")).planning
    assert all(
        getattr(from_manifest, name) == getattr(from_file, name) for name in from_file.model_fields_set
    )
