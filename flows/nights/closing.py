"""Records how a night ended, and sends one message if someone should hear of it. No Prefect here."""

import logging
from collections.abc import Sequence

from shelfwise import advise
from shelfwise.errors import ShelfwiseError
from shelfwise.jobs.status import advice_to_act_on
from shelfwise.pipeline import setup
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.pipeline.summary import stale_input_of
from shelfwise.store import StoredRun
from shelfwise.store.manifest import now
from shelfwise.store.nights import NightLog
from shelfwise_flows.nights import notify
from shelfwise_flows.outcomes import Batch, SomePlansFailed, describe_failure

logger = logging.getLogger("shelfwise.nights")


def log_of(settings: Settings) -> NightLog:
    return NightLog(setup.runs_folder(settings.out), setup.job_of(settings))


def close_night(
    settings: Settings,
    outcome: StoredRun | Batch,
    event: str | None = None,
    export: str | None = None,
    is_unchanged: bool = False,
) -> None:
    """For a night that got as far as its plans.

    Args:
        event: the flow run, so that it is not reported twice.
        export: stands for the files that a scheduled night read.
        is_unchanged: whether they are those of the night before.
    """
    batch = outcome if isinstance(outcome, Batch) else Batch({"": outcome})
    log = log_of(settings)
    before = log.read()
    # With every category asked for, one that has vanished from the export is not even tried.
    asked = None if settings.batch.each_category else batch.names
    failed = [f"{name}: {describe_failure(error)}" for name, error in batch.failures.items()]
    failed += [] if batch.runs or failed else [str(SomePlansFailed(batch))]
    lost = [
        f"{name}: No plan was made this time, so its latest stays. {batch.skipped.get(name, 'It has no sales.')}"
        for name in before.plans
        if name and name not in batch.runs and name not in batch.failures and name in (asked or [name])
    ]
    late = _no_new_export(settings, batch) if is_unchanged else []
    # Unless one was waited for, an export that has stopped is told of once.
    is_known = not settings.nightly.wait_minutes and all(line in before.trouble for line in late)
    advice = {run.manifest.job: advice_to_act_on(run) for run in batch.runs.values() if run.manifest.is_good}
    # Advice that was sent is no news on the next night.
    news = {job: lines for job, lines in advice.items() if set(lines) - set(before.advice.get(job, ()))}
    advising = [run for run in batch.runs.values() if run.manifest.job in news]
    advising.sort(key=lambda run: -(gain.amount if (gain := advise.Answer(run).asked_gain) else 0))
    parts = {
        "failed": failed,
        "held": _held_lines(batch),
        "missed": lost if is_known else late + lost,
        "new advice": [_advice_line(run, news) for run in advising],
    }
    page = [f"Front page: {batch.stored.folder / 'report.html'}"] if batch.stored else []
    delivered = None if event in before.closed else _tell(log, parts, page)
    still_holding = {job: sent for job, sent in before.advice.items() if advice.get(job, True)}
    _note(
        log,
        [event] if event else [],
        delivered,
        trouble=failed + late + lost,
        plans=[*batch.runs, *batch.failures],
        skipped=batch.skipped,
        export=export or before.export,
        advice=still_holding | (news if delivered else {}),
    )


def report_trouble(log: NightLog, what: str, message: str, events: Sequence[str] = ()) -> None:
    """For a night that did not get that far. `what` is a word for the title, such as "failed"."""
    delivered = _tell(log, {what: [message]})
    # A mistyped command makes a job that never ran, which `status` should not complain of for ever.
    if log.path.exists():
        _note(log, events, delivered, trouble=[message])


def _no_new_export(settings: Settings, batch: Batch) -> list[str]:
    if minutes := settings.nightly.wait_minutes:
        return [f"No new export came within {minutes:g} minutes, so the last one was read again."]
    if any(stale_input_of(run, settings) for run in batch.runs.values()):
        return [
            f"The export has stopped: it has had no sale for over {settings.nightly.stale_after_days} days."
        ]
    return []


def _held_lines(batch: Batch) -> list[str]:
    held = batch.held
    lines = [f"{name}: {run.manifest.held}".removeprefix(": ") for name, run in held.items()]
    if len(held) > 1:
        lines.insert(
            0, f"{len(held):,} plans are held. `shelfwise accept`, given the folder of runs, takes all."
        )
    return lines


def _advice_line(run: StoredRun, news: dict[str, list[str]]) -> str:
    from shelfwise.base.text import listing, money
    from shelfwise.report.wording import gain_words

    answer = advise.Answer(run)
    gain, trial = answer.asked_gain, answer.new_trial
    worth = f" Expected gain: {gain_words(gain)}." if gain and (gain.amount or not trial) else ""
    worth += f" The trial is worth {money(trial.facts['worth'])}." if trial else ""
    changes = listing((f"[{line}]" for line in news[run.manifest.job]), 5)
    return f"{run.manifest.title}: {changes}.{worth} Report: {run.folder / 'report.html'}"


def _tell(log: NightLog, parts: dict[str, list[str]], first: Sequence[str] = ()) -> bool | None:
    """Whether the message was delivered; None if there is nothing to say or nobody to say it to."""
    kinds = [kind for kind, lines in parts.items() if lines]
    if not kinds or not notify.is_set():
        return None
    lines = [*first, *(line for kind in kinds for line in parts[kind])]
    try:
        notify.send(f"shelfwise {log.job}: {', '.join(kinds)}", lines, is_trouble=kinds != ["new advice"])
    except ShelfwiseError as error:
        logger.warning("%s", error)
        return False
    return True


def _note(log: NightLog, events: Sequence[str], delivered: bool | None, **changes: object) -> None:
    """A full disk must neither hide the night's own error nor fail a night that is done."""
    try:
        with log.editing() as record:
            for name, value in changes.items():
                setattr(record, name, value)
            for event in events:
                record.close(event)
            record.ended = now()
            record.undelivered = delivered is False
    except (ShelfwiseError, OSError) as error:
        logger.warning("The night could not be recorded: %s", error)
