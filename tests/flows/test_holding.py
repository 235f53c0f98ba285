"""Faulty exports are held, and ordinary change is not. The files are real, and only `ingest` is run."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from shelfwise import ingest
from shelfwise.errors import InputError
from shelfwise.jobs.held_runs import reason_to_hold
from shelfwise.jobs.lifecycle import amend, finish, new_run, prune
from shelfwise.pipeline import setup
from shelfwise.pipeline.settings.reading import read_settings
from shelfwise.pipeline.writing import accept
from shelfwise.store import list_runs, open_run, write_json, write_tables
from shelfwise.store.manifest import now
from shelfwise.store.run import held_runs
from shelfwise.store.seals import seal

RELEASED_RUN = Path(__file__).parents[1] / "stored_runs" / "format-1"
LAST = pd.Timestamp("2024-06-30")


@pytest.fixture(scope="module")
def history():
    """Twenty products for half a year, and one day more. A tenth of the sales come back."""
    rng, count = np.random.default_rng(0), 5000
    product = rng.integers(20, size=count)
    sales = pd.DataFrame(
        {
            "date": LAST + pd.to_timedelta(1 - rng.integers(183, size=count), "D"),
            "product": [f"P{number:02}" for number in product],
            "customer": np.arange(count),
            "quantity": rng.integers(1, 4, size=count),
            "price": 5.25 + product,
        }
    )
    returns = sales.sample(frac=0.1, random_state=0)
    returns = returns.assign(date=returns["date"] + pd.Timedelta(days=5), quantity=-returns["quantity"])
    rows = pd.concat([sales, returns]).sort_values("date", kind="stable", ignore_index=True)
    return rows[rows["date"] <= LAST + pd.Timedelta(days=1)]


@pytest.fixture
def night(tmp_path, history):
    """Stores a run of these rows or this text. The first night has been stored already."""

    def store(export, **overrides):
        path = tmp_path / "export.csv"
        path.write_text(export if isinstance(export, str) else export.to_csv(index=False))
        settings = read_settings(None, {"files": path, "job": "shop", "ingest": overrides})
        with new_run(tmp_path / "runs", setup.new_manifest("run", settings, [path], [], [path])) as run:
            write_tables(run.folder / "ingest", ingest.read_transactions(path, settings.ingest).to_tables())
            seal(run.folder / "ingest", "key")
            write_json(run.folder / "summary.json", {})
            return finish(amend(run, held=reason_to_hold(run)))

    store.first = store(history[history["date"] <= LAST])
    return store


def cut(rows, share):
    text = rows.to_csv(index=False)
    return text[: text.index("\n", int(share * len(text))) + 14]


def is_new(rows):
    return rows["date"] > LAST


def with_prices(rows, where, factor):
    return rows.assign(price=rows["price"].mask(where, rows["price"] * factor))


FAULTS = {
    "cut, by product": (
        lambda rows: cut(rows.sort_values("product"), 0.88),
        "middle of a row.*2 products.*P18",
    ),
    "cut in the new day": (lambda rows: cut(rows, 0.999), "middle of a row"),
    "cut after a row, by date": (lambda rows: rows[: int(0.88 * len(rows))], "end on"),
    "cut after a row, newest first": (lambda rows: rows[int(0.12 * len(rows)) :], "begin on"),
    "cut after a row, by customer": (lambda rows: rows[rows["customer"] < 4400], "earlier sales are gone"),
    "a lost product": (lambda rows: rows[rows["product"] != "P07"], "1 product are gone.*P07"),
    "a lost day": (lambda rows: rows[rows["date"] != "2024-03-05"], "5 Mar 2024"),
    "only the new day": (lambda rows: rows[is_new(rows)], "begin on 1 Jul"),
    "doubled": (lambda rows: pd.concat([rows, rows]), "twice"),
    "a doubled old day": (
        lambda rows: pd.concat([rows, rows[rows["date"] == LAST]]),
        "30 Jun 2024 appears twice",
    ),
    "a doubled new day": (lambda rows: pd.concat([rows, rows[is_new(rows)]]), "1 Jul 2024 appears twice"),
    "in cents": (lambda rows: rows.assign(price=rows["price"] * 100), "prices are about 100 times"),
    "in hundreds": (lambda rows: rows.assign(price=rows["price"] / 100), "prices are about 0.010 times"),
    "the new day in cents": (lambda rows: with_prices(rows, is_new(rows), 100), "new sales are about 100"),
    "quantities in thousandths": (lambda rows: rows.assign(quantity=rows["quantity"] * 1000), "quantities"),
    "no returns": (lambda rows: rows[rows["quantity"] > 0], "returns are gone"),
}


def black_friday(rows):
    day = rows[is_new(rows)]
    crowd = pd.concat([day.sample(frac=10, replace=True, random_state=0)], ignore_index=True)
    crowd = crowd[crowd["quantity"] > 0].assign(customer=lambda each: 10_000 + each.index)
    return pd.concat([rows[~is_new(rows)], with_prices(crowd, crowd["quantity"] > 0, 0.3)])


ORDINARY = {
    "a new day": lambda rows: rows,
    "a closed day": lambda rows: rows[~is_new(rows)],
    "a rolling window": lambda rows: rows[rows["date"] > "2024-01-01"][7:],
    "a window of whole months": lambda rows: rows[rows["date"] >= "2024-02-01"],
    "a discontinued product": lambda rows: rows[~is_new(rows) | (rows["product"] != "P07")],
    "a new product": lambda rows: rows.assign(product=rows["product"].mask(is_new(rows), "NEW")),
    "orders that were struck out": lambda rows: rows.drop(rows.index[-60:-50]),
    "black friday": black_friday,
    "another order and letter case": lambda rows: rows[::-1].assign(product=rows["product"].str.lower()),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_faulty_export_is_held_and_latest_stays(night, history, name):
    spoil, reason = FAULTS[name]
    run = night(spoil(history))
    assert pd.Series([run.manifest.held or ""]).str.contains(reason).item(), run.manifest.held
    assert open_run(run.runs_folder) == open_run(run.runs_folder / "latest-shop") == night.first


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_change_passes(night, history, name):
    run = night(ORDINARY[name](history))
    assert run.manifest.held is None
    assert open_run(run.runs_folder) == run


@pytest.mark.parametrize(
    "narrower", [{"start": "2024-05-01"}, {"end": "2024-01-07"}, {"exclude_products": ["p03", "P04"]}]
)
def test_other_filters_or_dates_are_no_fault_and_hide_none(night, history, narrower):
    assert night(history, **narrower).manifest.held is None
    assert night(history.assign(price=history["price"] * 100), **narrower).manifest.held
    assert night(history).manifest.held is None


def test_a_product_that_stopped_selling_may_lose_its_history(night, history):
    is_kept = history["product"] != "P07"
    amend(night(history[is_kept | (history["date"] < "2024-05-01")]), held=None)
    assert night(history[is_kept]).manifest.held is None


def test_a_held_run_is_never_the_measure_of_the_next(night, history):
    first, second = (night(history[history["product"] > "P04"]) for _ in range(2))
    assert first.manifest.held and second.manifest.held
    assert second.previous() == night.first
    assert held_runs(second.runs_folder) == [second]
    assert prune(second.runs_folder, keep=1) == [first.folder]
    mended = night(history)
    assert (mended.manifest.held, mended.previous(), held_runs(mended.runs_folder)) == (None, night.first, [])
    with pytest.raises(InputError, match="later run"):
        accept(second)


def test_a_lasting_change_is_accepted_once(night, history, monkeypatch):
    monkeypatch.setattr("shelfwise.pipeline.writing.write_answer", lambda *_: None)
    fewer = history[history["product"] > "P04"]
    held = night(fewer[~is_new(fewer)])
    assert accept(held) == open_run(held.runs_folder)
    assert night(fewer).manifest.held is None


def test_a_run_of_the_first_release_is_compared_with_and_accepting_rewrites_the_answer(tmp_path):
    released = open_run(shutil.copytree(RELEASED_RUN, tmp_path / "released"))
    settings = released.manifest.settings | {"files": ["export.csv"]}
    with new_run(tmp_path, replace(released.manifest, started=now(), settings=settings)) as run:
        shutil.copytree(
            RELEASED_RUN, run.folder, ignore=shutil.ignore_patterns("manifest.json"), dirs_exist_ok=True
        )
        sales = run.table("ingest", "sales")
        write_tables(run.folder / "ingest", {"sales": sales.assign(price=sales["price"] * 100)})
        seal(run.folder / "ingest", "key")
        reason = reason_to_hold(run)
        held = finish(amend(run, held=reason, warnings=(reason,)))
    accepted = accept(held)
    assert list_runs(tmp_path)[0] == open_run(tmp_path) == accepted
    assert accepted.summary["held"] is None
    report = (accepted.folder / "report.html").read_text(encoding="utf-8")
    assert "about 100 times" in report and "shelfwise accept" not in report
