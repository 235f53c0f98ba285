"""Settings of the ingest stage."""

import codecs
from datetime import date
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from shelfwise.base.section import Section


def _optional(content: str) -> Any:
    return Field(None, description=f'Header of the column with {content}; "" ignores a known one.')


class ColumnMap(Section):
    """The header of each column, where it is not one that shelfwise knows."""

    date: str | None = Field(None, description="Header of the column with the date of the sale or return.")
    product: str | None = Field(None, description="Header of the column with the product's code.")
    price: str | None = Field(None, description="Header of the column with the price of one unit.")
    amount: str | None = Field(
        None, description="Header of the column with what was paid for the line. It overrides any price."
    )
    quantity: str | None = Field(
        None, description="Header of the column with the units, negative for a return."
    )
    customer: str | None = Field(None, description="Header of the column with the customer's id.")
    order: str | None = Field(None, description="Header of the column with the order number.")
    original_order: str | None = Field(
        None, description="Header of the column in which a return names the order that it undoes."
    )
    type: str | None = Field(None, description="Header of the column that tells sales from returns.")
    category: str | None = Field(None, description="Header of the column with the product's category.")
    description: str | None = Field(None, description="Header of the column with the product's name.")
    store: str | None = _optional("the store or channel")
    status: str | None = _optional("a status, such as cancelled or refunded")
    delivered: str | None = _optional("the date of delivery, without which a line is no sale")
    discount: str | None = _optional("a discount in money")
    discount_rate: str | None = _optional("a discount as a percentage or a fraction")
    returned: str | None = _optional("a return flag, or the units that came back")
    return_date: str | None = _optional("the date of the return")
    refund: str | None = _optional("the amount refunded on the line or its order")
    line: str | None = _optional("the line's own number, by which a table of returns names it")
    promotion: str | None = _optional("a promotion flag")
    style: str | None = Field(
        None,
        description="Header of the column, in the sales or the stock table, that the sizes of one style share; "
        '"" turns all grouping off, also by names and handles.',
    )
    size: str | None = _optional("the size, in the sales or the stock table")
    brand: str | None = _optional("the brand, in the sales or the stock table")
    compare_at: str | None = _optional("the price before a markdown, in the sales or the stock table")


class IngestSettings(Section):
    """Which transactions to use, and how to read files that leave room for doubt."""

    match: str | None = Field(
        None, description="Keep products whose category or description contains this, in any letter case."
    )
    categories: tuple[str, ...] = Field(
        (), description="Keep products in these categories or subcategories; empty keeps all."
    )
    exclude_products: tuple[str, ...] = Field(
        (), description="Codes that are not merchandise, such as postage; their rows count as fees."
    )
    stores: tuple[str, ...] = Field((), description="Keep these stores or channels; empty keeps all.")
    start: date | None = Field(None, description="Ignore sales before this day.")
    end: date | None = Field(None, description="Ignore sales and returns after this day.")
    columns: ColumnMap = Field(ColumnMap(), description="Headers of a layout that shelfwise does not know.")
    sale_types: tuple[str, ...] = Field(
        ("sale", "purchase"), description="Values of the `type` or `status` column that mark a sale."
    )
    return_types: tuple[str, ...] = Field(
        ("return", "refund"), description="Values of the `type` or `status` column that mark a return."
    )
    cancelled_types: tuple[str, ...] = Field(
        (), description="Values of the `type` or `status` column that mark no sale, besides the usual ones."
    )
    return_files: tuple[str, ...] | None = Field(
        None,
        description="Parts of the names of the files or sheets that hold only returns. By default, words such "
        "as `returns` and `refunds`.",
    )
    rows_are: Literal["auto", "lines", "totals"] = Field(
        "auto", description="Whether a row is one customer's order line, or a total by day, week or month."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="Order of day, month and year in a file whose dates, like 01/02/2024, fit several."
    )
    decimal_mark: Literal[".", ","] | None = Field(
        None, description="Decimal mark of a file whose numbers, like 1,234, fit both."
    )
    encoding: str | None = Field(
        None, description="Code page of text files that are not Unicode, such as `cp1252` or `cp1251`."
    )
    same_day_returns: Literal["correction", "return"] = Field(
        "correction",
        description="Whether a line cancelled in full on the day of its sale is an order correction, "
        "which removes the sale too, or a return.",
    )
    repeated_rows: Literal["keep", "drop"] = Field(
        "keep", description="What to do with identical rows within one file, such as an item scanned twice."
    )
    merge_code_case: bool = Field(
        True, description="Treat codes that differ only in letter case as one product, if their names agree."
    )
    max_rows: int = Field(20_000_000, gt=0, description="Refuse input with more rows than this.")
    max_products: int = Field(200_000, gt=0, description="Refuse input with more products after the filters.")
    max_unpacked_mb: int = Field(2_000, gt=0, description="Refuse a file that unpacks to more megabytes.")

    @field_validator("stores", mode="before")
    @classmethod
    def _stores_as_text(cls, stores: Any) -> Any:
        """Stores are often numbered."""
        stores = [stores] if isinstance(stores, str | int) else stores
        return tuple(map(str, stores)) if isinstance(stores, list | tuple) else stores

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is not None:
            try:
                "".encode(codecs.lookup(name).name)
            except LookupError:
                raise ValueError(f"{name!r} is not a text encoding; try cp1252, cp1250 or cp1251") from None
        return name

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start ({self.start}) is after end ({self.end}); swap them")
        return self
