"""The range that a plan covers: the products sold, the new ones in the stock table, and their styles."""

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray
from shelfwise.base.labels import label_key
from shelfwise.errors import InputError
from shelfwise.ingest.cleaning.products import passes_filters
from shelfwise.ingest.layouts.spellings import TRAITS
from shelfwise.ingest.product_tables.reading import ROLES_FOUND
from shelfwise.ingest.rows.line_types import are_fees
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.styles import find_styles
from shelfwise.ingest.transactions import PRODUCT_TEXTS, Transactions

_COLUMNS = [
    "product",
    "description",
    "category",
    "brand",
    "style",
    "size",
    "grouped_by",
    "is_new",
    "compare_at",
]
_HARDLY_ANY, _FEW = 0.1, 3


def product_range(
    transactions: Transactions, stock_table: pd.DataFrame | None, settings: IngestSettings
) -> pd.DataFrame:
    """One row for each product sold or new, sorted: product, description, category, brand, style, size,
    grouped_by, is_new and compare_at. docs/reference/inputs.md has the rules.

    `style` and `grouped_by` are "" for a product that stands alone. `stock_table` is as `read_stock_table` gives
    it, and what it states overrides the sales.
    """
    _check_named_columns(transactions, stock_table, settings)
    given = transactions.products.iloc[:0] if stock_table is None else stock_table
    codes = pd.Index(pd.concat([transactions.products["product"], given["product"]]), dtype="str")
    codes = codes.unique().sort_values()
    sold, listed = _aligned(transactions.products, codes), _aligned(given, codes)
    products = pd.DataFrame({"product": codes})
    for column in ("description", "category", "brand", "size"):
        products[column] = listed[column].where(listed[column] != "", sold[column])
    products["compare_at"] = listed["compare_at"].fillna(sold["compare_at"])

    prices = _prices(transactions.sales, codes, listed["price"], products["compare_at"])
    products = products.assign(**find_styles(products, [listed, sold], prices, settings.columns.style))
    products["is_new"] = _are_new(products, sold, listed, settings)
    products = products[sold["is_in"] | products["is_new"]].reset_index(drop=True)
    products.loc[~products["style"].duplicated(keep=False), ["style", "grouped_by"]] = ""
    return products[_COLUMNS]


def _aligned(table: pd.DataFrame, codes: pd.Index) -> pd.DataFrame:
    """What the table says of each of the codes, and whether the code `is_in` it."""
    position = pd.Index(table["product"], dtype="str").get_indexer(codes)
    table = table.reset_index(drop=True).reindex(position, columns=[*PRODUCT_TEXTS, "price", "compare_at"])
    columns = {name: table[name].astype("str").fillna("") for name in PRODUCT_TEXTS}
    columns |= {name: table[name].astype(float) for name in ("price", "compare_at")}
    return pd.DataFrame({name: column.array for name, column in columns.items()}).assign(is_in=position >= 0)


def _prices(sales: pd.DataFrame, codes: pd.Index, *others: pd.Series) -> pd.DataFrame:
    """Every price that a product has had, under its position among the codes."""
    product, names = pd.factorize(sales["product"])
    rows = np.concatenate([codes.get_indexer(names)[product], *(each.index for each in others)])
    prices = pd.DataFrame({"row": rows, "price": np.concatenate([sales["shelf_price"], *others]).round(2)})
    return prices.dropna().drop_duplicates().set_index("row").rename_axis(None)


def _are_new(
    products: pd.DataFrame, sold: pd.DataFrame, listed: pd.DataFrame, settings: IngestSettings
) -> pd.Series:
    is_sold, style = sold["is_in"], products["style"]
    is_new = listed["is_in"] & ~is_sold
    # A variation without a SKU of its own is sold under its parent's.
    is_new &= ~((listed["sku"] == "") & _is_among(listed["parent"], products["product"][is_sold]))
    labels = (
        products.loc[is_new, ["product", "description", "category"]].assign(subcategory="").astype("category")
    )
    searches_codes = not (products[["description", "category"]] != "").any(axis=None)
    belongs = passes_filters(labels, settings, searches_codes)
    # A few products may open a new category. Many are those that the sales were filtered to leave out.
    planned = pd.concat([products["category"][is_sold], sold["category"]]).map(label_key)
    is_elsewhere = ~_is_among(products["category"][is_new].map(label_key), pd.Series(["", *planned.unique()]))
    is_filtered = (planned != "").any() and is_elsewhere.sum() > max(_FEW, _HARDLY_ANY * is_sold.sum())
    if is_filtered and not (settings.categories or settings.match):
        belongs &= ~is_elsewhere
    belongs |= _is_among(style[is_new], style[is_sold & (style != "")])
    is_new.loc[labels.index] = belongs & ~are_fees(labels, settings)
    # Otherwise a table of barcodes would put the whole range into the plan twice.
    matched = (is_sold & listed["is_in"]).sum()
    return is_new & (matched >= _HARDLY_ANY * min(is_sold.sum(), matched + is_new.sum()))


def _is_among(texts: pd.Series, others: pd.Series) -> BoolArray:
    """`isin` converts Arrow's texts one at a time."""
    return pd.Index(others.unique()).get_indexer(texts) >= 0


def _check_named_columns(
    transactions: Transactions, stock_table: pd.DataFrame | None, settings: IngestSettings
) -> None:
    found = {role for file in transactions.files for role in file.columns}
    if stock_table is not None:
        found.update(stock_table.attrs.get(ROLES_FOUND, stock_table.columns))
    for role in TRAITS:
        if (header := getattr(settings.columns, role)) and role not in found and transactions.files:
            where = (
                "The sales have no" if stock_table is None else "Neither the sales nor the stock table has a"
            )
            raise InputError(
                f"{where} column {header!r}", f"Correct or remove `{role}` under [ingest.columns]."
            )
