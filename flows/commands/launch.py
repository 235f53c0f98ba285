"""Running a flow from the command line."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

import httpx
from rich.console import Console

from shelfwise.store import StoredRun
from shelfwise_flows.commands.terminal import complain, print_json, showing_progress
from shelfwise_flows.server import Server, prefect_server

_STARTING = "Starting Prefect"
SOLVING = ("shelfwise_flows.plan", "pandas", "matplotlib.figure", "numba", "cvxpy")
BATCHING = ("shelfwise_flows.plan", "shelfwise_flows.batch", "shelfwise.ingest.read")
ESTIMATING = ("sklearn.model_selection", "statsmodels.genmod.generalized_linear_model")


@contextmanager
def flow_session(*modules: str) -> Iterator[None]:
    """Gives the block a Prefect server and progress bars. Import flows inside the block, not before it.

    Args:
        modules: imported while a new server starts, which takes some seconds that would else be idle.
    """
    insist_on_ctrl_c()
    with showing_progress() as progress:
        progress.begin(_STARTING)
        with prefect_server() as server:
            for module in modules if server.child else ():
                import_module(module)
            server.wait_until_ready()
            progress.end(_STARTING, "done")
            over = threading.Event()
            threading.Thread(target=_exit_with, args=(server, over), daemon=True).start()
            try:
                yield
            except httpx.HTTPError as error:
                raise server.explain(type(error).__name__) from error
            finally:
                over.set()


def insist_on_ctrl_c(seconds: float = 20) -> None:
    """An interrupt at an unlucky moment can leave Prefect waiting for ever. A run is safe to end at any moment."""

    def interrupt(*_: object) -> None:
        last_resort = threading.Timer(seconds, os._exit, [128 + signal.SIGINT])
        last_resort.daemon = True
        last_resort.start()
        raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    if is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)


def _exit_with(server: Server, over: threading.Event) -> None:
    """Prefect would retry a dead server for many minutes. A run is safe to end at any moment."""
    while not over.wait(1):
        if not server.is_alive():
            complain(str(server.explain("it has stopped")))
            Console(file=sys.__stderr__).show_cursor()
            os._exit(1)


def show_run(run: StoredRun, as_json: bool) -> None:
    if as_json:
        print_json(run.summary)
    else:
        from shelfwise.report import print_answer

        print_answer(run, Console())
