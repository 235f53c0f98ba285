"""Messages, `status`, waiting and retention, without a Prefect server."""

import datetime
import json
import math
import os
import threading

import pandas as pd
import pytest

from shelfwise.advise import Gain
from shelfwise.errors import InputError
from shelfwise.jobs.lifecycle import abandoned_runs, finish, new_run, prune
from shelfwise.jobs.status import job_statuses
from shelfwise.pipeline.settings.reading import changed, read_settings
from shelfwise.store import Manifest, list_runs, write_tables, write_text
from shelfwise.store.locks import hold
from shelfwise.store.manifest import now
from shelfwise.store.seals import seal
from shelfwise_flows.cli import main
from shelfwise_flows.nights.closing import close_night, log_of, report_trouble
from shelfwise_flows.nights.waiting import wait_for_export
from shelfwise_flows.outcomes import Batch
from tests.flows.inbox import SECRET


@pytest.fixture
def settings(tmp_path):
    return read_settings(None, {"job": "shop", "out": tmp_path / "runs", "files": tmp_path / "export.csv"})


@pytest.fixture
def store(settings):
    def whole_run(design="full price", low=0.01, job="shop", is_whole=True, today=100, **fields):
        shares = (0.05, low, 0.1) if today > 0 else [math.nan] * 3
        manifest = Manifest(kind="run", job=job, title=job, started=now(), seed=0, settings={}, **fields)
        with new_run(settings.out, manifest) as run:
            write_tables(
                run.folder / "ingest", {"trading_days": pd.DataFrame({"day": [pd.Timestamp(2024, 1, 1)]})}
            )
            seal(run.folder / "ingest", "key")
            write_tables(
                run.folder / "decision", {"gain": Gain(*shares, 0, today, 5, 100 * low, 10).to_table()}
            )
            row = {"product": "A", "design": design, "changed": design != "full price", "display": "show"}
            write_tables(run.folder, {"recommendations": pd.DataFrame([row])})
            return finish(run) if is_whole else run

    return whole_run


@pytest.fixture
def status(settings, capsys):
    def ask(*options):
        with pytest.raises(SystemExit) as exit:
            main(["status", "--out", str(settings.out), *options])
        return exit.value.code, capsys.readouterr().out

    return ask


def test_only_new_advice_that_should_gain_is_sent(settings, store, inbox):
    for run in (store(), store("10% off", low=-0.01), store("10% off", what_if=True)):
        close_night(settings, run)
    assert inbox.messages == []
    for design in ("10% off", "10% off", "two-for-one"):
        close_night(settings, store(design))
    assert inbox.titles == ["shelfwise shop: new advice"] * 2
    assert "A: two-for-one" in inbox.messages[1]["message"] and "+5.0%" in inbox.messages[1]["message"]


def test_a_gain_that_has_no_share_is_judged_in_money(settings, store, inbox):
    for low in (-0.01, math.nan):
        close_night(settings, store("10% off", low=low, today=-100))
    assert inbox.messages == []
    close_night(settings, store("10% off", today=-100))
    assert inbox.titles == ["shelfwise shop: new advice"]


def test_a_held_night_is_told_once_and_its_advice_is_not(settings, store, inbox, status):
    good, held = store(), store("10% off", held="Prices are off.")
    for _ in range(2):
        close_night(settings, held, event="night 1")
    assert [(each["title"], each["message"]) for each in inbox.messages] == [
        ("shelfwise shop: held", "Prices are off.")
    ]
    code, said = status()
    assert (code, good.name in said, "Prices are off." in said) == (1, True, True)
    close_night(settings, store())
    assert status()[0] == 0


def test_a_message_that_fails_fails_nothing_and_its_advice_is_sent_later(
    settings, store, inbox, status, caplog
):
    inbox.status = 500
    close_night(settings, store("10% off"))
    code, said = status()
    assert (code, "not delivered" in said, "not delivered" in caplog.text) == (1, True, True)
    assert SECRET not in caplog.text + log_of(settings).path.read_text()
    inbox.status = 200
    close_night(settings, store("10% off"))
    assert (inbox.titles, status()[0]) == (["shelfwise shop: new advice"], 0)


@pytest.mark.parametrize(("answer", "exit_status"), [(200, 0), (403, 1)])
def test_the_test_message(inbox, capsys, answer, exit_status):
    inbox.status = answer
    with pytest.raises(SystemExit) as exit:
        main(["notify"])
    assert (exit.value.code, len(inbox.messages)) == (exit_status, 1 - exit_status)
    assert SECRET not in str(capsys.readouterr())


def test_a_batch_sends_one_message_and_a_small_category_none(settings, store, inbox, status):
    settings = changed(settings, {"batch": {"each_category": True}})
    small = {"Garden": "Too few sales."}
    close_night(settings, Batch({name: store(job=name) for name in ("desk", "wall")}, skipped=small))
    code, said = status()
    assert (code, inbox.messages, "Skipped Garden: Too few sales." in said) == (0, [], True)
    close_night(settings, Batch({"desk": store(job="desk", held="Cut.")}, {"hall": OSError("broken")}, small))
    assert inbox.titles == ["shelfwise shop: failed, held, missed"]
    assert "wall: No plan was made" in inbox.messages[0]["message"]
    assert Batch({}, skipped=small).has_failed


def test_an_export_that_has_stopped_is_told_once(settings, store, inbox, status):
    for _ in range(2):
        close_night(settings, store(), export="same", is_unchanged=True)
    assert (inbox.titles, status()[0]) == (["shelfwise shop: missed"], 1)


def test_status_shows_a_failure_until_a_good_run_and_an_old_run_if_asked(settings, store, status):
    close_night(settings, store())
    report_trouble(log_of(settings), "failed", "The disk broke.")
    code, said = status("--json")
    assert (code, json.loads(said)["jobs"][0]["attention"]) == (1, ["The disk broke."])
    store()
    assert [status(*options)[0] for options in ((), ("--max-age", "1"), ("--max-age", "0"))] == [0, 0, 1]


def test_status_knows_of_a_missed_night_without_a_server(settings, store):
    store()
    log, due = log_of(settings), datetime.datetime.now(datetime.UTC)
    with log.editing() as record:
        record.due = due.isoformat()

    def attention(hours):
        return str(job_statuses(settings.out, due + datetime.timedelta(hours=hours))[0].attention)

    assert (attention(-1), "is not running" in attention(1)) == ("[]", True)
    with hold(log.serving_lock):
        assert (attention(1), "has not ended" in attention(25)) == ("[]", True)


def test_retention_keeps_the_latest_the_last_attempt_and_other_jobs(settings, store):
    others = [store(job="other") for _ in range(3)]
    latest, *held = [store(), *(store(held="Cut.") for _ in range(3))]
    failed = [store(is_whole=False) for _ in range(2)]
    prune(settings.out, 2, jobs={"shop"})
    assert set(list_runs(settings.out)) == {*others, latest, *held[1:]}
    assert len(set(abandoned_runs(settings.out)) & set(failed)) == 1


@pytest.fixture
def patient(settings):
    return lambda seconds: changed(settings, {"nightly": {"wait_minutes": seconds / 60}})


def test_a_late_export_is_waited_for_and_then_given_up_on(settings, patient):
    (export,) = settings.files
    assert wait_for_export(patient(0.05), is_scheduled=True) is None
    threading.Timer(0.2, write_text, [export, "monday"]).start()
    monday = wait_for_export(patient(2), is_scheduled=True)
    assert monday and wait_for_export(patient(0.05), True, monday) == monday
    os.utime(export, (0, 0))
    assert wait_for_export(patient(3600), last=monday) not in (None, monday)


def test_an_export_is_read_only_once_it_stands_still(settings, patient, monkeypatch):
    (export,) = settings.files
    clock, pieces = [0.0], ["a"] * 5
    export.touch()

    def sleep_while_it_grows(seconds):
        clock[0] += seconds
        if pieces:
            export.write_text(export.read_text() + pieces.pop())

    monkeypatch.setattr("shelfwise_flows.nights.waiting.time.sleep", sleep_while_it_grows)
    monkeypatch.setattr("shelfwise_flows.nights.waiting.time.monotonic", lambda: clock[0])
    wait_for_export(patient(600))
    assert (export.read_text(), clock[0]) == ("aaaaa", 50 + 60)
    pieces += ["a"] * 1000
    with pytest.raises(InputError, match="still being written"):
        wait_for_export(patient(600))
