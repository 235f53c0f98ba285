"""The schedule, the served reports and the want of a home folder, without a Prefect server."""

import asyncio
import os
import subprocess
import sys

import httpx
import pytest

from shelfwise.base.scratch import private_folder
from shelfwise.errors import InputError
from shelfwise.pipeline.settings.reading import read_settings
from shelfwise.pipeline.settings.schema import NightlySettings
from shelfwise.pipeline.what_if import WhatIf
from shelfwise.store import write_text
from shelfwise_flows.commands.operating import _how_to_sign_in
from shelfwise_flows.nights.schedule import next_night
from shelfwise_flows.server.home import Address, Home
from shelfwise_flows.server.process import with_reports
from shelfwise_flows.server.session import configure_client


@pytest.mark.parametrize("cron", ["0 2 LW * *", "61 2 * * *", "R 2 * * *", "0 2 30 2 *"])
def test_a_schedule_that_prefect_would_never_run_is_refused(cron):
    with pytest.raises(InputError, match="02:30 every day"):
        next_night(NightlySettings(cron=cron))


def test_the_next_night_is_in_the_schedules_time_zone():
    due = next_night(NightlySettings(cron="30 2 * * sun", timezone="Asia/Tokyo"))
    assert f"{due:%a %H:%M %z}" == "Sun 02:30 +0900"


@pytest.fixture
def reports(tmp_path):
    for run in ("runs/a", "runs/.unfinished/b", "elsewhere"):
        for name in ("manifest.json", "report.html"):
            write_text(tmp_path / run / name, run)
    write_text(tmp_path / "runs" / "notes" / "report.html", "not of a run")
    for name in ("batch.json", "report.html", "changes.csv", "summary.json"):
        write_text(tmp_path / "runs" / "batches" / "c" / name, "a batch")
    (tmp_path / "runs" / "latest").symlink_to("a")
    (tmp_path / "runs" / "linked").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "runs" / "a" / "recommendations.csv").symlink_to(tmp_path / "elsewhere" / "report.html")

    def get(path, password="admin:sesame", auth=("admin", "sesame")):
        transport = httpx.ASGITransport(with_reports(None, tmp_path / "runs", password))
        return asyncio.run(httpx.AsyncClient(transport=transport).get(f"http://localhost{path}", auth=auth))

    return get


def test_only_a_runs_report_is_served(reports):
    page = reports("/reports/latest/report.html")
    assert (page.text, page.headers["content-security-policy"].split()[0]) == ("runs/a", "sandbox")
    assert [reports(f"/reports/batches/c/{name}").text for name in ("report.html", "changes.csv")] == [
        "a batch"
    ] * 2
    for path in (
        "batches/c/summary.json",
        "batches/%2e%2e/a/report.html",
        "batches/report.html",
        "a/manifest.json",
        "a/recommendations.csv",
        "linked/report.html",
        "notes/report.html",
        ".unfinished/b/report.html",
        "%2e%2e/elsewhere/report.html",
        "..%2felsewhere/report.html",
        "a%00/report.html",
        "a/",
    ):
        assert reports(f"/reports/{path}").status_code == 404, path


@pytest.mark.parametrize("password", ["admin:sesame", "sesame"])
def test_reports_ask_for_the_password(reports, password):
    tries = (None, ("admin", "wrong"), ("admin", "sésame"), ("admin", "sesame"), ("any", password))
    answers = [reports("/reports/a/report.html", password, auth).status_code for auth in tries]
    assert answers == [401, 401, 401, 200, 200]


def test_the_password_lasts_until_others_could_have_read_it(tmp_path):
    home = Home(tmp_path)
    first = home.password()
    assert home.password() == first != Home(tmp_path / "other").password()
    home.password_file.chmod(0o644)
    assert home.password() != first and home.password_file.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_is_shown_the_password_and_never_the_users_own(tmp_path, monkeypatch, is_terminal):
    monkeypatch.setattr("sys.stdout.isatty", lambda: is_terminal)
    assert ("sesame" in _how_to_sign_in("sesame", tmp_path)) == is_terminal
    assert "sesame" not in _how_to_sign_in("sesame", None)


def test_an_earlier_releases_home_is_closed_and_a_folder_for_everyone_is_refused(tmp_path):
    tmp_path.chmod(0o755)
    Home(tmp_path).make_private()
    assert tmp_path.stat().st_mode & 0o777 == 0o700
    tmp_path.chmod(0o1777)
    with pytest.raises(InputError, match="not yours alone"):
        Home(tmp_path).make_private()
    assert tmp_path.stat().st_mode & 0o777 == 0o777


@pytest.mark.parametrize(
    ("named", "is_ours"),
    [
        ("127.0.0.1:4200", True),
        ("localhost:4200", True),
        ("127.0.0.1:4201", False),
        ("shop.example:4200", False),
    ],
)
def test_only_our_own_server_is_given_its_password(tmp_path, monkeypatch, named, is_ours):
    monkeypatch.setattr(os, "environ", {"PREFECT_API_URL": f"http://{named}/api"})
    monkeypatch.setattr(Home, "address", lambda _: Address("http://127.0.0.1:4200", "sesame", True, 1))
    configure_client(Home(tmp_path), None, show_logs=False)
    assert ("PREFECT_API_AUTH_STRING" in os.environ) == is_ours


def test_a_what_if_changes_only_what_is_filled_in(tmp_path):
    job = read_settings(None, {"out": tmp_path, "planning.days": 30, "batch.each_category": True})
    with pytest.raises(InputError, match="Name one under Category"):
        WhatIf().current_plan(job)
    settings, _ = WhatIf(category="Desk").current_plan(job)
    assert WhatIf().applied_to(settings) == settings
    tried = WhatIf(discount=25, final_sale="not allowed", most_discounted=0, demand=120).applied_to(settings)
    assert tried.ingest.categories == ("Desk",)
    assert tried.planning.model_dump(exclude_unset=True) == {
        "days": 30,
        "discounts": (0, 0.25),
        "price_menu": (),
        "return_terms": ("returnable",),
        "max_discounted": 0,
        "demand_factor": 1.2,
    }


@pytest.mark.parametrize("has_scratch", [True, False])
def test_kernels_run_with_nowhere_usual_to_cache_them(tmp_path, has_scratch):
    """A file stands where each folder would go, which stops root too."""
    kernel = "from shelfwise.base.compiled import compiled\nprint(compiled(lambda x: x + 1)(41))"
    for name in ("installed/kernel.py", "installed/__pycache__", "home"):
        write_text(tmp_path / name, kernel)
    if not has_scratch:
        (tmp_path / f"shelfwise-{os.getuid()}").touch()
    environment = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    environment |= {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)}
    command = [sys.executable, tmp_path / "installed" / "kernel.py"]
    assert subprocess.run(command, env=environment, capture_output=True, text=True).stdout == "42\n"
    assert any(tmp_path.rglob("*.nbi")) == has_scratch


def test_a_user_without_a_home_gets_a_private_folder(tmp_path, monkeypatch):
    for name in ("SHELFWISE_HOME", "XDG_DATA_HOME", "LOCALAPPDATA"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr("os.access", lambda *_: False)
    assert Home.find().folder.is_relative_to(private_folder())
    private_folder().chmod(0o777)
    with pytest.raises(InputError, match="Cannot write here"):
        Home.find()
