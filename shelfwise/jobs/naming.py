"""Which job of a folder of runs a run belongs to. Runs of different parts of the shop never share one."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from shelfwise.errors import InputError
from shelfwise.jobs.state import JobState
from shelfwise.store.batches import BATCHES, StoredBatch
from shelfwise.store.files import value_hash
from shelfwise.store.manifest import Scope, scope_of
from shelfwise.store.names import slug
from shelfwise.store.nights import NightLog
from shelfwise.store.run import StoredRun, latest_run, open_run


def job_in(runs_folder: Path, name: str, settings: Mapping[str, Any]) -> str:
    """`name`, which is made of the paths and product filters, with the stores added.

    Earlier releases left the stores out, so a job that has these stores under `name` alone keeps it. Where the name
    is taken by another part of the shop, a hash is added.
    """
    scope = scope_of(settings)
    own = f"{name}-at-{slug(' and '.join(scope['stores']))}" if scope["stores"] else name
    spare = f"{own}-{value_hash(scope)[:6]}"
    held = {job: _scope_held(runs_folder, job) for job in dict.fromkeys((spare, own, name))}
    for job, other in held.items():
        if other is not None and _is_same(scope, other):
            return job
    if held[own] is not None:
        return spare
    # A schedule of an earlier release that has yet to make a run does not say whose it is.
    return name if held[name] is None and NightLog(runs_folder, name).path.exists() else own


def is_misplaced(run: StoredRun) -> bool:
    """Whether an earlier release stored it in a job that, were it adopted, its own next run would not carry on."""
    folder, job, settings = run.runs_folder, run.manifest.job, run.manifest.settings
    if (own := job_in(folder, run.manifest.named or job, settings)) == job:
        return False
    return bool(JobState.now(folder, job).in_force) or _scope_held(folder, own) is not None


def _is_same(one: Scope, other: Scope) -> bool:
    """A job that is named in full may carry on with sales that were filtered beforehand."""
    products = [(each["categories"], each["match"]) for each in (one, other)]
    return one["stores"] == other["stores"] and (products[0] == products[1] or ([], []) in products)


def _scope_held(runs_folder: Path, job: str) -> Scope | None:
    """That of its plan in force, or else of its last run, batch or schedule. None if there is no such job."""
    # A damaged job is left to whatever reads it next, which says so.
    with suppress(InputError):
        state = JobState.now(runs_folder, job)
        if state.adoptions:
            adopted = open_run(runs_folder / state.adoptions[-1].opening).manifest.scope
            if not state.last_run or state.last_run.manifest.scope == adopted or state.in_force:
                return adopted
    if last := latest_run(runs_folder, job):
        return last.manifest.scope
    for folder in sorted((runs_folder / BATCHES).glob(f"{'?' * 15}-{job}-????"), reverse=True):
        with suppress(InputError):
            for member in StoredBatch(folder).record.members:
                if member.job != job and (scope := _scope_held(runs_folder, member.job)):
                    return scope | {"categories": [], "match": []}
    return NightLog(runs_folder, job).read().scope
