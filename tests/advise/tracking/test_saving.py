"""A plan that is saved into a folder whose adopted season it does not know."""

import datetime
import shutil

import pytest

import shelfwise as sw
from shelfwise.jobs.state import JobState, following
from shelfwise.jobs.status import job_statuses
from shelfwise.report.export import export_runs
from shelfwise.store import open_run
from tests.advise.tracking.conftest import SETTINGS
from tests.advise.tracking.shop import HISTORY, SEASON, Shop

# Nothing here turns on what is advised.
QUICK = SETTINGS | {"design": {"effort": 0}}
QUICK["planning"] = SETTINGS["planning"] | {"discounts": [0], "trial_budget": 0}


@pytest.fixture(scope="module")
def plan():
    shop = Shop()
    stock = shop.stock_table
    shop.trade(SEASON)

    def after(days, runs=None):
        sales = shop.sales[shop.sales["date"] < shop.date(HISTORY + days)]
        return sw.plan(sales, stock=stock, settings=QUICK, runs=runs)

    return after


def assert_set_aside(result, runs):
    latest, prices = open_run(runs), sw.load_policy(runs).shelf_prices
    saved = open_run(result.save(runs))
    assert open_run(runs) == open_run(runs / "latest-shop") == latest
    assert list(sw.load_policy(runs).shelf_prices) == list(prices)
    assert "saved aside" in saved.summary["input_warnings"][0]
    assert following(runs, latest.manifest).previous == latest.name
    assert not job_statuses(runs, datetime.datetime.now(datetime.UTC))[0].attention
    for use in (lambda: sw.load_policy(saved.folder), lambda: export_runs([saved])):
        with pytest.raises(sw.InputError, match="saved aside"):
            use()
    return saved


def test_a_plan_made_without_the_season_stays_behind_it(plan, runs_on, caplog):
    runs = runs_on("opening")
    sw.adopt(runs)
    saved = assert_set_aside(plan(20), runs)
    assert "plan again with `runs=`" in caplog.text
    with pytest.raises(sw.InputError, match="made without the season"):
        sw.adopt(saved.folder)
    sw.adopt(runs, undo=True)
    sw.adopt(saved.folder)
    assert open_run(runs) == saved


def test_so_does_one_that_newer_sales_or_a_later_adoption_overtook(plan, runs_on, nights, tmp_path):
    result, runs = plan(4, nights["early"].copy), runs_on("waiting")
    assert_set_aside(result, runs)
    later = shutil.copytree(nights["early"].copy, tmp_path / "later", symlinks=True)
    sw.adopt(later, undo=True)
    sw.adopt(later / nights["opening"].run.name)
    assert_set_aside(result, later)
    assert result.save(tmp_path / "empty") == open_run(tmp_path / "empty").folder


def test_before_its_first_day_a_plan_can_still_be_replaced(plan, runs_on):
    runs = runs_on("opening")
    opening, result = open_run(runs), plan(0, runs)
    prices = list(sw.load_policy(runs).shelf_prices)
    result.save(runs)
    sw.adopt(opening.folder)
    assert list(sw.load_policy(runs).shelf_prices) == prices != list(result.policy.shelf_prices)
    saved = assert_set_aside(result, runs)
    sw.adopt(saved.folder)
    assert open_run(runs) == saved and JobState.now(runs, "shop").in_force.run == saved.name
    assert list(sw.load_policy(runs).shelf_prices) == list(result.policy.shelf_prices)


def test_after_the_season_it_is_the_latest_and_the_review_still_has_the_last_night(plan, runs_on):
    runs = runs_on("revised")
    last = open_run(runs)
    assert plan(SEASON).save(runs) == open_run(runs).folder
    assert following(runs, last.manifest).previous == last.name
    assert "from 17 Jun 2024" in sw.adopt(runs)
