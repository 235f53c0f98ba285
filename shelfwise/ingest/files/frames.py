"""Reads a pandas DataFrame as one more sheet, without changing it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from shelfwise.errors import InputError
from shelfwise.ingest.files.sources import NamedFrame
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import Cells, as_rows
from shelfwise.ingest.sheets.headers import (
    ROWS_SEARCHED,
    Header,
    Layout,
    best_header,
    check_header,
    header_key,
    sample_positions,
)
from shelfwise.ingest.sheets.sheet import FRAME, Sheet, check_row_count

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
