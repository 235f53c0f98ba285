"""What a batch comes to. No Prefect here."""

from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field

from shelfwise.errors import ShelfwiseError
from shelfwise.store import StoredRun
from shelfwise.store.batches import StoredBatch

# The name of the state in which a flow run ends if it holds a run back.
HELD = "Held"


@dataclass(frozen=True)
class Batch:
    """By plan: its run, or its error, or why it has too few sales to be made; and the front page."""

    runs: dict[str, StoredRun]
    failures: dict[str, BaseException] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    stored: StoredBatch | None = None

    @property
    def names(self) -> list[str]:
        return [*self.runs, *self.failures, *self.skipped]

    @property
    def has_failed(self) -> bool:
        return bool(self.failures) or not self.runs

    @property
    def held(self) -> dict[str, StoredRun]:
        return {name: run for name, run in self.runs.items() if run.manifest.held}


class SomePlansFailed(ShelfwiseError):
    """Fails the flow, once every plan has had its turn."""

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self.batch = batch

    def __str__(self) -> str:
        if not (failures := self.batch.failures):
            return "Nothing could be planned: every plan has too few sales."
        return f"{len(failures)} of {len(self.batch.names)} plans failed: {', '.join(failures)}."


class Held(ShelfwiseError):
    """Ends a flow that has stored all its runs, but holds some back."""

    def __init__(self, outcome: StoredRun | Batch) -> None:
        super().__init__(outcome)
        self.outcome = outcome


def describe_failure(error: BaseException) -> str:
    if isinstance(error, BrokenProcessPool):
        return "Its process was killed, perhaps for lack of memory."
    return str(error) if isinstance(error, ShelfwiseError) else f"{type(error).__name__}: {error}"
