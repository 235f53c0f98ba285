"""All that we use of Prefect beyond its documented interface. tests/flows/test_internals.py tests each part.

None has a public form, so pyproject.toml allows only the minor version that is tested. Prefect reads its settings
when it is imported, so that happens inside each function.
"""

import datetime
from contextlib import AbstractAsyncContextManager
from typing import Any

# The message of a flow run that a runner cancelled as it stopped.
SHUTDOWN_MESSAGE = "Runner is shutting down."
# What Prefect puts before the error in the message of a failed flow run.
FAILURE_PREFIX = "Flow run encountered an exception: "
# Those that log the traceback of a failed flow or task.
RUN_LOGGERS = ("prefect.flow_runs", "prefect.task_runs", "prefect.engine")


def next_due(cron: str, after: datetime.datetime) -> datetime.datetime:
    """By the server's own reading of the schedule. Raises `ValueError` if it is never due."""
    from prefect._vendor.croniter import croniter

    return croniter(cron, after).get_next(datetime.datetime)


def send_logs(timeout: float) -> None:
    """Sends the logs that are queued in this process, and stops their worker."""
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=timeout)


def send_events(timeout: float) -> None:
    """The same for events, which carry the tasks' records. The next event starts a new worker."""
    from prefect.events.worker import EventsWorker

    EventsWorker.drain_all(timeout=timeout)


def wait_for_events() -> None:
    """Waits until the queued events have left, and keeps their worker."""
    from prefect.events.worker import EventsWorker

    EventsWorker.instance().wait_until_empty()


def parameter_schema(flow: Any) -> dict[str, Any]:
    """The schema from which the UI makes a deployment's form."""
    return flow.parameters.model_dump_for_openapi()


def server_application() -> Any:
    """The API and the UI, as an ASGI application."""
    from prefect.server.api.server import create_app

    return create_app(final=True)


def queue_transactions() -> None:
    """Makes the server's transactions queue for SQLite's one write lock.

    Prefect begins most transactions as readers. If another writes between such a transaction's first read and
    its first write, SQLite refuses it at once, whatever its timeout, and the server answers 503. The busier
    the machine, the longer that gap. Prefect's client tries again, but a browser's or a script's request is lost.
    """
    from prefect.server.database.configurations import AioSqliteConfiguration
    from prefect.server.database.dependencies import set_database_config
    from prefect.settings import PREFECT_API_DATABASE_CONNECTION_URL

    class LockingFirst(AioSqliteConfiguration):
        def begin_transaction(  # type: ignore[override]
            self, session: Any, with_for_update: bool = False
        ) -> AbstractAsyncContextManager[Any]:
            return super().begin_transaction(session, with_for_update=True)

    set_database_config(LockingFirst(connection_url=PREFECT_API_DATABASE_CONNECTION_URL.value()))
