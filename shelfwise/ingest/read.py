"""From files and DataFrames to clean sales and matched returns."""

from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray
from shelfwise.base.findings import Finding
from shelfwise.ingest.cleaning.linking import mark_links, mark_refund_rows
from shelfwise.ingest.cleaning.products import merge_code_case, merge_names, select_stores
from shelfwise.ingest.cleaning.shop import Shop, as_dates
from shelfwise.ingest.cleaning.strays import mark_stray_dates
from shelfwise.ingest.cleaning.tags import mark_tags
from shelfwise.ingest.files.formats import NamedFrame, Sources, Table, list_sources, read_sheets
from shelfwise.ingest.guessing.advice import read_advised
from shelfwise.ingest.layouts.choosing import transaction_layouts
from shelfwise.ingest.rows.parsing import parse_rows
from shelfwise.ingest.rows.refunds import (
    apply_to_orders,
    check_named_columns,
    line_role,
    mark_return_tables,
    name_returned_lines,
)
from shelfwise.ingest.rows.totals import mark_periods
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.headers import Habit
from shelfwise.ingest.sheets.sheet import check_row_count
from shelfwise.ingest.tables import SALE, is_kind
from shelfwise.ingest.transactions import FileReading, Transactions

# For the columns that only some sheets give. A promotion that a sheet lacks is 0.
_DEFAULTS = {
    "shelf_price": np.nan,
    "compare_at": np.nan,
    "returned": 0.0,
    "return_day": np.float32("nan"),
    "refund": np.float32(0),
    "may_be_refund": False,
    "shows_returns": False,
    "online_in_europe": False,
}


def read_transactions(paths: Sources, settings: IngestSettings | None = None) -> Transactions:
    """Reads transactions and accounts for every row. docs/reference/inputs.md has the rules.

    `paths` is a file, a folder or a pandas DataFrame, or a list of these. A DataFrame is left as it was.
    """
    settings = settings or IngestSettings()
    return read_shop(paths, settings).transactions(settings)


def read_shop(paths: Sources, settings: IngestSettings) -> Shop:
    """All of the reading that does not depend on `categories` and `match`."""
    return read_advised(partial(_read_shop, list_sources(paths)), settings)


def _read_shop(sources: list[Path | NamedFrame], settings: IngestSettings, met: list[Table]) -> Shop:
    warnings: list[Finding] = []
    rows, files = _read_rows(sources, settings, warnings, met)
    rows["product"] = _sorted(merge_names(rows))
    if settings.merge_code_case:
        rows["product"] = _sorted(merge_code_case(rows, warnings))
    name_returned_lines(rows)
    mark_refund_rows(rows)
    mark_tags(rows)
    is_early, is_late = _outside_dates(rows, settings)
    rows.loc[is_late & rows["is_listed"], "kind"] = "outside_dates"
    rows["is_applied"] = apply_to_orders(rows)
    mark_stray_dates(rows, ~is_early & ~is_late)
    mark_links(rows)
    is_elsewhere = ~select_stores(rows, settings, warnings)
    is_traded = is_kind(rows, SALE) & ~is_early & ~is_late & ~is_elsewhere
    mark_periods(rows)

    rows.loc[is_late, "kind"] = "outside_dates"
    rows["is_early"], rows["is_elsewhere"] = is_early, is_elsewhere
    traded = rows.loc[is_traded, ["day", "span"]]
    return Shop(rows, sources, files, _trading_days(traded), tuple(warnings))


def _read_rows(
    sources: list[Path | NamedFrame], settings: IngestSettings, warnings: list[Finding], met: list[Table]
) -> tuple[pd.DataFrame, tuple[FileReading, ...]]:
    layouts = transaction_layouts(settings.columns, settings.return_files)
    sheets, count = [], 0
    for sheet in read_sheets(sources, layouts, settings, warnings, met):
        count += len(sheet.rows)
        check_row_count(count, sheet.name, settings)
        sheets.append(sheet)
    sheets = mark_return_tables(sheets, layouts, settings, warnings)
    check_named_columns(sheets, settings)
    systems = {sheet.header.layout.name for sheet in sheets if not sheet.has(Habit.RETURNS)}
    # Many numbers of lines take long to read, and only a table of returns can refer to them.
    names_lines = any(sheet.has(Habit.RETURNS) and line_role(sheet) for sheet in sheets)
    parts, files = [], []
    while sheets:
        sheet = sheets.pop(0)
        part, file = parse_rows(sheet, settings, warnings, names_lines)
        part["file"] = _repeated(sheet.label, len(part))
        if (
            len(systems) > 1
            and sheet.header.layout.marks
            and not sheet.has(Habit.RETURNS)
            and "store" not in sheet.columns
        ):
            # Exports of different systems are different channels.
            part["store"] = _repeated(file.layout.partition("-")[0], len(part))
        parts.append(part)
        files.append(file)
    return _joined(parts), tuple(files)


def _repeated(label: str, count: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(count, dtype=np.int8), pd.Index([label], dtype="str"))


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    columns, sizes = {}, [len(part) for part in parts]
    for name in dict.fromkeys([*(name for part in parts for name in part), *_DEFAULTS]):
        pieces = [
            part.pop(name) if name in part else pd.Series(np.full(size, _DEFAULTS.get(name, 0.0)))
            for part, size in zip(parts, sizes, strict=True)
        ]
        if name != "kind" and isinstance(pieces[0].dtype, pd.CategoricalDtype):
            columns[name] = pd.api.types.union_categoricals(pieces, sort_categories=True)
        else:
            columns[name] = pd.concat(pieces, ignore_index=True)
    return pd.DataFrame(columns, copy=False)


def _trading_days(sales: pd.DataFrame) -> pd.DatetimeIndex:
    day, span = sales["day"].to_numpy(), sales["span"].to_numpy()
    covered = [pd.unique(day[span > later]) + later for later in range(span.max(initial=1))]
    return pd.DatetimeIndex(as_dates(np.unique(np.concatenate(covered))))


def _sorted(column: pd.Categorical) -> pd.Categorical:
    return column.reorder_categories(column.categories.sort_values())


def _outside_dates(rows: pd.DataFrame, settings: IngestSettings) -> tuple[BoolArray, BoolArray]:
    day, epoch = rows["day"].to_numpy(), date(1970, 1, 1)
    return day < ((settings.start or date.min) - epoch).days, day > ((settings.end or date.max) - epoch).days
