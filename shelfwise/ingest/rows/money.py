"""Works out what was paid for one item, and its shelf price, from whichever columns a sheet has."""

import re
from collections.abc import Container
from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.labels import fold
from shelfwise.errors import InputError
from shelfwise.ingest.layouts.spellings import MONEY_ROLES
from shelfwise.ingest.rows.discounts import SheetLines, apply_discount, order_discount
from shelfwise.ingest.sheets.cells import labels_where
from shelfwise.ingest.sheets.headers import Habit

_FEW_DISAGREE = 0.02


def money_role(roles: Container[str]) -> str:
    """The role that a line's money is first taken from."""
    return next((role for role in MONEY_ROLES if role in roles), "price")


def read_prices(
    lines: SheetLines, is_discount_row: BoolArray, warnings: list[Finding]
) -> tuple[FloatArray, FloatArray]:
    """The price paid and the shelf price. The first is negative where money went back to the customer."""
    numbers, role = lines.numbers, money_role(lines.numbers)
    if role not in numbers:
        return np.full(len(lines.units), np.nan), np.full(len(lines.units), np.nan)
    units = np.where(lines.units > 0, lines.units, 1)
    is_total = role in ("gross", "amount")
    if lines.sheet.has(Habit.HOME_MADE) and "quantity" in numbers:
        is_total = _is_really_total(lines, role, is_total, warnings)
    total = np.abs(numbers[role]) * (1 if is_total else units)
    is_negative = numbers[role] < 0
    if role == "amount":
        total = np.abs(_before_refunds(lines))
        is_negative = _before_refunds(lines) < 0
        _check_not_order_total(lines, total, warnings)

    before, paid = apply_discount(lines, total, role == "amount", warnings)
    if role != "amount" and "amount" in numbers and not lines.sheet.has(Habit.RESEARCH):
        is_negative |= _before_refunds(lines) < -0.005
        paid = _reconcile(lines, before, paid, np.abs(_before_refunds(lines)), warnings)
    elif role == "price" and "gross" in numbers and "discount" not in numbers:
        _reconcile(lines, before, paid, np.abs(numbers["gross"]), warnings, "gross")
    paid = paid - order_discount(lines, before, paid, np.nan_to_num(total) * is_discount_row)
    if "list_price" in numbers:
        before = np.fmax(before, np.abs(numbers["list_price"]) * units)
    price = np.where(is_negative, -1, 1) * np.where(paid < 0.005 * (before > paid), 0, paid) / units
    return _rounded(price), _rounded(np.fmax(before, paid) / units)


def _rounded(price: FloatArray) -> FloatArray:
    """Rounding removes the float noise that would make one price look like two."""
    return np.where(np.abs(price) < 1e15, price, np.nan).round(8)


def _before_refunds(lines: SheetLines) -> FloatArray:
    """Net sales beside a column of refunds have had those taken off, unless the row is the refund itself."""
    amount = lines.numbers["amount"]
    if "refund" not in lines.numbers or "net" not in fold(lines.sheet.heading("amount")):
        return amount
    restored = amount + lines.size("refund")
    if (role := money_role(lines.numbers)) != "amount":
        most = lines.size(role) * (1 if role == "gross" else lines.units)
        restored = np.where(restored > most + 0.011, amount, restored)
    return np.where(restored > 0.005, restored, amount)


def _is_really_total(lines: SheetLines, role: str, is_total: bool, warnings: list[Finding]) -> bool:
    """Whether the column is the line's total, judged by how it moves between lines of one product."""
    values, units = lines.size(role), lines.units
    rows = np.flatnonzero(lines.is_sale & (values > 0) & (units > 0))
    rows = rows[np.argsort(lines.product[rows], kind="stable")]
    more = np.diff(np.log(units[rows]))
    is_pair = (np.diff(lines.product[rows]) == 0) & (np.abs(more) > 0.1)
    # 0 for a unit price, and 1 for a total.
    growth = np.diff(np.log(values[rows]))[is_pair] / more[is_pair]
    if len(growth) < 2:
        return is_total
    heading = f"{lines.sheet.label}: {lines.sheet.heading(role)!r}"
    exact = np.mean(np.abs(growth - (not is_total)) < 0.02)
    is_clear = exact == 1 or (len(growth) >= 5 and np.mean(np.abs(growth - 1) < 0.4) > 0.7 and not is_total)
    if is_total and len(growth) >= 5 and exact > 0.8:
        cause = f"{heading} stays the same whatever the quantity, so it was read as the price of one unit."
        warnings.append(
            Finding(
                "read_as_price",
                Severity.CAVEAT,
                f"{cause} Name it as `price` under [ingest.columns] to say so.",
            )
        )
        return False
    if is_total or (
        role != "amount" and lines.agree(values * units, lines.size("amount"))[rows].mean() > 0.9
    ):
        return is_total
    if is_clear:
        cause = f"{heading} grows with the quantity, so it was read as the line's total, not a unit price."
        warnings.append(
            Finding(
                "read_as_amount",
                Severity.CAVEAT,
                f"{cause} Name it as `amount` under [ingest.columns] to say so.",
            )
        )
    elif len(growth) >= 10 and np.median(growth) > 0.4:
        cause = f"{heading} tends to grow with the quantity, but was read as the price of one unit."
        warnings.append(
            Finding(
                "may_be_amount",
                Severity.GRAVE,
                f"{cause} If it is the line's total, name it as `amount` under [ingest.columns].",
            )
        )
    return bool(is_clear)


def _check_not_order_total(lines: SheetLines, total: FloatArray, warnings: list[Finding]) -> None:
    if not lines.sheet.has(Habit.HOME_MADE) or "order" not in lines.sheet.columns:
        return
    count = lines.orders.total(lines.is_sale)
    shared = lines.is_sale & (count > 1)
    is_alike = np.abs(lines.orders.total(total * lines.is_sale) - count * total) < 0.005
    if shared.sum() >= 6 and is_alike[shared].mean() > 0.95 and len(np.unique(total[shared])) > 2:
        warnings.append(
            Finding(
                "may_be_order_total",
                Severity.GRAVE,
                f"{lines.sheet.label}: {lines.sheet.heading('amount')!r} is the same on every line of an order, "
                "so it may be the order's total, and the revenue too high. Name the line's own `price` or "
                "`amount` under [ingest.columns].",
            )
        )


def _reconcile(
    lines: SheetLines,
    before: FloatArray,
    paid: FloatArray,
    stated: FloatArray,
    warnings: list[Finding],
    role: str = "amount",
) -> FloatArray:
    """What was paid, given a column that states the line's total. Says so where the two disagree."""
    sheet, tax, shipping = lines.sheet, lines.size("tax"), lines.size("shipping")
    paid = np.where(np.isnan(paid) | (lines.agree(paid, stated) & (paid < before)), stated, paid)
    of_order = lines.orders.total(paid) - np.nan_to_num(lines.orders.stated(lines.size("order_discount")))
    explanations = [paid, before, of_order]
    explanations += [each + extra for each in (paid, of_order) for extra in (tax, shipping, tax + shipping)]
    compared = lines.is_sale & (stated > 0) & (paid > 0) & (lines.units > 0)
    differs = compared & ~np.any([lines.agree(each, stated) for each in explanations], axis=0)
    if not differs.any():
        return paid
    if role == "amount" and role in sheet.header.layout.mapped:
        return np.where(differs, stated, paid)
    ratio = stated[differs] / paid[differs]
    # One ratio on every line is a tax, not a discount.
    is_tax = differs.sum() > 0.9 * compared.sum() and np.ptp(np.quantile(ratio, [0.1, 0.9])) < 0.01
    is_discount = role == "amount" and np.mean(ratio < 1) > 0.9 and not is_tax
    uses_stated = is_discount and "price" not in sheet.header.layout.mapped
    if differs.sum() > _FEW_DISAGREE * compared.sum():
        own, other = sheet.heading(money_role(lines.numbers)), sheet.heading(role)
        times = "" if money_role(lines.numbers) == "gross" else " × quantity"
        verdict = (
            f"The lower figure was taken as paid; to keep {own!r}, name it as `price`"
            if uses_stated
            else f"{own!r} was used; if {other!r} is what was paid, name it as `amount`"
        )
        warnings.append(
            Finding(
                "columns_disagree",
                Severity.GRAVE,
                f"{sheet.label}: {own!r}{times} disagrees with {other!r} on {differs.sum():,} of "
                f"{compared.sum():,} rows, the first being {sheet.place(int(differs.argmax()))}. {verdict} "
                "under [ingest.columns].",
            )
        )
    return np.where(differs & (stated < paid), stated, paid) if uses_stated else paid


# Rows and columns that sum up an order, and so are no line of it.

_NO_PRODUCT = re.compile(r"((order |grand |sub-? ?)?total:?)?")


def sums_up_order(lines: SheetLines, product: pd.Series) -> BoolArray:
    """A row that names no product, beside lines of its order that do, and that has their units or their money."""
    is_nameless = lines.is_sale & labels_where(product, lambda name: _NO_PRODUCT.fullmatch(fold(name)))
    if not is_nameless.any():
        return is_nameless
    is_line, role = lines.is_sale & ~is_nameless, money_role(lines.numbers)
    money = lines.size(role) * (1 if role in ("gross", "amount") else lines.units)
    count, units, worth = (
        lines.orders.total(each * is_line) for each in (np.ones(len(money)), lines.units, money)
    )
    has_units = np.isnan(lines.units) | ((lines.units == units) & (count > 1))
    return (
        is_nameless & (count > 0) & (has_units | (lines.size(role) == 0) | (lines.size(role) > worth - 0.011))
    )


def without_summaries(lines: SheetLines, is_summary: BoolArray) -> SheetLines:
    """A discount or refund that only the summary states is the order's."""
    if not is_summary.any():
        return lines
    numbers = dict(lines.numbers)
    for role in ("discount", "refund"):
        on_lines = lines.orders.total(lines.size(role) * ~is_summary)
        if (own := lines.size(role) * is_summary * (on_lines == 0)).any():
            numbers[f"order_{role}"] = np.fmax(own, lines.size(f"order_{role}"))
    for role in {"price", "gross", "list_price", "amount", "discount", "refund"} & numbers.keys():
        numbers[role] = np.where(is_summary, 0.0, numbers[role])
    return replace(lines, numbers=numbers, is_sale=lines.is_sale & ~is_summary)


def check_lines_have_money(lines: SheetLines) -> None:
    """Refuses a column of money that stands only once in each order of several lines."""
    role = money_role(lines.numbers)
    is_missing = lines.is_sale & lines.sheet.is_blank(role)
    if is_missing.sum() < 2 or role not in lines.numbers:
        return
    shared = lines.is_sale & (lines.orders.total(lines.is_sale) > 1)
    stated = lines.orders.total(lines.is_sale & ~is_missing)
    if (
        shared.any()
        and (stated[shared] <= 1).mean() > 0.9
        and (is_missing & shared).sum() > 0.9 * is_missing.sum()
    ):
        raise InputError(
            f"{lines.sheet.heading(role)!r} is empty on the lines of an order, so it is the total of the order",
            "Name the line's own `price` or `amount` under [ingest.columns], and export it if the file has none.",
            lines.sheet.name,
            lines.sheet.place(int(is_missing.argmax()), role),
        )
