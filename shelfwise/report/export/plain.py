"""The changes as a CSV for people and their spreadsheets, in which no cell is a formula."""

from collections.abc import Sequence
from dataclasses import replace

from shelfwise.base.text import csv_text
from shelfwise.report.export.changes import Change, price_text
from shelfwise.report.export.importer import Table

_HEADERS = [
    "product",
    "sku",
    "handle",
    "platform_id",
    "description",
    "design",
    "today_price",
    "price",
    "lowest_price",
    "items_for_price",
    "returnable",
    "lot_items",
    "display",
    "first_day",
    "last_day",
    "generated_data",
    "regular_price",
    "style",
    "size",
    "prior_price",
]


def plain_tables(changes: Sequence[Change]) -> tuple[Table, Table]:
    """The new terms by product or lot, and today's terms by product."""
    undone = {change.product: _undone(change) for change in changes}
    return [_HEADERS, *map(_row, changes)], [_HEADERS, *map(_row, undone.values())]


def _undone(change: Change) -> Change:
    change = change if change.is_bundle else change.having_cost(change.lowest_price)
    if change.before:
        return replace(change.before, today_price=change.today_price, prior_price=change.prior_price)
    return replace(
        change,
        design=change.opening_design,
        price=change.today_price,
        lowest_price=change.today_price,
        returnable=True,
        units=1,
        lot_items=None,
        display="show",
        first_day="",
        last_day="",
    )


def _row(change: Change) -> list[str]:
    cells = vars(change) | {
        "items_for_price": change.units,
        "generated_data": change.generated,
        "regular_price": change.regular_price,
    }
    return [_cell(cells[name]) for name in _HEADERS]


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return price_text(value)
    return "" if value is None else csv_text(value)
