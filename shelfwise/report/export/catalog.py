"""Reads a shop's own product export, cell for cell.

Its cells go back into the shop, so this reader mends nothing and guesses nothing, unlike that of the sales.
"""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from shelfwise.base.labels import clean_text, fold
from shelfwise.errors import InputError
from shelfwise.ingest.files.encoding import decoded
from shelfwise.ingest.files.finding import unpack

AS_DOWNLOADED = "Export the products again, and give the file as downloaded, not saved from a spreadsheet."
_MOST_MEGABYTES = 500

Row = dict[str, str]


@dataclass(frozen=True)
class Catalog:
    """The rows of a product export, each by header."""

    path: Path
    headers: list[str]
    rows: list[Row]

    def header(self, *names: str) -> str:
        """The file's spelling of the first of these columns that it has, or ""."""
        spelling = {header.casefold(): header for header in self.headers}
        return next((spelling[name] for name in map(str.casefold, names) if name in spelling), "")

    def required(self, *names: str) -> str:
        if header := self.header(*names):
            return header
        raise InputError(f"The product export has no column {names[0]!r}", AS_DOWNLOADED, self.path)


class Lookup:
    """Finds rows by an id as it is spelled or, if that leaves no doubt, in another case or with "TM" for "™"."""

    def __init__(self, rows: Iterable[Row], ids: str | Callable[[Row], Iterable[str]]) -> None:
        """`ids` is a header, or gives the ids of a row."""
        self._rows: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
        for row in rows:
            codes = [row.get(ids, "")] if isinstance(ids, str) else ids(row)
            for code in set(map(_bare, codes)) - {""}:
                self._rows[fold(code)][code].append(row)

    def __call__(self, code: str) -> list[Row]:
        spellings = self._rows.get(fold(_bare(code)), {})
        return next(iter(spellings.values())) if len(spellings) == 1 else spellings.get(_bare(code), [])


def _bare(code: str) -> str:
    """Exports put an apostrophe before what a spreadsheet would take for a number or a formula."""
    return re.sub(r"^'(?=[-+=@\d])", "", clean_text(code))


def read_catalog(path: Path) -> Catalog:
    """A CSV file, or an archive of several with one header."""
    tables = []
    for content in unpack(path, _MOST_MEGABYTES):
        if content.format != "text":
            raise InputError("This is not a CSV file in UTF-8", AS_DOWNLOADED, content.name)
        tables.append(_parse(decoded(content.data, content.name, (), AS_DOWNLOADED)[0], content.name))
    headers = tables[0][0]
    if any(other != headers for other, _ in tables):
        raise InputError("The files in the archive have different columns", AS_DOWNLOADED, path)
    return Catalog(path, headers, [row for _, rows in tables for row in rows])


def _parse(text: str, name: str) -> tuple[list[str], list[Row]]:
    if re.match(r"[^,\n]*[;\t]", text):
        raise InputError("The columns are not separated by commas", AS_DOWNLOADED, name)
    reader = csv.reader(io.StringIO(text, newline=""), strict=True)
    # A description with pictures in it can be longer than the module allows.
    limit = csv.field_size_limit(len(text) + 1)
    try:
        lines = [(reader.line_num, cells) for cells in reader if "".join(cells).strip()]
    except csv.Error as error:
        raise InputError(
            f"The CSV is damaged ({error})", AS_DOWNLOADED, name, f"line {reader.line_num}"
        ) from None
    finally:
        csv.field_size_limit(limit)
    if len(lines) < 2:
        raise InputError("There are no products in this file", AS_DOWNLOADED, name)
    headers = [cell.strip() for cell in lines[0][1]]
    for number, cells in lines[1:]:
        if len(cells) != len(headers):
            cause = f"The row has {len(cells)} cells, and the header {len(headers)}"
            raise InputError(cause, AS_DOWNLOADED, name, f"line {number}")
    named = [header for header in headers if header]
    if len(set(named)) < len(named):
        raise InputError("Two columns have the same header", AS_DOWNLOADED, name)
    rows = [
        {header: cell for header, cell in zip(headers, cells, strict=True) if header}
        for _, cells in lines[1:]
    ]
    return named, rows
