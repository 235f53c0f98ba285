"""Rows and columns that sum up an order, and so are no line of it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray
from shelfwise.base.labels import fold
from shelfwise.errors import InputError
from shelfwise.ingest.rows.discounts import SheetLines
from shelfwise.ingest.rows.money import money_role
from shelfwise.ingest.sheets.cells import labels_where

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
