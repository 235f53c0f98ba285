"""Writing files so that a reader, or a crash, never meets half of one."""

import errno
import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from shelfwise.errors import InputError, ShelfwiseError

if TYPE_CHECKING:
    import pandas as pd

_Record = TypeVar("_Record")
_LEAST_FREE_BYTES = 10_000_000
_SMALL_TABLE_BYTES = 500_000
_WRITERS = 4
_DISK_FULL = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
_NOT_WRITABLE = {errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOTDIR, errno.EEXIST, errno.EISDIR}


class StorageError(ShelfwiseError):
    """A result could not be stored. Earlier runs are untouched."""


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns the system's refusal to write at `path` into an error with a remedy."""
    try:
        yield
    except OSError as error:
        if error.errno in _DISK_FULL:
            raise StorageError(
                f"The disk is full, so {path} could not be written ({error.strerror}). Earlier runs are "
                "untouched. Free some space, for example with `shelfwise prune`, and run again: finished "
                "stages are kept."
            ) from error
        if error.errno in _NOT_WRITABLE:
            remedy = "Choose a place that you can write to."
            raise InputError(f"Cannot write here ({error.strerror})", remedy, file=path) from error
        raise


def check_room(folder: Path) -> None:
    """Creates `folder`, and refuses it if its disk is as good as full."""
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        if (free := shutil.disk_usage(folder).free) < _LEAST_FREE_BYTES:
            raise OSError(errno.ENOSPC, f"{free / 1e6:.1f} MB free")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yields a scratch path, which takes the place of `path` if the block ends without an error."""
    scratch = path.with_name(f".{secrets.token_hex(4)}.{path.name}")
    try:
        with explained(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            with scratch.open("r+b") as written:
                os.fsync(written.fileno())
            scratch.replace(path)
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_bytes(path: Path, content: bytes) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def as_record(kind: type[_Record], stored: Any) -> _Record:
    """The dataclass that this JSON holds, less any keys that a later release added. Raises `ValueError`."""
    return _adapter(kind).validate_python(stored)  # type: ignore[arg-type]


@lru_cache
def _adapter(kind: type) -> Any:
    from pydantic import TypeAdapter

    return TypeAdapter(kind)


def point(pointer: Path, name: str) -> None:
    """Makes `pointer` a link to the folder of that name beside it, or a text file where links are not allowed."""
    if pointer.is_dir() and not pointer.is_symlink():
        # A copy that followed links has made the pointer a folder of its own, not ours to delete.
        pointer.rename(pointer.with_name(f"00000000-was-{pointer.name}-{secrets.token_hex(2)}"))
    link = pointer.with_name(f".{secrets.token_hex(4)}.{pointer.name}")
    try:
        link.symlink_to(name, target_is_directory=True)
        link.replace(pointer)
    except OSError:
        link.unlink(missing_ok=True)
        write_text(pointer, name + "\n")


def followed(path: Path) -> Path:
    """What a pointer that is a text file names, and any other path as it is."""
    is_text = path.is_file() and path.name.startswith("latest")
    return path.with_name(path.read_text(encoding="utf-8").strip()) if is_text else path


def records_of(table: "pd.DataFrame") -> list[dict[str, Any]]:
    """Its rows for JSON, with days as text and None for an empty cell."""
    days = {name: table[name].dt.strftime("%Y-%m-%d") for name in table.select_dtypes("datetime")}
    cells = table.assign(**days).astype(object)
    return cells.where(cells.notna() & (cells != ""), None).to_dict("records")


def parquet_of(table: "pd.DataFrame") -> bytes:
    return table.to_parquet(index=False, compression="zstd")


def write_tables(folder: Path, tables: Mapping[str, "pd.DataFrame"]) -> None:
    """Writes each table as `folder/<name>.parquet`."""
    # The wait for the disk takes as long as the encoding of the next table.
    with ThreadPoolExecutor(_WRITERS) as pool:
        written = [
            pool.submit(write_bytes, folder / f"{name}.parquet", parquet_of(table))
            for name, table in tables.items()
        ]
    for each in written:
        each.result()


def read_table(source: Path | bytes) -> "pd.DataFrame":
    """The caller's own copy. A plan reads its small tables dozens of times, so they are parsed once."""
    content = source.read_bytes() if isinstance(source, Path) else source
    return _parsed_once(content).copy() if len(content) < _SMALL_TABLE_BYTES else _parsed(content)


def _parsed(content: bytes) -> "pd.DataFrame":
    import pyarrow.parquet

    # ParquetFile spares the import of pyarrow's dataset machinery, which a single file does not need.
    return (
        pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content))
        .read(use_threads=False)
        .to_pandas(use_threads=False)
    )


_parsed_once = lru_cache(maxsize=128)(_parsed)


def table_paths(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*.parquet") if not path.name.startswith("."))


def read_tables(folder: Path) -> dict[str, "pd.DataFrame"]:
    """Every table in `folder`, by name."""
    return {path.stem: read_table(path) for path in table_paths(folder)}


def file_hash(path: Path) -> str:
    """The SHA-256 of a file's contents."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def value_hash(value: Any) -> str:
    """The SHA-256 of anything that JSON can hold, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
