"""Parses one sheet of transactions and says what each row is: a sale, a return, or something else."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.labels import clean_text, fold
from shelfwise.ingest.layouts.choosing import ISMS, ONLINE_RETAIL
from shelfwise.ingest.layouts.hints import hints_of
from shelfwise.ingest.layouts.spellings import MONEY_ROLES
from shelfwise.ingest.rows.discounts import SheetLines
from shelfwise.ingest.rows.labels import (
    either,
    order_numbers,
    read_compare_at,
    read_labels,
    read_promotions,
    read_traits,
    without_false_traits,
)
from shelfwise.ingest.rows.line_types import declared_kinds, is_discount_row, seem_fees
from shelfwise.ingest.rows.money import (
    check_lines_have_money,
    money_role,
    read_prices,
    sums_up_order,
    without_summaries,
)
from shelfwise.ingest.rows.online import in_eu_currency, sold_online_in_europe, with_currency
from shelfwise.ingest.rows.order_cells import Orders, fill_order_cells
from shelfwise.ingest.rows.refunds import (
    flagged_units,
    line_role,
    restore_refunded,
    sold_before_returns,
    units_returned,
)
from shelfwise.ingest.rows.row_faults import about_columns, about_odd_cells, about_unreadable
from shelfwise.ingest.rows.statuses import NO, YES, Statuses, never_delivered, parts_of_lines, read_statuses
from shelfwise.ingest.rows.tax import INCLUDED, UNTAXED, read_tax, with_tax_in_amount
from shelfwise.ingest.rows.totals import grain_of, period_dates
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import Cells, has_digit
from shelfwise.ingest.sheets.dates import SECONDS_PER_DAY
from shelfwise.ingest.sheets.headers import Habit
from shelfwise.ingest.sheets.sheet import TOTAL, Sheet
from shelfwise.ingest.tables import RETURN, SALE, first_that_holds
from shelfwise.ingest.transactions import FileReading

# Corrects the roles of a plain sheet's columns where their cells belie their headers.

_LINE_KINDS = {"", "simple", "configurable", "bundle", "virtual", "downloadable", "grouped"}


def correct_roles(sheet: Sheet, settings: IngestSettings, warnings: list[Finding]) -> Sheet:
    if not sheet.has(Habit.HOME_MADE):
        return sheet
    found = sheet.columns.keys() - sheet.header.layout.mapped
    if (
        "store" in found
        and "location" in fold(sheet.heading("store"))
        and not _are_stores(sheet.cells("store"))
    ):
        sheet = _moved(sheet, "store")
    if "discount" in found and not _are_amounts(sheet.cells("discount")):
        sheet = _moved(sheet, "discount")
    if "status" in sheet.columns and _marks_cancellations(sheet):
        sheet = _moved(sheet, "status", "cancelled")
    for role in found & {"category", "type"}:
        if (
            "configurable" in (kinds := set(map(fold, sheet.cells(role).values)))
            or {"simple", "bundle"} <= kinds
        ):
            sheet = _moved(sheet, role, "line_kind") if kinds <= _LINE_KINDS else sheet
    if "price" in sheet.columns and "quantity" not in sheet.columns:
        sheet = _with_quantity(_moved(sheet, "gross"), settings, warnings)
    return sheet


def _moved(sheet: Sheet, role: str, new_role: str | None = None, cells: Cells | None = None) -> Sheet:
    """The sheet with a column under another role, or under none."""
    columns = {name: column for name, column in sheet.columns.items() if name != role}
    if new_role is None:
        return replace(sheet, columns=columns)
    header = replace(sheet.header, columns=sheet.header.columns | {new_role: sheet.header.columns[role]})
    return replace(sheet, columns=columns | {new_role: cells or sheet.columns[role]}, header=header)


def _are_stores(cells: Cells) -> bool:
    """A "location" may as well be where the customer lives."""
    is_address = any(re.search(r"^\d+\w? \w|@", clean_text(place)) for place in cells.values)
    return not is_address and len(cells.values) <= max(5, len(cells.positions) / 50)


def _marks_cancellations(sheet: Sheet) -> bool:
    """A flag or a date of cancellation, for which the settings have only `status`."""
    return "cancel" in hints_of(sheet.heading("status")) and all(
        fold(cell) in YES | NO or re.search(r"\d\W\w+\W\d", str(cell))
        for cell in sheet.cells("status").values
    )


def _are_amounts(cells: Cells) -> bool:
    """Not a flag, nor the codes of coupons."""
    words = set(map(fold, cells.values)) - NO
    return not words or (
        not words <= YES and any(re.fullmatch(r"\W*\d[\d\W]*\w{0,3}", word) for word in words)
    )


def _with_quantity(sheet: Sheet, settings: IngestSettings, warnings: list[Finding]) -> Sheet:
    """Beside a price and no quantity, a column such as "sales" is the line's total, or else the units."""
    if "amount" not in sheet.columns:
        return sheet
    numbers, _ = sheet.numbers(["price", "amount"], settings)
    amount, heading = numbers["amount"], sheet.heading("amount")
    with np.errstate(all="ignore"):
        units = amount / np.abs(numbers["price"])
    remedy = "If that is wrong, name the `quantity` under [ingest.columns]."
    if _are_whole(units):
        if (np.abs(units) > 1.5).any():
            cause = f"There is no quantity column, so it was taken as {heading!r} over {sheet.heading('price')!r}."
            warnings.append(
                Finding("quantity_from_amount", Severity.CAVEAT, f"{sheet.label}: {cause} {remedy}")
            )
        return _moved(
            sheet, "amount", "quantity", Cells.of(np.rint(np.nan_to_num(units, nan=1, posinf=1)).tolist())
        )
    if _are_whole(amount) and fold(heading) in ("sales", "amount") and not _are_whole(numbers["price"]):
        warnings.append(
            Finding(
                "read_as_quantity",
                Severity.CAVEAT,
                f"{sheet.label}: {heading!r} was read as the quantity. {remedy}",
            )
        )
        return _moved(sheet, "amount", "quantity")
    return _moved(sheet, "amount")


def _are_whole(numbers: np.ndarray) -> bool:
    known = numbers[np.isfinite(numbers)]
    return bool(len(known) and np.mean(np.abs(known - np.rint(known)) < 0.005) > 0.99)


_NUMBER_ROLES = (
    *(*MONEY_ROLES, "quantity", "net_quantity", "cancelled_quantity", "refund", "order_refund"),
    *("discount", "discount_rate", "order_discount", "included_discount"),
    *("subtotal", "subtotal_before_discount", "order_total", "tax", "line_tax", "price_with_tax", "shipping"),
)
_LARGEST_QUANTITY = 1e9


def parse_rows(
    sheet: Sheet, settings: IngestSettings, warnings: list[Finding], names_lines: bool = False
) -> tuple[pd.DataFrame, FileReading]:
    """One row for each of the sheet's, with its `kind`: SALE, RETURN or a reason to set it aside.

    `time` is in seconds and `day` in days since 1970. `ticket` is the order number by which a return can
    find its sale. A return has a negative `quantity`, or none if it is of a whole line, and a positive
    `price`. A sale's own row may give `returned` units and their `return_day`. With `names_lines`, `line` is
    the number of the line.
    """
    sheet = fill_order_cells(correct_roles(sheet, settings, warnings), warnings)
    is_listed = sheet.has(Habit.RETURNS)
    date_role = "return_date" if is_listed and "return_date" in sheet.columns else "date"
    time, date_format = period_dates(sheet, date_role, settings)
    if (is_note := _find_notes(sheet, time, date_role)).any():
        warnings.append(
            Finding(
                "notes_skipped",
                Severity.NOTE,
                f"{sheet.label}: {is_note.sum():,} row(s) were skipped as totals, notes or repeated headers, the "
                f"first being {sheet.place(int(is_note.argmax()))}.",
            )
        )
        sheet, time = sheet.take(~is_note), time[~is_note]
    day = np.floor(time / SECONDS_PER_DAY)
    rows = pd.DataFrame({"row": sheet.rows, "time": time, "day": day, **read_labels(sheet)}, copy=False)
    if names_lines:
        rows["line"] = sheet.ids(line_role(sheet))
    numbers, decimal_mark = sheet.numbers([role for role in _NUMBER_ROLES if role in sheet.columns], settings)
    rows["shown_currency"] = with_currency(sheet, rows)
    (_read_returns if is_listed else _read_sales)(sheet, rows, numbers, settings, warnings)

    sheet = without_false_traits(sheet, rows["product"].array, money_role(sheet.columns))
    rows = rows.assign(**read_traits(sheet))
    if "compare_at" in sheet.columns:
        rows["compare_at"] = read_compare_at(sheet, decimal_mark, settings)
    is_return = (rows["quantity"] < 0).to_numpy() | is_listed
    rows["in_eu_currency"] = in_eu_currency(sheet, rows)
    rows["ticket"] = _tickets(sheet, rows["order"].array, is_return)
    rows["is_listed"], rows["grain"] = is_listed, np.int8(grain_of(sheet, rows, settings))
    warnings += about_unreadable(sheet, rows) + about_columns(sheet, settings)
    headings = {role: sheet.heading(role) for role in sheet.columns}
    details = (sheet.encoding, sheet.separator, decimal_mark, date_format)
    layout = sheet.header.layout.name
    layout = "returns" if is_listed and "returns" not in layout else layout
    return rows, FileReading(sheet.label, sheet.format, layout, len(rows), *details, headings)


def _find_notes(sheet: Sheet, time: FloatArray, date_role: str) -> BoolArray:
    """Rows that frame the table and are no transactions. Like its title, they are not counted."""
    no_date = np.isnan(time) & ~sheet.malformed
    if not no_date.any() or (no_date.all() and not sheet.has(Habit.RETURNS)):
        return np.zeros(len(time), dtype=bool)
    undated = sheet.take(no_date)
    is_total = [
        cells.where(lambda cell: TOTAL.fullmatch(fold(cell))) for cells in undated.main_columns.values()
    ]
    is_note = no_date.copy()
    is_note[no_date] = np.any(is_total, axis=0)
    if not sheet.has(Habit.RETURNS):
        roles = (date_role, money_role(sheet.columns), "quantity")
        has_number = np.any([undated.cells(role).where(has_digit) for role in roles], axis=0)
        is_note[no_date] |= undated.is_blank(sheet.product_role) | ~has_number
    return is_note


def _read_sales(
    sheet: Sheet,
    rows: pd.DataFrame,
    numbers: dict[str, FloatArray],
    settings: IngestSettings,
    warnings: list[Finding],
) -> None:
    product, time = rows["product"].cat.codes.to_numpy(), rows["time"].to_numpy()
    quantity = numbers.get("quantity", numbers.get("net_quantity", np.ones(len(rows))))
    is_net = "net_quantity" in numbers and "quantity" not in numbers
    if is_net and "returned" in sheet.columns:
        quantity, is_net = quantity + flagged_units(sheet, np.abs(quantity), settings)[0], False
    elif is_net and "price" not in numbers:
        quantity = sold_before_returns(numbers, product, time)
    quantity = np.where(np.abs(quantity) > _LARGEST_QUANTITY, np.nan, quantity)
    declared = declared_kinds(sheet, rows, quantity, settings)
    first_money = numbers[money_role(numbers)]
    declared[seem_fees(sheet, rows, first_money, declared == "fee", warnings)] = "fee"
    statuses, orders = read_statuses(sheet, settings, warnings), Orders(rows["order"].array)
    is_discount = is_discount_row(sheet, rows, (quantity < 0) | (first_money < 0))
    is_part = parts_of_lines(sheet, orders.code, rows["product"].array, first_money)
    cancelled = statuses.cancelled | (declared == "cancelled")
    is_sale = (declared == SALE) & ~(cancelled | is_part | is_discount | (quantity < 0) | (first_money < 0))

    lines = SheetLines(sheet, numbers, np.abs(quantity), product, orders, is_sale)
    is_summary = sums_up_order(lines, rows["product"])
    lines, has_tax = with_tax_in_amount(without_summaries(lines, is_summary))
    check_lines_have_money(lines)
    price, shelf_price = read_prices(lines, is_discount, warnings)
    if is_net and "price" in numbers:
        quantity = quantity + restore_refunded(lines, price, statuses.returned)
        lines = replace(lines, units=np.abs(quantity))
    basis, tax_rate = read_tax(lines, price, has_tax, warnings)
    if basis != UNTAXED:
        rows["tax_basis"], rows["tax_rate"] = basis, tax_rate
    if basis == INCLUDED:
        # A refund is then the price, with no tax on top.
        lines = replace(lines, numbers={**lines.numbers, "tax": np.zeros(len(rows))})
    back = units_returned(lines, np.abs(price), statuses, settings, warnings)
    if "cancelled_quantity" in numbers:
        cancelled |= (lines.size("cancelled_quantity") >= quantity) & (quantity > 0)
        quantity = np.where(cancelled, quantity, quantity - lines.size("cancelled_quantity"))
    # A refund for what was never sent is a cancellation.
    cancelled |= statuses.removed | (statuses.unsent & (back >= quantity) & (back > 0))
    is_cut = statuses.unsent & (back > 0) & ~cancelled
    quantity, back = np.where(is_cut, quantity - back, quantity), np.where(is_cut, 0.0, back)
    cancelled |= never_delivered(sheet, time, back > 0, warnings)

    is_only_return = (quantity == 0) & (back > 0)
    is_declared = (declared == RETURN) | is_only_return | _repeats_a_sale(rows, statuses, back)
    is_declared |= (back > 0) & (price < 0)
    is_return = is_declared | (quantity < 0)
    quantity = np.where(is_only_return, back, quantity)
    is_fractional = np.floor(quantity) < quantity
    rows["kind"] = first_that_holds(
        (sheet.malformed, "malformed_row"),
        (np.isnan(time), "bad_date"),
        (is_summary, "order_total"),
        (cancelled & ~(quantity < 0), "cancelled"),
        *((declared == kind, kind) for kind in ("fee", "service_contract", "adjustment", "write_off")),
        (is_discount, "adjustment"),
        (is_part, "part_of_line"),
        ((rows["product"] == "").to_numpy() & (quantity != 0), "no_product"),
        # A return needs no price: it is refunded at that of its sale.
        (np.isnan(quantity) | (np.isnan(price) & ~is_return & (quantity != 0)), "bad_number"),
        (quantity == 0, "zero_quantity"),
        # One fraction among whole numbers is a slip; several are goods sold by weight.
        (is_fractional & (is_fractional.sum() == 1), "fractional_quantity"),
        ((price == 0) & is_return & ~is_declared, "write_off"),
        (is_return, RETURN),
        (price == 0, "zero_price"),
        (price < 0, "adjustment"),
    )
    rows["quantity"] = np.where(is_return, -np.abs(quantity), quantity)
    rows["price"], rows["shelf_price"] = np.where(is_return, np.abs(price), price), shelf_price
    rows["may_be_refund"] = (price < 0) & (declared == SALE) & ~is_discount & (not sheet.has(Habit.RESEARCH))
    rows["online_in_europe"] = sold_online_in_europe(sheet, rows, numbers)
    rows["returned"] = np.where(is_return, 0.0, back)
    rows["shows_returns"] = bool(
        back.any() or sheet.columns.keys() & {"returned", "order_refund", "return_date"}
    )
    if "return_date" in sheet.columns:
        rows["return_day"] = _return_days(sheet, time, settings)
    elif "net_quantity" in numbers and "price" not in numbers:
        rows["return_day"] = rows["day"]
    warnings += about_odd_cells(sheet, numbers, back)
    for name, share in read_promotions(sheet).items():
        rows[name] = share


def _return_days(sheet: Sheet, time: FloatArray, settings: IngestSettings) -> FloatArray:
    """A few dates of return may not show the order of day and month, where the dates of sale do."""
    spelled = sheet.dates("date", settings)[1]
    order = "dmy" if "day month" in spelled else "mdy" if "month day year" in spelled else settings.date_order
    day = sheet.dates("return_date", settings.model_copy(update={"date_order": order}))[0] // SECONDS_PER_DAY
    return np.where(day >= time // SECONDS_PER_DAY, day, np.nan)


def _repeats_a_sale(rows: pd.DataFrame, statuses: Statuses, back: FloatArray) -> BoolArray:
    """The rows marked as returned, if they follow their sales as rows of their own instead of being them."""
    is_marked = (back > 0) | statuses.returned
    link = "order" if (rows["order"] != "").any() else "customer"
    if not is_marked.any() or not (rows[link] != "").any():
        return np.zeros(len(rows), dtype=bool)
    first_kept = rows["day"].where(~is_marked).groupby([rows[link], rows["product"]], observed=True)
    follows = ((rows["day"] > first_kept.transform("min")) & (rows[link] != "")).to_numpy()
    if link == "order":
        return is_marked & (follows[is_marked].mean() > 0.6)
    # Customers also buy a product again, so nearly all the marked rows must follow one, and few of the others.
    is_habit = is_marked.sum() >= 5 and follows[is_marked].mean() > 0.9 and follows[~is_marked].mean() < 0.5
    return is_marked & is_habit


def _read_returns(
    sheet: Sheet,
    rows: pd.DataFrame,
    numbers: dict[str, FloatArray],
    settings: IngestSettings,
    warnings: list[Finding],
) -> None:
    has_order = (rows["order"] != "").to_numpy() | ~sheet.is_blank("original_order") | ~sheet.is_blank("line")
    units = np.abs(numbers.get("quantity", np.where(has_order, np.nan, 1.0)))
    if "returned" in sheet.columns:
        flagged, is_money = flagged_units(sheet, units, settings)
        units, numbers = (units, numbers | {"refund": flagged}) if is_money else (flagged, numbers)
    lines = SheetLines(
        sheet, numbers, units, rows["product"].cat.codes.to_numpy(), Orders(rows["order"].array), has_order
    )
    date_role = "return_date" if "return_date" in sheet.columns else "date"
    declared = declared_kinds(sheet, rows, -units, settings)
    rows["kind"] = first_that_holds(
        (sheet.malformed, "malformed_row"),
        (rows["time"].isna().to_numpy() & sheet.cells(date_role).where(has_digit), "bad_date"),
        (read_statuses(sheet, settings, warnings).cancelled, "cancelled"),
        (declared == "fee", "fee"),
        ((rows["product"] == "").to_numpy() & ~has_order, "no_product"),
        ((np.isnan(units) & ~has_order) | (units > _LARGEST_QUANTITY), "bad_number"),
        (units == 0, "zero_quantity"),
        (np.ones(len(rows), dtype=bool), RETURN),
    )
    rows["quantity"], rows["refund"] = -units, np.fmax(lines.size("refund"), lines.size("amount"))
    rows["price"] = np.abs(numbers.get("price", np.full(len(rows), np.nan))).round(8)


def _tickets(sheet: Sheet, orders: pd.Categorical, is_return: BoolArray) -> pd.Categorical:
    layout = sheet.header.layout.name
    if layout == ONLINE_RETAIL:
        # A cancellation has a number of its own, which says nothing of its sale.
        return pd.Categorical.from_codes(np.zeros(len(orders), dtype=np.int8), pd.Index([""], dtype="str"))
    if "original_order" not in sheet.columns:
        return orders
    originals = order_numbers(sheet, "original_order")
    return either(orders, originals, (is_return | (layout == ISMS)) & (originals != ""))
