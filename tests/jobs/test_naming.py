"""Runs of different stores are different jobs, also in a folder where an earlier release made them one."""

from dataclasses import replace

import pandas as pd
import pytest

import shelfwise as sw
from shelfwise.jobs.lifecycle import finish, new_run
from shelfwise.jobs.naming import is_misplaced
from shelfwise.jobs.state import following
from shelfwise.pipeline import setup
from shelfwise.pipeline.settings.reading import read_settings
from shelfwise.store import open_run, write_tables
from shelfwise.store.adoptions import Adoption, record_adoptions
from shelfwise.store.batches import BatchRecord, Member, finish_batch, new_batch
from shelfwise.store.manifest import now, scope_of
from shelfwise.store.nights import NightLog
from shelfwise.store.seals import seal
from tests.advise.tracking.shop import Shop


@pytest.fixture
def settings(tmp_path):
    return lambda **ingest: read_settings(None, {"job": "shop", "out": tmp_path, "ingest": ingest})


@pytest.fixture
def job(settings):
    return lambda **ingest: setup.job_of(settings(**ingest))


@pytest.fixture
def store(settings, tmp_path):
    def run(released=False, adopted=False, **ingest):
        given = settings(**ingest)
        manifest = setup.new_manifest("run", given, [], setup.product_filters(given), [])
        manifest = replace(manifest, named="") if released else setup.placed(manifest, tmp_path)
        with new_run(tmp_path, following(tmp_path, manifest)) as new:
            day = pd.DataFrame({"day": [pd.Timestamp(2024, 1, 1)]})
            write_tables(new.folder / "ingest", {"trading_days": day, "returns": day})
            seal(new.folder / "ingest", "key")
            whole = finish(new)
        if adopted:
            adoption = Adoption(whole.name, whole.name, "2024-01-02", "2024-03-01", "2024-01-02", now())
            record_adoptions(tmp_path, manifest.job, [adoption])
        return whole

    return run


def test_the_stores_are_part_of_the_job_in_any_order_and_case(job, store):
    assert [job(), job(stores=["North"])] == ["shop", "shop-at-north"]
    assert job(stores=["North", 2]) == job(stores=["2", "NORTH"])
    assert job(stores=["North"]) != job(categories=["North"])
    store(stores=["A", "B"])
    assert job(stores=["A and B"]) != job(stores=["B", "A"])
    assert job(start="2024-01-01", exclude_products=["POST"]) == "shop"


def test_a_text_and_a_category_of_one_name_are_two_jobs(job, store):
    store(match="clock", adopted=True)
    other = store(categories=["Clock"])
    assert job(match="Clock") == "shop-clock" != other.manifest.job == job(categories=["clock"])
    assert not other.manifest.adopted


def test_the_given_name_leads_to_a_job_of_some_stores_while_no_other_has_it(store, tmp_path):
    store(stores=["North"])
    north, _ = store(stores=["North"]), store(stores=["South"])
    assert open_run(tmp_path / "latest-shop") == north
    whole, _ = store(), store(stores=["North"])
    assert open_run(tmp_path / "latest-shop") == whole and whole.manifest.previous is None


def test_a_released_job_stays_with_the_stores_that_adopted_its_season(job, store):
    north = store(released=True, adopted=True, stores=["North"])
    south = store(released=True, stores=["South"])
    assert is_misplaced(south) and not is_misplaced(north)
    assert not store(stores=["South"]).manifest.adopted and not store().manifest.adopted
    tonight = store(stores=["north"]).manifest
    assert (tonight.job, tonight.previous, len(tonight.adopted)) == ("shop", north.name, 1)
    assert len({job(), job(stores=["North"]), job(stores=["South"])}) == 3


def test_a_released_batch_keeps_its_job_and_those_of_its_plans(job, store, tmp_path):
    run = store(released=True, stores=["North"], categories=["Desk"])
    member = Member("Desk", {"categories": ["Desk"]}, "shop-desk", run=run.name)
    with new_batch(tmp_path, "shop", now()) as folder:
        BatchRecord("shop", "", now(), now(), "", "", (member,)).write(folder)
        finish_batch(folder)
    for filters, name in (({}, "shop"), ({"categories": ["Desk"]}, "shop-desk")):
        assert job(stores=["North"], **filters) == name != job(**filters)
        assert job(stores=["South"], **filters) == f"{name}-at-south"


def test_a_released_schedule_without_a_run_goes_to_the_first_to_serve_it(job, settings, tmp_path):
    with NightLog(tmp_path, "shop").editing():
        pass
    with NightLog(tmp_path, job(stores=["North"])).editing() as record:
        record.scope = scope_of(settings(stores=["North"]).model_dump())
    assert [job(stores=["North"]), job(stores=["South"])] == ["shop", "shop-at-south"]


def test_a_plan_of_other_stores_does_not_take_up_an_adopted_season(store, tmp_path):
    north = store(released=True, adopted=True, stores=["North"])
    given = {"job": "shop", "ingest.stores": ["South"], "planning.days": 7, "simulation.paths": 2}
    south = sw.plan(Shop().sales.assign(store="South"), settings=given, runs=tmp_path).save(tmp_path)
    assert "is the plan in force of shop-at-south" in sw.adopt(south)
    assert open_run(tmp_path / "latest-shop") == north
