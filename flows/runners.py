"""Where tasks run side by side: in local processes, or on a Dask cluster."""

import asyncio
import multiprocessing
import os
import signal
import threading
from typing import Any

from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner

from shelfwise.errors import InputError
from shelfwise_flows.garbage import collect_less_often
from shelfwise_flows.prefect_internals import send_events
from shelfwise_flows.preflight import check_dask

# Each process holds its own copy of the libraries, so memory runs out before cores do.
_MOST_DEFAULT_WORKERS = 4
_CONNECT_SECONDS = 10


def task_runner(workers: int | None = None, dask_address: str | None = None) -> TaskRunner[Any]:
    """Pass it to `flow.with_options`, or enter it inside a flow and call its `submit`."""
    if not dask_address:
        return ProcessPoolTaskRunner(max_workers=local_workers(workers), initializer=_prepare_worker)
    check_dask(dask_address)
    _prepare_cluster(dask_address)
    from prefect_dask import DaskTaskRunner

    return DaskTaskRunner(address=dask_address)


def local_workers(workers: int | None) -> int:
    return workers or min(os.cpu_count() or 1, _MOST_DEFAULT_WORKERS)


def _prepare_worker() -> None:
    collect_less_often()
    # A KeyboardInterrupt sent back as a task's result would hang the pool, so Ctrl-C simply ends a worker.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    die_with_parent()


def die_with_parent() -> None:
    """A pool's workers, and the runs that `serve` starts, would otherwise outlive a parent that was killed."""
    if parent := multiprocessing.parent_process():

        def watch() -> None:
            parent.join()
            os._exit(1)

        threading.Thread(target=watch, daemon=True).start()


def _prepare_cluster(address: str) -> None:
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "Start it with `dask scheduler`, or leave out the address to use local processes."
        raise InputError(f"No Dask scheduler answers at {address}", remedy) from error
    with client:
        # A worker that cannot do this says why when it gets its first task.
        client.run(_forget_server, on_error="ignore")


async def _forget_server() -> None:
    """A worker would else go on sending its records to the last command's server, which may have stopped."""
    await asyncio.to_thread(send_events, _CONNECT_SECONDS)
