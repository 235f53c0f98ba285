"""What a batch plans, what it leaves as it is, and the commands that take a whole batch."""

import csv
import datetime
import html
import re
import shlex
from concurrent.futures.process import BrokenProcessPool

import pandas as pd
import pytest

import shelfwise as sw
from shelfwise import ingest
from shelfwise.jobs.paths import open_runs
from shelfwise.jobs.state import JobState
from shelfwise.jobs.status import job_statuses
from shelfwise.pipeline.batch.closing import TABLES as BATCH_TABLES
from shelfwise.pipeline.batch.survey import Survey
from shelfwise.pipeline.order import STAGES
from shelfwise.store import list_runs, open_run, read_tables
from shelfwise.store.batches import list_batches, open_batch
from shelfwise.store.seals import seal
from shelfwise_flows.cli import main
from tests.flows.shop import CATEGORIES, TOO_SMALL, assert_same_results
from tests.pipeline.batch.shop import CATEGORY, Shop


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as stopped:
        main(list(map(str, arguments)))
    said = capsys.readouterr()
    return stopped.value.code, said.out + said.err


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def test_each_category_is_planned_from_its_own_rows_largest_first(first_night):
    batch, rows = first_night.batch, first_night.rows
    sold = rows.loc[rows["TRANSACTION_TYPE"] == "1", CATEGORY].value_counts()
    assert first_night.planned == list(sold.index)
    assert (set(batch.runs), list(batch.skipped), batch.failures) == (set(CATEGORIES), [TOO_SMALL], {})
    for name, run in batch.runs.items():
        alone = ingest.read_transactions(rows[rows[CATEGORY] == name])
        for table in ("sales", "returns", "products"):
            pd.testing.assert_frame_equal(run.table("ingest", table), getattr(alone, table))
        others = ~rows["PRODUCT_ID"].isin(alone.products["product"])
        assert run.summary["ingest"]["dropped"]["other_product"] == others.sum()
    assert not list(first_night.runs.glob("**/.unfinished/*/"))
    stored = {name: set(table) for name, table in read_tables(batch.stored.folder).items()}
    assert stored == {name: set(columns) for name, (_, columns) in BATCH_TABLES.items()}


def test_a_stray_row_is_on_the_front_page(shop):
    row = shop.rows[(shop.rows["TRANSACTION_TYPE"] == "1") & (shop.rows[CATEGORY] == "Wall")].tail(1)
    shop.rows = pd.concat([shop.rows, row.assign(TRANSACTION_DATE="11FEB2052:00:00:00")])
    page = (shop.plan().stored.folder / "report.html").read_text("utf-8")
    assert "Wall: Set aside 1 row far from all the others" in page


def test_no_page_holds_a_path_and_its_commands_work(shop, capsys, monkeypatch):
    def fails(name):
        if name == "Wall":
            raise OSError(f"Cannot open {shop.path}")

    shop.fails = fails
    stock = shop.path.with_name("stock.csv")
    stock.write_text("product,stock\n700003,500\n")
    batch = shop.plan(planning__stock_table=stock)
    front, own = ((each.folder / "report.html").read_text() for each in (batch.stored, batch.runs["Desk"]))
    assert "Cannot open shop.csv" in front and "from none to stock.csv" in own
    for page, folder in ((front, shop.runs), (own, shop.runs.parent)):
        assert str(shop.runs.parent) not in page
        monkeypatch.chdir(folder)
        lines = re.findall(r"<code[^>]*>shelfwise (.*?)</code>", page)
        assert {command(capsys, *shlex.split(html.unescape(line)))[0] for line in lines} == {0}


def test_the_front_page_adds_up_the_plans_and_lists_every_change(first_night):
    batch = first_night.batch
    gains = {name: run.summary["gain"]["amount"] for name, run in batch.runs.items()}
    assert batch.stored.summary["gain"]["revenue"]["amount"] == pytest.approx(sum(gains.values()))
    plans = read_tables(batch.stored.folder)["plans"]
    assert list(plans["plan"]) == [*sorted(gains, key=gains.get, reverse=True), TOO_SMALL]
    changed = {
        (name, product, design)
        for name, run in batch.runs.items()
        for product, design in run.summary["designs"].items()
        if design != "full price"
    }
    listed = [row for row in rows_of(batch.stored.folder / "changes.csv") if row["design"] != "full price"]
    assert {(row["plan"], row["product"], row["design"]) for row in listed} == changed != set()
    assert "Küche \\& Bad" in first_night.artifacts["shop-plans"]
    assert "The stock of 3 of these plans is assumed" in first_night.artifacts["shop-plans"]
    assert len(first_night.artifacts) == 1 + len(batch.runs)


def test_an_unchanged_export_is_neither_read_nor_planned(shop, first_night, monkeypatch):
    monkeypatch.setattr(ingest, "read_shop", None)
    batch = shop.plan(batch__workers=3, nightly__cron="0 3 * * *")
    assert shop.planned == []
    assert [run.name for run in batch.runs.values()] == [run.name for run in first_night.batch.runs.values()]
    assert batch.skipped == first_night.batch.skipped
    for name in ("gain", "products_covered", "stock_covered"):
        assert batch.stored.summary[name] == first_night.batch.stored.summary[name]
    assert open_batch(shop.runs / "batches") == batch.stored


def test_only_what_changed_or_is_damaged_is_planned_again(shop):
    shop.rows = shop.rows.drop(shop.rows.index[shop.rows[CATEGORY] == "Wall"][40])
    (shop.runs / "latest-shop-desk" / "policy" / "policy.parquet").write_bytes(b"damaged")
    batch = shop.plan()
    assert set(shop.planned) == {"Wall", "Desk"}
    assert all(run.is_whole() for run in batch.runs.values())


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"planning__days": 15},
        {"planning__resalable_share": 0.9},
        {"nightly__stale_after_days": 0},
    ],
    ids=str,
)
def test_other_settings_leave_no_plan_as_it_was(shop, change, tmp_path):
    members = Survey(shop.settings(**change), tmp_path / "cleaned").members()
    assert [each.outcome for each in members] == [""] * 4


def test_a_new_stock_table_leaves_no_plan_as_it_was(shop, tmp_path):
    keys = []
    for stock in (5, 5, 6):
        (tmp_path / "stock.csv").write_text(f"product,stock\n700003,{stock}\n")
        survey = Survey(
            shop.settings(planning__stock_table=tmp_path / "stock.csv"), tmp_path / f"cleaned-{len(keys)}"
        )
        keys.append({each.key for each in survey.members()})
    assert keys[0] == keys[1] and not keys[1] & keys[2]


def test_a_category_that_has_left_the_export_is_named_on_the_front_page(shop):
    shop.rows[CATEGORY] = shop.rows[CATEGORY].replace("Wall", "")
    shop.plan()
    assert "no longer has Wall" in shop.artifacts["shop-plans"]


def test_a_process_that_keeps_dying_fails_its_own_plan_alone(shop, first_night):
    deadly, broken = first_night.planned[1], []

    def fails(name):
        # Whatever follows it in the same pool is interrupted too, and the first try of each is in that pool.
        if name == deadly or (broken and shop.planned.count(name) == 1):
            broken.append(name)
            raise BrokenProcessPool

    shop.fails = fails
    batch = shop.plan(simulation__paths=21, batch__workers=1)
    assert (list(batch.failures), len(batch.runs), list(batch.skipped)) == ([deadly], 2, [TOO_SMALL])
    assert "lack of memory" in (batch.stored.folder / "report.html").read_text(encoding="utf-8")


def test_a_held_plan_is_listed_and_left_out_of_all_that_acts(shop, capsys, tmp_path):
    is_wall = shop.rows[CATEGORY] == "Wall"
    shop.rows = pd.concat([shop.rows, shop.rows[is_wall]])
    batch = shop.plan()
    assert list(batch.held) == ["Wall"]
    others = [run.summary["gain"]["today"] for name, run in batch.runs.items() if name != "Wall"]
    assert batch.stored.summary["gain"]["revenue"]["today"] == pytest.approx(sum(others))
    assert "Wall" not in {row["plan"] for row in rows_of(batch.stored.folder / "changes.csv")}
    assert list(shop.plan().held) == ["Wall"] and shop.planned == []

    status, said = command(capsys, "status", "--out", shop.runs)
    assert (status, "shop-wall: NEEDS ATTENTION" in said, "shop-desk" in said) == (1, True, False)
    status, said = command(capsys, "export", shop.runs / "batches", "--out", tmp_path / "export")
    assert (status, "explains: Garden and Wall" in said) == (0, True)
    exported = {row["product"] for row in rows_of(tmp_path / "export" / "changes.csv")}
    assert exported == {row["product"] for row in rows_of(batch.stored.folder / "changes.csv")} != set()
    assert "Adopted 2 plans" in sw.adopt(batch.stored.folder)
    assert JobState.now(shop.runs, "shop-wall").adoptions == ()


def test_a_batch_is_adopted_followed_and_given_up_whole(shop, capsys):
    (first,) = list_batches(shop.runs)
    assert "Adopted 3 plans" in command(capsys, "adopt", shop.runs / "batches" / "latest-shop")[1]
    assert "Adopted 0 plans" in sw.adopt(first.folder)
    batch = shop.plan()
    assert {run.summary["season"]["state"] for run in batch.runs.values()} == {"running"}
    assert (batch.stored.summary["changes"], batch.stored.summary["gain"]["revenue"]["amount"]) == (0, 0)
    assert "of which adopted: 3" in command(capsys, "status", "--out", shop.runs)[1]
    with pytest.raises(sw.InputError, match="nothing to undo"):
        sw.adopt(batch.stored.folder, undo=True)
    assert "3 plans" in sw.adopt(first.folder, undo=True)
    assert not list(shop.runs.glob("adopted-*"))


def test_a_run_that_a_batch_confirms_is_as_fresh_as_the_batch(shop):
    began = datetime.datetime.now(datetime.UTC)
    finished = datetime.datetime.fromisoformat(shop.plan().stored.record.finished)
    limit = 1 + (finished - began).total_seconds() / 3600
    assert not any(
        each.attention for each in job_statuses(shop.runs, finished + datetime.timedelta(hours=1), limit)
    )
    assert all(
        each.attention for each in job_statuses(shop.runs, finished + datetime.timedelta(hours=2), limit)
    )


def test_plans_that_change_one_product_count_once(shop):
    name = shop.rows.loc[shop.rows["PRODUCT_ID"] == "700001", "PRODUCT_DESCRIPTION"].iloc[0]
    batch = shop.plan(
        batch__matches=[name, "wall"], planning__fix={"700001": "10% off"}, batch__each_category=False
    )
    plans = read_tables(batch.stored.folder)["plans"]
    assert list(plans["advice"]) == ["change", "clashes"] and "700001" in plans.at[1, "reason"]
    assert batch.stored.summary["gain"]["revenue"]["amount"] == plans.at[0, "amount"]
    assert [row["product"] for row in rows_of(batch.stored.folder / "changes.csv")].count("700001") == 1


def test_prune_keeps_the_newest_front_pages_and_a_deleted_run_is_not_acted_on(shop, capsys):
    (first,) = list_batches(shop.runs)
    second = shop.plan(simulation__paths=21).stored
    kept = first.folder.rename(first.folder.with_name("kept"))
    third = shop.plan(simulation__paths=21).stored
    assert str(second.folder) in command(capsys, "prune", "--keep", 1, "--out", shop.runs)[1]
    assert (list_batches(shop.runs), len(list_runs(shop.runs))) == ([third], 3)
    with pytest.raises(sw.InputError, match="has been deleted"):
        sw.adopt(kept)


@pytest.mark.parametrize(("text", "message"), [("{", "damaged"), ('{"format": 2}', "later release")])
def test_a_list_of_plans_that_cannot_be_read_is_refused_and_then_replaced(shop, text, message):
    (shop.runs / "batches" / "latest" / "batch.json").write_text(text)
    with pytest.raises(sw.InputError, match=message):
        sw.adopt(shop.runs / "batches")
    assert shop.plan().stored == open_batch(shop.runs / "batches" / "latest-shop")
    assert shop.planned == [TOO_SMALL]


def test_new_products_are_planned_in_their_category_and_the_whole_shop_is_covered_or_not(shop, tmp_path):
    shop.rows = shop.rows[shop.rows[CATEGORY].isin(["Wall", TOO_SMALL])]
    sold = sorted(set(shop.rows["PRODUCT_ID"]) - {"1"})
    rows = [(code, 10, 20, "Wall", "", "") for code in sold] + [("1", 5, 20, TOO_SMALL, "", "")]
    rows += [(f"N-{size}", 5, 20, "Wall", "Novel", size) for size in "SM"] + [("X", 15, 20, "Attic", "", "")]
    stock = pd.DataFrame(rows, columns=["product", "stock", "price", "category", "style", "size"])
    stock.to_csv(tmp_path / "stock.csv", index=False)
    given = {"planning__stock_table": tmp_path / "stock.csv", "planning__fix": {"N-S": "10% off"}}
    batch = shop.plan(job="new", planning__price_sensitivity=None, planning__discounts=[0, 0.1], **given)
    assert all(each.evidence for each in batch.stored.record.members)

    listed = {
        row["product"]: list(row.items())[-3:-1] for row in rows_of(batch.stored.folder / "changes.csv")
    }
    assert [listed[f"N-{size}"] for size in "SM"] == [[("style", "Novel"), ("size", size)] for size in "SM"]
    summary, plans = batch.stored.summary, read_tables(batch.stored.folder)["plans"]
    assert (len(sold), summary["products_covered"], summary["stock_covered"]) == pytest.approx(
        (4, 6 / 8, 50 / 70)
    )
    assert list(plans.loc[0, ["products_covered", "stock_covered"]]) == [1, 1]
    assert "75% of the products and 71% of the stock" in shop.artifacts["new-plans"]
    assert "Stock covered" in shop.artifacts["new-plans"]


def test_fuel_and_weighed_goods_are_planned_and_fuel_keeps_its_price(shop):
    rows = shop.rows[shop.rows[CATEGORY].isin(["Wall", "Desk"])].astype(
        {"QUANTITY": float, "UNIT_PRICE": float}
    )
    is_fuel = rows[CATEGORY] == "Wall"
    rows.loc[is_fuel, ["QUANTITY", "UNIT_PRICE"]] *= [10_000, 1e-4]
    rows.loc[~is_fuel, "QUANTITY"] *= 0.37
    shop.rows = rows.assign(EXTENDED_PRICE=(rows["QUANTITY"] * rows["UNIT_PRICE"].abs()).round(4))
    batch = shop.plan(job="odd", planning__price_sensitivity=600)
    assert set(batch.runs) == {"Wall", "Desk"}
    assert not any("off" in design for design in batch.runs["Wall"].summary["designs"].values())
    assert "sold by weight or volume" in (batch.runs["Wall"].folder / "report.html").read_text("utf-8")


def test_a_plan_cut_short_in_each_stage_in_turn_ends_like_an_undisturbed_one(
    first_night, tmp_path, monkeypatch
):
    shop, written = Shop(tmp_path, first_night.rows), []
    only = {"batch__each_category": False, "batch__categories": ["Desk"]}

    def seal_on_the_second_try(folder, key):
        written.append(folder.name)
        if written.count(folder.name) == 1:
            next(folder.glob("*.parquet")).write_bytes(b"half a table")
            raise KeyboardInterrupt
        return seal(folder, key)

    monkeypatch.setattr("shelfwise_tasks.stage.seal", seal_on_the_second_try)
    for _ in STAGES:
        with pytest.raises(KeyboardInterrupt):
            shop.plan(**only)
        assert list_runs(shop.runs) == list_batches(shop.runs) == []
    assert_same_results(shop.plan(**only).runs["Desk"], first_night.batch.runs["Desk"])
    assert written == [stage for stage in STAGES for _ in range(2)]
    assert not list(shop.runs.glob("**/.unfinished/*/"))


@pytest.mark.parametrize("name", ["", "latest"])
def test_after_a_batch_the_folder_and_its_latest_stand_for_all_of_it(shop, capsys, tmp_path, name):
    (batch,) = list_batches(shop.runs)
    assert command(capsys, "export", shop.runs / name, "--out", tmp_path / "export")[0] == 0
    exported = {row["product"] for row in rows_of(tmp_path / "export" / "changes.csv")}
    listed = rows_of(batch.folder / "changes.csv")
    assert exported == {row["product"] for row in listed} and len({row["plan"] for row in listed}) > 1
    assert "Adopted 3 plans" in sw.adopt(shop.runs / name)
    assert "of 3 plans" in sw.adopt(shop.runs / name, undo=True)
    status, said = command(capsys, "offer", shop.runs / name, "--period", 0)
    assert status == 2 and str(shop.runs / "latest-shop-") in said
    with pytest.raises(sw.InputError, match="batch of 3 plans"):
        sw.load_policy(shop.runs / name)
    assert sw.load_policy(shop.runs / "latest-shop-desk").offer(0).products


def test_the_folder_stands_for_whatever_ran_last(shop, tmp_path):
    lone = sw.plan(shop.rows[shop.rows[CATEGORY] == "Desk"], settings={"planning.days": 7}).save(shop.runs)
    assert open_runs([shop.runs])[0] == [open_run(lone)]
    shop.plan()
    assert shop.planned == [] and len(open_runs([shop.runs])[0]) == 3


def test_a_plan_of_an_unfinished_batch_does_not_pass_for_all(shop, monkeypatch):
    monkeypatch.setattr("shelfwise_flows.batch.close_batch", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        shop.plan(batch__each_category=False, batch__categories=["Desk"], planning__days=7)
    for act in (sw.adopt, sw.load_policy):
        with pytest.raises(sw.InputError, match="batch that has not finished"):
            act(shop.runs)
