"""Shopify's product CSV. docs/reference/export.md gives the reason for each column, and for each that is left out."""

import re
from collections.abc import Sequence

from shelfwise.errors import InputError
from shelfwise.report.export.catalog import AS_DOWNLOADED, Catalog, Lookup, Row
from shelfwise.report.export.changes import Change, price_text
from shelfwise.report.export.importer import Importer, Match, Table, Unmatched

# Shopify has renamed its columns, and a shop's export may have either name.
_HANDLE = ("Handle", "URL handle")
_PRICE = ("Variant Price", "Price")
_AMOUNT = re.compile(r"\d+(\.\d+)?")
_COPIED = re.compile(r"title|status|published( on online store)?|option[123] (name|value|linked to)", re.I)


class Shopify(Importer):
    title = "Shopify"
    how_to_export = "Products > Export, as a plain CSV file"
    how_to_import = 'Products > Import, with "Overwrite products with matching handles" ticked'
    how_it_ends = "Its prices hold from the import until you import the undo file."

    def __init__(self, catalog: Catalog | None, markdowns: Sequence[Change], today: str) -> None:
        if catalog is None:
            raise InputError(
                "Shopify's import needs each product's handle, title and variant options, which the run lacks. "
                "Without the options it would delete variants",
                f"Export your products from Shopify ({self.how_to_export}), and add --products FILE.",
            )
        self._catalog = catalog
        self._handle, self._price = catalog.required(*_HANDLE), catalog.required(*_PRICE)
        self._title, self._option = catalog.required("Title"), catalog.required("Option1 Name")
        self._value = catalog.required("Option1 Value")
        self._sku = catalog.header("Variant SKU", "SKU")
        self._compare_at = catalog.header("Variant Compare At Price", "Compare-at price")
        # The other rows only add pictures.
        variants = [row for row in catalog.rows if row[self._value] or row[self._price] or row.get(self._sku)]
        self._by_handle, self._by_sku = Lookup(variants, self._handle), Lookup(variants, self._sku)

    @staticmethod
    def recognises(catalog: Catalog) -> bool:
        return bool(catalog.header(*_HANDLE) and catalog.header("Title"))

    def rows_of(self, change: Change) -> list[Row]:
        rows = self._by_sku(change.sku or change.product)
        if change.handle:
            rows = [row for row in rows if row[self._handle].casefold() == change.handle.casefold()]
        if not rows and change.sku in ("", change.product):
            rows = self._by_handle(change.handle or change.product)
            if len(rows) > 1 and change.handle.casefold() not in ("", change.product.casefold()):
                raise Unmatched("no SKU tells which variant it is")
        handles = {row[self._handle] for row in rows}
        if len(handles) != 1:
            raise Unmatched(
                "several products have its SKU" if rows else "no such SKU or handle in the export"
            )
        self._check_whole(handles.pop())
        return rows

    def price_of(self, row: Row) -> float:
        return float(row[self._price])

    def tables(self, matches: Sequence[Match]) -> tuple[Table, Table]:
        wanted = (self._handle, self._sku, self._price, self._compare_at)
        headers = [name for name in self._catalog.headers if name in wanted or _COPIED.fullmatch(name)]
        marked = {id(row): self._marked_down(row, change) for change, row in matches}
        # A product goes in with all its variants, so that none can be taken for deleted.
        handles = dict.fromkeys(row[self._handle] for _, row in matches)
        before = [row for handle in handles for row in self._by_handle(handle)]
        after = [marked.get(id(row), row) for row in before]
        new, old = ([headers, *([row[name] for name in headers] for row in rows)] for rows in (after, before))
        return new, old

    def warnings(self, matches: Sequence[Match]) -> list[str]:
        warnings = [
            "Both Shopify files repeat these products' titles, options and status, and their other variants' "
            "prices. If you edit those later, importing either file puts them back."
        ]
        if not self._catalog.header("Status"):
            warnings.append("The product export has no Status column, so the import may make drafts active.")
        return warnings

    def _marked_down(self, row: Row, change: Change) -> Row:
        new = {self._price: price_text(change.price)}
        # A product that is already reduced keeps the price that it was first reduced from.
        if self._compare_at and float(row[self._compare_at] or 0) <= self.price_of(row):
            new[self._compare_at] = row[self._price]
        return row | new

    def _check_whole(self, handle: str) -> None:
        """Refuses a product whose rows, imported as they are, would damage it."""
        rows = self._by_handle(handle)
        values = [self._catalog.header(f"Option{number} Value") for number in (1, 2, 3)]
        options = {tuple(row.get(name) for name in values) for row in rows}
        amounts = [cell for row in rows for cell in (row[self._price], row.get(self._compare_at) or "0")]
        if not rows or any(row[self._handle] != handle.strip() for row in rows):
            fault = "has a missing or misspelled handle"
        elif not (rows[0][self._title].strip() and rows[0][self._option].strip()):
            fault = "lacks its title or its option's name in its first row"
        elif len(options) < len(rows) or not all(row[self._value].strip() for row in rows):
            fault = "has variants that their options do not tell apart"
        elif not all(map(_AMOUNT.fullmatch, amounts)):
            fault = "has a price that is missing, or is not written like 19.99"
        else:
            return
        raise InputError(f"The product {handle!r} {fault}", AS_DOWNLOADED, self._catalog.path)
