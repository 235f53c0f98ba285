"""Each part of flows/prefect_internals.py, against the installed Prefect. No server listens."""

import datetime
import inspect
import subprocess
import sys
import textwrap
import zoneinfo

import pytest

from shelfwise_flows import prefect_internals as internals
from shelfwise_flows.server.home import Home
from shelfwise_flows.server.session import server_environment


@pytest.fixture
def in_own_process(tmp_path):
    """Prefect's workers and database are global, and so are its settings."""

    def run(script):
        source = f"from shelfwise_flows import prefect_internals as internals\n{textwrap.dedent(script)}"
        environment = server_environment(Home(tmp_path), "sesame", serving=False)
        environment["PREFECT_SERVER_EPHEMERAL_ENABLED"] = "false"
        done = subprocess.run(
            [sys.executable, "-c", source], env=environment, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    return run


def test_a_schedule_is_next_due_in_its_own_time_zone_or_never():
    london = zoneinfo.ZoneInfo("Europe/London")
    due = internals.next_due("30 2 * * *", datetime.datetime(2024, 7, 1, 12, tzinfo=london))
    assert due == datetime.datetime(2024, 7, 2, 1, 30, tzinfo=datetime.UTC)
    with pytest.raises(ValueError):
        internals.next_due("0 0 31 2 *", due)


def test_queued_logs_and_events_are_waited_for(in_own_process):
    script = """
        import asyncio
        from prefect.events import Event
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker
        from contextlib import nullcontext

        sent = []

        async def slowly(self, item):
            await asyncio.sleep(0.2)
            sent.append(item)

        EventsWorker._handle = APILogWorker._handle_batch = slowly
        EventsWorker._lifespan = APILogWorker._lifespan = lambda self: nullcontext()
        for wait in (internals.wait_for_events, lambda: internals.send_events(60)):
            EventsWorker.instance().send(Event(event="test", resource={"prefect.resource.id": "test"}))
            wait()
            print(len(sent))
        APILogWorker.instance().send({"message": "test", "__payload_size__": 1})
        internals.send_logs(60)
        print(len(sent))
    """
    assert in_own_process(script) == ["1", "2", "3"]


def test_the_server_answers_and_its_transactions_take_the_write_lock_first(in_own_process):
    script = """
        import asyncio, os, sqlite3, httpx, sqlalchemy
        from prefect.server.database import provide_database_interface

        async def main():
            internals.queue_transactions()
            transport = httpx.ASGITransport(internals.server_application())
            async with httpx.AsyncClient(transport=transport, base_url="http://test") as client:
                print((await client.get("/api/health")).status_code)
            async with provide_database_interface().session_context(begin_transaction=True) as session:
                await session.execute(sqlalchemy.text("select 1"))
                try:
                    sqlite3.connect(os.environ["PREFECT_HOME"] + "/prefect.db", timeout=0).execute("begin immediate")
                except sqlite3.OperationalError as error:
                    print(error)
            await (await provide_database_interface().engine()).dispose()

        asyncio.run(main())
    """
    assert in_own_process(script) == ["200", "database", "is", "locked"]


def test_a_stopping_runner_and_a_failed_flow_say_what_we_look_for():
    from prefect import flow_engine
    from prefect.runner._cancellation_manager import CancellationManager

    said = inspect.signature(CancellationManager.cancel_all).parameters["state_msg"].default
    assert said == internals.SHUTDOWN_MESSAGE
    assert f'"{internals.FAILURE_PREFIX.strip()}"' in inspect.getsource(
        flow_engine.FlowRunEngine.handle_exception
    )


def test_the_loggers_are_those_of_flows_tasks_and_their_engine():
    from prefect import flow_engine
    from prefect.client.schemas.objects import FlowRun, TaskRun
    from prefect.logging.loggers import flow_run_logger, task_run_logger

    engine = flow_engine.FlowRunEngine.__dataclass_fields__["logger"].default_factory()
    loggers = flow_run_logger(FlowRun.model_construct()), task_run_logger(TaskRun.model_construct()), engine
    assert tuple(each.name for each in loggers) == internals.RUN_LOGGERS


def test_a_flows_form_has_its_parameters_and_their_sections():
    from shelfwise_flows.plan import what_if

    schema = internals.parameter_schema(what_if)
    assert "changes" in schema["properties"] and "discount" in schema["definitions"]["WhatIf"]["properties"]
