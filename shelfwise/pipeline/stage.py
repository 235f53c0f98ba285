"""What a stage is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from shelfwise.base.arrays import Tables
from shelfwise.pipeline.inputs import Inputs
from shelfwise.pipeline.settings.schema import Settings


@dataclass(frozen=True)
class Output:
    """What a stage computes: its tables, and its part of `summary.json`."""

    tables: Tables
    summary: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Stage:
    """One step. A flow skips it if all that it declares here is unchanged, so it may read nothing else.

    Attributes:
        doing: its line in a display of progress.
        after: the stages whose tables it reads, beside those that they rest on.
        settings: picks the settings that it reads.
        files: picks the user's files that it reads.
        history: picks what it takes over from the job's earlier runs or its batch, in a form that JSON can hold.
    """

    name: str
    doing: str
    compute: Callable[[Inputs], Output]
    after: tuple[str, ...] = ()
    settings: Callable[[Settings], Sequence[object]] = lambda _: ()
    files: Callable[[Inputs], Sequence[Path | None]] = lambda _: ()
    history: Callable[[Inputs], Sequence[object]] = lambda _: ()
