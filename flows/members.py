"""Makes a batch's plans side by side, each as one task, once all have given their evidence on price."""

import gc
import multiprocessing
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from prefect import get_run_logger
from prefect.futures import PrefectFuture

from shelfwise.errors import InputError, TooLittleData
from shelfwise.jobs.lifecycle import clear_abandoned
from shelfwise.pipeline import setup
from shelfwise.pipeline.batch.budget import expected_cost
from shelfwise.pipeline.batch.sharing import own_evidence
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
# A task costs about as much as one category's evidence, so each takes several.
_EVIDENCE_PER_TASK = expected_cost(150_000)
# The garbage of a smaller plan can wait.
_MANY_LINES = 10_000

Submit = Callable[[Any, dict[str, Any]], PrefectFuture[Any]]


@stage_task(name="evidence")
def weigh_members(members: dict[str, tuple[Settings, Path]]) -> dict[str, dict[str, float]]:
    """By name, the evidence of those whose estimate did not fail."""
    return _weigh_alone(members)


def _weigh_alone(members: dict[str, tuple[Settings, Path]]) -> dict[str, dict[str, float]]:
    """Apart from its task, which is pickled with all that it names, and a lock cannot be."""
    found = {}
    with _ONE_PLAN_AT_A_TIME:
        for name, (settings, cleaned) in members.items():
            try:
                found[name] = own_evidence(settings, cleaned)
            except Exception as error:
                get_run_logger().warning("%s gives no evidence on price: %s", name, describe_failure(error))
        wait_for_events()
    return found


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
            if member.lines > _MANY_LINES:
                gc.collect()
            _spare_the_libraries()
            # The server may stop soon after the last plan, so its records leave first.
            wait_for_events()


@cache
def _spare_the_libraries() -> None:
    """The first plan has loaded them, and their million objects need not be searched for garbage ever again."""
    gc.collect()
    gc.freeze()


def plan_members(survey: Survey) -> tuple[list[Member], dict[str, BaseException]]:
    """Every member with its outcome, in the order asked for, and the errors of those that failed in a worker."""
    planner, workers = _Planner(survey), survey.settings.batch.workers
    watcher.get().begin(_READING)
    with planner.pool(workers) as submit:
        planner.prepare(submit)
        interrupted = planner.attempt(planner.to_do, submit)
    while interrupted:
        # One process that dies, say of lack of memory, takes its whole pool with it. It had one of the first.
        suspects = local_workers(workers)
        for member in interrupted[:suspects]:
            with planner.pool(1) as submit:
                planner.attempt([member], submit, is_last_try=True)
        with planner.pool(workers) as submit:
            interrupted = planner.attempt(interrupted[suspects:], submit)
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

    @contextmanager
    def pool(self, workers: int | None) -> Iterator[Submit]:
        """Its processes start with the first task. Once one has died, every task ends in `BrokenProcessPool`."""
        with ExitStack() as stack:

            @cache
            def runner() -> Any:
                return stack.enter_context(task_runner(workers, self.survey.settings.batch.dask_address))

            def submit(task: Any, parameters: dict[str, Any]) -> Any:
                try:
                    return runner().submit(task, parameters)
                except BrokenProcessPool as error:
                    refused: Future[Any] = Future()
                    refused.set_exception(error)
                    return refused

            try:
                yield submit
            except BaseException:
                # When the flow is stopped, its pool would still wait for the plans in progress. They can resume.
                for worker in multiprocessing.active_children():
                    worker.kill()
                raise

    def prepare(self, submit: Submit) -> None:
        """Finds those to be planned. The workers weigh the evidence while later members are still being split off."""
        survey, members, futures = self.survey, [], []
        waiting: list[Member] = []

        def hand_over() -> None:
            given = {each.name: (survey.settings_of(each), survey.cleaned(each)) for each in waiting}
            futures.append(submit(weigh_members, {"members": given}))
            waiting.clear()

        for member in survey.members():
            members.append(member)
            waiting += [member] * member.lacks_evidence
            # The first go one by one, to give every worker something to do.
            if waiting and (
                len(futures) < local_workers(survey.settings.batch.workers)
                or _cost(waiting) >= _EVIDENCE_PER_TASK
            ):
                hand_over()
        if waiting:
            hand_over()
        evidence: dict[str, dict[str, float]] = {}
        for future in futures:
            try:
                evidence |= future.result()
            except Exception as error:
                get_run_logger().warning("Some plans give no evidence on price: %s", describe_failure(error))
        members = survey.with_priors(
            [replace(each, evidence=evidence.get(each.name, each.evidence)) for each in members]
        )
        self.done = {each.name: each for each in members if each.outcome}
        self.to_do = [each for each in members if not each.outcome]
        self._cost = _cost(self.to_do)
        watcher.get().end(_READING, f"{len(self.to_do):,} of {len(survey.names):,} to plan")
        if self.to_do:
            watcher.get().begin(_PLANNING)

    def attempt(self, members: Sequence[Member], submit: Submit, is_last_try: bool = False) -> list[Member]:
        """Returns those that the death of a process interrupted."""
        survey, futures, interrupted = self.survey, [], []
        for member in members:
            given = {"member": member, "settings": survey.settings_of(member), "read": survey.inputs}
            futures.append(submit(plan_member, given | {"cleaned": survey.cleaned(member)}))
        for member, future in zip(members, futures, strict=True):
            outcome = _outcome(future)
            if isinstance(outcome, BrokenProcessPool) and not is_last_try:
                interrupted.append(member)
            else:
                self._record(member, outcome)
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


def _cost(members: Sequence[Member]) -> float:
    return sum(expected_cost(each.lines) for each in members)


def _outcome(future: PrefectFuture[Any]) -> str | Exception:
    try:
        return future.result()
    except Exception as error:
        return error
