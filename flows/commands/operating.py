"""The commands that keep the nights going: `prune`, `status`, `notify` and `serve`."""

import datetime
import os
import sys
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from shelfwise_flows.commands import options
from shelfwise_flows.commands.terminal import print_json, printable


def prune(
    keep: Annotated[int, typer.Option(metavar="N", help="How many of each job's newest runs to keep.")],
    config: options.Config = None,
    out: options.Out = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list what would be deleted.")] = False,
) -> None:
    """Delete old runs."""
    from shelfwise.jobs import lifecycle
    from shelfwise.pipeline.settings.reading import read_settings
    from shelfwise.pipeline.setup import runs_folder
    from shelfwise.store import batches

    runs = runs_folder(read_settings(config, {"out": out}).out)
    folders = lifecycle.prune(runs, keep, dry_run) + batches.prune_batches(runs, keep, dry_run)
    for folder in folders:
        print(f"{'Would delete' if dry_run else 'Deleted'} {folder}")
    if not folders:
        print("There is nothing to delete.")


_PLANS_SHOWN = 10


def status(
    config: options.Config = None,
    out: options.Out = None,
    max_age: Annotated[
        float | None,
        typer.Option(metavar="HOURS", min=0, help="A last good run older than this needs attention."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Say how each job stands. The exit status is 1 if any needs attention."""
    from shelfwise.jobs.status import age_words, job_statuses
    from shelfwise.pipeline.settings.reading import read_settings
    from shelfwise.pipeline.setup import runs_folder

    folder = runs_folder(read_settings(config, {"out": out}).out)
    statuses = job_statuses(folder, datetime.datetime.now(datetime.UTC), max_age)
    is_fine = not any(each.attention for each in statuses)
    if as_json:
        print_json({"ok": is_fine, "jobs": [asdict(each) for each in statuses]})
    troubled = [each.job for each in statuses if each.batch and each.attention]
    for each in () if as_json else statuses:
        if each.batch and each.job not in troubled[:_PLANS_SHOWN]:
            continue
        lines = [f"{each.job}: {'NEEDS ATTENTION' if each.attention else 'ok'}"]
        if each.run and each.age_hours is not None:
            lines.append(f"  Last good run: {Path(each.run).name}, {age_words(each.age_hours)} old")
        lines += [f"  ! {line}" for line in each.attention] + [f"  {line}" for line in each.notes]
        print(printable("\n".join(lines)))
    raise typer.Exit(0 if is_fine else 1)


def notify() -> None:
    """Send a test message to the address in SHELFWISE_NOTIFY."""
    from shelfwise_flows.nights.notify import send

    send("shelfwise: a test", ["You will hear here of failed, held and missed nights, and of new advice."])
    print("The test message was delivered.")


def serve(
    files: options.Files = None,
    config: options.Config = None,
    out: options.Out = None,
    seed: options.Seed = None,
    match: options.Match = None,
    category: options.Category = None,
    each_category: options.EachCategory = False,
    workers: options.Workers = None,
    dask: options.Dask = None,
    assignments: options.Assignments = None,
    cron: Annotated[
        str | None, typer.Option(metavar="TEXT", help='When to run. [default: "0 2 * * *"]')
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="NAME", help="The schedule's time zone. [default: this machine's]")
    ] = None,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any but loopback needs a password in SHELFWISE_PASSWORD.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")] = 4200,
) -> None:
    """Run the job every night, and serve the Prefect UI.

    It prints how to sign in. SHELFWISE_PASSWORD replaces the password that it makes.

    If PREFECT_API_URL is set, that server is used and none is started.
    """
    import asyncio

    from shelfwise.pipeline import setup
    from shelfwise.pipeline.settings.reading import read_settings
    from shelfwise_flows import preflight
    from shelfwise_flows.nights import notify
    from shelfwise_flows.nights.closing import log_of
    from shelfwise_flows.server.session import Listen, prefect_server
    from shelfwise_tasks.links import PREFIX

    named = {
        "out": out and out.absolute(),
        "seed": seed,
        "batch.workers": workers,
        "batch.dask_address": dask,
    }
    named |= {"nightly.cron": cron, "nightly.timezone": timezone}
    overrides = options.overrides(
        assignments, named | options.selection(files, match, category, each_category)
    )
    settings = read_settings(config, overrides)
    password = os.environ.get("SHELFWISE_PASSWORD") or os.environ.get("PREFECT_SERVER_API_AUTH_STRING")
    log = log_of(settings)
    listen = Listen(host, port, password, log.runs_folder)
    if notify.is_set():
        notify.recipients()
    # An export that is away just now must not keep a job that has run before from coming back.
    if log.path.exists():
        preflight.check_writable(log.runs_folder)
    else:
        preflight.check_run(settings)
    with suppress(KeyboardInterrupt), prefect_server(listen) as server:
        from shelfwise_flows.nights.schedule import next_night, timezone_of

        # Prefect judges the schedule, and cannot be imported any sooner.
        next_night(settings.nightly)
        from shelfwise_flows.deployments import serve_deployments

        def announce(is_scheduled: bool) -> None:
            schedule = f'"{settings.nightly.cron}" in {timezone_of(settings.nightly)}'
            print(f"Job: {setup.title_of(settings.files, setup.product_filters(settings))}")
            print(f"Schedule: {schedule}{'' if is_scheduled else ', paused in the UI'}")
            print(f"Runs: {log.runs_folder}")
            print(f"Notifications: {'on' if notify.is_set() else f'off; set {notify.VARIABLE} to get them'}")
            # Another's server would answer the address with its own pages.
            reports = f"{server.ui_url}{PREFIX}" if server.address else "see `shelfwise status`"
            print(f"Reports and status: {reports}")
            print(f"Prefect UI: {server.ui_url}")
            if server.address:
                print(
                    _how_to_sign_in(server.address.password, None if password else server.home.password_file)
                )
            print("Press Ctrl-C to stop.", flush=True)

        server.wait_until_ready()
        asyncio.run(serve_deployments(server, settings, config, overrides, announce))
    print("Stopped.")


def _how_to_sign_in(password: str, file: Path | None) -> str:
    """Only a terminal is shown the password, since others may read a log. The user's own is never shown."""
    shown = f"{password}, kept " * bool(file and sys.stdout.isatty())
    return f"Sign in with the password {shown}in {file or 'your environment'} (if asked for a name, give any)"
