"""Lets whoever started a flow watch it, without the tasks knowing about terminals."""

from contextvars import ContextVar


class Watcher:
    """Is told about each step, by the words that people know it by. This one ignores it all."""

    def begin(self, step: str) -> None: ...

    def advance(self, step: str, share: float) -> None: ...

    def count(self, step: str, done: int, total: int, share: float) -> None:
        """Of a step with many parts. `share` is that of the time which the finished ones should have taken."""

    def end(self, step: str, outcome: str) -> None: ...


watcher: ContextVar[Watcher] = ContextVar("watcher", default=Watcher())  # noqa: B039
