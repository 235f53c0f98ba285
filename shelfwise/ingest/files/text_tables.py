"""Reads CSV and TSV: with Arrow where every line is one full row, and with the csv module otherwise."""

import csv
import io
import re
from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from shelfwise.errors import InputError
from shelfwise.ingest.files.encoding import recode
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
_BYTES_SEARCHED = 1 << 17
_BYTES_SAMPLED = 1 << 22
_ENCODING_REMEDY = 'Set `encoding` under [ingest], for example to "cp1251", or save the file as UTF-8.'
_QUOTE_REMEDY = 'Close the quotation mark, or write it twice ("") inside a quoted cell.'


def read_text_table(content: Content, layouts: Sequence[Layout], settings: IngestSettings) -> Sheet:
    name = content.name
    text = recode(content.data, name, settings.encoding, _ENCODING_REMEDY)
    data = text.utf8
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

    warnings = []
    if text.guessed:
        warnings.append(
            f"The text is not UTF-8 and was read as {text.encoding}. If names look wrong, set "
            "`encoding` under [ingest]."
        )
    # Arrow takes a quotation mark after a space for part of the cell.
    is_spaced = re.search(re.escape(separator) + ' +"', start)
    columns = None if is_spaced else _read_regular(data, separator, header, body_lines)
    if columns is None and separator == "\t" and b'"' in data:
        # Reports with tabs often quote nothing, so that a quotation mark is part of a name.
        columns = _read_regular(data, separator, header, body_lines, quoted=False)
    if columns is not None:
        malformed = np.zeros(body_lines, dtype=bool)
    else:
        try:
            columns, malformed, short = _read_irregular(data, separator, header, name)
        except InputError:
            if separator != "\t":
                raise
            columns, malformed, short = _read_irregular(data, separator, header, name, quoted=False)
        if short:
            warnings.append(
                f"{len(short):,} row(s) have fewer cells than the header, the first being row "
                f"{short[0]}. Their last cells were taken to be empty."
            )
    rows = np.arange(len(malformed)) + header.index + 2
    return Sheet(name, "text", header, columns, rows, malformed, text.encoding, separator, tuple(warnings))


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


def _read_regular(
    data: bytes, separator: str, header: Header, lines: int, quoted: bool = True
) -> dict[str, Cells] | None:
    """The columns, or None unless each line below the header is a row as wide as the header."""
    names = [str(position) for position in range(len(header.cells))]
    used = {role: names[position] for role, position in header.columns.items()}
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names, skip_rows=header.index + 1, block_size=1 << 22),
            arrow_csv.ParseOptions(
                delimiter=separator, quote_char='"' if quoted else False, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(
                include_columns=list(dict.fromkeys(used.values())),
                column_types=dict.fromkeys(used.values(), pa.dictionary(pa.int32(), pa.string())),
            ),
        )
    except pa.ArrowInvalid:
        return None
    return {role: arrow_cells(table[name]) for role, name in used.items()} if len(table) == lines else None


def _read_irregular(
    data: bytes, separator: str, header: Header, name: str, quoted: bool = True
) -> tuple[dict[str, Cells], np.ndarray, list[int]]:
    """The columns, which rows are malformed, and the numbers of the rows that were padded."""
    width = max(position for position, cell in enumerate(header.cells) if cell) + 1
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    reader = csv.reader(
        lines,
        delimiter=separator,
        skipinitialspace=True,
        quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
    )
    columns: list[tuple[int, dict[str, int], array[int]]] = [
        (position, {}, array("i")) for position in header.columns.values()
    ]
    malformed, short = [], []
    number, lines_read = header.index + 1, 0
    try:
        for row in islice(reader, number, None):
            number += 1
            if reader.line_num > lines_read + 1 and _holds_rows(row, separator, width):
                raise InputError("A quotation mark is never closed", _QUOTE_REMEDY, name, f"row {number}")
            lines_read = reader.line_num
            if len(row) > len(header.cells) and "".join(row[len(header.cells) :]).strip():
                malformed.append(number)
                row = [""] * width
            elif len(row) < width:
                short += [number] if len(row) > 1 else []
                row += [""] * width
            for position, seen, positions in columns:
                positions.append(seen.setdefault(row[position], len(seen)))
    except csv.Error as error:
        cause = f"A cell does not end ({error})"
        raise InputError(cause, _QUOTE_REMEDY, name, f"row {number + 1}") from error
    if short and short[-1] == number and not data.endswith((b"\n", b"\r")):
        # The file was cut off, perhaps in the middle of a number.
        malformed.append(short.pop())
        for _, seen, positions in columns:
            positions[-1] = seen.setdefault("", len(seen))
    cells = [Cells(list(seen), np.array(positions, dtype=np.int32)) for _, seen, positions in columns]
    is_malformed = np.isin(np.arange(header.index + 2, number + 1), malformed)
    return dict(zip(header.columns, cells, strict=True)), is_malformed, short


def _holds_rows(row: list[str], separator: str, width: int) -> bool:
    """Whether a cell with line breaks has swallowed the rows below it."""
    later_lines = (line for cell in row for line in cell.splitlines()[1:])
    return any(line.count(separator) >= max(width - 2, 1) and re.search(r"\d", line) for line in later_lines)
