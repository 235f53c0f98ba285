"""Finds the user's files and unpacks them, within a limit on their size."""

import gzip
import io
import logging
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import TypeAlias

from shelfwise.errors import InputError

logger = logging.getLogger(__name__)

Paths: TypeAlias = Path | str | Iterable[Path | str]

SUFFIXES = (".csv", ".tsv", ".txt", ".gz", ".zip", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".sas7bdat")
_SAS_MAGIC = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_DEEPEST_NESTING = 3
_MOST_CELLS_IN_A_SHEET = 100_000_000


@dataclass(frozen=True)
class Content:
    """An unpacked file. `format` is told from its first bytes, since extensions are often wrong."""

    name: str
    format: str
    data: bytes


def list_files(paths: Paths) -> list[Path]:
    """The files to read, sorted and each once. A folder stands for the data files directly in it."""
    found: dict[Path, Path] = {}
    named = [Path(path).expanduser() for path in ([paths] if isinstance(paths, Path | str) else paths)]
    for path in named:
        try:
            path.stat()
        except OSError as error:
            raise _unreadable(path, error) from error
        files = _data_files_in(path) if path.is_dir() else [path]
        if not files:
            raise InputError(
                f"The folder holds no file ending in {', '.join(SUFFIXES)}",
                "Folders inside it are not searched; name them one by one.",
                file=path,
            )
        for inner in sorted(path.iterdir()) if path.is_dir() else ():
            if inner not in named and _holds_data(inner):
                logger.warning("The inner folder %s was not read; name it to read it.", inner)
        found.update({file.resolve(): file for file in files})
    if not found:
        raise InputError("No file was given", "Name a file or a folder of transactions.")
    return [found[key] for key in sorted(found)]


def _data_files_in(folder: Path) -> list[Path]:
    try:
        return [path for path in folder.iterdir() if _is_data_name(path.name) and path.is_file()]
    except OSError as error:
        raise _unreadable(folder, error) from error


def _holds_data(path: Path) -> bool:
    is_open_folder = path.is_dir() and not path.name.startswith(".") and os.access(path, os.R_OK)
    return is_open_folder and bool(_data_files_in(path))


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise _unreadable(path, error) from error


def unpack(path: Path, max_mb: int) -> Iterator[Content]:
    """The file itself, or what it holds if it is a gzip or zip file."""
    if path.is_file() and path.stat().st_size > max_mb * 1e6:
        raise _too_large(str(path), max_mb)
    unpacked = 0
    for content in _unpack(str(path), read_bytes(path), max_mb, depth=0):
        unpacked += len(content.data)
        if unpacked > max_mb * 1e6:
            raise _too_large(str(path), max_mb)
        yield content


def _unpack(name: str, data: bytes, max_mb: int, depth: int) -> Iterator[Content]:
    if depth > _DEEPEST_NESTING:
        raise InputError("Archives are nested too deeply", "Unpack the file first.", file=name)
    try:
        if data.startswith(b"\x1f\x8b"):
            yield from _unpack(name, _gunzip(name, data, max_mb), max_mb, depth + 1)
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from _unzip(name, data, max_mb, depth)
        else:
            yield Content(name, _format_of(name, data), data)
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError) as error:
        raise InputError(
            f"The file is damaged or cut short ({error})", "Export or copy it again.", file=name
        ) from error


def _gunzip(name: str, data: bytes, max_mb: int) -> bytes:
    # The size in the trailer is wrong in a damaged file, so it only decides whether to keep what is read.
    claims_to_fit = int.from_bytes(data[-4:], "little") <= max_mb * 1e6
    unpacked, size = io.BytesIO(), 0
    with gzip.open(io.BytesIO(data)) as stream:
        while piece := stream.read(1 << 22):
            size += len(piece)
            if size > max_mb * 1e6:
                raise _too_large(name, max_mb)
            if claims_to_fit:
                unpacked.write(piece)
    return unpacked.getvalue() if claims_to_fit else gzip.decompress(data)


def _unzip(name: str, data: bytes, max_mb: int, depth: int) -> Iterator[Content]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > max_mb * 1e6:
            raise _too_large(name, max_mb)
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise InputError("The archive has a password", "Unpack it first.", file=name)
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            _check_sheet_extents(name, archive)
            yield Content(name, "spreadsheet", data)
            return
        members = sorted(member for member in archive.namelist() if _is_data_name(PurePosixPath(member).name))
        if not members:
            raise InputError(
                f"The archive holds no file ending in {', '.join(SUFFIXES)}", "Check its contents.", file=name
            )
        for member in members:
            yield from _unpack(f"{name} [{member}]", archive.read(member), max_mb, depth + 1)


def _check_sheet_extents(name: str, workbook: zipfile.ZipFile) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell in its far corner would exhaust memory."""
    for member in workbook.namelist():
        if not member.startswith("xl/worksheets/"):
            continue
        with workbook.open(member) as sheet:
            extent = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096))
        if extent:
            width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(extent[1])))
            if width * int(extent[2]) > _MOST_CELLS_IN_A_SHEET:
                raise InputError(
                    f"A sheet reaches to cell {extent[1].decode()}{int(extent[2])}, which makes more than "
                    f"{_MOST_CELLS_IN_A_SHEET:,} cells",
                    "Delete the rows and columns beyond the table, or save it as CSV.",
                    file=name,
                )


def _format_of(name: str, data: bytes) -> str:
    if data.startswith(b"PAR1"):
        return "parquet"
    if data.startswith(_SAS_MAGIC):
        return "sas"
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return "spreadsheet"
    if data.startswith((b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"7z\xbc", b"Rar!", b"\xfd7zXZ", b"BZh9")):
        raise InputError(
            "This kind of file cannot be read", "Use CSV, TSV, xlsx, Parquet or sas7bdat.", file=name
        )
    return "text"


def _is_data_name(name: str) -> bool:
    # Hidden files, and the lock files of an open workbook, are not data.
    return name.lower().endswith(SUFFIXES) and not name.startswith((".", "~$"))


def _too_large(name: str, max_mb: int) -> InputError:
    return InputError(
        f"The file unpacks to more than {max_mb:,} MB",
        "Split it, or raise `max_unpacked_mb` under [ingest] if the machine has the memory.",
        file=name,
    )


def _unreadable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"It cannot be read ({error.strerror})", "Check the path and its permissions.", file=path
    )
