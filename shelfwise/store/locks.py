"""Telling the living from the dead: the system drops a process's file locks however it ends."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from shelfwise.store.files import explained
from shelfwise.store.run import UNFINISHED


def hold(path: Path, wait: float = -1) -> FileLock:
    """Takes the lock at `path`, for the caller to release. Raises `filelock.Timeout` after `wait` seconds."""
    with explained(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(path, thread_local=False)
        lock.acquire(timeout=wait)
    return lock


def is_held(path: Path) -> bool:
    if not path.exists():
        return False
    try:
        hold(path, wait=0).release()
    except Timeout:
        return True
    return False


@contextmanager
def exclusive(runs_folder: Path) -> Iterator[None]:
    lock = hold(runs_folder / UNFINISHED / "runs.lock")
    try:
        yield
    finally:
        lock.release()
