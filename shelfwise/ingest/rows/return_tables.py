"""Files and sheets that hold only returns."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray
from shelfwise.errors import InputError
from shelfwise.ingest.layouts.choosing import return_names
from shelfwise.ingest.rows.kinds import RETURN, SALE, is_kind
from shelfwise.ingest.rows.refunds import units_refunded
from shelfwise.ingest.rows.statuses import RETURNED, is_set, meaning_of
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import fold
from shelfwise.ingest.sheets.headers import Habit, Layout, best_header, check_header, last_name
from shelfwise.ingest.sheets.sheet import Caveat, Sheet


def mark_return_tables(
    sheets: list[Sheet], layouts: list[Layout], settings: IngestSettings, warnings: list[str]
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
            Caveat(
                f"{sheet.label} was read as sales, despite its name. If it holds returns, give the sales too."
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
                warnings.append(Caveat(f"{sheet.label} was read as returns, because of its name. {remedy}"))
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
