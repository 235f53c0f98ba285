"""Registers the deployments, and runs what the server schedules."""

import asyncio
import logging
import multiprocessing
import os
import sys
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NoReturn
from uuid import UUID

from filelock import Timeout
from prefect import Flow
from prefect.client.orchestration import PrefectClient, get_client
from prefect.client.schemas.actions import DeploymentUpdate
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType
from pydantic_core import to_jsonable_python

import shelfwise
from shelfwise.pipeline import setup
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.store.locks import hold
from shelfwise.store.manifest import scope_of
from shelfwise.store.nights import NightLog
from shelfwise_flows.nights.closing import log_of, report_trouble
from shelfwise_flows.nights.schedule import next_night, timezone_of
from shelfwise_flows.nights.supervisor import Supervisor
from shelfwise_flows.plan import SolveSettings, adopt, nightly, plan, solve, what_if
from shelfwise_flows.prefect_internals import parameter_schema
from shelfwise_flows.server import Server

logger = logging.getLogger("shelfwise.nights")

_POLL_SECONDS = 2
_LOOK_SECONDS = 5
_SHARED: dict[str, Any] = {"version": shelfwise.__version__, "entrypoint_type": EntrypointType.MODULE_PATH}


async def serve_deployments(
    server: Server,
    settings: Settings,
    config: Path | None,
    overrides: dict[str, Any],
    ready: Callable[[bool], None],
) -> None:
    """Runs until SIGTERM or Ctrl-C. `ready` is told whether the schedule is active."""
    log = log_of(settings)
    with log.editing() as record:
        record.scope = scope_of(settings.model_dump())
    # Left to pause on shutdown, Prefect resumes on start, which would undo a pause made by hand.
    runner = Runner(
        name="shelfwise", pause_on_shutdown=False, limit=2, query_seconds=_POLL_SECONDS, prefetch_seconds=0
    )
    source = to_jsonable_python({"config": config and config.absolute(), "overrides": overrides})
    async with get_client() as client:
        scheduled, is_active = await _add_nightly(runner, client, settings, source)
        by_hand = await _add_forms(runner, client, settings, source)
        supervisor = Supervisor(client, log, scheduled, partial(next_night, settings.nightly))
        lock = None
        # A second `serve` of the job only lends a hand: what it finds running may well be alive.
        with suppress(Timeout):
            lock = hold(log.serving_lock, wait=2)
            await supervisor.recover(by_hand)
            await supervisor.look(lambda: False)
        serving = asyncio.ensure_future(runner.start())
        watching = asyncio.ensure_future(_keep_looking(supervisor, runner)) if lock else None
        while not runner.started and not serving.done():
            await asyncio.sleep(0.05)
        ready(is_active)
        while server.is_alive() and not serving.done():
            await asyncio.wait([serving], timeout=1)
        if not server.is_alive():
            _stop_without_server(server, log)
        if watching:
            watching.cancel()
        serving.result()


async def _keep_looking(supervisor: Supervisor, runner: Runner) -> None:
    while True:
        await asyncio.sleep(_LOOK_SECONDS)
        try:
            await supervisor.look(lambda: runner.stopping)
        except Exception as error:
            # Whatever it was, the watch must go on.
            logger.warning("The nights could not be checked: %s", error)


def _stop_without_server(server: Server, log: NightLog) -> NoReturn:
    """The runner and its runs would retry a dead server for many minutes. A run is safe to end at any moment."""
    for process in multiprocessing.active_children():
        process.kill()
    message = (
        f"The Prefect server has stopped, and so has `shelfwise serve`. No night runs until it is started "
        f"again. The server's log is {server.home.server_log}."
    )
    report_trouble(log, "stopped", message)
    print(f"Error: {message}", file=sys.stderr, flush=True)
    os._exit(1)


async def _add_nightly(
    runner: Runner, client: PrefectClient, settings: Settings, source: dict[str, Any]
) -> tuple[UUID, bool]:
    """The deployment, and whether its schedule is on. The UI has a switch for each, and both are kept."""
    name = f"{setup.job_of(settings)}-nightly"
    paused, active = False, True
    with suppress(ObjectNotFound):
        found = await client.read_deployment_by_name(f"{nightly.name}/{name}")
        paused, active = found.paused, all(schedule.active for schedule in found.schedules)
    cron = Cron(settings.nightly.cron, timezone=timezone_of(settings.nightly), active=active, slug="nightly")
    added = await runner.aadd_flow(
        nightly, name=name, schedule=cron, paused=paused, parameters=source, **_SHARED
    )
    return added, active and not paused


async def _add_forms(
    runner: Runner, client: PrefectClient, settings: Settings, source: dict[str, Any]
) -> list[UUID]:
    settled = settings.model_copy(update={"out": setup.runs_folder(settings.out)})
    forms: list[tuple[Flow[..., Any], str, dict[str, Any]]] = [
        (what_if, "what-if", source),
        (adopt, "adopt", source),
        (plan, "manual", {"settings": settled.model_dump(mode="json", exclude={"experiment"})}),
        (solve, "solve", {"settings": SolveSettings.among(settled).model_dump(mode="json")}),
    ]
    added = []
    for flow, name, values in forms:
        deployment = await runner.aadd_flow(
            flow, name=f"{setup.job_of(settings)}-{name}", parameters=values, **_SHARED
        )
        schema = _form(flow, hidden=source)
        await client.update_deployment(deployment, DeploymentUpdate(parameter_openapi_schema=schema))
        added.append(deployment)
    return added


def _form(flow: Flow[..., Any], hidden: Collection[str]) -> dict[str, Any]:
    schema = parameter_schema(flow)
    schema["properties"] = {name: field for name, field in schema["properties"].items() if name not in hidden}
    if flow is what_if:
        # The default spells out each None, which the form would send and its schema refuse.
        del schema["properties"]["changes"]["default"]
    # PostgreSQL sorts the keys of JSON by length, and the form follows unless its fields are numbered.
    for section in schema["definitions"].values():
        for position, field in enumerate(section.get("properties", {}).values()):
            field["position"] = position
    return schema
