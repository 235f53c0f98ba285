"""The one way in: from a path or a DataFrame to its tables, in any format."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from shelfwise.base.findings import Finding, Severity
from shelfwise.errors import InputError
from shelfwise.ingest.files.finding import Content, list_files, unpack
from shelfwise.ingest.files.text_tables import read_text_table
from shelfwise.ingest.files.typed_tables import read_parquet, read_sas, read_workbook
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import Cells, as_rows
from shelfwise.ingest.sheets.headers import (
    ROWS_SEARCHED,
    Header,
    Layout,
    NoHeaderError,
    best_header,
    check_header,
    header_key,
    sample_positions,
)
from shelfwise.ingest.sheets.sheet import FRAME, Sheet, check_row_count

# What can be read: files, folders and DataFrames.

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


# Reads a pandas DataFrame as one more sheet, without changing it.

_DATE_KINDS = {"datetime64", "datetime", "date", "period"}


def read_frame(source: NamedFrame, layouts: Sequence[Layout], settings: IngestSettings) -> Sheet:
    """The frame's columns and index levels that have a role. Rows are numbered as `iloc` does."""
    name, frame = source.name, source.frame
    if not len(frame):
        raise InputError("It has no rows", "Check the filter or query that made it.", file=name)
    check_row_count(len(frame), name, settings)
    columns = [frame.iloc[:, position] for position in range(frame.shape[1])]
    columns += [pd.Series(frame.index.get_level_values(level)) for level in range(frame.index.nlevels)]
    header, first_row = _header_in_labels(frame, columns[frame.shape[1] :], layouts), 0
    if header.missing and not (below := _header_in_rows(columns, layouts, settings)).missing:
        header, first_row = below, below.index + 1
    sampled = first_row + np.array(sample_positions(len(frame) - first_row), dtype=int)
    header = replace(header, sample=as_rows([_cells(column.iloc[sampled], settings) for column in columns]))
    _check(header, source)
    cells = {role: _cells(columns[at].iloc[first_row:], settings) for role, at in header.columns.items()}
    rows = np.arange(first_row, len(frame))
    return Sheet(name, FRAME, header, cells, rows, np.zeros(len(rows), dtype=bool), label=name)


def _header_in_labels(frame: pd.DataFrame, levels: list[pd.Series], layouts: Sequence[Layout]) -> Header:
    """The column labels, then the names of the index levels, as a header."""
    labels = [label if isinstance(label, tuple) else (label,) for label in frame.columns]
    parts = [[str(part) for part in label if _is_label(part)] or [""] for label in labels]
    # Of a label with several levels, such as ("quantity", "sum"), either end may be the header.
    spellings = [[p[0] for p in parts], [p[-1] for p in parts], [" ".join(p) for p in parts]]
    headers = []
    for spelling in spellings:
        # An index that was made with drop=False repeats a column.
        taken = set(map(header_key, spelling))
        names = [str(name) if _is_label(name) else "" for name in frame.index.names]
        cells = [*spelling, *("" if header_key(name) in taken else name for name in names)]
        header = best_header([cells], layouts)
        for position, level in enumerate(levels):
            if not names[position] and (role := _role_of_unnamed(level)) in header.missing:
                cells[len(spelling) + position] = header.layout.headers[role][0]
                header = best_header([cells], layouts)
        headers.append(header)
    return max(headers, key=lambda header: (not header.missing, len(header.main_columns)))


def _is_label(label: Any) -> bool:
    return label is not None and str(label) not in ("", "nan") and not str(label).startswith("Unnamed: ")


def _role_of_unnamed(level: pd.Series) -> str:
    """Numbers get no role: they are far more often what is left of row numbers than products."""
    kind = pd.api.types.infer_dtype(level.dropna().iloc[:ROWS_SEARCHED].tolist())
    return "date" if kind in _DATE_KINDS else "product" if kind == "string" else ""


def _header_in_rows(columns: list[pd.Series], layouts: Sequence[Layout], settings: IngestSettings) -> Header:
    """Where a file has a title, pandas takes that for the labels and leaves the header among the rows."""
    return best_header(
        as_rows([_cells(column.iloc[:ROWS_SEARCHED], settings) for column in columns]), layouts
    )


def _check(header: Header, source: NamedFrame) -> None:
    """`check_header`, in words that fit a frame."""
    if header.missing:
        remedy = f"{header.layout.remedy} An index counts as a column once it has a name."
        if source.frame.shape[1] == 1 and any(mark in header.cells[0] for mark in ",;\t|"):
            remedy = "It has one column, so it was probably read with the wrong `sep`. Give the file's path."
        header = replace(header, layout=replace(header.layout, remedy=remedy))
        if not any(header.cells):
            raise InputError("It has no column with a name", remedy, file=source.name)
    try:
        check_header(header, source.name)
    except InputError as error:
        error.place = None
        error.args = (*error.args[:3], None)
        raise


def _cells(column: pd.Series, settings: IngestSettings) -> Cells:
    if column.dtype == object and pd.api.types.infer_dtype(column) != "string":
        # Cell by cell, since one instant in two time zones is equal to itself but can fall on two days.
        return Cells.of([_plain(value, settings) for value in column.to_numpy()])
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind == "O":
        # Arrow cannot find the distinct values of every type.
        return Cells.of([_plain(value, settings) for value in column.tolist()])
    positions, distinct = column.array.factorize()
    stored = distinct.categories.dtype if isinstance(distinct, pd.Categorical) else distinct.dtype
    is_single_precision = stored.kind == "f" and getattr(stored, "itemsize", 8) < 8
    values = distinct.to_numpy(dtype=f"f{stored.itemsize}") if is_single_precision else distinct.tolist()
    cells = [_plain(value, settings) for value in values]
    return Cells([*cells, ""], np.where(positions < 0, len(cells), positions).astype(np.int32))


def _plain(value: Any, settings: IngestSettings) -> Any:
    """A cell as a typed file would give it: text, a number or a date on the wall clock, and "" if empty."""
    if isinstance(value, str):
        return value
    if not pd.api.types.is_scalar(value):
        return str(value)
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Period | np.datetime64):
        value = value.start_time if isinstance(value, pd.Period) else pd.Timestamp(value)
    if isinstance(value, datetime):
        if not 1 <= value.year <= 9999:
            return ""
        return datetime(value.year, value.month, value.day, value.hour, value.minute, value.second)
    if isinstance(value, bytes):
        return _decode(value, settings)
    if isinstance(value, np.floating):
        # By way of text, 2.55 in single precision does not become 2.549999952.
        return float(value) if value.is_integer() else float(str(value))
    if isinstance(value, np.integer | np.bool_) and not isinstance(value, np.timedelta64):
        return value.item()
    is_number = isinstance(value, int | float) or (isinstance(value, Decimal) and value.is_finite())
    return value if is_number or isinstance(value, date) else str(value)


def _decode(text: bytes, settings: IngestSettings) -> str:
    """pandas gives the text of a SAS file as bytes."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode(settings.encoding or "cp1252", errors="replace")


_READERS = {"text": read_text_table, "parquet": read_parquet, "sas": read_sas}


class Table(NamedTuple):
    """A table that was met, whether or not it fits a layout."""

    name: str
    label: str
    header: Header


def read_sheets(
    sources: Sequence[Path | NamedFrame],
    layouts: Sequence[Layout],
    settings: IngestSettings,
    warnings: list[Finding],
    met: list[Table] | None = None,
) -> Iterator[Sheet]:
    """Each table that fits a layout, without its empty rows. Adds to `warnings` and `met`.

    A table without a header fails only after the others were met, since a guess needs them all.
    """
    met = [] if met is None else met
    failures: list[NoHeaderError] = []
    paths = [source for source in sources if isinstance(source, Path)]
    frames = (
        _in_frame(source, layouts, settings, failures) for source in sources if isinstance(source, NamedFrame)
    )
    for label, sheet in chain(_read_files(paths, layouts, settings, warnings, failures), frames):
        if isinstance(sheet, NoHeaderError):
            met += [Table(str(sheet.file), label, sheet.header)] if sheet.header else []
            continue
        met.append(Table(sheet.name, label, sheet.header))
        is_empty = np.logical_and.reduce([sheet.is_blank(role) for role in sheet.main_columns])
        yield sheet.take(sheet.malformed | ~is_empty)
    if failures:
        raise failures[0]


def _in_frame(
    source: NamedFrame, layouts: Sequence[Layout], settings: IngestSettings, failures: list[NoHeaderError]
) -> tuple[str, Sheet | NoHeaderError]:
    try:
        return source.name, read_frame(source, layouts, settings)
    except NoHeaderError as error:
        failures.append(error)
        return source.name, error


def _read_files(
    paths: Sequence[Path],
    layouts: Sequence[Layout],
    settings: IngestSettings,
    warnings: list[Finding],
    failures: list[NoHeaderError],
) -> Iterator[tuple[str, Sheet | NoHeaderError]]:
    """Each table in the files with its label, or why it fits no layout. Adds to `failures`.

    Workbooks, archives and folders often hold notes, so a sheet, member or .txt file that does not fit is
    skipped with a warning. Any other file must hold a table: a failed export is never passed over.
    """
    skipped: list[NoHeaderError] = []
    found = 0
    for path, short_name in zip(paths, _short_names(paths), strict=True):
        found_before, skipped_before = found, len(skipped)
        for content in unpack(path, settings.max_unpacked_mb):
            for sheet in _sheets_in(content, layouts, settings):
                name = str(sheet.file) if isinstance(sheet, NoHeaderError) else sheet.name
                label = short_name + name.removeprefix(str(path))
                if isinstance(sheet, NoHeaderError):
                    skipped.append(sheet)
                    warnings.append(
                        Finding("sheet_skipped", Severity.NOTE, f"{label} was skipped. {sheet.cause}.")
                    )
                    yield label, sheet
                    continue
                found += 1
                warnings += [replace(each, text=f"{label}: {each.text}") for each in sheet.warnings]
                yield label, replace(sheet, label=label)
        if found == found_before and len(skipped) == skipped_before:
            raise NoHeaderError("The file is empty", "Export it again.", file=path)
        if found == found_before and path.suffix.lower() != ".txt":
            failures.append(skipped[skipped_before])
    if skipped and not found:
        failures.append(skipped[0])


def _short_names(paths: Sequence[Path]) -> list[str]:
    """The files' names, with as much of their folders as tells them apart."""
    if len({path.name for path in paths}) == len(paths):
        names = [path.name for path in paths]
    else:
        whole = [path.resolve() for path in paths]
        root = os.path.commonpath(whole)
        names = [path.relative_to(root).as_posix() for path in whole]
    # Parquet holds only UTF-8, and a file's name need not be.
    return [os.fsencode(name).decode(errors="replace") for name in names]


def _sheets_in(
    content: Content, layouts: Sequence[Layout], settings: IngestSettings
) -> Iterator[Sheet | NoHeaderError]:
    if content.format == "spreadsheet":
        yield from read_workbook(content, layouts, settings)
        return
    try:
        yield _READERS[content.format](content, layouts, settings)
    except NoHeaderError as error:
        yield error
