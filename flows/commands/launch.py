"""Running a flow from the command line."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from flows.commands.terminal import print_json, showing_progress
from flows.server import prefect_server
from shelfwise.storage import StoredRun


@contextmanager
def flow_session(*modules: str) -> Iterator[None]:
    """Gives the block a Prefect server and progress bars. Import flows inside the block, not before it.

    Args:
        modules: imported while the server starts, which takes some seconds.
    """
    with showing_progress() as progress:
        progress.begin("server")
        with prefect_server() as server:
            for module in modules:
                import_module(module)
            server.wait_until_ready()
            progress.end("server", "done")
            yield


def show_run(run: StoredRun, as_json: bool) -> None:
    if as_json:
        print_json(run.summary)
    else:
        from rich.console import Console

        from shelfwise.report import print_answer

        print_answer(run, Console())
