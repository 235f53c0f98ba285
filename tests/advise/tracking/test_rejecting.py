"""A generated shop with sizes and too much stock rejects some of its markdowns. Its own books are the truth."""

import csv
import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest

import shelfwise as sw
from docs.build_reference import AS_ADOPTED
from shelfwise.advise import Decision, Gain
from shelfwise.jobs.state import JobState
from shelfwise.report.export import export_runs
from shelfwise.store import open_run

FIRST_DAY, HISTORY, SEASON, ELASTICITY, COST, LEFT = pd.Timestamp("2024-01-01"), 70, 42, 3.0, 0.4, 0.1
STYLES = {"Coat": 80.0, "Cap, red": 20.0, "=Belt": 30.0, "Sock": 10.0}
CODES = pd.Index([f"{style}/{size}" for style in STYLES for size in "SM"], name="product")
PRICE, RATE = np.repeat(list(STYLES.values()), 2), 4.0
STOCK = np.repeat([700, 700, 700, 150], 2)
PLANNING = {"days": SEASON, "discounts": [0, 0.2], "bundle": False, "price_ending": "none"}
PLANNING |= {"elasticity": ELASTICITY, "no_purchase_share": 0.99, "salvage_share": LEFT / COST}


def sales(days, cut=(), busier=()):
    """A steady shop: so many orders of each size a day."""
    rows = []
    for day in range(days):
        for code, price in zip(CODES, PRICE, strict=True):
            style, size = code.split("/")
            ratio = 0.8 if day >= HISTORY and style in cut else 1.0
            rate = RATE * ratio**-ELASTICITY * (4 if day >= HISTORY and style in busier else 1)
            count = int(rate * (day + 1)) - int(rate * day)
            rows += [(FIRST_DAY + pd.Timedelta(days=day), code, style, size, price * ratio)] * count
    table = pd.DataFrame(rows, columns=["date", "product", "style", "size", "price"])
    return table.assign(order=table.index, quantity=1)


def night(runs, table, stock=STOCK, **planning):
    counts = pd.DataFrame({"stock": stock, "price": PRICE, "unit cost": COST * PRICE}, CODES).reset_index()
    settings = {"job": "shop", "planning": PLANNING | planning, "simulation": {"paths": 2}}
    return open_run(sw.plan(table, stock=counts, settings=settings, runs=runs).save(runs))


@pytest.fixture(scope="module")
def opening(tmp_path_factory):
    return night(tmp_path_factory.mktemp("runs"), sales(HISTORY))


@pytest.fixture
def run(opening, tmp_path):
    return open_run(shutil.copytree(opening.runs_folder, tmp_path / "runs", symlinks=True))


def sizes(*styles):
    return {f"{style}/{size}" for style in styles for size in "SM"}


def exported(run):
    text = export_runs([run]).files.get("changes.csv", "").lstrip("\ufeff")
    return {row["product"].removeprefix("'") for row in csv.DictReader(io.StringIO(text))}


def on_sale(run, day=HISTORY):
    shown = sw.load_policy(run.runs_folder).offer(date=(FIRST_DAY + pd.Timedelta(days=day)).date())
    return {each.product for each in shown if each.price < PRICE[CODES.get_loc(each.product)]}


def adopted(run, name):
    return Decision.adopted(run, JobState.now(run.runs_folder, "shop").in_force).table(name)


def test_one_size_rejects_its_style_in_the_export_and_the_offer(run):
    assert exported(run) == on_sale(run) == sizes("Coat", "Cap, red", "=Belt")
    sw.adopt(run.folder, reject="Coat/M")
    assert exported(run) == on_sale(run) == sizes("Cap, red", "=Belt")
    assert set(adopted(run, "rejections")) == set(AS_ADOPTED["rejections"][1])
    sw.adopt(run.folder, undo=True)
    assert exported(run) == on_sale(run) == sizes("Coat", "Cap, red", "=Belt")


def test_the_rest_is_worth_what_its_cuts_earn_in_closed_form(run):
    words = sw.adopt(run.folder, reject=["Coat"])
    a_day = RATE * (0.8**-ELASTICITY * (0.8 - LEFT) - (1 - LEFT))
    truth, rest = (
        2 * SEASON * a_day * (STYLES["Cap, red"] + STYLES["=Belt"]),
        Gain.from_table(adopted(run, "gain")),
    )
    assert rest.amount == pytest.approx(truth, rel=0.08)
    assert f"The rest is worth {rest.amount:+,.0f}" in words


def test_rejecting_everything_is_worth_nothing(run):
    sw.adopt(run.folder, reject=list(STYLES))
    assert adopted(run, "gain").at[0, "amount"] == 0 and not exported(run)


@pytest.mark.parametrize(
    "text",
    [
        "Cap, red/S\n=Belt\n",
        '\ufeffproduct\r\n"Cap, red/S"\r\n"\'=Belt/S"\r\n',
        'why;SKU\nours;"cap, RED/m"\n;=Belt/M\n',
    ],
)
def test_a_file_rejects_its_products(run, tmp_path, text):
    (tmp_path / "no.csv").write_text(text, "utf-8", newline="")
    sw.adopt(run.folder, reject=str(tmp_path / "no.csv"))
    assert exported(run) == sizes("Coat")


def test_a_mistake_adopts_nothing_and_a_product_without_a_change_is_named(run, tmp_path):
    with pytest.raises(sw.InputError, match=r"no product or style 'Coat/X'.*Did you mean 'Coat/"):
        sw.adopt(run.folder, reject=["Cap, red", "Coat/X"])
    (tmp_path / "empty.csv").touch()
    for path, words in (
        (tmp_path / "empty.csv", "names no product"),
        (tmp_path / "missing.csv", "missing.csv"),
    ):
        with pytest.raises(sw.InputError, match=words):
            sw.adopt(run.folder, reject=path)
    with pytest.raises(sw.InputError, match="whole"):
        sw.adopt(run.folder, undo=True, reject="Coat")
    assert not JobState.now(run.runs_folder, "shop").adoptions
    assert "No change was advised for Sock" in sw.adopt(run.folder, reject="Sock")
    assert JobState.now(run.runs_folder, "shop").in_force.rejected == ()


def test_the_exceptions_can_be_replaced_until_the_season_has_begun(run):
    sw.adopt(run.folder, reject="Coat")
    assert "already" in sw.adopt(run.folder, reject="Coat/S")
    sw.adopt(run.folder, reject="=Belt")
    assert exported(run) == sizes("Coat", "Cap, red")
    assert len(json.loads((run.runs_folder / "adopted-shop.json").read_text())["adoptions"]) == 1
    night(run.runs_folder, sales(HISTORY + 1, cut=("Coat", "Cap, red")))
    with pytest.raises(sw.InputError, match="other exceptions"):
        sw.adopt(run.folder)


def test_later_nights_follow_what_was_adopted_and_do_not_ask_again(run):
    sw.adopt(run.folder, reject="Coat")
    later = night(run.runs_folder, sales(HISTORY + 8, cut=("Cap, red", "=Belt")))
    season = later.summary["season"]
    assert exported(later) == on_sale(later, HISTORY + 8) == sizes("Cap, red", "=Belt")
    assert season["proposal"] is None and later.table("tracking", "price_departures").empty
    assert season["actual"] == pytest.approx(season["forecast"], rel=0.05)
    assert season["planned_gain"] == adopted(run, "gain").at[0, "amount"]

    # Without the rejection, the same night does propose the cut.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("shelfwise.advise.tracking.proposing.respecting", lambda forecast, *_: forecast)
        free = night(run.runs_folder, sales(HISTORY + 8, cut=("Cap, red", "=Belt")))
    assert set(free.summary["season"]["proposal"]["designs"]) == sizes("Coat")


def test_new_evidence_brings_a_change_back_and_a_proposal_can_be_adopted_in_part(run):
    sw.adopt(run.folder, reject=["Coat", "Cap, red"])
    busy = sales(HISTORY + 14, cut=("=Belt",), busier=("Coat", "Cap, red"))
    later = night(run.runs_folder, busy, np.repeat([3000, 3000, 600, 100], 2))
    proposal = later.summary["season"]["proposal"]
    assert set(proposal["designs"]) == sizes("Coat", "Cap, red")
    parts = Decision.proposed(later).outlook["gain"]
    assert parts.sum() == pytest.approx(proposal["gain"]["amount"])
    assert parts["Coat/S"] / parts["Cap, red/S"] == pytest.approx(
        STYLES["Coat"] / STYLES["Cap, red"], rel=0.1
    )

    assert "changes 2 designs" in sw.adopt(later.folder, reject="Coat")
    assert exported(later) == sizes("Cap, red")
    assert on_sale(later, HISTORY + 14) == sizes("Cap, red", "=Belt")
    assert adopted(later, "gain").at[0, "amount"] == pytest.approx(parts.filter(like="Cap").sum(), rel=0.1)
    (plan,) = JobState.now(run.runs_folder, "shop").plans
    assert set(plan.rejections.index) == sizes("Coat")


def test_a_product_that_may_not_be_hidden_stays_on_show(tmp_path):
    planning = {"discounts": [0], "no_purchase_share": 0.2, "salvage_share": 1, "restocked": True}
    run = night(tmp_path, sales(HISTORY), **planning)

    def shown(day):
        return set(sw.load_policy(tmp_path).offer(date=(FIRST_DAY + pd.Timedelta(days=day)).date()).products)

    assert not shown(HISTORY) & sizes("Sock") and exported(run) >= sizes("Sock")
    sw.adopt(run.folder, reject="Sock")
    assert shown(HISTORY) >= sizes("Sock") and exported(run) == set(CODES) - shown(HISTORY)
    night(tmp_path, sales(HISTORY + 1), **planning)
    assert shown(HISTORY + 1) >= sizes("Sock")


@pytest.mark.parametrize(
    "settings",
    [
        {"approach": "paper", "planning": {"fix": {"Cap, red/S": "20% off"}}},
        {"planning": {"price_menu": [0, 0.2], "discounts": [0], "max_shown": 5}},
        {"ingest": {"columns": {"style": ""}}, "planning": {"designs_per_product": 2, "bundle": True}},
    ],
)
def test_any_kind_of_plan_can_be_adopted_in_part_and_followed(tmp_path, settings):
    def plan(days):
        stock = pd.DataFrame(
            {"stock": STOCK * 2 // 5, "price": PRICE, "unit cost": COST * PRICE}, CODES
        ).reset_index()
        given = settings | {
            "job": "shop",
            "planning": PLANNING | settings["planning"],
            "simulation": {"paths": 2},
        }
        return open_run(sw.plan(sales(days), stock=stock, settings=given, runs=tmp_path).save(tmp_path))

    run = plan(HISTORY)
    advised, rejected = exported(run), pd.read_parquet(run.folder / "worklist.parquet").iloc[0]
    sw.adopt(run.folder, reject=rejected["product"])
    assert advised > exported(run) == {code for code in advised if code not in rejected["codes"]}
    for each in (run, plan(HISTORY + 1)):
        policy = sw.load_policy(each)
        offers = zip(policy.problem.offers, policy.shelf_prices, strict=True)
        prices = {price for offer, price in offers if offer.product == rejected["product"]}
        assert prices == {rejected["today_price"]}


def test_the_forecast_of_each_change_is_its_closed_form(opening):
    weeks = opening.table("decision", "forecast_weeks").groupby("product")[["before", "after"]].mean()
    assert weeks.at["Coat/M", "before"] == pytest.approx(2 * 7 * RATE, rel=0.05)
    assert weeks.at["Coat/M", "after"] == pytest.approx(2 * 7 * RATE * 0.8**-ELASTICITY, rel=0.05)
    coat = pd.read_parquet(opening.folder / "worklist.parquet").iloc[0]
    assert (coat["stock"], list(coat["past_items"]), set(coat["past_prices"])) == (1400, [56] * 10, {80})
    assert coat["cover"] == pytest.approx(1400 / 56, rel=0.05)
    assert coat["sell_through"] == pytest.approx(56 * 6 * 0.8**-ELASTICITY / 1400, rel=0.05)
