"""What a shop's product export says of each variant's price and supply."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.labels import fold
from shelfwise.base.text import listing
from shelfwise.ingest.product_tables.checked_cells import EMPTY, read_days, read_numbers, refuse
from shelfwise.ingest.rows.statuses import NO, YES
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.headers import header_key
from shelfwise.ingest.sheets.sheet import Sheet

SHOPIFY_COUNTS = ("Variant Inventory Qty", "Inventory quantity")
_NOT_STOCKED = "not stocked"
_DAY = np.timedelta64(1, "D")


def read_terms(sheet: Sheet, settings: IngestSettings, day: pd.Timestamp) -> pd.DataFrame:
    """Each row's `price` on that day, its `regular_price`, the later day on which the `price_changes`, its `stock`,
    and whether it `sells_on` without any."""
    # WooCommerce writes "parent" for the stock of a variation that has no count of its own.
    roles = ["stock", "price", "sale_price", "unit_cost"]
    numbers, _ = read_numbers(sheet, roles, settings, EMPTY | {"parent", _NOT_STOCKED})
    numbers["stock"][sheet.cells("stock").where(lambda cell: fold(cell) == _NOT_STOCKED)] = 0
    for role in ("price", "sale_price"):
        refuse(sheet, numbers[role] < 0, role, "is negative", "Write 0 or more.")
    regular, reduced = numbers["price"], numbers["sale_price"]
    starts, ends = (read_days(sheet, role, settings) for role in ("sale_starts", "sale_ends"))
    # A sale that has ended keeps its price in the export.
    today = day.to_datetime64()
    has_sale = (reduced > 0) & (reduced < regular) & ~(ends < today)
    is_to_come = starts > today
    changes = pd.Series(np.where(is_to_come, starts, ends + _DAY)).where(has_sale)
    stock, sells_on = _supply(sheet, numbers["stock"])
    return pd.DataFrame(
        {
            "price": np.where(has_sale & ~is_to_come, reduced, regular),
            "regular_price": regular,
            "price_changes": changes,
            "unit_cost": numbers["unit_cost"],
            "stock": stock,
            "sells_on": sells_on,
        }
    )


def _supply(sheet: Sheet, count: FloatArray) -> tuple[FloatArray, BoolArray]:
    def says(role: str, words: Collection[str]) -> BoolArray:
        return sheet.cells(role).where(lambda cell: fold(cell) in words)

    # A shop that oversells counts below zero.
    stock = count.clip(0)
    is_tracked = ~np.isnan(stock)
    if "tracker" in sheet.columns:
        is_tracked = ~says("tracker", NO)
        # Shopify writes some number for what it does not count. A column that the user added is a count.
        is_own = "stock" in sheet.columns and header_key(sheet.heading("stock")) in map(
            header_key, SHOPIFY_COUNTS
        )
        stock[~is_tracked & (is_own | (stock == 0))] = np.nan
    stock[np.isnan(stock) & says("in_stock", NO - EMPTY)] = 0
    allowed = YES | {"continue", "notify"}
    is_unclear = ~says("backorders", allowed | NO | {"deny"})
    refuse(sheet, is_unclear, "backorders", "is neither yes nor no", "Write yes or no, or leave it empty.")
    return stock, says("in_stock", {"backorder"}) | (is_tracked & says("backorders", allowed))


def about_dated_sales(
    stock_table: pd.DataFrame | None, products: Collection[str], last_day: pd.Timestamp
) -> list[Finding]:
    """A warning of the planned products whose price the shop will change by itself, up to that day."""
    if stock_table is None or "price_changes" not in stock_table:
        return []
    changing = stock_table.loc[stock_table["price_changes"] <= last_day, "product"]
    if names := listing(code for code in changing if code in products):
        return [
            Finding(
                "dated_sale",
                Severity.SERIOUS,
                f"The shop's own sale of {names} starts or ends during the season, but the plan counts on the first "
                "day's price throughout. Where the plan keeps that price, change the sale's dates in the shop.",
            )
        ]
    return []
