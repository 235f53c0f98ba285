"""WooCommerce's product CSV. A markdown is a sale price with dates; the regular price is never written."""

import re
from collections.abc import Sequence

from shelfwise.base.text import listing
from shelfwise.errors import InputError
from shelfwise.report.export.catalog import AS_DOWNLOADED, Catalog, Lookup, Row
from shelfwise.report.export.changes import Change, price_text
from shelfwise.report.export.importer import Importer, Match, Table, Unmatched

_SALE = _PRICE, _STARTS, _ENDS = "Sale price", "Date sale price starts", "Date sale price ends"
_REGULAR = "Regular price"
# Prices are exported with the shop's own decimal mark.
_AMOUNT = re.compile(r"\d*[.,]?\d+")
_DATE = re.compile(r"(\d{4}-\d\d-\d\d([ T].*)?)?")


class WooCommerce(Importer):
    title = "WooCommerce"
    how_to_export = "Products > Export, with all columns and the admin language set to English"
    how_to_import = 'Products > Import, with "Update existing products" ticked'
    how_it_ends = "Its sale prices start and end with the season by themselves."

    def __init__(self, catalog: Catalog | None, markdowns: Sequence[Change], today: str) -> None:
        self._catalog, self._today = catalog, today
        # One key only: beside an ID, the SKU column would overwrite the SKU, and an empty cell would clear it.
        self._key = "ID" if catalog or all(change.platform_id for change in markdowns) else "SKU"
        if catalog:
            spelling = {name: catalog.required(name) for name in ("ID", _REGULAR, *_SALE)}
            spelling |= {name: catalog.header(name) for name in ("SKU", "Type", "Parent")}
            rows = [
                {name: row.get(own, "").strip() for name, own in spelling.items()} for row in catalog.rows
            ]
            self._by_id, self._by_sku, self._by_parent = (
                Lookup(rows, name) for name in ("ID", "SKU", "Parent")
            )

    @staticmethod
    def recognises(catalog: Catalog) -> bool:
        return bool(catalog.header(_REGULAR))

    def rows_of(self, change: Change) -> list[Row]:
        if self._catalog is None:
            if code := change.platform_id if self._key == "ID" else change.sku:
                return [{self._key: code, **dict.fromkeys(_SALE, "")}]
            raise Unmatched("the input gave no SKU")
        rows = (
            self._by_id(change.platform_id)
            if change.platform_id
            else self._by_sku(change.sku or change.product)
        )
        if len(rows) != 1:
            raise Unmatched("several products have its SKU" if rows else "no such SKU or ID in the export")
        if rows[0]["Type"].startswith("variable"):
            # It has no price of its own, and sells under its SKU the variations that have none.
            variations = [*self._by_parent(f"id:{rows[0]['ID']}"), *self._by_parent(rows[0]["SKU"])]
            rows = [row for row in variations if not row["SKU"]]
        if not rows or not all(row[_REGULAR] for row in rows):
            raise Unmatched("it has no price of its own in the export")
        for row in rows:
            is_sound = row["ID"].isdecimal() and all(_DATE.fullmatch(row[name]) for name in (_STARTS, _ENDS))
            if not is_sound or not all(_AMOUNT.fullmatch(row[name] or "0") for name in (_REGULAR, _PRICE)):
                cause = f"The ID, a price or a date of {change.product!r} is not as WooCommerce writes it"
                raise InputError(cause, AS_DOWNLOADED, self._catalog.path)
        return rows

    def price_of(self, row: Row) -> float | None:
        if self._catalog is None:
            return None
        is_on_sale = self._has_sale(row) and row[_STARTS][:10] <= self._today
        return float(row[_PRICE if is_on_sale else _REGULAR].replace(",", "."))

    def tables(self, matches: Sequence[Match]) -> tuple[Table, Table]:
        headers = [self._key, *_SALE]
        # Older releases would end a sale without a time as its last day begins.
        new = [
            [
                row[self._key],
                price_text(change.price),
                f"{change.first_day} 00:00:00",
                f"{change.last_day} 23:59:59",
            ]
            for change, row in matches
        ]
        return [headers, *new], [headers, *([row[name] for name in headers] for _, row in matches)]

    def warnings(self, matches: Sequence[Match]) -> list[str]:
        if self._catalog is None:
            return [
                "Without the shop's product export, neither ids nor prices were checked, and the undo file clears the "
                "sale price. If any of these products has a sale now, or has variations, add --products FILE."
            ]
        if names := listing(dict.fromkeys(change.product for change, row in matches if self._has_sale(row))):
            return [
                f"The import replaces the sale that is running or scheduled for {names}: outside the season, the "
                "regular price holds. The undo file brings that sale back."
            ]
        return []

    def _has_sale(self, row: Row) -> bool:
        """Running or still to come."""
        return bool(row[_PRICE]) and (row[_ENDS][:10] or self._today) >= self._today
