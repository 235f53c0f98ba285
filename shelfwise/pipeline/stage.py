"""What a stage is, and how it gets what it reads.

A stage is a function, and its parameters name all that it reads: `inputs` has a function for each name. So a flow can
tell from the signature alone whether a stored result still holds.
"""

import hashlib
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from pydantic import BaseModel

from shelfwise.base.arrays import Tables
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.store import Run
from shelfwise.store.files import value_hash

if TYPE_CHECKING:
    import pandas as pd

Function = TypeVar("Function", bound=Callable[..., Any])
# A parameter such as `hazard_tables` gets that stage's tables, and `hazard_settings` that section of the settings.
_TABLES, _SETTINGS = "_tables", "_settings"


@dataclass(frozen=True)
class Output:
    """What a stage computes: its tables, and its part of `summary.json`."""

    tables: Tables
    summary: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Given:
    """What a run is started with. No stage reads it but through an input.

    Attributes:
        sources: the transactions, or the problem file.
        stock, prices, deliveries: tables given in place of the files that the settings name.
        progress: to be called with the share of the stage that is done.
        runs: where the job's earlier runs are, for a run in memory.
        cleaned: in a batch, a folder with the plan's own transactions, in place of `sources`.
    """

    run: Run
    settings: Settings
    sources: "Sequence[Path | pd.DataFrame]" = ()
    stock: "pd.DataFrame | None" = None
    prices: "pd.DataFrame | None" = None
    deliveries: "pd.DataFrame | None" = None
    progress: Callable[[float], None] | None = None
    runs: Path | None = None
    cleaned: Path | None = None


class _Input(NamedTuple):
    make: Callable[..., Any]
    key: Callable[[Any], object] | None


_INPUTS: dict[str, _Input] = {}


def derived(make: Function) -> Function:
    """Declares an input that is the same whenever those that it is made from are."""
    _INPUTS[make.__name__] = _Input(make, None)
    return make


def compared_by(key: Callable[[Any], object] = lambda value: value) -> Callable[[Function], Function]:
    """Declares an input that is the same whenever `key` of it, and the stages that it is made from, are."""

    def declare(make: Function) -> Function:
        _INPUTS[make.__name__] = _Input(make, key)
        return make

    return declare


@cache
def _reads(function: Callable[..., Any]) -> tuple[str, ...]:
    return tuple(inspect.signature(function).parameters)


@cache
def _stages_behind(function: Callable[..., Any]) -> frozenset[str]:
    names = _reads(function)
    own = frozenset(name.removesuffix(_TABLES) for name in names if name.endswith(_TABLES))
    return own.union(*(_stages_behind(_INPUTS[name].make) for name in names if name in _INPUTS))


@dataclass(frozen=True)
class Stage:
    """`doing` is its line in a display of progress."""

    name: str
    doing: str
    compute: Callable[..., Output]

    @property
    def rests_on(self) -> frozenset[str]:
        """The stages whose tables it reads, itself or through an input."""

        return _stages_behind(self.compute)

    @property
    def reads_sources(self) -> bool:
        return "sources" in _reads(self.compute)


class Reading:
    """Makes each input of one run when a stage first needs it."""

    def __init__(self, given: Given) -> None:
        self.given = given
        self._made: dict[str, Any] = {}
        self._keys: dict[str, object] = {}

    def go_on(self, run: Run, progress: Callable[[float], None] | None = None) -> None:
        """To the next stage, with the run as it now stands."""
        self.given = replace(self.given, run=run, progress=progress)
        self._made.pop("progress", None)

    def call(self, function: Callable[..., Any]) -> Any:
        return function(*map(self.value, _reads(function)))

    def value(self, name: str) -> Any:
        if name == "given":
            return self.given
        if name not in _INPUTS:
            stage, section = name.removesuffix(_TABLES), name.removesuffix(_SETTINGS)
            return self.given.run.tables(stage) if stage != name else getattr(self.given.settings, section)
        if name not in self._made:
            self._made[name] = self.call(_INPUTS[name].make)
        return self._made[name]

    def key(self, function: Callable[..., Any]) -> dict[str, object]:
        """Stands, in a form that JSON can hold, for all that the function reads besides the earlier stages."""
        keys: dict[str, object] = {}
        for name in _reads(function):
            if known := _INPUTS.get(name):
                if name not in self._keys:
                    found = _plain(known.key(self.value(name))) if known.key else self.key(known.make)
                    self._keys[name] = value_hash(found)
                keys[name] = self._keys[name]
            elif name == "given":
                raise TypeError(
                    f"{function.__name__} reads `given`, so it must be declared with `compared_by`"
                )
            elif not name.endswith(_TABLES):
                keys[name] = _plain(self.value(name))
        return keys


def _plain(value: Any) -> object:
    """A file counts by its contents, wherever it lies. A setting that was given is not one that was left out."""
    import pandas as pd

    if isinstance(value, BaseModel):
        paths = {name for name, each in value if isinstance(each, Path)}
        return [value.model_dump_json(exclude=paths), sorted(value.model_fields_set - paths)]
    if isinstance(value, pd.DataFrame):
        rows = pd.util.hash_pandas_object(value).to_numpy()
        return [list(map(str, value.columns)), hashlib.sha256(rows.tobytes()).hexdigest()]
    return list(map(_plain, value)) if isinstance(value, list | tuple) else repr(value)
