"""The one way in: from a path or a DataFrame to its tables, in any format."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from shelfwise.base.findings import Finding, Severity
from shelfwise.ingest.files.finding import Content, unpack
from shelfwise.ingest.files.frames import read_frame
from shelfwise.ingest.files.sources import NamedFrame
from shelfwise.ingest.files.text_tables import read_text_table
from shelfwise.ingest.files.typed_tables import read_parquet, read_sas, read_workbook
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.headers import Header, Layout, NoHeaderError
from shelfwise.ingest.sheets.sheet import Sheet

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
