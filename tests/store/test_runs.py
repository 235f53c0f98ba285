import datetime
import errno
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from shelfwise.errors import InputError
from shelfwise.jobs.input_watch import shrink_warning, stale_warning
from shelfwise.jobs.lifecycle import abandoned_runs, earlier_stages, finish, new_run, prune
from shelfwise.store import Manifest, StorageError, list_runs, open_run, write_json, write_tables, write_text
from shelfwise.store.files import atomic
from shelfwise.store.manifest import now
from shelfwise.store.names import slug
from shelfwise.store.seals import reuse, seal
from shelfwise.store.versions import code_version

TABLE = pd.DataFrame({"product": ["007", "é"], "price": [1.5, 2.0]})


def manifest(job="shop", start=None):
    filters = {"ingest": {"start": start, "end": None, "exclude_products": []}}
    return Manifest(kind="run", job=job, title="t", started=now(), seed=0, settings=filters)


def fill(run, key="key"):
    write_tables(run.folder / "ingest", {"sales": TABLE})
    seal(run.folder / "ingest", key)


def whole_run(runs, job="shop", sales=100):
    with new_run(runs, manifest(job)) as run:
        fill(run)
        write_json(run.folder / "summary.json", {"ingest": {"rows_read": 1000, "sales": sales}})
        return finish(run)


def test_a_failed_write_keeps_the_old_file_and_leaves_no_scratch(tmp_path):
    write_text(tmp_path / "a.txt", "old")
    with pytest.raises(RuntimeError), atomic(tmp_path / "a.txt") as scratch:
        scratch.write_text("half")
        raise RuntimeError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_full_disk_is_explained_and_moves_nothing(tmp_path, monkeypatch):
    first = whole_run(tmp_path)

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with (
        pytest.raises(StorageError, match=r"disk is full.*sales\.parquet"),
        new_run(tmp_path, manifest()) as run,
    ):
        monkeypatch.setattr("os.fsync", full)
        fill(run)
    assert open_run(tmp_path) == first


def test_latest_moves_only_when_a_run_is_whole(tmp_path):
    first = whole_run(tmp_path)
    with new_run(tmp_path, manifest()) as run:
        fill(run)
        assert list_runs(tmp_path) == [first] == [open_run(tmp_path)]
        assert run.previous() == first
        second = finish(run)
    other = whole_run(tmp_path, "other")
    assert open_run(tmp_path / "latest-shop") == second
    assert open_run(tmp_path / "latest") == other
    assert other.previous() is None


def test_a_slow_run_does_not_replace_one_that_read_newer_input(tmp_path):
    with new_run(tmp_path, manifest()) as slow:
        fill(slow)
        quick = whole_run(tmp_path)
        slow = finish(slow)
    assert open_run(tmp_path) == quick
    assert list_runs(tmp_path) == [quick, slow]


def test_latest_works_where_links_are_not_allowed(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(Path, "symlink_to", refuse)
    whole_run(tmp_path)
    second = whole_run(tmp_path)
    assert open_run(tmp_path) == second == open_run(tmp_path / "latest-shop")


def test_a_folder_of_runs_works_after_a_copy_that_followed_links(tmp_path):
    whole_run(tmp_path / "a")
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    second = whole_run(tmp_path / "b")
    assert open_run(tmp_path / "b") == second
    assert second.previous() is not None


def test_a_failed_run_lends_its_stages_and_is_then_cleared_away(tmp_path):
    with pytest.raises(RuntimeError), new_run(tmp_path, manifest()) as failed:
        fill(failed)
        assert abandoned_runs(tmp_path) == []
        raise RuntimeError
    assert abandoned_runs(tmp_path) == [failed]
    with new_run(tmp_path, manifest()) as run:
        assert reuse(run.folder / "ingest", "another key", earlier_stages(run, "ingest")) is None
        assert reuse(run.folder / "ingest", "key", earlier_stages(run, "ingest"))
        run = finish(run)
    assert not failed.folder.exists()
    pd.testing.assert_frame_equal(run.table("ingest", "sales"), TABLE)


@pytest.mark.parametrize("name", ["sales.parquet", "stage.json"])
@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(path.read_bytes()[:-9])])
def test_a_damaged_stage_is_passed_over_for_an_intact_one(tmp_path, name, damage):
    older, newer = whole_run(tmp_path), whole_run(tmp_path)
    damage(newer.folder / "ingest" / name)
    assert reuse(tmp_path / "x", "key", [newer.folder / "ingest"]) is None
    assert not (tmp_path / "x").exists()
    assert reuse(tmp_path / "x", "key", [newer.folder / "ingest", older.folder / "ingest"])


def test_a_changed_table_is_refused_when_read(tmp_path):
    run = whole_run(tmp_path)
    write_tables(run.folder / "ingest", {"sales": TABLE.head(1)})
    with pytest.raises(InputError, match="missing or damaged"):
        run.tables("ingest")


def test_prune_keeps_each_jobs_newest_and_any_run_in_progress(tmp_path):
    old, new, other = whole_run(tmp_path), whole_run(tmp_path), whole_run(tmp_path, "other")
    (tmp_path / "notes").mkdir()
    with new_run(tmp_path, manifest()) as running:
        assert prune(tmp_path, 1, dry_run=True) == [old.folder]
        assert old.folder.exists()
        assert prune(tmp_path, 1) == [old.folder]
        assert running.folder.exists()
    assert list_runs(tmp_path) == [other, new]
    assert (tmp_path / "notes").exists()
    assert new.previous() is None
    pd.testing.assert_frame_equal(new.table("ingest", "sales"), TABLE)


def test_added_manifest_keys_are_ignored_but_a_newer_format_is_refused(tmp_path):
    run = whole_run(tmp_path)
    stored = json.loads((run.folder / "manifest.json").read_text())
    write_json(run.folder / "manifest.json", stored | {"added_later": 1})
    assert open_run(run.folder).manifest == run.manifest
    write_json(run.folder / "manifest.json", {"format": 99})
    with pytest.raises(InputError, match="Upgrade"):
        open_run(run.folder)


def test_a_shrunken_input_stays_flagged_on_the_second_night(tmp_path):
    whole_run(tmp_path, sales=100)
    whole_run(tmp_path, sales=50)
    with new_run(tmp_path, manifest()) as run:
        assert "50 sales, against 100" in shrink_warning(run, {"rows_read": 1000, "sales": 50}, 0.2)
        assert shrink_warning(run, {"rows_read": 1000, "sales": 80}, 0.2) is None
    with new_run(tmp_path, manifest(start="2024-06-01")) as run:
        assert shrink_warning(run, {"rows_read": 1000, "sales": 50}, 0.2) is None


def test_input_is_stale_only_past_the_limit():
    last = datetime.date(2024, 3, 1)
    assert stale_warning(last, datetime.date(2024, 3, 8), 7) is None
    assert "8 days ago" in stale_warning(last, datetime.date(2024, 3, 9), 7)
    assert stale_warning(last, datetime.date(2030, 1, 1), 0) is None


def test_slugs_are_safe_and_keep_names_apart():
    names = ["Wall Clocks", "wall/clocks", "../wall clocks", "时钟", "灯", "a" * 90, "a" * 91, "?"]
    slugs = [slug(name) for name in names]
    assert slugs[0] == "wall-clocks"
    assert len(set(slugs)) == len(names)
    assert all(text and set(text) <= set("abcdefghijklmnopqrstuvwxyz0123456789-") for text in slugs)


def test_the_code_version_follows_the_source_and_not_its_place(tmp_path):
    for place, source in (("a", "x = 1"), ("b", "x = 1"), ("c", "x = 2")):
        write_text(tmp_path / place / "package" / "module.py", source)
    same, moved, edited = (code_version(tmp_path / place / "package") for place in "abc")
    assert same == moved != edited
