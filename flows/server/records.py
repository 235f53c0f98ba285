"""Keeping the server's records complete and readable."""

import logging
import time
from contextlib import suppress
from uuid import UUID

import httpx
from prefect import runtime, task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.context import FlowRunContext
from prefect.exceptions import ObjectNotFound
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings
from prefect.states import Crashed

from shelfwise.errors import ShelfwiseError
from shelfwise_flows.prefect_internals import RUN_LOGGERS, send_events, send_logs

_RECORD_SECONDS = 60
_ANSWER_SECONDS = 10


class Refusal(str):
    """Why a server that does answer cannot be used. Waiting will not mend it."""


def why_unreachable() -> str | None:
    """None if the server answers and accepts our password."""
    try:
        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client(httpx_settings={"timeout": _ANSWER_SECONDS}, sync_client=True) as client,
        ):
            client.read_flows(limit=1)
    except httpx.HTTPStatusError as error:
        status = error.response.status_code
        if status == httpx.codes.UNAUTHORIZED:
            return Refusal("it refused the password in PREFECT_API_AUTH_STRING")
        if status == httpx.codes.SERVICE_UNAVAILABLE:
            return "it is too busy to answer"
        hint = "its log says why" if httpx.codes.is_server_error(status) else "the address should end in /api"
        return Refusal(f"it answered with status {status}; {hint}")
    except (httpx.HTTPError, httpx.InvalidURL, RuntimeError, ValueError) as error:
        return f"it does not answer ({type(error).__name__})"
    return None


@task(name="end of records", cache_policy=NO_CACHE)
def _marker() -> UUID:
    return UUID(runtime.task_run.id)


def flush(wait_until_stored: bool) -> None:
    """Sends the logs and task records that are still queued in this process.

    The server in turn queues task records in memory and stores them in order. So once it has stored
    a marker sent after them, it can be stopped without losing one.
    """
    marker = _marker() if wait_until_stored else None
    send_logs(_RECORD_SECONDS)
    send_events(_RECORD_SECONDS)
    if marker is None:
        return
    deadline = time.monotonic() + _RECORD_SECONDS
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            with suppress(ObjectNotFound):
                if (state := client.read_task_run(marker).state) and state.is_final():
                    client.request("DELETE", "/task_runs/{id}", path_params={"id": marker})
                    return
            time.sleep(0.1)


def name_flow_run(job: str) -> None:
    """Replaces Prefect's random name with the job and the time."""
    with get_client(sync_client=True) as client:
        client.set_flow_run_name(runtime.flow_run.id, f"{job} {time.strftime('%Y-%m-%d %H:%M')}")


def is_scheduled() -> bool:
    """Whether the schedule started this flow run, and not a person."""
    context = FlowRunContext.get()
    return bool(context and context.flow_run and context.flow_run.auto_scheduled)


def mark_as_killed(flow_run: str) -> None:
    """A process that is killed cannot say so, and its flow run would show as running for ever."""
    with suppress(ObjectNotFound), get_client(sync_client=True) as client:
        if (state := client.read_flow_run(UUID(flow_run)).state) and state.is_running():
            message = "The process was killed. A later run took over its finished stages."
            client.set_flow_run_state(UUID(flow_run), Crashed(message=message), force=True)


def _without_expected_traceback(record: logging.LogRecord) -> bool:
    if record.exc_info and isinstance(error := record.exc_info[1], ShelfwiseError):
        record.msg, record.args, record.exc_info = str(error), (), None
    return True


def hide_expected_tracebacks() -> None:
    """Makes Prefect log an error that explains itself as its message alone."""
    for name in RUN_LOGGERS:
        logging.getLogger(name).addFilter(_without_expected_traceback)
