"""Shopify's product CSV. docs/reference/export.md gives the reason for each column, and for each that is left out."""

import re
from collections.abc import Callable, Sequence

from shelfwise.base.labels import clean_text, fold
from shelfwise.errors import InputError
from shelfwise.ingest.rows.labels import line_names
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

    def __init__(self, catalog: Catalog | None, repricings: Sequence[Change], today: str) -> None:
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
        # Without the column, the shop would keep a compare-at price that EU law may no longer allow.
        find = catalog.required if any(each.prior_price for each in repricings) else catalog.header
        self._compare_at = find("Variant Compare At Price", "Compare-at price")
        # The other rows only add pictures.
        variants = [row for row in catalog.rows if row[self._value] or row[self._price] or row.get(self._sku)]
        self._by_handle, self._by_sku = Lookup(variants, self._handle), Lookup(variants, self._sku)
        self._values = [catalog.header(f"Option{number} Value") for number in (1, 2, 3)]
        titles = {row[self._handle]: row[self._title] for row in catalog.rows if row[self._title].strip()}
        self._by_name = Lookup(
            (row for row in variants if not row.get(self._sku, "").strip()),
            lambda row: line_names(titles.get(row[self._handle], ""), self._options(row)),
        )

    @staticmethod
    def recognises(catalog: Catalog) -> bool:
        return bool(catalog.header(*_HANDLE) and catalog.header("Title"))

    def rows_of(self, change: Change) -> list[Row]:
        by_sku = self._by_sku(change.sku or change.product)
        by_name = [] if change.sku else self._by_name(change.product)
        rows = (by_name or by_sku) if change.goes_by_name else (by_sku or by_name)
        if change.handle:
            rows = [row for row in rows if fold(row[self._handle]) == fold(change.handle)]
        if not rows and (not change.sku or change.goes_by_sku):
            rows = self._by_handle(change.handle or change.product)
            if len(rows) > 1 and fold(change.handle) not in ("", fold(change.product)):
                raise Unmatched("neither a SKU nor its name tells which variant it is")
        handles = {row[self._handle] for row in rows}
        if not handles:
            raise Unmatched(
                "no such name in the export" if change.goes_by_name else "no such SKU or handle in the export"
            )
        if len(handles) > 1:
            raise Unmatched(f"several products have its {'name' if by_name else 'SKU'}")
        self._check_whole(handles.pop())
        return rows

    def price_of(self, row: Row, change: Change) -> float:
        return float(row[self._price])

    def tables(self, matches: Sequence[Match]) -> tuple[Table, Table]:
        wanted = (self._handle, self._sku, self._price, self._compare_at)
        headers = [name for name in self._catalog.headers if name in wanted or _COPIED.fullmatch(name)]
        # A product goes in with all its variants, so that none can be taken for deleted.
        handles = dict.fromkeys(row[self._handle] for _, row in matches)
        variants = [row for handle in handles for row in self._by_handle(handle)]

        def table(write: Callable[[Row, Change], Row]) -> Table:
            written = {id(row): write(row, change) for change, row in matches}
            return [headers, *([written.get(id(row), row)[name] for name in headers] for row in variants)]

        return table(self._repriced), table(self._undone)

    def warnings(self, matches: Sequence[Match]) -> list[str]:
        warnings = [
            "Both Shopify files repeat these products' titles, options and status, and their other variants' "
            "prices. If you edit those later, importing either file puts them back."
        ]
        if not self._catalog.header("Status"):
            warnings.append("The product export has no Status column, so the import may make drafts active.")
        return warnings

    def _options(self, row: Row) -> tuple[str, ...]:
        return tuple(clean_text(row.get(name, "")) for name in self._values)

    def _repriced(self, row: Row, change: Change) -> Row:
        new = {self._price: price_text(change.price)}
        if self._compare_at:
            # A product that is already reduced keeps the price that it was first reduced from.
            regular = max(row[self._price], row[self._compare_at] or "0", key=float)
            if change.ends_rise or change.prior_price:
                regular = price_text(change.regular_price)
            new[self._compare_at] = regular if float(regular) > change.price and not change.is_rise else ""
        return row | new

    def _undone(self, row: Row, change: Change) -> Row:
        """The old price is not below the lowest of the days before the undo, so EU law lets it be no reduction."""
        is_reduced = change.prior_price and float(row[self._compare_at] or 0) > float(row[self._price])
        return row | {self._compare_at: ""} if is_reduced else row

    def _check_whole(self, handle: str) -> None:
        """Refuses a product whose rows, imported as they are, would damage it."""
        rows = self._by_handle(handle)
        options = set(map(self._options, rows))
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
