"""Registers the nightly and manual deployments, and runs what the server schedules."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from prefect.client.orchestration import get_client
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType
from pydantic_core import to_jsonable_python
from tzlocal import get_localzone_name

import shelfwise
from flows import jobs
from flows.plan import SolveSettings, nightly, plan, solve
from flows.server import Server
from shelfwise.errors import ShelfwiseError
from shelfwise.settings import Settings

_POLL_SECONDS = 2


def timezone_of(settings: Settings) -> str:
    with suppress(LookupError, ValueError):
        return settings.nightly.timezone or get_localzone_name() or "UTC"
    return "UTC"


async def serve_deployments(
    server: Server,
    settings: Settings,
    config: Path | None,
    overrides: dict[str, Any],
    ready: Callable[[bool], None],
) -> None:
    """Runs until SIGTERM or Ctrl-C. `ready` is told whether the schedule is active."""
    name = jobs.job_name(settings, settings.files, jobs.product_filters(settings))
    # Left to pause on shutdown, Prefect resumes on start, which would undo a pause made by hand.
    runner = Runner(
        name="shelfwise", pause_on_shutdown=False, limit=2, query_seconds=_POLL_SECONDS, prefetch_seconds=0
    )
    paused, active = await _switches(f"{nightly.name}/{name}")
    shared: dict[str, Any] = {
        "name": name,
        "version": shelfwise.__version__,
        "entrypoint_type": EntrypointType.MODULE_PATH,
    }
    await runner.aadd_flow(
        nightly,
        schedule=Cron(settings.nightly.cron, timezone=timezone_of(settings), active=active, slug="nightly"),
        paused=paused,
        parameters=to_jsonable_python({"config": config and config.absolute(), "overrides": overrides}),
        **shared,
    )
    settled = settings.model_copy(update={"out": jobs.runs_folder(settings.out)})
    await runner.aadd_flow(plan, parameters={"settings": settled.model_dump(mode="json")}, **shared)
    await runner.aadd_flow(
        solve, parameters={"settings": SolveSettings.among(settled).model_dump(mode="json")}, **shared
    )
    serving = asyncio.ensure_future(runner.start())
    while not runner.started and not serving.done():
        await asyncio.sleep(0.05)
    ready(active and not paused)
    while server.is_alive() and not serving.done():
        await asyncio.wait([serving], timeout=1)
    if not serving.done():
        raise ShelfwiseError(f"The Prefect server has stopped. Its log is {server.home.server_log}.")
    serving.result()


async def _switches(deployment: str) -> tuple[bool, bool]:
    """Whether the deployment is paused, and whether its schedule is active: the UI has a switch for each."""
    async with get_client() as client:
        try:
            found = await client.read_deployment_by_name(deployment)
        except ObjectNotFound:
            return False, True
    return found.paused, all(schedule.active for schedule in found.schedules)
