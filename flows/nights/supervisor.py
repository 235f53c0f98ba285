"""Watches over the nights that cannot speak for themselves: failed, killed, cut short or never begun."""

import asyncio
import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.sorting import FlowRunSort
from prefect.states import Crashed, Scheduled

from shelfwise.jobs.status import LATE
from shelfwise.store.nights import NightLog
from shelfwise_flows.nights.closing import report_trouble
from shelfwise_flows.outcomes import HELD
from shelfwise_flows.prefect_internals import FAILURE_PREFIX, SHUTDOWN_MESSAGE

_AT_WORK = ["PENDING", "RUNNING", "CANCELLING"]
_OVER = ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]
_RECENT = 20
# A night that takes the machine down with it must not do so for ever.
_MOST_STARTS = 3


@dataclass
class Supervisor:
    """`nightly` is the scheduled deployment, and `next_night` says when its schedule is next due."""

    client: PrefectClient
    log: NightLog
    nightly: UUID
    next_night: Callable[[], datetime.datetime]
    # Beside the record's own list, since a full disk may keep that from being written.
    _closed: set[str] = field(default_factory=set)

    async def recover(self, others: Sequence[UUID]) -> None:
        """Call it before anything runs: what still shows as running died with the last `serve`."""
        begun = await self._flow_runs([self.nightly], _AT_WORK + _OVER, limit=_RECENT)
        with self.log.editing() as record:
            if not record.closed:
                # What ended before there was a record is no news.
                over = [str(run.id) for run in begun if run.state and run.state.is_final()]
                record.closed = ["first served", *over]
        overdue = _overdue(await self._flow_runs([self.nightly], ["SCHEDULED"]))
        cut_short = begun[0] if begun and self._was_cut_short(begun[0]) else None
        if cut_short and overdue:
            # A later night does its work.
            self._close([str(cut_short.id)])
        elif cut_short and cut_short.run_count < _MOST_STARTS:
            again: Any = Scheduled(message="A restart cut this night short, so it is taken up again.")
            await self.client.set_flow_run_state(cut_short.id, again, force=True)
        for run in await self._flow_runs([self.nightly, *others], _AT_WORK):
            crashed: Any = Crashed(message="`shelfwise serve` stopped during this run.")
            await self.client.set_flow_run_state(run.id, crashed, force=True)
        if len(overdue) > 1:
            await self._make_up(overdue)

    async def look(self, is_stopping: Callable[[], bool]) -> None:
        """Reports what has gone wrong since the last look, and notes when the next night is due."""
        scheduled = await self._flow_runs([self.nightly], ["SCHEDULED"])
        begun = await self._flow_runs([self.nightly], _AT_WORK + _OVER, limit=_RECENT)
        deployment = await self.client.read_deployment(self.nightly)
        if is_stopping():
            return
        if (overdue := _overdue(scheduled)) and _now() - _due(overdue[0]) > LATE:
            await self._make_up(overdue)
        for run in reversed(begun):
            if run.state and self._is_open(str(run.id)):
                await self._report(run)
        is_active = not deployment.paused and any(each.active for each in deployment.schedules)
        coming = [_due(run) for run in scheduled if run.auto_scheduled] or [self.next_night()]
        at_work = [run.start_time or _now() for run in begun if run.state and not run.state.is_final()]
        with self.log.editing() as record:
            record.due = min(coming + at_work).astimezone(datetime.UTC).isoformat() if is_active else None

    async def _report(self, run: FlowRun) -> None:
        assert run.state
        began_late = (
            run.start_time and run.expected_start_time and run.start_time - run.expected_start_time > LATE
        )
        if run.auto_scheduled and began_late and run.state.is_running():
            # As when the machine slept.
            await self._missed(run.expected_start_time or _now(), run)
        if (run.state.is_failed() and run.state.name != HELD) or run.state.is_crashed():
            cause = (run.state.message or "").removeprefix(FAILURE_PREFIX)
            await self._tell(
                "failed", f"The night failed, and `latest` stays as it was. {cause}", str(run.id)
            )
        elif run.state.is_final():
            self._close([str(run.id)])

    async def _make_up(self, overdue: list[FlowRun]) -> None:
        """Missed nights would all read the same input, so one run does for all."""
        for run in overdue[:-1]:
            await self.client.delete_flow_run(run.id)
        await self._missed(_due(overdue[0]), overdue[-1])

    async def _missed(self, due: datetime.datetime, making_up: FlowRun) -> None:
        when = f"{due.astimezone(datetime.UTC):%Y-%m-%d %H:%M} UTC"
        message = f"The run that was due at {when} did not start then. One run makes up for all since."
        await self._tell("missed", message, f"missed {making_up.id}")

    async def _tell(self, what: str, message: str, event: str) -> None:
        if self._is_open(event):
            self._closed.add(event)
            await asyncio.to_thread(report_trouble, self.log, what, message, [event])

    def _is_open(self, event: str) -> bool:
        return event not in self._closed and event not in self.log.read().closed

    def _close(self, events: list[str]) -> None:
        with self.log.editing() as record:
            for event in events:
                record.close(event)

    def _was_cut_short(self, run: FlowRun) -> bool:
        if not run.state or not run.state.is_final():
            return not (run.state and run.state.is_cancelling() and run.state.message != SHUTDOWN_MESSAGE)
        was_stopped = run.state.is_crashed() or run.state.message == SHUTDOWN_MESSAGE
        return was_stopped and self._is_open(str(run.id))

    async def _flow_runs(self, deployments: list[UUID], states: list[str], limit: int = 200) -> list[FlowRun]:
        """Newest first."""
        wanted = {"deployment_id": {"any_": deployments}, "state": {"type": {"any_": states}}}
        return await self.client.read_flow_runs(
            flow_run_filter=FlowRunFilter.model_validate(wanted),
            sort=FlowRunSort.START_TIME_DESC,
            limit=limit,
        )


def _now() -> datetime.datetime:
    return datetime.datetime.now(datetime.UTC)


def _due(run: FlowRun) -> datetime.datetime:
    return run.next_scheduled_start_time or run.expected_start_time or _now()


def _overdue(scheduled: list[FlowRun]) -> list[FlowRun]:
    """Oldest first."""
    return sorted((run for run in scheduled if run.auto_scheduled and _due(run) < _now()), key=_due)
