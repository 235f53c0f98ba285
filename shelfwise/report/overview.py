"""One page for a folder of runs: each job's status, current report and plan in force."""

import datetime
from contextlib import suppress
from pathlib import Path

from shelfwise.base.text import day
from shelfwise.errors import InputError
from shelfwise.jobs.state import JobState, proposes
from shelfwise.jobs.status import JobStatus, age_words, job_statuses
from shelfwise.report.page import Block, Bullets, Fold, Heading, Link, Notice, Paragraph, Table, render_html
from shelfwise.store.run import REPORT, held_runs

_HEADER = ["Job", "Status", "Current report", "Plan in force", "To decide"]


def overview_html(runs_folder: Path, now: datetime.datetime) -> str:
    """Its links hold for a page that stands for the folder itself."""
    title, subtitle = "The jobs in this folder of runs", f"As of {day(now)}, {now:%H:%M} UTC."
    try:
        statuses = job_statuses(runs_folder, now)
    except InputError:
        return render_html(
            title,
            subtitle,
            [Paragraph("No job has run yet. Start one in the Prefect UI, or wait for the night.", lead=True)],
        )
    held = {run.manifest.job: run.folder for run in held_runs(runs_folder)}
    rows = {each.job: _row(runs_folder, each, held.get(each.job)) for each in statuses}
    troubled = [each for each in statuses if each.attention]
    blocks: list[Block] = [
        Notice(f"{each.job}: {' '.join(each.attention)}", is_alarm=True) for each in troubled
    ]
    blocks += [Paragraph("Nothing needs attention.", lead=True)] * (not troubled)
    jobs = [each for each in statuses if not each.batch]
    blocks.append(Table(_HEADER, [rows[each.job] for each in jobs], "lllll"))
    for job in jobs:
        blocks += [Heading(job.job, 3), Bullets(job.notes)] * bool(job.notes)
        if plans := [rows[each.job] for each in statuses if each.batch == job.job]:
            blocks.append(Fold(f"The plans of {job.job}", [Table(_HEADER, plans, "lllll")], len(plans) < 20))
    return render_html(title, subtitle, blocks)


def _row(runs_folder: Path, status: JobStatus, held: Path | None) -> list[str]:
    def link(text: str, folder: Path) -> Link:
        return Link(text, f"{folder.resolve().relative_to(runs_folder.resolve()).as_posix()}/{REPORT}")

    current, in_force, waiting = "none", "", ""
    if status.run:
        current = link(f"{age_words(status.age_hours or 0)} old", Path(status.run))
    # The status has said what is damaged.
    with suppress(InputError, OSError, ValueError, KeyError):
        state = JobState.now(runs_folder, status.job)
        if plan := state.in_force:
            in_force = link(f"{day(plan.first_day)} to {day(plan.last_day)}", runs_folder / plan.run)
        last = state.last_run
        if last and plan and state.is_known_to(last) and proposes(last):
            waiting = link("a proposal", last.folder)
        elif proposal := state.last_proposal[1]:
            waiting = link("a proposal", runs_folder / proposal)
    waiting = link("a held run", held) if held else waiting
    return [status.job, "needs attention" if status.attention else "ok", current, in_force, waiting]
