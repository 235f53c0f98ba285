"""How each job in a folder of runs stands."""

import datetime
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from shelfwise import advise
from shelfwise.advise.tracking.tables import NOT_APPLIED, STILL_APPLIED
from shelfwise.errors import InputError, ShelfwiseError
from shelfwise.jobs.state import JobState
from shelfwise.store.batches import BatchRecord, StoredBatch, list_batches
from shelfwise.store.locks import is_held
from shelfwise.store.nights import NightLog
from shelfwise.store.run import REPORT, StoredRun, latest_run, own_runs

# Whether a run asks anything of the shop.


def advice_to_act_on(run: StoredRun) -> list[str]:
    """The changes that the run recommends, one to a line.

    There are none if the run is held or a what-if, and none but a trial if its gain could as well be a loss. Under
    a plan in force, only a new proposal, the review and the adopted changes that are not in the shop count.
    """
    if not run.manifest.is_good or run.manifest.kind != "run":
        return []
    answer = advise.Answer(run)
    if (tracked := answer.tracked) is not None and not answer.is_in_season:
        return [
            f"Review of the season that ended on {tracked['last_day']:%Y-%m-%d}",
            *_not_as_adopted(answer),
        ]
    if not JobState.now(run.runs_folder, run.manifest.job).is_known_to(run):
        return []
    tried = (
        [f"try {trial.facts['change']} for {trial.facts['days']} days"] if (trial := answer.new_trial) else []
    )
    if tracked is not None:
        steps = [*_ending(answer), *tried, *(f"{code}: {design}" for code, design in answer.proposed.items())]
        proposed = (f"{step}, proposed on {tracked['seen_until']:%Y-%m-%d}" for step in steps)
        # A message has room for the first few, and each kind must be among them.
        missing = _not_as_adopted(answer)
        return [*missing[:2], *proposed, *missing[2:]]
    # In money, since a share of a baseline that earns nothing is NaN.
    if answer.gain and not answer.gain.amount_low > 0 and not trial:
        return []
    rows = advise.recommendations_table(run)
    advice = set()
    for row in rows[advise.asks_for_action(rows)].itertuples():
        if row.changed:
            advice.add(f"{row.product}: {row.design}")
        if row.display in advise.LESS_SHOWN:
            advice.add(f"{row.product}: {row.display}")
    return [*tried, *sorted(advice)]


def _not_as_adopted(answer: advise.Answer) -> list[str]:
    return [
        f"{code}: {kind} {state}"
        for state in (NOT_APPLIED, STILL_APPLIED)
        for kind, codes in answer.changes_that_are(state).items()
        for code in codes
    ]


def _ending(answer: advise.Answer) -> list[str]:
    """It comes first, so that no message leaves it out."""
    if answer.trial and answer.trial_verdict:
        return [f"{answer.trial_verdict} {answer.trial.facts['change']}"]
    return ["take back what is likely to lose money"] * answer.takes_back


# A night that has not begun by then is missed. One that has begun gets until the next.
LATE = datetime.timedelta(minutes=15)
_REASONS_SHOWN = 3
_STUCK = datetime.timedelta(days=1)


@dataclass
class JobStatus:
    """`attention` is what someone has to act on; `notes` are only worth knowing.

    Attributes:
        run: the last good run's folder, or the last batch's.
        batch: the job of the batch that makes this plan, if one does.
    """

    job: str
    run: str | None = None
    age_hours: float | None = None
    attention: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    batch: str | None = None


def job_statuses(
    runs_folder: Path, now: datetime.datetime, max_age_hours: float | None = None
) -> list[JobStatus]:
    """By name. A batch has a status of its own beside those of its plans."""
    newest = {run.manifest.job: run for run in reversed(own_runs(runs_folder))}
    logs = NightLog.all_in(runs_folder)
    if not newest and not logs:
        raise InputError("There are no runs here", "Name their folder with --out.", file=runs_folder)
    batches = {batch.record.job: batch for batch in reversed(list_batches(runs_folder))}
    # A run that a batch found still valid is as fresh as that batch.
    confirmed = {each.run: batch.record for batch in batches.values() for each in batch.record.members}
    statuses = {
        job: _of_runs(run, now, max_age_hours, confirmed.get(run.name)) for job, run in newest.items()
    }
    for job, batch in batches.items():
        _add_batch(statuses.setdefault(job, JobStatus(job)), batch, statuses, now)
    for log in logs:
        _add_nights(statuses.setdefault(log.job, JobStatus(log.job)), log, now)
    return [statuses[job] for job in sorted(statuses)]


def age_words(hours: float) -> str:
    if hours < 2:
        return f"{hours * 60:.0f} min"
    return f"{hours:.0f} hours" if hours < 48 else f"{hours / 24:.0f} days"


def _add_batch(
    status: JobStatus, batch: StoredBatch, statuses: dict[str, JobStatus], now: datetime.datetime
) -> None:
    age = _hours_since(batch.record.finished, now)
    if status.age_hours is None or age < status.age_hours:
        status.run, status.age_hours = str(batch.folder), round(age, 2)
    plans = [statuses[each.job] for each in batch.record.members if each.job in statuses]
    for plan in plans:
        plan.batch = status.job
    in_force_count = sum(
        JobState.now(batch.runs_folder, plan.job).in_force is not None for plan in plans if not plan.attention
    )
    troubled = sum(bool(plan.attention) for plan in plans)
    if troubled:
        status.attention.append(f"Plans that need attention: {troubled:,}.")
    status.notes.append(
        f"Plans: {len(plans):,}, of which adopted: {in_force_count:,}. See {batch.folder / REPORT}"
    )
    with suppress(OSError, ValueError, KeyError):
        summary = batch.summary
        status.notes += [f"Changes recommended: {summary['changes']:,}.", *summary["input_warnings"]]


def _hours_since(time: str, now: datetime.datetime) -> float:
    return (now - datetime.datetime.fromisoformat(time)).total_seconds() / 3600


def _of_runs(
    newest: StoredRun, now: datetime.datetime, max_age_hours: float | None, batch: BatchRecord | None
) -> JobStatus:
    job = newest.manifest.job
    status = JobStatus(job, attention=[newest.manifest.held] if newest.manifest.held else [])
    if not (good := latest_run(newest.runs_folder, job)):
        status.attention.append(f"latest-{job} is missing or damaged. Run the job again.")
        return status
    age = _hours_since(
        batch.finished if batch and good == newest else good.manifest.finished or good.manifest.started, now
    )
    status.run, status.age_hours = str(good.folder), round(age, 2)
    if max_age_hours is not None and age > max_age_hours:
        status.attention.append(f"The last good run is more than {max_age_hours:g} hours old.")
    try:
        status.notes += _plan_in_force(good)
        if advice := advice_to_act_on(good):
            status.notes.append(f"Changes recommended: {len(advice):,}. See {good.folder / 'report.html'}")
    except InputError as error:
        status.attention.append(str(error))
    except (OSError, ValueError, KeyError):
        status.attention.append("The last good run is damaged. Run the job again.")
    status.notes += good.manifest.warnings
    return status


def _plan_in_force(latest: StoredRun) -> list[str]:
    state = JobState.now(latest.runs_folder, latest.manifest.job)
    if not (plan := state.in_force):
        return []
    notes = [f"Plan in force from {plan.first_day} to {plan.last_day}: {plan.run}"]
    if proposal := state.last_proposal[1]:
        notes.append(f"A proposal is open: {latest.runs_folder / proposal}")
    return notes


def _add_nights(status: JobStatus, log: NightLog, now: datetime.datetime) -> None:
    record = log.read()
    good = latest_run(log.runs_folder, log.job)
    if not (good and record.ended and good.manifest.started > record.ended):
        status.attention += record.trouble
    if record.undelivered:
        status.attention.append("The last notification was not delivered. Try `shelfwise notify`.")
    status.notes += [f"Skipped {name}: {reason}" for name, reason in record.skipped.items()][:_REASONS_SHOWN]
    if len(record.skipped) > _REASONS_SHOWN:
        status.notes.append(f"Skipped in all: {len(record.skipped):,}.")
    if not record.due:
        return
    due = datetime.datetime.fromisoformat(record.due)
    when = f"{due:%Y-%m-%d %H:%M} UTC"
    is_served = _is_served(log)
    if now > due + (LATE if is_served is False else _STUCK):
        cause = "`shelfwise serve` is not running" if is_served is False else "it has not ended"
        status.attention.append(
            f"The night of {when} was missed: {cause}. If the job is retired, delete {log.path}"
        )
    else:
        stopped = ", but `shelfwise serve` is not running" if is_served is False else ""
        status.notes.append(f"A run is due at {when}{stopped}.")


def _is_served(log: NightLog) -> bool | None:
    """None for a monitor that may only read the folder, and so cannot try the lock."""
    with suppress(ShelfwiseError, OSError):
        return is_held(log.serving_lock)
    return None
