"""Reads CSV and TSV: finds the separator and the header, and has Arrow parse the rest."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from shelfwise.base.findings import Finding, Severity
from shelfwise.errors import InputError
from shelfwise.ingest.files.encoding import CODE_PAGES, decoded
from shelfwise.ingest.files.finding import Content
from shelfwise.ingest.files.typed_tables import arrow_cells
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import Cells
from shelfwise.ingest.sheets.headers import (
    ROWS_SEARCHED,
    SAMPLE_RUN,
    SAMPLE_RUNS,
    Header,
    Layout,
    best_header,
    check_header,
)
from shelfwise.ingest.sheets.sheet import Sheet, check_row_count

_SEPARATORS = ",;\t|"
_TEXT = pa.dictionary(pa.int32(), pa.string())
_BYTES_SEARCHED = 1 << 17
_BYTES_SAMPLED = 1 << 22
_ENCODING_REMEDY = 'Set `encoding` under [ingest], for example to "cp1251", or save the file as UTF-8.'
_QUOTE_REMEDY = 'Close the quotation mark, or write it twice ("") inside a quoted cell.'


def read_text_table(content: Content, layouts: Sequence[Layout], settings: IngestSettings) -> Sheet:
    name = content.name
    code_pages = (settings.encoding,) if settings.encoding else CODE_PAGES
    text, encoding = decoded(content.data, name, code_pages, _ENCODING_REMEDY)
    data = content.data if encoding == "utf-8" else text.encode()
    del text
    start = data[:_BYTES_SEARCHED].decode(errors="ignore")
    candidates = {
        separator: best_header(list(islice(_reader(start, separator), ROWS_SEARCHED)), layouts, name)
        for separator in _SEPARATORS
    }
    separator = max(candidates, key=lambda separator: candidates[separator].merit)
    header = candidates[separator]
    line_end = b"\n" if "\n" in start else b"\r"
    body_lines = data.count(line_end) + (not data.endswith(line_end)) - header.index - 1
    header = check_header(replace(header, sample=_sample(data, separator, header, body_lines)), name)
    check_row_count(body_lines, name, settings)

    data = _quoted_as_arrow_expects(data, separator)
    rows = _Rows(data, separator, header, quoted=True)
    if len(rows.widths) != body_lines and (row := _unclosed_quote(data, separator, header)):
        if separator != "\t":
            raise InputError("A quotation mark is never closed", _QUOTE_REMEDY, name, f"row {row}")
        # Reports with tabs often quote nothing, so that a quotation mark is part of a name.
        rows = _Rows(data, separator, header, quoted=False)
    numbers = np.arange(len(rows.widths)) + header.index + 2
    malformed, is_short = rows.overflows, rows.widths < _width(header)
    if is_short[-1:].any() and rows.widths[-1] > 1 and not data.endswith((b"\n", b"\r")):
        # The file was cut off, perhaps in the middle of a number.
        malformed[-1] = True

    warnings = []
    if not (encoding.startswith("utf") or settings.encoding):
        said = f"The text is not all UTF-8 and was read as {encoding}. If names look wrong, set `encoding`"
        warnings.append(Finding("not_utf8", Severity.NOTE, f"{said} under [ingest]."))
    if len(short := numbers[is_short & (rows.widths > 1) & ~malformed]):
        said = f"{len(short):,} row(s) have fewer cells than the header, the first being row {short[0]}."
        warnings.append(
            Finding("short_rows", Severity.NOTE, f"{said} Their last cells were taken to be empty.")
        )
    columns = {role: rows.cells(position, malformed) for role, position in header.columns.items()}
    encoding = encoding.removesuffix("-sig")
    return Sheet(name, "text", header, columns, numbers, malformed, encoding, separator, tuple(warnings))


def _reader(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)


def _sample(data: bytes, separator: str, header: Header, lines: int) -> list[list[str]]:
    """All the rows of a short file, and runs of rows from end to end of a long one."""
    runs = 1 if lines <= SAMPLE_RUNS * SAMPLE_RUN else SAMPLE_RUNS
    size = min(len(data) if runs == 1 else len(data) * SAMPLE_RUN // lines, _BYTES_SAMPLED // runs)
    rows: list[list[str]] = []
    for run in range(runs):
        start = run * (len(data) - size) // max(runs - 1, 1)
        text = data[start : start + size].decode(errors="ignore")
        if separator == "\t":
            # A stray quotation mark would swallow the rows below it.
            text = re.sub(r'(?<=\t)"(?![^\t]*"(\t|\r|\n|$))', "", text)
        with suppress(csv.Error):
            found = list(_reader(text, separator))
            rows += found[1 if run else header.index + 1 : None if start + size == len(data) else -1]
    return rows


class _Rows:
    """The rows below the header. Arrow takes one width at a time, so rows of other widths get a call of their own.

    Attributes:
        widths: the number of cells of each row.
        overflows: whether a row has text beyond the header's last cell.
    """

    def __init__(self, data: bytes, separator: str, header: Header, quoted: bool) -> None:
        odd: dict[int, dict[int, str]] = defaultdict(dict)

        def set_aside(row: arrow_csv.InvalidRow) -> str:
            odd[row.actual_columns][row.number - header.index - 2] = row.text
            return "skip"

        options = arrow_csv.ParseOptions(
            delimiter=separator,
            quote_char='"' if quoted else False,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        )
        usual = _parsed(data, options, header, len(header.cells), skipped=header.index + 1)
        self.widths = np.full(len(usual) + sum(map(len, odd.values())), len(header.cells))
        self.overflows = np.zeros(len(self.widths), dtype=bool)
        self._parts: list[tuple[Any, pa.Table]] = []
        for width, texts in list(odd.items()):
            table, at = _parsed("\n".join(texts.values()).encode(), options, header, width), list(texts)
            self.widths[at] = width
            for position in range(len(header.cells), width):
                self.overflows[at] |= [bool(cell.strip()) for cell in table[str(position)].to_pylist()]
            self._parts.append((at, table))
        self._parts.append((self.widths == len(header.cells), usual))

    def cells(self, position: int, emptied: np.ndarray) -> Cells:
        chunks = [chunk for _, table in self._parts for chunk in table[str(position)].chunks]
        found = arrow_cells(pa.chunked_array(chunks, _TEXT))
        positions, start = np.empty_like(found.positions), 0
        for at, table in self._parts:
            positions[at], start = found.positions[start : start + len(table)], start + len(table)
        positions[emptied] = len(found.values) - 1
        return Cells(found.values, positions)


def _parsed(
    data: bytes, options: arrow_csv.ParseOptions, header: Header, width: int, skipped: int = 0
) -> pa.Table:
    """The header's used columns and all beyond it, named by their position."""
    wanted = [str(each) for each in {*header.columns.values(), *range(len(header.cells), width)}]
    return arrow_csv.read_csv(
        pa.BufferReader(data if data.endswith((b"\n", b"\r")) else data + b"\n"),
        # Only one thread knows the number of a row.
        arrow_csv.ReadOptions(
            column_names=list(map(str, range(width))),
            skip_rows_after_names=skipped,
            use_threads=False,
            block_size=min(len(data) + 2, 1 << 30),
        ),
        options,
        arrow_csv.ConvertOptions(
            include_columns=wanted, include_missing_columns=True, column_types=dict.fromkeys(wanted, _TEXT)
        ),
    )


def _width(header: Header) -> int:
    return max(position for position, cell in enumerate(header.cells) if cell) + 1


def _quoted_cells(separator: str) -> re.Pattern[bytes]:
    return re.compile(rf'(?<![^{re.escape(separator)}\r\n]) *("(?:[^"]++|"")*+"?)'.encode())


def _quoted_as_arrow_expects(data: bytes, separator: str) -> bytes:
    """Arrow takes a quotation mark after a space for part of the cell."""
    is_spaced = re.search(f'{re.escape(separator)} +"'.encode(), data[:_BYTES_SEARCHED])
    return _quoted_cells(separator).sub(rb"\1", data) if is_spaced else data


def _unclosed_quote(data: bytes, separator: str, header: Header) -> int:
    """The first row with a quoted cell that has swallowed the rows below it, or 0."""
    least, inner_lines = max(_width(header) - 2, 1), 0
    for cell in _quoted_cells(separator).finditer(data):
        later = cell[1].splitlines()[1:]
        if any(line.count(separator.encode()) >= least and re.search(rb"\d", line) for line in later):
            return len(data[: cell.start() + 1].splitlines()) - inner_lines
        inner_lines += len(later)
    return 0
