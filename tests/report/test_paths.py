"""Pages are sent on, so they name no folder of the machine."""

import shlex

import pytest

from shelfwise.report.page import Fold, Notice, Table, render_html, without_folders


@pytest.mark.parametrize("name", ["runs", "my runs", "Ann's runs (2)"])
def test_a_path_is_cut_to_its_last_name_however_it_is_spelled(tmp_path, name):
    (folder := tmp_path / name).mkdir()
    accept = f"or if it is right: shelfwise accept {shlex.quote(str(folder / 'run-1'))}"
    assert shlex.split(without_folders(accept))[-2:] == ["accept", "run-1"]
    assert (
        without_folders(f"{folder}/gone/a.csv, row 2: and/or {folder}/b.csv") == "a.csv, row 2: and/or b.csv"
    )
    assert without_folders(str([f"{tmp_path}/a.csv", f"{tmp_path}/old one/b.csv"])) == "['a.csv', 'b.csv']"
    assert str(tmp_path) not in render_html("", "", [Notice(accept), Fold("", [Table([""], [[accept]])])])


@pytest.mark.parametrize("text", ["Tee /S/M", "M / Red / Long", "1/2/2024", "https://shop.example/tmp/a"])
def test_other_slashes_stay(text):
    assert without_folders(text) == text
