"""What the commands do without a server."""

import json
import re
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer

from docs.build_reference import pages
from shelfwise.errors import InputError
from shelfwise.pipeline.settings.reading import read_settings, sections
from shelfwise.pipeline.setup import job_name, runs_folder, transaction_files
from shelfwise_flows.cli import app, main
from shelfwise_flows.commands.acting import _counts
from tests.conftest import REFERENCE

ROOT = Path(__file__).parents[2]
TRANSACTIONS = ROOT / "data" / "example_transactions.csv"


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SHELFWISE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(
        "shelfwise_flows.server.session._spawn", lambda *_: pytest.fail("a server was started")
    )
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    monkeypatch.delenv("SHELFWISE_PASSWORD", raising=False)
    monkeypatch.delenv("SHELFWISE_NOTIFY", raising=False)

    def in_this_process(*arguments):
        with pytest.raises(SystemExit) as exit:
            main([str(argument) for argument in arguments])
        return exit.value.code, *capsys.readouterr()

    return in_this_process


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "missing.csv"], "missing.csv: "),
        (["run", "--config", "missing.toml"], "missing.toml: There is no such settings file"),
        (["run", "--set", "design.method=bets"], "rounding"),
        (["run", "--set", "planning.stock_table=missing.csv"], "missing.csv"),
        (["run", "--set", "days"], "planning.days=60"),
        (["run", "--seed", "-1"], "seed"),
        (["run", "--out", TRANSACTIONS], "Cannot write here"),
        (["run", "--each-category"], "need transaction files"),
        (["solve", "missing.json"], "missing.json"),
        (["solve", REFERENCE / "answers.json"], "answers.json"),
        (["check"], "no file to check"),
        (["check", TRANSACTIONS, "--match", "submarine"], "submarine"),
        (["offer", "."], "no run here"),
        (["sample", "sample.xlsx"], ".csv"),
        (["serve", "--host", "0.0.0.0"], "SHELFWISE_PASSWORD"),
        (["serve", "--cron", "nightly"], "not a schedule"),
        (["status"], "no runs here"),
        (["accept", "."], "No run here is held"),
        (["notify"], "SHELFWISE_NOTIFY is not set"),
        (["prune", "--keep", "0"], "always kept"),
    ],
)
def test_bad_input_exits_2_before_a_server_starts(call, arguments, message):
    status, out, err = call(*arguments)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("SHELFWISE_PASSWORD", "admin:pässwört"),
        ("SHELFWISE_PASSWORD", "admin:sesame\r"),
        ("SHELFWISE_NOTIFY", "nosuch://sesame"),
    ],
)
def test_a_secret_that_cannot_work_is_refused_at_once_and_not_repeated(call, monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    status, _, err = call("serve")
    assert (status, variable in err, value.strip() in err) == (2, True, False)


def test_contradictory_rules_are_refused_before_a_server_starts(call):
    problem = json.loads((REFERENCE / "small-mnl.json").read_text())
    product, design = (problem["offers"][0][key] for key in ("product", "design"))
    Path("p.json").write_text(
        json.dumps(problem | {"rules": {"fixed": {product: design}, "forbidden": {product: [design]}}})
    )
    status, _, err = call("solve", "p.json")
    assert status == 2
    assert "p.json" in err and design in err


def test_a_disk_that_is_already_full_is_refused_before_a_server_starts(call, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=4096))
    status, _, err = call("run")
    assert (status, "disk is full" in err) == (1, True)


def test_check_reads_what_sample_writes_and_sample_replaces_nothing(call):
    assert call("sample", "made/sales.csv")[0] == 0
    written = Path("made/sales.csv").read_bytes()
    status, out, _ = call("check", "made", "--json")
    assert (status, list(json.loads(out))) == (0, ["ingest"])
    assert json.loads(out)["ingest"]["rows_read"] == written.count(b"\n") - 1
    assert call("sample", "made/sales.csv", "--seed", 1)[0] == 2
    assert Path("made/sales.csv").read_bytes() == written


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [(["--help"], "pandas"), (["check", str(TRANSACTIONS)], "numba"), (["sample", "s.csv"], "numba")],
)
def test_quick_commands_load_nothing_heavy(tmp_path, arguments, unwanted):
    script = (
        f"import sys, shelfwise_flows.cli as cli\ntry: cli.main({arguments})\nfinally: print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert "shelfwise_flows.cli" in done.stdout.split()
    assert not {"prefect", "cvxpy", unwanted} & set(done.stdout.split())


def test_a_server_that_does_not_answer_is_named(user):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        done = user.call(
            "run", environment={"PREFECT_API_URL": f"http://127.0.0.1:{unanswered.getsockname()[1]}/api"}
        )
    assert done.returncode == 2
    assert "unset PREFECT_API_URL" in done.stderr
    assert "Traceback" not in done.stderr


def test_counts_of_stock():
    assert _counts(["A=3,B=0", "red, large=2", "x=y=1", "A=4"], Path(), None) == {
        "A": 4,
        "B": 0,
        "red, large": 2,
        "x=y": 1,
    }
    with pytest.raises(InputError, match="whole number"):
        _counts(["A=-1"], Path(), None)


def test_runs_go_to_data_only_inside_a_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT / "docs")
    assert runs_folder(None) == ROOT.resolve() / "data" / "runs"
    monkeypatch.chdir(tmp_path)
    assert runs_folder(None) == tmp_path / "shelfwise-runs"


def test_a_job_is_its_paths_and_filters_unless_it_is_named():
    plain, named = read_settings(), read_settings(None, {"job": "North Shop"})
    here, there = Path("north/sales.csv"), Path("south/sales.csv")
    assert job_name(plain, [here]) == job_name(plain, [Path.cwd() / "x" / ".." / here])
    assert len({job_name(plain, [here]), job_name(plain, [there]), job_name(plain, [here], ["clock"])}) == 3
    assert job_name(named, [here], ["Clock"]) == job_name(named, [there], ["clock"]) == "north-shop-clock"


def test_a_stock_table_among_the_exports_is_not_read_as_transactions(tmp_path):
    for name in ("sales.csv", "stock.csv"):
        (tmp_path / name).touch()
    settings = read_settings(None, {"files": tmp_path, "planning.stock_table": tmp_path / "stock.csv"})
    assert transaction_files(settings) == [tmp_path / "sales.csv"]


def test_the_generated_docs_are_current():
    assert all(field.description for _, model in sections() for field in model.model_fields.values())
    for path, text in pages().items():
        assert path.read_text(encoding="utf-8") == text, "run `python -m docs.build_reference`"


def test_every_command_and_option_is_documented():
    documented = (ROOT / "docs" / "reference" / "commands.md").read_text(encoding="utf-8")
    for name, command in typer.main.get_command(app).commands.items():
        assert f"shelfwise {name}" in documented
        flags = {flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")}
        own_page = ROOT / "docs" / "reference" / f"{name}.md"
        text = documented + (own_page.read_text(encoding="utf-8") if own_page.exists() else "")
        assert flags <= set(re.findall(r"--[a-z-]+", text))
