"""Reads the formats whose cells have types: spreadsheets, Parquet and SAS."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from shelfwise.base.findings import Finding, Severity
from shelfwise.errors import InputError
from shelfwise.ingest.files.finding import Content
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import Cells, as_rows
from shelfwise.ingest.sheets.headers import (
    SAMPLE_RUN,
    SAMPLE_RUNS,
    Header,
    Layout,
    NoHeaderError,
    best_header,
    check_header,
    sample_positions,
)
from shelfwise.ingest.sheets.sheet import Sheet, check_row_count


def read_workbook(
    content: Content, layouts: Sequence[Layout], settings: IngestSettings
) -> Iterator[Sheet | NoHeaderError]:
    """Each sheet that is not empty, or the reason why it is not a table of this kind."""
    from python_calamine import CalamineWorkbook

    with _reporting_damage(content):
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content.data))
        warnings = _about_error_cells(content.data)
        for title in workbook.sheet_names:
            name, sheet = f"{content.name} [{title}]", workbook.get_sheet_by_name(title)
            if not sheet.height:
                continue
            check_row_count(sheet.height - 1, name, settings)
            rows = sheet.to_python(skip_empty_area=False)
            header = best_header(rows, layouts, name)
            body = rows[header.index + 1 :]
            try:
                header = check_header(
                    replace(header, sample=[body[at] for at in sample_positions(len(body))]), name
                )
            except NoHeaderError as error:
                yield error
                continue
            columns = {role: Cells.of([row[at] for row in body]) for role, at in header.columns.items()}
            yield replace(_sheet(name, content, header, columns, header.index + 2), warnings=warnings)
            warnings = ()


def _about_error_cells(data: bytes) -> tuple[Finding, ...]:
    """Calamine hands over #DIV/0! as an empty cell, which in a stock table would pass for "not given"."""
    if not data.startswith(b"PK"):
        return ()
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = [member for member in archive.namelist() if member.startswith("xl/worksheets/")]
        count = sum(archive.read(member).count(b' t="e"') for member in sheets)
    return (
        (
            Finding(
                "error_cells",
                Severity.NOTE,
                f"The workbook has {count:,} cell(s) with errors such as #DIV/0!, read as empty.",
            ),
        )
        if count
        else ()
    )


def read_parquet(content: Content, layouts: Sequence[Layout], settings: IngestSettings) -> Sheet:
    from pyarrow.parquet import ParquetFile

    with _reporting_damage(content):
        file = ParquetFile(pa.BufferReader(content.data))
        check_row_count(file.metadata.num_rows, content.name, settings)
        names = file.schema_arrow.names
        top = next(file.iter_batches(SAMPLE_RUNS * SAMPLE_RUN), None)
        sample = as_rows([_shown_cells(column) for column in top.columns]) if top else []
        header = check_header(
            replace(best_header([names], layouts, content.name), sample=sample), content.name
        )
        columns = {role: arrow_cells(file.read([names[at]])[0]) for role, at in header.columns.items()}
    return _sheet(content.name, content, header, columns, first_row=1)


def _shown_cells(column: pa.Array) -> Cells:
    """Lists and other nested values can have no role, and count as empty."""
    is_plain = not pa.types.is_nested(column.type) and not isinstance(column.type, pa.BaseExtensionType)
    with suppress(pa.ArrowException, ValueError, OverflowError):
        if is_plain:
            return arrow_cells(pa.chunked_array([column]))
    return Cells.of([""] * len(column))


def read_sas(content: Content, layouts: Sequence[Layout], settings: IngestSettings) -> Sheet:
    with (
        _reporting_damage(content),
        pd.read_sas(io.BytesIO(content.data), format="sas7bdat", encoding=None, iterator=True) as reader,
    ):
        check_row_count(reader.row_count, content.name, settings)
        header = check_header(best_header([reader.column_names], layouts, content.name), content.name)
        table = reader.read().reindex(columns=reader.column_names)
        declared = reader.inferred_encoding
        encoding = settings.encoding or ("cp1252" if declared.startswith("unknown") else declared)
        columns = {}
        for role, position in header.columns.items():
            cells = arrow_cells(pa.chunked_array([pa.array(table.iloc[:, position])]))
            values = [_decode(value, encoding) for value in cells.values]
            columns[role] = Cells(values, cells.positions)
    return _sheet(content.name, content, header, columns, first_row=1)


def arrow_cells(column: pa.ChunkedArray) -> Cells:
    if pa.types.is_null(column.type) or not len(column):
        return Cells([""], np.zeros(len(column), dtype=np.int32))
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.timestamp("s", column.type.tz), safe=False)
    elif pa.types.is_float32(column.type):
        # By way of text, 2.55 does not become 2.549999952.
        column = column.cast(pa.string()).cast(pa.float64())
    encoded = column.dictionary_encode().unify_dictionaries().combine_chunks()
    values = ["" if value is None or value != value else value for value in encoded.dictionary.to_pylist()]
    positions = encoded.indices.cast(pa.int32()).fill_null(len(values)).to_numpy()
    return Cells([*values, ""], positions)


def _decode(value: Any, encoding: str) -> Any:
    return value.decode(encoding, errors="replace") if isinstance(value, bytes) else value


def _sheet(name: str, content: Content, header: Header, columns: dict[str, Cells], first_row: int) -> Sheet:
    count = len(next(iter(columns.values())).positions)
    return Sheet(name, content.format, header, columns, np.arange(count) + first_row, np.zeros(count, bool))


@contextmanager
def _reporting_damage(content: Content) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # The three libraries fail on a damaged file with errors of many types.
        raise InputError(
            f"The {content.format} file cannot be read ({error})",
            "If it has a password, remove that. Otherwise export it again, perhaps as CSV.",
            file=content.name,
        ) from error
