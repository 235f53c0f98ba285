"""What can be read: files, folders and DataFrames."""

import io
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from shelfwise.errors import InputError
from shelfwise.ingest.files.finding import list_files

Source: TypeAlias = Path | str | pd.DataFrame
Sources: TypeAlias = Source | Iterable[Source]


@dataclass(frozen=True, eq=False)
class NamedFrame:
    """A caller's DataFrame, and what errors and results call it."""

    name: str
    frame: pd.DataFrame


def list_sources(sources: Sources, frame_name: str = "DataFrame") -> list[Path | NamedFrame]:
    """The files as `list_files` gives them, then the frames. Several frames are numbered from 1."""
    given = _as_list(sources)
    for source in given:
        if not isinstance(source, str | os.PathLike | pd.DataFrame):
            raise _not_a_source(source)
    frames = [source for source in given if isinstance(source, pd.DataFrame)]
    paths = [source for source in given if not isinstance(source, pd.DataFrame)]
    named = [
        NamedFrame(f"{frame_name} {number}" if len(frames) > 1 else frame_name, frame)
        for number, frame in enumerate(frames, 1)
    ]
    return [*(list_files(paths) if paths or not frames else []), *named]


def name_of_only(sources: Sequence[Path | NamedFrame]) -> Path | str | None:
    """What an error about the whole input names: the source, if there is just one."""
    if len(sources) > 1:
        return None
    return sources[0].name if isinstance(sources[0], NamedFrame) else sources[0]


def _as_list(sources: Any) -> list[Any]:
    is_single = isinstance(sources, str | bytes | os.PathLike | pd.DataFrame | io.IOBase)
    if is_single or not isinstance(sources, Iterable):
        return [sources]
    # These nearly always hold data, whose keys or cells would otherwise be reported as missing files.
    if isinstance(sources, Mapping | pd.Series) and not any(map(_is_on_disk, sources)):
        return [sources]
    return list(sources)


def _is_on_disk(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and os.access(os.path.expanduser(value), os.F_OK)  # noqa: PTH111


def _not_a_source(value: Any) -> InputError:
    kind = type(value)
    package = kind.__module__.partition(".")[0]
    name = kind.__name__ if package == "builtins" else f"{package}.{kind.__name__}"
    return InputError(
        f"A value of type {name} is neither a path nor a pandas DataFrame",
        "Give the path of a file or folder, or make a DataFrame first, as with pd.DataFrame(data), "
        "series.to_frame() or table.to_pandas().",
    )
