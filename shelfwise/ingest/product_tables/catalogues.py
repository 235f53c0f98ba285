"""Reads the product exports of Shopify and WooCommerce as stock tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.ingest.layouts.spellings import STOCK
from shelfwise.ingest.rows.labels import variant_name
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import Cells, fold
from shelfwise.ingest.sheets.headers import Layout
from shelfwise.ingest.sheets.sheet import Sheet

_OPTIONS = ("option_1", "option_2", "option_3")
_SHOPIFY = Layout(
    "shopify-products",
    {
        **STOCK,
        "product": ["Variant SKU", "SKU"],
        "handle": ["Handle", "URL handle"],
        "name": ["Title"],
        **{role: [f"Option{role[-1]} Value"] for role in _OPTIONS},
        "stock": ["Variant Inventory Qty", *STOCK["stock"]],
        "tracker": ["Variant Inventory Tracker", "Inventory tracker"],
        "price": ["Variant Price", "Price"],
    },
    [["product"], ["price"]],
    marks=["Handle | URL handle", "Option1 Value | Variant SKU"],
)
_WOOCOMMERCE = Layout(
    "woocommerce-products",
    {
        **STOCK,
        "product": ["SKU"],
        "platform_id": ["ID"],
        "name": ["Name"],
        "kind": ["Type"],
        "stock": ["Stock"],
        "in_stock": ["In stock?"],
        "price": ["Regular price"],
        "sale_price": ["Sale price"],
        "unit_cost": ["Cost of goods", *STOCK["unit_cost"]],
    },
    [["product"], ["price"]],
    marks=["ID", "Type", "Regular price"],
)
CATALOGUES = (_SHOPIFY, _WOOCOMMERCE)


def as_stock_sheet(sheet: Sheet, settings: IngestSettings, warnings: list[str]) -> Sheet:
    """One row for each variant that can be bought, at today's price. Without a SKU it goes by its name."""
    numbers, _ = sheet.numbers(["stock", "price", "sale_price"], settings)
    price = np.where(numbers["sale_price"] > 0, numbers["sale_price"], numbers["price"])
    # A shop that oversells counts below zero, and one that does not count writes zero.
    stock = numbers["stock"].clip(0)
    if "tracker" in sheet.columns:
        stock[sheet.is_blank("tracker") & (stock == 0)] = np.nan
    stock[np.isnan(stock) & sheet.cells("in_stock").where(lambda cell: fold(cell) == "0")] = 0

    sku = pd.Series(sheet.ids("product")).astype(object)
    product = sku.where(sku != "", _names(sheet))
    is_parent = sheet.cells("kind").where(lambda kind: fold(kind).startswith(("variable", "grouped")))
    is_variant = (price > 0) & ~is_parent & (product != "").to_numpy()
    if (is_repeat := product.where(is_variant).duplicated().to_numpy() & is_variant).any():
        warnings.append(
            f"{sheet.label}: {is_repeat.sum():,} variants share a code with an earlier one, the first being "
            f"{sheet.place(int(is_repeat.argmax()))}. Their stock was added up, and the first price kept."
        )
        stock = pd.Series(stock).where(is_variant).groupby(product).transform("sum", min_count=1).to_numpy()
    columns = {"product": product, "sku": sku, "stock": stock, "price": price}
    cells = {
        role: Cells.of(["" if pd.isna(value) else value for value in column.tolist()])
        for role, column in columns.items()
    }
    return replace(sheet, columns=sheet.columns | cells).take(is_variant & ~is_repeat)


def _names(sheet: Sheet) -> pd.Series:
    """As on an order's line. Shopify gives the title on a product's first row only."""
    name = pd.Series(sheet.names("name")).astype(object)
    if "handle" in sheet.columns:
        titles = dict(zip(sheet.ids("handle")[name != ""], name[name != ""], strict=True))
        name = pd.Series([titles.get(handle, "") for handle in sheet.ids("handle")], dtype=object)
    options = zip(*(sheet.names(role) for role in _OPTIONS), strict=True)
    variants = (" / ".join(filter(None, values)) for values in options)
    return pd.Series(map(variant_name, name, variants), dtype=object)
