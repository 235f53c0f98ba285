"""`shelfwise status` and `shelfwise notify`"""

import datetime
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from shelfwise_flows.commands import options
from shelfwise_flows.commands.terminal import print_json, printable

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
