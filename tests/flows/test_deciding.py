"""A merchant decides on the first run's page, in a browser, and runs what the page gives."""

import os
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import shelfwise as sw
from shelfwise import advise
from shelfwise.jobs.state import JobState
from shelfwise.store import list_runs, open_run
from tests.flows.shop import COMMAND, PATIENCE, Served, User
from tests.pipeline.batch.shop import Shop

pytestmark = pytest.mark.server

SCREENS = {"desktop": {"width": 1280, "height": 720}, "phone": {"width": 390, "height": 667}}
CODE = 'it\'s $(x) <b>"a"</b></script> '


@pytest.fixture(scope="module")
def newcomer(tmp_path_factory):
    """Has made the first run, and is serving it."""
    user = User(tmp_path_factory.mktemp("new user"))
    user.served = Served.start(user, "--cron", "0 0 1 1 *")
    try:
        user.said = user.call("run").stdout
        user.run = open_run(user.folder / "shelfwise-runs")
        yield user
    finally:
        assert user.served.stop() == 0


@pytest.fixture
def run(newcomer):
    yield newcomer.run
    (newcomer.run.runs_folder / "adopted-sample.json").unlink(missing_ok=True)


@pytest.fixture
def served_to_page(newcomer):
    return newcomer.served


def shell(commands, folder, runs):
    """In a folder that has the folder of runs inside it."""
    (folder / "my runs").symlink_to(runs)
    environment = os.environ | {"PATH": f"{Path(COMMAND).parent}{os.pathsep}{os.environ['PATH']}"}
    options = {"cwd": folder, "env": environment, "text": True, "capture_output": True, "timeout": PATIENCE}
    done = subprocess.run(["sh", "-ec", commands], **options)
    assert (done.returncode, done.stderr) == (0, "")
    (export,) = folder.glob("export-*/changes.csv")
    return done.stdout, set(pd.read_csv(export, dtype=str)["product"])


def changes_of(run):
    return advise.recommendations_table(run).query("changed")


def column(page, name):
    return page.locator(f"#worklist tbody tr:visible > .{name}").all_inner_texts()


def test_the_first_run_shows_a_markdown_and_a_trial_and_asks_for_nothing(newcomer):
    changes, summary = changes_of(newcomer.run), newcomer.run.summary
    assert summary["generated"] and summary["trial"] and summary["stock_covered"] == 1
    assert (changes["price"] < 0.85 * changes["today_price"]).any() and changes["style"].nunique() < len(
        changes
    )
    assert "Gain in margin" in newcomer.said and "give the missing" not in newcomer.said


@pytest.mark.parametrize("screen", SCREENS)
def test_two_rejected_changes_are_all_that_the_export_lacks(newcomer, run, page, screen, tmp_path):
    page.set_viewport_size(size := SCREENS[screen])
    page.goto(f"{newcomer.served.url}/reports/latest/report.html")
    changes, rows = changes_of(run), page.locator("#worklist tbody tr")
    best = changes[changes["style"] == changes["style"].iloc[0]]
    assert best["style"].iloc[0] in rows.first.inner_text()
    for name, text in (("price", f"{best['price'].iloc[0]:.2f}"), ("gain", f"{best['gain'].sum():+,.0f}")):
        cell = rows.first.locator(f"td.{name}")
        box = cell.bounding_box()
        assert text in cell.inner_text()
        assert box["y"] + box["height"] <= size["height"] and box["x"] + box["width"] <= size["width"]
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.locator("#worklist svg").count() == changes["style"].nunique()

    rejected = [changes["style"].iloc[0], changes.query("group == 'trial'")["style"].iloc[-1]]
    for style in rejected:
        page.get_by_label(f"Reject {style}").check()
    said, exported = shell(page.inner_text(".next pre"), tmp_path, run.runs_folder)
    assert exported == set(changes.loc[~changes["style"].isin(rejected), "product"])
    assert "The rest is worth" in said and page.outside == []


def test_a_what_if_keeps_the_generated_stock(newcomer, run):
    served = newcomer.served
    form = f"deployments/{served.deployment('shelfwise-what-if')['id']}/create_flow_run"
    started = served.api("POST", form, {"parameters": {"changes": {"demand": 70, "discount": 0}}})
    assert served.final_state(started["id"])["type"] == "COMPLETED"
    (tried,) = list_runs(run.runs_folder, "sample-what-if")
    stock, same = (each.table("problem", "planned_products")["stock"] for each in (run, tried))
    assert same.equals(stock) and tried.summary["gain"]["today"] < 0.9 * run.summary["gain"]["today"]


def test_the_worklist_can_be_sorted_and_searched(run, page):
    page.goto((run.folder / "report.html").as_uri())
    assert len(column(page, "style")) == 20
    page.get_by_role("button", name="Show more").click()
    stock = advise.recommendations_table(run).groupby("style")["stock"].sum()
    for expected in (sorted(stock), sorted(stock, reverse=True)):
        page.get_by_role("button", name="Stock").click()
        assert [int(each.replace(",", "")) for each in column(page, "stock")] == expected
    page.get_by_label("Search the styles").fill("PARKA heron")
    assert [name.split(" (")[0] for name in column(page, "style")] == ["Heron parka"]
    page.get_by_label("Search the styles").fill("101-xl")
    assert [name.split(" (")[0] for name in column(page, "style")] == ["Heron tee"]


def test_it_can_be_read_without_scripts(run, page):
    plain = page.context.browser.new_page(java_script_enabled=False)
    plain.goto((run.folder / "report.html").as_uri())
    assert len(column(plain, "style")) == 28 and plain.locator("#worklist svg").first.is_visible()
    assert not plain.locator("#tools").is_visible() and "shelfwise adopt" in plain.inner_text(".next")
    plain.get_by_text("For researchers").click()
    assert plain.get_by_text("The policies compared").is_visible()


def test_the_form_in_the_prefect_ui_takes_the_codes_that_the_page_lists(newcomer, run, page):
    served, changes = newcomer.served, changes_of(run)
    page.goto(f"{served.url}/reports/latest/report.html")
    for style in (rejected := changes["style"].unique()[1:3]):
        page.get_by_label(f"Reject {style}").check()
    page.get_by_text("Codes for the Prefect UI").click()
    codes = page.inner_text("#listed pre")
    served.sign_in(page)
    page.goto(f"{served.url}/v2/deployments/deployment/{served.deployment('shelfwise-adopt')['id']}/run")
    page.get_by_label("Reject").fill(codes)
    with page.expect_response("**/create_flow_run") as answer:
        page.get_by_role("button", name="Submit").click()
    assert "The rest is worth" in served.final_state(answer.value.json()["id"])["message"]
    in_force = JobState.now(run.runs_folder, "sample").in_force
    assert set(in_force.rejected) == set(changes.loc[changes["style"].isin(rejected), "product"])


@pytest.mark.parametrize("way", ["command", "file"])
def test_the_front_page_rejects_across_plans_whatever_the_codes_hold(awkward_batch, page, way, tmp_path):
    page.set_viewport_size(SCREENS["phone"])
    page.goto((awkward_batch.stored.folder / "report.html").as_uri())
    first = page.locator("#worklist td.gain").first.bounding_box()
    assert first["y"] + first["height"] <= SCREENS["phone"]["height"]
    changes = pd.read_csv(awkward_batch.stored.folder / "changes.csv", dtype=str)
    rejected = changes.drop_duplicates("plan")["product"][:2].tolist()
    for code in rejected:
        page.get_by_label(f"Reject {code[1:]}").check()
    commands = page.inner_text(".next pre")
    if way == "file":
        with page.expect_download() as download:
            page.get_by_role("button", name="Download rejected.csv").click()
        shutil.copy(download.value.path(), tmp_path / "rejected.csv")
        adopt, export = commands.splitlines()
        commands = f"{adopt.partition(' --except')[0]} --except rejected.csv\n{export}"
    _, exported = shell(commands, tmp_path, awkward_batch.stored.runs_folder)
    assert len(rejected) == 2 and exported == set(changes["product"]) - set(rejected) != set()
    sw.adopt(awkward_batch.stored.folder, undo=True)


@pytest.fixture(scope="module")
def awkward_batch(user, tmp_path_factory):
    rows = pd.read_csv(user.folder / "shop.csv", dtype=str)
    return Shop(
        tmp_path_factory.mktemp("batch"), rows.assign(PRODUCT_ID="-" + CODE + rows["PRODUCT_ID"])
    ).plan()
