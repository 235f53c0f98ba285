"""The stored tables of the ingest stage, and the reasons for which a row is set aside."""

import numpy as np
import pandas as pd

from shelfwise.base import findings
from shelfwise.base.arrays import BoolArray

# Rows that the user's own filters leave out are counted but not stored: they are most of a large file.
FILTER_REASONS = {
    "other_product": "The product is left out by `match` or `categories`.",
    "outside_dates": "The row is after `end`, or it is a sale before `start` or a return of one.",
    "other_store": "The store or channel is left out by `stores`.",
}
DROP_REASONS = {
    "overlap": "The same row is in another file or sheet.",
    "repeated_row": "An identical row is in the same file, and `repeated_rows` is `drop`.",
    "malformed_row": "The row has more cells than the header, or the file ends in the middle of it.",
    "no_product": "The product has neither a code nor a name.",
    "bad_date": "The date is empty, unreadable or a placeholder such as 1900-01-01.",
    "bad_number": "The price or quantity is empty or unreadable.",
    "stray_date": "The row is one of a few that are dated long before or after all the others.",
    "stray_price": "The price is over 50 times, or under a fiftieth of, any other of its product.",
    "stray_quantity": "The quantity is over 5,000 times any other of its product, and was not taken back.",
    "cancelled": "The line was cancelled, voided, never paid for or never delivered.",
    "part_of_line": "A child line of a configurable product or a bundle, whose parent line is the sale.",
    "order_total": "A row that sums up the lines of its order.",
    "fee": "Postage, a fee, a gift card, an added service, a manual entry, or a code in `exclude_products`.",
    "service_contract": "A service contract was bought or returned.",
    "adjustment": "A discount line, a credit on an item that was kept, or an entry that is no sale or return.",
    "write_off": "Stock was removed without a refund.",
    "zero_quantity": "The quantity is zero.",
    "fractional_quantity": "The file's only quantity that is not a whole number.",
    "zero_price": "The item was given away, or the row is a stock entry.",
    "correction": "A sale cancelled in full on the same day, or the row that cancels it.",
    "return_without_sale": "No earlier sale with units left to return was found.",
    **FILTER_REASONS,
}

TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "sales": (
        "One row per order line or total that was kept, sorted by day and product. Each promotion column of "
        "the files adds a column `promotion_<name>`, from 0 to 1.",
        {
            "sale": "Number of the sale, from 0; equal to its position in this table.",
            "day": "Day of the sale.",
            "product": "The product's code.",
            "price": "Price paid for one unit, with tax where the shop's tags include it.",
            "quantity": "Units bought.",
            "returns_visible": "Whether a return of this sale could have been matched to it.",
            "basket": "A running number shared by the lines of one order, else of one customer's day.",
            "shelf_price": "Price of one unit before discounts, where the files tell; else the price paid.",
            "store": "The store or channel; empty if the files give none.",
            "choices": "Customers' choices that the row stands for: 1 for an order line, the units of a total.",
            "span": "Days that the row covers, from `day`.",
            "tax": "The tax in `price`; empty where the tags may include tax that `price` lacks.",
        },
    ),
    "returns": (
        "Returns of these sales. A return that uses up several sales has one row for each.",
        {
            "sale": "The sale that is undone; −1 where the files do not say.",
            "day": "Day of the return, never before the day of the sale; empty where the files give none.",
            "quantity": "Units returned. Their sum over a sale is at most its quantity.",
            "product": "The product's code.",
        },
    ),
    "products": (
        "Each product with at least one sale.",
        {
            "product": "The product's code.",
            "description": "Its most frequent name; empty if the files give none.",
            "category": "Its most frequent category; empty if the files give none.",
            "sku": "Its SKU; empty if the files give none, and its name is its code.",
            "handle": "Its Shopify handle; empty if the files give none.",
            "platform_id": "Its id in the shop's system, such as a variation's; empty if the files give none.",
            "parent": "The Shopify or WooCommerce product that it is a variant of; empty if the files give none.",
            "style": "Its style as a column states it, else its `parent`.",
            "size": "Its size as the files spell it; empty if they give none, or several.",
            "brand": "Its most frequent brand; empty if the files give none.",
            "compare_at": "The compare-at or regular price on its latest sale; empty if that has none.",
            "online_in_europe": "Whether the files show that it was sold online in a currency of the EU, the EEA "
            "or the UK; false if they do not tell.",
            "in_eu_currency": "Whether they show that it was sold, online or not, in a currency of the EU or the EEA.",
        },
    ),
    "dropped": (
        "Rows that were set aside, apart from those left out by the product and date filters.",
        {
            "file": "The file's name, with the sheet or archive member in brackets.",
            "row": "Row in that file, from 1, counting the header as a spreadsheet does. In a DataFrame, "
            "its position from 0.",
            "reason": "Why it was set aside; see the page on inputs.",
            "day": "The row's day, if readable.",
            "product": "The row's product code.",
            "description": "The row's product name.",
            "price": "The row's unit price, if readable.",
            "quantity": "The row's units, if readable; negative for a return.",
        },
    ),
    "row_counts": (
        "What became of the rows. Each row read is counted once.",
        {"outcome": "`sales`, `returns_matched`, or a reason for setting rows aside.", "rows": "How many."},
    ),
    "sales_totals": (
        "One row to compare with the shop's own dashboard, for the chosen products and dates.",
        {
            "units": "Units sold.",
            "revenue": "What was paid for them, after discounts, before refunds and without `tax`.",
            "returned_units": "Units returned, whether or not their sale was found.",
            "currency": "That of the sales, as a code or a sign; empty unless the files show one for all.",
        },
    ),
    "files": (
        "How each file, sheet or archive member was read.",
        {
            "file": "The file's name, with the sheet or archive member in brackets.",
            "format": "`text`, `spreadsheet`, `parquet`, `sas` or `DataFrame`.",
            "layout": "A system such as `shopify-orders`, or `plain`, `mapped` or `returns`.",
            "rows": "Rows below the header, apart from empty rows, totals and notes.",
            "encoding": "Text encoding; empty for other formats.",
            "separator": "Character between cells; empty for other formats.",
            "decimal_mark": "`.` or `,`.",
            "date_format": "How dates are spelled, such as `day month year`.",
            "columns": "The header used for each role, as a JSON object.",
        },
    ),
    "trading_days": (
        "Days on which the shop sold anything at all, before the product filters.",
        {"day": "The day."},
    ),
    "ingest_warnings": ("What deserves a look in the input.", findings.COLUMNS),
}


# What a row is: a sale, a return, or one of the reasons for setting it aside.

SALE, RETURN = "sale", "return"
KINDS = pd.CategoricalDtype([SALE, RETURN, *DROP_REASONS])


def is_kind(rows: pd.DataFrame, *kinds: str) -> BoolArray:
    return np.asarray(KINDS.categories.isin(kinds)[rows["kind"].cat.codes.to_numpy()])


def first_that_holds(*rules: tuple[BoolArray, str]) -> pd.Categorical:
    """Each row's kind under the first rule that holds for it, and SALE if none does."""
    code = {kind: np.int8(position) for position, kind in enumerate(KINDS.categories)}
    codes = np.select([holds for holds, _ in rules], [code[kind] for _, kind in rules], code[SALE])
    return pd.Categorical.from_codes(codes, dtype=KINDS)
