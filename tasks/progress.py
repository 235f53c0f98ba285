"""Lets whoever started a flow watch it, without the tasks knowing about terminals."""

from contextvars import ContextVar


class Watcher:
    """Is told about each step. This one ignores it all."""

    def begin(self, step: str) -> None: ...

    def advance(self, step: str, share: float) -> None: ...

    def end(self, step: str, outcome: str) -> None: ...


watcher: ContextVar[Watcher] = ContextVar("watcher", default=Watcher())  # noqa: B039
