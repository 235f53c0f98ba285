"""Makes a batch's plans side by side, each as one task."""

import gc
import multiprocessing
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from prefect.futures import PrefectFuture

from shelfwise.errors import InputError, TooLittleData
from shelfwise.jobs.lifecycle import clear_abandoned
from shelfwise.pipeline import setup
from shelfwise.pipeline.batch.budget import expected_cost
from shelfwise.pipeline.batch.survey import Survey
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.store import InputFile
from shelfwise.store.batches import FAILED, PLANNED, SKIPPED, Member
from shelfwise_flows.outcomes import describe_failure
from shelfwise_flows.pipeline import plan_from_cleaned
from shelfwise_flows.prefect_internals import wait_for_events
from shelfwise_flows.runners import local_workers, task_runner
from shelfwise_tasks.progress import watcher
from shelfwise_tasks.stage import stage_task

_READING, _PLANNING = "Reading for all plans", "Making the plans"
# A Dask worker may have several threads, but neither matplotlib nor numba's thread pool can be shared.
_ONE_PLAN_AT_A_TIME = threading.Lock()


@stage_task(name="plan", task_run_name="plan {member.name}")
def plan_member(member: Member, settings: Settings, cleaned: Path, read: tuple[InputFile, ...]) -> str:
    return _plan_alone(member, settings, cleaned, read)


def _plan_alone(member: Member, settings: Settings, cleaned: Path, read: tuple[InputFile, ...]) -> str:
    if missing := [path for path in (cleaned, *setup.side_tables(settings)) if not path.exists()]:
        remedy = "Every worker needs the folder of runs, and any stock, delivery or price table, at the same paths."
        raise InputError("The worker cannot see this path", remedy, file=missing[0])
    with _ONE_PLAN_AT_A_TIME:
        try:
            return plan_from_cleaned(settings, member, cleaned, read).name
        finally:
            gc.collect()
            _spare_the_libraries()
            # The server may stop soon after the last plan, so its records leave first.
            wait_for_events()


@cache
def _spare_the_libraries() -> None:
    """The first plan has loaded them, and their million objects need not be searched for garbage ever again."""
    gc.freeze()


def plan_members(survey: Survey) -> tuple[list[Member], dict[str, BaseException]]:
    """Every member with its outcome, in the order asked for, and the errors of those that failed in a worker."""
    planner = _Planner(survey)
    watcher.get().begin(_READING)
    interrupted = planner.attempt(planner.surveyed(), survey.settings.batch.workers)
    while interrupted:
        # One process that dies, say of lack of memory, takes its whole pool with it. It had one of the first.
        suspects = local_workers(survey.settings.batch.workers)
        for member in interrupted[:suspects]:
            planner.attempt([member], 1, is_last_try=True)
        interrupted = planner.attempt(interrupted[suspects:], survey.settings.batch.workers)
    if planner.to_do:
        watcher.get().end(_PLANNING, "done")
    return [planner.done[name] for name in survey.names], planner.errors


class _Planner:
    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.done: dict[str, Member] = {}
        self.errors: dict[str, BaseException] = {}
        self.to_do: list[Member] = []
        self._cost = self._spent = 0.0
        self._made = 0

    def surveyed(self) -> Iterator[Member]:
        """Those to be planned, each as soon as its transactions are stored, so that the workers start early."""
        for member in self.survey.members():
            if member.outcome:
                self.done[member.name] = member
                continue
            if not self.to_do:
                watcher.get().begin(_PLANNING)
            self.to_do.append(member)
            self._cost += expected_cost(member.lines)
            yield member
        watcher.get().end(_READING, f"{len(self.to_do):,} of {len(self.survey.names):,} to plan")

    def attempt(
        self, members: Iterable[Member], workers: int | None, is_last_try: bool = False
    ) -> list[Member]:
        """Returns those that the death of a process interrupted."""
        survey, futures, interrupted = self.survey, [], []
        with ExitStack() as stack:
            runner = None
            try:
                for member in members:
                    runner = runner or stack.enter_context(
                        task_runner(workers, survey.settings.batch.dask_address)
                    )
                    given = {"member": member, "settings": survey.settings_of(member), "read": survey.inputs}
                    futures.append(
                        (member, runner.submit(plan_member, given | {"cleaned": survey.cleaned(member)}))
                    )
                for member, future in futures:
                    outcome = _outcome(future)
                    if isinstance(outcome, BrokenProcessPool) and not is_last_try:
                        interrupted.append(member)
                    else:
                        self._record(member, outcome)
            except BaseException:
                # When the flow is stopped, its pool would still wait for the plans in progress. They can resume.
                for worker in multiprocessing.active_children():
                    worker.kill()
                raise
        return interrupted

    def _record(self, member: Member, outcome: str | Exception) -> None:
        if isinstance(outcome, str):
            member = replace(member, outcome=PLANNED, run=outcome)
        elif isinstance(outcome, TooLittleData):
            member = replace(member, outcome=SKIPPED, reason=str(outcome))
            clear_abandoned(setup.runs_folder(self.survey.settings.out), member.job)
        else:
            member, self.errors[member.name] = (
                replace(member, outcome=FAILED, reason=describe_failure(outcome)),
                outcome,
            )
        self.done[member.name] = member
        self._made, self._spent = self._made + 1, self._spent + expected_cost(member.lines)
        watcher.get().count(_PLANNING, self._made, len(self.to_do), self._spent / self._cost)


def _outcome(future: PrefectFuture[Any]) -> str | Exception:
    try:
        return future.result()
    except Exception as error:
        return error
