"""One passing line of progress for a person who waits: on a terminal or in a notebook, and never in a log."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
# Takes what is being done, and the share of the whole that is done.
Show = Callable[[str, float], None]


@contextmanager
def progress_line() -> Iterator[Show]:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        yield from _in_notebook()
    elif sys.stderr is not None and sys.stderr.isatty():
        yield from _on_terminal()
    else:
        yield lambda doing, share: None


def counting(items: Sequence[Item], doing: str, show: Show) -> Iterator[Item]:
    for done, item in enumerate(items):
        show(f"{doing} ({done + 1:,} of {len(items):,})" if len(items) > 1 else doing, done / len(items))
        yield item


def _in_notebook() -> Iterator[Show]:
    """Rich would need ipywidgets there."""
    handle = sys.modules["IPython"].display.display({"text/plain": ""}, raw=True, display_id=True)

    def show(doing: str, share: float) -> None:
        bar = f'<progress value="{share:.2f}"></progress> {doing}'
        handle.update({"text/plain": doing, "text/html": bar}, raw=True)

    try:
        yield show
    finally:
        handle.update({"text/plain": ""}, raw=True)


def _on_terminal() -> Iterator[Show]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(24), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        row = progress.add_task("", total=1)
        yield lambda doing, share: progress.update(row, description=doing, completed=share, refresh=True)
