"""Applies `nightly.keep_runs` to the folder of runs and to Prefect's database."""

import logging
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import httpx
from prefect import runtime
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.filters import ArtifactFilter, FlowFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound

from shelfwise.errors import ShelfwiseError
from shelfwise.jobs.lifecycle import protected_runs, prune
from shelfwise.pipeline import setup
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.store import StoredRun
from shelfwise.store.batches import prune_batches

logger = logging.getLogger("shelfwise.nights")


@contextmanager
def retention(settings: Settings, planned: Collection[str]) -> Iterator[None]:
    """Tidies up the jobs in `planned` after the block, even if it fails: failed nights pile up too."""
    try:
        yield
    except Exception:
        _tidy(settings, planned)
        raise
    _tidy(settings, planned)


def _tidy(settings: Settings, planned: Collection[str]) -> None:
    if not (keep := settings.nightly.keep_runs):
        return
    folder = setup.runs_folder(settings.out)
    try:
        prune(folder, keep, jobs=planned)
        prune_batches(folder, keep, job=setup.job_of(settings))
        protected = {StoredRun(run).manifest.flow_run for run in protected_runs(folder)}
        with get_client(sync_client=True) as client:
            for flow_run in _earlier_flow_runs(client, setup.job_of(settings))[keep - 1 :]:
                if str(flow_run.id) not in protected:
                    _forget(client, flow_run)
    except (ShelfwiseError, OSError, httpx.HTTPError, ObjectNotFound) as error:
        logger.warning("Old runs could not be deleted, which the next run tries again: %s", error)


def _earlier_flow_runs(client: SyncPrefectClient, job: str) -> list[FlowRun]:
    """Those that are over, of this deployment or else of this job's commands, newest first."""
    deployment = runtime.deployment.id
    wanted: dict[str, object] = {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}}
    if deployment:
        wanted["deployment_id"] = {"any_": [deployment]}
    else:
        wanted |= {"deployment_id": {"is_null_": True}, "name": {"like_": f"{job} "}}
    found: list[FlowRun] = []
    while page := client.read_flow_runs(
        flow_filter=FlowFilter.model_validate({"name": {"any_": [runtime.flow_run.flow_name]}}),
        flow_run_filter=FlowRunFilter.model_validate(wanted),
        sort=FlowRunSort.START_TIME_DESC,
        offset=len(found),
    ):
        found += page
    return [run for run in found if deployment or run.name.startswith(f"{job} ")]


def _forget(client: SyncPrefectClient, flow_run: FlowRun) -> None:
    """Its tasks and logs go with it, but not its artifacts, which are most of the bytes."""
    own = ArtifactFilter.model_validate({"flow_run_id": {"any_": [flow_run.id]}})
    while artifacts := client.read_artifacts(artifact_filter=own):
        for artifact in artifacts:
            client.delete_artifact(artifact.id)
    client.delete_flow_run(flow_run.id)
