"""Files and sheets that hold only returns."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.labels import fold
from shelfwise.errors import InputError
from shelfwise.ingest.layouts.choosing import OF_RETURNS, return_names
from shelfwise.ingest.layouts.spellings import LINE_IDS
from shelfwise.ingest.rows.kinds import RETURN, SALE, is_kind
from shelfwise.ingest.rows.refunds import units_refunded
from shelfwise.ingest.rows.statuses import RETURNED, is_set, meaning_of
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.headers import Habit, Layout, best_header, check_header, header_key, last_name
from shelfwise.ingest.sheets.sheet import Sheet


def mark_return_tables(
    sheets: list[Sheet], layouts: list[Layout], settings: IngestSettings, warnings: list[Finding]
) -> list[Sheet]:
    """The sheets, with `Habit.RETURNS` on those that have the headers of sales but hold returns."""
    names = return_names(settings.return_files)
    is_named = [bool(names.search(last_name(sheet.name))) for sheet in sheets]
    holds_returns = [
        sheet.has(Habit.RETURNS)
        or (named and (settings.return_files is not None or not _tells_returns_apart(sheet, settings)))
        or (len(sheets) > 1 and _all_came_back(sheet))
        for sheet, named in zip(sheets, is_named, strict=True)
    ]
    if all(holds_returns):
        if all(sheet.has(Habit.RETURNS) for sheet in sheets):
            raise _no_sales_table(sheets[0], layouts)
        warnings += [
            Finding(
                "read_as_sales",
                Severity.CAVEAT,
                f"{sheet.label} was read as sales, despite its name. If it holds returns, give the sales too.",
            )
            for sheet, named in zip(sheets, is_named, strict=True)
            if named and not sheet.has(Habit.RETURNS)
        ]
        return sheets
    marked = []
    for sheet, holds in zip(sheets, holds_returns, strict=True):
        if holds and not sheet.has(Habit.RETURNS):
            if settings.return_files is None and not _all_came_back(sheet):
                remedy = "If it holds sales, set `return_files` under [ingest] to []."
                warnings.append(
                    Finding(
                        "read_as_returns",
                        Severity.CAVEAT,
                        f"{sheet.label} was read as returns, because of its name. {remedy}",
                    )
                )
            layout = replace(sheet.header.layout, habits=frozenset({Habit.RETURNS}))
            sheet = replace(sheet, header=replace(sheet.header, layout=layout))
        marked.append(sheet)
    return marked


def _tells_returns_apart(sheet: Sheet, settings: IngestSettings) -> bool:
    """Whether the sheet marks some of its rows as returns and not the others, or is a system's own export."""
    marks = [sheet.cells(role).where(is_set) for role in ("returned", "return_date")]
    marks += [
        sheet.cells(role).where(lambda cell: re.search(r"^\W*[-(]\W*\d", fold(cell)))
        for role in ("quantity", "price", "amount")
    ]
    marks.append(sheet.cells("type").where(lambda cell: meaning_of(cell, settings) == RETURNED))
    is_mixed = any(0 < mark.sum() < 0.9 * len(mark) for mark in marks)
    return is_mixed or not sheet.has(Habit.HOME_MADE)


def _all_came_back(sheet: Sheet) -> bool:
    """Every sale of a very short file can come back by chance."""
    marks = (sheet.cells(role).where(is_set) for role in ("returned", "return_date"))
    return sheet.has(Habit.HOME_MADE) and len(sheet.rows) >= 3 and any(mark.all() for mark in marks)


def _no_sales_table(sheet: Sheet, layouts: list[Layout]) -> InputError:
    of_sales = [layout for layout in layouts if Habit.RETURNS not in layout.habits]
    advice = "If it holds only returns, give the file of sales with it."
    try:
        check_header(best_header([sheet.header.cells, *sheet.header.sample], of_sales), sheet.name)
    except InputError as error:
        return InputError(error.cause, f"{advice} {error.remedy}", sheet.name)
    return InputError("There are no sales", advice, sheet.name)


def check_named_columns(sheets: list[Sheet], settings: IngestSettings) -> None:
    """Those that either the sales or the returns may have."""
    for role in OF_RETURNS:
        header = getattr(settings.columns, role)
        keys = (header_key(sheet.heading(role)) for sheet in sheets if role in sheet.columns)
        if header and not any(key.startswith(header_key(header)) for key in keys):
            remedy = f"Correct or remove `{role}` under [ingest.columns]."
            raise InputError(
                f"No file has a column {header!r}", remedy, sheets[0].name if len(sheets) == 1 else None
            )


def line_role(sheet: Sheet) -> str:
    """The role of the column that numbers the lines, or "". Without a number of the order, it stands for that too."""
    is_order = "order" in sheet.columns and header_key(sheet.heading("order")) in map(header_key, LINE_IDS)
    return "line" if "line" in sheet.columns else "order" * is_order


def name_returned_lines(rows: pd.DataFrame) -> None:
    """Gives a return that names its line that line's product and order. Without an amount, all of it came back."""
    if "line" not in rows:
        return
    keys = pd.DataFrame({name: rows[name].cat.codes for name in ("line", "ticket")})
    has_line = (rows["line"] != "").to_numpy()
    sold, returns = keys[has_line & is_kind(rows, SALE)], keys[has_line & is_kind(rows, RETURN)]
    # Some systems number the lines of each order from 1.
    on = ["line", "ticket"] if sold.drop_duplicates()["line"].duplicated().any() else ["line"]
    found = returns[on].join(
        sold.drop_duplicates(on).reset_index().set_index(on)["index"], on=on, how="inner"
    )
    own, sale = found.index.to_numpy(), found["index"].to_numpy()
    fits = (rows["product"].array[own] == "") | (rows["product"].array[own] == rows["product"].array[sale])
    own, sale = own[fits], sale[fits]
    for name in ("product", "ticket"):
        rows.loc[own, name] = rows[name].array[sale]
    is_whole = rows["quantity"].isna().to_numpy()[own] & ~(rows["refund"].to_numpy()[own] > 0)
    rows.loc[own[is_whole], "quantity"] = -rows["quantity"].to_numpy()[sale[is_whole]]


def apply_to_orders(rows: pd.DataFrame) -> BoolArray:
    """Puts the returns that name an order, but not its product or quantity, on the lines of that order.

    Gives the rows that were dealt with. Without a refunded amount or a quantity, all of it came back.
    """
    is_open = is_kind(rows, RETURN) & ((rows["product"] == "") | rows["quantity"].isna()).to_numpy()
    if not is_open.any():
        return is_open
    ticket, product = (rows[name].cat.codes.to_numpy() for name in ("ticket", "product"))
    sold = np.flatnonzero(is_kind(rows, SALE) & np.isin(ticket, ticket[is_open]) & (rows["ticket"] != ""))
    lines_of = pd.Series(sold).groupby(ticket[sold]).indices
    quantity, price, day, refund = (rows[name].to_numpy() for name in ("quantity", "price", "day", "refund"))
    back, back_day, named = np.zeros(len(rows)), rows["return_day"].to_numpy().copy(), product.copy()
    no_product, found = (rows["product"] == "").to_numpy(), np.zeros(len(rows), dtype=bool)
    for row in np.flatnonzero(is_open):
        own = sold[lines_of.get(ticket[row], [])]
        own = own if no_product[row] else own[product[own] == product[row]]
        if not len(own):
            continue
        own = own[np.argsort(product[own], kind="stable")]
        units = quantity[own] - back[own]
        if refund[row] > 0 and not (len(own) == 1 and quantity[row] < 0):
            units = units_refunded(price[own], units, refund[row])
        elif quantity[row] < 0:
            units = np.diff(units.cumsum().clip(max=-quantity[row]), prepend=0)
        back[own] += units
        back_day[own] = np.where(units > 0, np.fmin(back_day[own], day[row]), back_day[own])
        named[row], found[row] = product[own[units.argmax()]], True
    rows["returned"], rows["return_day"] = np.maximum(rows["returned"], back), back_day
    rows["product"] = pd.Categorical.from_codes(named, dtype=rows["product"].dtype)
    rows.loc[is_open & ~found, "kind"] = "return_without_sale"
    return found
