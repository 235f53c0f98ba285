"""How the categories' evidence on price reaches their plans, and when it has them made again."""

import shutil
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace

import pytest

from shelfwise.estimate import priors
from shelfwise.pipeline.batch.survey import Survey
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.store.batches import open_batch
from shelfwise_flows.pipeline import vary_plan
from tests.flows.shop import CATEGORIES, computed
from tests.pipeline.batch.shop import CATEGORY, Shop

LEARNT = {"planning__price_sensitivity": None, "planning__discounts": [0], "planning__days": 7}


def night(shop, walls=2.0, **changes):
    """With stated evidence: that of Wall is `walls`, or raised. Desk's is vague."""

    def evidence(settings, cleaned):
        (name,) = settings.ingest.categories
        assert cleaned.is_dir()
        if name == "Wall" and isinstance(walls, Exception):
            raise walls
        precision = {"Desk": 0.5, "Garden": 0.0}.get(name, 50.0)
        return {"mean": walls if name == "Wall" else 2.0, "precision": precision}

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("shelfwise_flows.members.own_evidence", evidence)
        return shop.plan(**LEARNT | changes)


@pytest.fixture(scope="module")
def sharing(first_night, tmp_path_factory):
    shop = Shop(tmp_path_factory.mktemp("sharing"), first_night.rows)
    shop.batch = night(shop)
    return shop


@pytest.fixture
def shop(sharing, tmp_path):
    """The next day, when Wall has lost a line."""
    shutil.copytree(sharing.runs, tmp_path / "runs", symlinks=True)
    return Shop(tmp_path, sharing.rows.drop(sharing.rows.index[sharing.rows[CATEGORY] == "Wall"][40]))


def members(batch):
    return {each.name: each for each in batch.stored.record.members}


def refuse(name):
    raise RuntimeError("not planned, to save time")


def test_the_prior_reaches_the_estimate_and_a_what_if(sharing, monkeypatch):
    desk = sharing.batch.runs["Desk"]
    prior = desk.manifest.elasticity_prior
    assert prior == members(sharing.batch)["Desk"].elasticity_prior
    assert prior["mean"] == pytest.approx(2.0, abs=0.2) and prior["sd"] < 0.7 * priors.ELASTICITY.sd
    assert desk.table("demand", "demand_model").at[0, "shares_evidence"]
    assert desk.table("demand", "signal_effects").at[0, "standard_error"] < prior["sd"]

    monkeypatch.setattr("shelfwise_flows.pipeline.take_ingest", lambda *_: None)
    monkeypatch.setattr("shelfwise_flows.pipeline._run_stages", lambda _, given, **__: given.run.manifest)
    assert vary_plan(desk, Settings.model_validate(desk.manifest.settings)).elasticity_prior == prior


def test_a_small_change_in_one_category_leaves_the_others_as_they_were(shop, sharing):
    shop.fails = refuse
    batch = night(shop, 2.1)
    assert shop.weighed == shop.planned == ["Wall"]
    assert members(batch)["Desk"].elasticity_prior == members(sharing.batch)["Desk"].elasticity_prior


def test_a_large_change_has_only_the_plan_that_leant_on_it_made_again(shop, sharing):
    # The same sales with other evidence, so that only the prior can have a stage computed.
    last, shop.rows = open_batch(shop.runs / "batches"), sharing.rows
    forgotten = [replace(each, evidence={}) if each.name == "Wall" else each for each in last.record.members]
    replace(last.record, members=tuple(forgotten)).write(last.folder)
    desk = night(shop, 5.0).runs["Desk"]
    assert (shop.weighed, shop.planned) == (["Wall"], ["Desk"])
    assert desk.manifest.elasticity_prior == {}
    assert "demand" in computed(desk) and "seasons" not in computed(desk)


def test_a_failed_estimate_fails_no_plan_and_is_tried_again(shop):
    shop.rows = shop.rows[shop.rows[CATEGORY].isin(["Wall", "Garden"])]
    batch = night(shop, ZeroDivisionError())
    assert (list(batch.runs), batch.failures) == (["Wall"], {})
    assert members(night(shop))["Wall"].evidence and (shop.weighed, shop.planned) == (["Wall"], [])


def test_a_process_that_dies_over_the_evidence_costs_no_plan(shop):
    submit, pools = shop.submit, []

    def broken_at_first(task, parameters):
        if len(pools) == 1:
            raise BrokenProcessPool
        return submit(task, parameters)

    shop.submit, shop.opened, shop.fails = broken_at_first, pools, refuse
    batch = night(shop)
    assert "Wall" in shop.planned and "to save time" in members(batch)["Wall"].reason


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"planning__elasticity": 2.0}, set()),
        ({"approach": "paper"}, set()),
        ({"batch__matches": ["wall"]}, {*CATEGORIES, "Garden"}),
    ],
    ids=["elasticity", "paper", "matches"],
)
def test_a_stated_response_and_sales_that_another_plan_holds_are_not_shared(
    shop, tmp_path, changes, expected
):
    found = Survey(shop.settings(**LEARNT | changes), tmp_path / "cleaned").members()
    assert {each.name for each in found if each.evidence_key} == expected
