"""The Prefect UI and the report, in a browser."""

import csv
import shutil
from dataclasses import replace

import pandas as pd
import pytest

import shelfwise as sw
from shelfwise.advise import recommendations_table
from shelfwise.pipeline.batch.closing import TABLES, close_batch
from shelfwise.store import list_runs, open_run, write_json, write_tables, write_text
from shelfwise.store.batches import BatchRecord, Member, new_batch
from shelfwise.store.files import point
from shelfwise_flows.batch import batch_artifact
from shelfwise_tasks.links import OWN_SERVER
from tests.flows.shop import AWKWARD_NAME, DESK, computed

pytestmark = pytest.mark.server


def test_the_ui_shows_charts_and_product_names_as_text(served, first_run, page):
    artifacts = {
        entry["key"]: entry["id"] for entry in served.of_flow_run("artifacts", first_run.manifest.flow_run)
    }
    served.sign_in(page)
    page.goto(f"{served.url}/v2/artifacts/artifact/{artifacts[f'{first_run.manifest.job}-hazard']}")
    chart = page.locator("img[src^='data:image/png']").first
    chart.wait_for()
    assert chart.evaluate("image => image.decode().then(() => image.naturalWidth)") > 100
    page.goto(f"{served.url}/v2/artifacts/artifact/{artifacts[f'{first_run.manifest.job}-report']}")
    page.get_by_text(AWKWARD_NAME).first.wait_for()
    assert page.outside == []


def test_the_report_opens_alone_with_product_names_as_text(first_run, page, tmp_path):
    shutil.copy(first_run.folder / "report.html", tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    assert AWKWARD_NAME in page.inner_text("#worklist")
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert widths and min(widths) > 100
    assert page.outside == []


def test_a_what_if_from_the_form_leaves_the_plan_alone_and_its_report_opens(served, first_run, page):
    deployment = served.deployment("shelfwise-what-if")
    served.sign_in(page)
    page.goto(f"{served.url}/v2/deployments/deployment/{deployment['id']}/run")
    page.get_by_label("Season in days").fill("21")
    page.get_by_label("Demand in % of the forecast").fill("150")
    with page.expect_response("**/create_flow_run") as answer:
        page.get_by_role("button", name="Submit").click()
    started = answer.value.json()
    page.goto("about:blank")
    assert served.final_state(started["id"])["type"] == "COMPLETED"
    (tried,) = list_runs(first_run.runs_folder, f"{first_run.manifest.job}-what-if")
    assert open_run(first_run.runs_folder) == first_run == tried.previous()
    assert not list(first_run.runs_folder.glob("latest*what-if"))
    assert not computed(tried) & {"ingest", "seasons", "hazard"}
    products = tried.table("problem", "planned_products")
    assert products["stock_orders"].sum() < products["expected_orders"].sum()

    (artifact,) = [
        each for each in served.of_flow_run("artifacts", started["id"]) if each["key"].endswith("report")
    ]
    page.goto(f"{served.url}/v2/artifacts/artifact/{artifact['id']}")
    assert page.get_by_role("row", name="planning.days").first.inner_text().split() == [
        "planning.days",
        "14",
        "21",
    ]
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the recommendations").click()
    assert download.value.path().read_bytes() == (tried.folder / "recommendations.csv").read_bytes()
    page.get_by_role("link", name="Open the full report").click()
    page.wait_for_url(f"**/{tried.name}/report.html")
    assert AWKWARD_NAME in page.inner_text("body")
    assert page.outside == []


def test_the_reports_script_runs_in_a_sandbox_that_cannot_reach_the_api(served, first_run, page):
    asked, api = [], f"{served.url}/api/health"
    page.on("response", lambda response: asked.append(response.url))
    page.goto(f"{served.url}/reports/{first_run.name}/report.html")
    page.get_by_label("Search the styles").fill("no such style")
    page.get_by_text("No style matches.").wait_for()
    assert page.evaluate("origin") == "null"
    tries = """api => Promise.all([
        fetch(api, {mode: "no-cors"}).then(() => "reached", () => "blocked"),
        new Promise(done => Object.assign(new WebSocket(api.replace("http", "ws")),
            {onopen: () => done("reached"), onerror: () => done("blocked")})),
        new Promise(done => { try { done(localStorage.length) } catch { done("blocked") } }),
    ])"""
    assert page.evaluate(tries, api) == ["blocked"] * 3

    # A page that has lost its own policy, and gained a script, is still held by the server's.
    edited = first_run.runs_folder / "00000000-edited"
    write_text(edited / "manifest.json", "{}")
    write_text(
        edited / "report.html", f"<p>Before<script>document.body.append('ran'); fetch('{api}')</script>"
    )
    page.goto(f"{served.url}/reports/{edited.name}/report.html")
    shutil.rmtree(edited)
    assert page.inner_text("body") == "Before"
    assert api not in asked and page.outside == []
    page.goto(f"{served.url}/api/health")
    assert page.evaluate("api => fetch(api).then(answer => answer.status)", api) == 200


def test_a_held_night_needs_attention_and_one_address_leads_to_the_rest(user, served, first_run, page):
    rows = pd.read_csv(user.folder / "shop.csv", dtype=str)
    command = ("run", user.folder / "night.csv", *DESK[1:], "--set", "job=night")
    for kept in (rows, rows[~rows["TRANSACTION_DATE"].str.contains("JUN")]):
        kept.to_csv(user.folder / "night.csv", index=False)
        assert user.call(*command).returncode == 0
    runs = first_run.runs_folder
    held, good = list_runs(runs, "night-desk")
    try:
        sw.adopt(good.folder)
        # The dashboard's own range ends with the last whole minute.
        span = "rangeType=range&start=2020-01-01T00:00:00Z&end=2100-01-01T00:00:00Z"
        served.sign_in(page)
        page.goto(f"{served.url}/v2/dashboard?{span}")
        name = served.api("GET", f"flow_runs/{held.manifest.flow_run}")["name"]
        # The dashboard opens on the runs that failed or crashed.
        page.get_by_role("button", name="shelfwise-run").first.press("Enter")
        page.get_by_role("link", name=name).first.wait_for()
        page.get_by_text("Held", exact=True).locator("visible=true").first.wait_for()
        newest = served.api("GET", "artifacts/night-desk-report/latest")
        assert newest["flow_run_id"] == good.manifest.flow_run

        overview = served.said.partition("Reports and status: ")[2].split()[0]
        for link, run in (("min old", good), ("2024 to", good), ("a held run", held)):
            page.goto(overview)
            row = page.get_by_role("row", name="night-desk")
            assert "needs attention" in row.inner_text()
            row.get_by_role("link", name=link).click()
            page.wait_for_url(f"**/{run.name}/report.html")
        assert page.inner_text("h1").startswith("Held")
        assert "The sales end on 31 May" in page.inner_text("h1 + .alarm")
        assert not page.locator("#worklist input").count() and "shelfwise adopt" not in page.inner_text(
            "main"
        )
    finally:
        for path in runs.glob("*night-desk*"):
            path.unlink() if path.is_symlink() or path.is_file() else shutil.rmtree(path)
        (runs / ".nights" / "night-desk.json").unlink(missing_ok=True)
        point(runs / "latest", first_run.name)


def made_up_plan(like, number):
    """As much of a run as a front page reads. The plan's gain is its number, and every third changes nothing."""
    folder, gain = like.runs_folder / f"20240701-020000-aisle-{number}-0000", number * (number % 3 > 0)
    held = "The sales end early." if number % 50 == 1 else None
    replace(like.manifest, job=f"aisle-{number}", held=held, stages={"problem": "", "decision": ""}).write(
        folder
    )
    figures = {
        "amount": gain,
        "amount_low": gain / 2,
        "amount_high": 2 * gain,
        "expected": gain / 1000,
        "today": 1000,
    }
    write_json(folder / "summary.json", like.summary)
    decided = {"gain": like.table("decision", "gain").assign(**figures)}
    decided["gain_draws"] = like.table("decision", "gain_draws").assign(amount=gain, today=1000)
    write_tables(folder / "decision", decided | {"terms": like.table("decision", "terms")})
    row = recommendations_table(like)[:1].assign(product=f"P{number}", changed=gain > 0, display="show")
    write_tables(folder, {"recommendations": row})
    write_tables(
        folder / "problem",
        {name: like.table("problem", name) for name in ("planned_season", "planned_products")},
    )
    write_text(folder / "report.html", f"The report of aisle {number}")
    return Member(
        f"Aisle {number} {AWKWARD_NAME}",
        {},
        f"aisle-{number}",
        revenue=1.0,
        outcome="planned",
        run=folder.name,
    )


@pytest.fixture
def whole_shop(first_run):
    """216 categories among the served runs: 4 are skipped, and 5 held."""
    members = [made_up_plan(first_run, number) for number in range(1, 213)]
    members += [
        Member(f"Niche {n}", {}, f"niche-{n}", outcome="skipped", reason="Too few sales.") for n in range(4)
    ]
    started, runs = first_run.manifest.started, first_run.runs_folder
    no_products = pd.DataFrame(columns=list(TABLES["shop_products"][1]))
    with new_batch(runs, "grocer", started) as folder:
        record = BatchRecord("grocer", "grocer.csv", started, started, "", "", tuple(members))
        yield close_batch(folder, record, no_products, [])
    for folder in (runs / "batches", *runs.glob("*-aisle-*")):
        shutil.rmtree(folder)


def test_the_front_page_of_216_categories_ranks_them_and_leads_to_each_report(
    served, whole_shop, page, monkeypatch
):
    monkeypatch.setenv(OWN_SERVER, "1")
    gains = [number for number in range(212, 0, -1) if number % 3 and number % 50 != 1]
    artifact = served.api("POST", "artifacts/", {"type": "markdown", "data": batch_artifact(whole_shop)})
    served.sign_in(page)
    page.goto(f"{served.url}/v2/artifacts/artifact/{artifact['id']}")
    page.get_by_role("link", name=f"Aisle 1 {AWKWARD_NAME}", exact=True).wait_for()
    assert page.locator("td a").count() == 212
    page.get_by_role("link", name="Open the front page").click()
    page.wait_for_url(f"**/batches/{whole_shop.folder.name}/report.html")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download all changes").click()
    with download.value.path().open(encoding="utf-8-sig", newline="") as stream:
        assert [row["product"] for row in csv.DictReader(stream)] == [f"P{number}" for number in gains]

    for address in (page.url, (whole_shop.folder.with_name("latest") / "report.html").as_uri()):
        page.goto(address)
        assert f"+{sum(gains):,}" in page.inner_text(".figures")
        ranked, left_out, kept = (
            table.locator("td:first-child").all_inner_texts() for table in page.locator("table").all()
        )
        assert ranked == [f"Aisle {number} {AWKWARD_NAME}" for number in gains]
        assert (len(left_out), len(ranked) + len(left_out) + len(kept)) == (9, 216)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        page.get_by_role("link", name="Aisle 200 ").click()
        page.get_by_text("The report of aisle 200").wait_for()
    assert page.outside == []
