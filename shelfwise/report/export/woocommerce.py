"""WooCommerce's product CSV. A markdown is a sale price with dates, and a rise is a new regular price."""

import datetime
import re
from collections.abc import Callable, Sequence

from shelfwise.base.text import listing
from shelfwise.errors import InputError
from shelfwise.ingest.rows.labels import split_ids
from shelfwise.report.export.catalog import AS_DOWNLOADED, Catalog, Lookup, Row
from shelfwise.report.export.changes import Change, price_text
from shelfwise.report.export.importer import Importer, Match, Table, Unmatched
from shelfwise.report.law import PRIOR_DAYS

_SALE = _PRICE, _STARTS, _ENDS = "Sale price", "Date sale price starts", "Date sale price ends"
_REGULAR = "Regular price"
# Prices are exported with the shop's own decimal mark.
_AMOUNT = re.compile(r"\d*[.,]?\d+")
_DATE = re.compile(r"(\d{4}-\d\d-\d\d([ T].*)?)?")
# Before 11.4, the importer skips an empty date and keeps the old one. These dates stand for none.
_OPEN = {_STARTS: "2000-01-01 00:00:00", _ENDS: "2099-12-31 23:59:59"}


class WooCommerce(Importer):
    title = "WooCommerce"
    how_to_export = "Products > Export, with all columns and the admin language set to English"
    how_to_import = 'Products > Import, with "Update existing products" ticked'
    how_it_ends = (
        "Its sale prices start and end with the season by themselves, unless a warning below says otherwise."
    )

    def __init__(self, catalog: Catalog | None, repricings: Sequence[Change], today: str) -> None:
        self._catalog, self._today = catalog, today
        # Without the product export. One row for each id, so that two products with the same id are noticed.
        self._unseen: dict[str, Row] = {}
        # One key only: beside an ID, the SKU column would overwrite the SKU, and an empty cell would clear it.
        self._key = "ID" if catalog or all(change.platform_id for change in repricings) else "SKU"
        if catalog:
            spelling = {name: catalog.required(name) for name in ("ID", _REGULAR, *_SALE)}
            spelling |= {name: catalog.header(name) for name in ("SKU", "Name", "Type", "Parent")}
            rows = [
                {name: row.get(own, "").strip() for name, own in spelling.items()} for row in catalog.rows
            ]
            self._by_id, self._by_sku, self._by_parent = (
                Lookup(rows, name) for name in ("ID", "SKU", "Parent")
            )
            self._by_name = Lookup((row for row in rows if not row["SKU"]), "Name")

    @staticmethod
    def recognises(catalog: Catalog) -> bool:
        return bool(catalog.header(_REGULAR))

    def rows_of(self, change: Change) -> list[Row]:
        if self._catalog is None:
            if len(split_ids(change.platform_id)) > 1:
                raise Unmatched("several variations share its code")
            if code := change.platform_id if self._key == "ID" else change.sku:
                return [self._unseen.setdefault(code, {self._key: code, **_presumed(change)})]
            raise Unmatched("the input gave no SKU")
        rows = list(
            {id(each): each for row in self._named_by(change) for each in self._sold_as(row)}.values()
        )
        if not rows or not all(row[_REGULAR] for row in rows):
            raise Unmatched("it has no price of its own in the export")
        for row in rows:
            is_sound = row["ID"].isdecimal() and all(_DATE.fullmatch(row[name]) for name in (_STARTS, _ENDS))
            if not is_sound or not all(_AMOUNT.fullmatch(row[name] or "0") for name in (_REGULAR, _PRICE)):
                cause = f"The ID, a price or a date of {change.product!r} is not as WooCommerce writes it"
                raise InputError(cause, AS_DOWNLOADED, self._catalog.path)
        return rows

    def price_of(self, row: Row, change: Change) -> float | None:
        if self._catalog is None:
            return None
        return _amount(row[_PRICE if self._is_on_sale(change, row) else _REGULAR])

    def recent_prices(self, row: Row, change: Change) -> list[float]:
        was_on_sale = _has_sale(row, change.prior_since) and row[_STARTS][:10] <= self._today
        return [*super().recent_prices(row, change), *([_amount(row[_PRICE])] if was_on_sale else [])]

    def tables(self, matches: Sequence[Match]) -> tuple[Table, Table]:
        headers = [self._key, *_SALE, *[_REGULAR] * _sets_regular_prices(matches)]
        after = [self._replacing(row, self._repriced(change, row)) for change, row in matches]
        before = [
            self._replacing(self._repriced(change, row), self._undone(change, row)) for change, row in matches
        ]
        new, old = ([headers, *([row[name] for name in headers] for row in rows)] for rows in (after, before))
        return new, old

    def warnings(self, matches: Sequence[Match]) -> list[str]:
        def named(applies: Callable[[Change, Row], bool]) -> str:
            return listing(dict.fromkeys(change.product for change, row in matches if applies(change, row)))

        def is_lasting(change: Change, row: Row) -> bool:
            if change.prior_price:
                return change.regular_price != _amount(row[_REGULAR])
            return change.is_rise or self._alters_markdown(change, row)

        warnings = []
        if lasting := named(is_lasting):
            warnings.append(
                f"The new price of {lasting} holds from the import, and does not end with the season. Import the "
                "undo file to end it."
            )
        if self._catalog is None:
            overwrites = " Both files also set every regular price." * _sets_regular_prices(matches)
            warnings.append(
                "Without the shop's product export, neither ids nor prices were checked, and the undo file clears any "
                f"sale that the plan does not know of.{overwrites} If any of these products has a sale now, or has "
                "variations, add --products FILE."
            )
        elif names := named(
            lambda change, row: (
                _has_sale(row, self._today)
                and not self._alters_markdown(change, row)
                and self._undone(change, row) == row
            )
        ):
            warnings.append(
                f"The import replaces the sale that is running or scheduled for {names}: outside the season, the "
                "regular price holds. The undo file brings that sale back."
            )
        if names := named(lambda change, row: self._undone(change, row) != row):
            warnings.append(
                f"The import ends the sale that is running or scheduled for {names}, and by EU law the undo file "
                "cannot bring it back as a sale. Keep your product export, which has its prices and dates."
            )
        return warnings

    def _named_by(self, change: Change) -> list[Row]:
        by_sku = self._by_sku(change.sku or change.product)
        # The orders may name only some of the variations that are sold under a parent's SKU.
        is_parent = change.goes_by_sku and any(map(_is_variable, by_sku))
        if not is_parent and (
            by_id := [row for each in split_ids(change.platform_id) for row in self._by_id(each)]
        ):
            if len(by_id) > len({row["ID"] for row in by_id}):
                raise Unmatched("several rows have its ID")
            return by_id
        by_name = [] if change.sku else self._by_name(change.product)
        rows = (by_name or by_sku) if change.goes_by_name else (by_sku or by_name)
        if not rows:
            raise Unmatched(
                "no such name in the export" if change.goes_by_name else "no such SKU or ID in the export"
            )
        # Variations of many attributes all have the name of their parent.
        family = {id(each) for row in rows[:1] for each in (row, *self._sold_as(row))}
        if any(id(row) not in family for row in rows):
            raise Unmatched(f"several products have its {'name' if by_name else 'SKU'}")
        return rows

    def _sold_as(self, row: Row) -> list[Row]:
        """A variable product has no price of its own, and sells under its SKU the variations that have none."""
        if not _is_variable(row):
            return [row]
        variations = [*self._by_parent(f"id:{row['ID']}"), *self._by_parent(row["SKU"])]
        return [each for each in variations if not each["SKU"]]

    def _repriced(self, change: Change, row: Row) -> Row:
        # The shop strikes the regular price through, so under EU law that must be the prior one.
        if change.is_rise or change.ends_rise or change.prior_price:
            row = row | {_REGULAR: price_text(change.regular_price)}
        if change.price >= _amount(row[_REGULAR]):
            return row | dict.fromkeys(_SALE, "")
        starts, ends = _dates(change)
        if self._alters_markdown(change, row) and not change.prior_price:
            # With the season's dates, the full price would come back before and after it.
            kept = row if row[_PRICE] else dict.fromkeys(_SALE, "")
            starts, ends = kept[_STARTS], ends if "" < kept[_ENDS][:10] <= change.last_day else kept[_ENDS]
        return row | {_PRICE: price_text(change.price), _STARTS: starts, _ENDS: ends}

    def _undone(self, change: Change, row: Row) -> Row:
        """Under EU law, without a sale that could run within 30 days of the plan's price."""
        clear = datetime.date.fromisoformat(change.last_day) + datetime.timedelta(days=PRIOR_DAYS)
        if not change.prior_price or not _has_sale(row, self._today) or row[_STARTS][:10] > clear.isoformat():
            return row
        # A proposal is undone within the season. A sale that would be over after it must not become the regular price.
        stays = self._is_on_sale(change, row) and (
            change.before or (row[_ENDS][:10] or "9") > change.last_day
        )
        return row | dict.fromkeys(_SALE, "") | {_REGULAR: row[_PRICE if stays else _REGULAR]}

    def _replacing(self, present: Row, row: Row) -> Row:
        """`row`, with a date wherever its sale could otherwise be left with one of another sale."""
        if not row[_PRICE]:
            return row
        is_known = self._catalog is not None and bool(present[_PRICE])
        return row | {
            name: date for name, date in _OPEN.items() if not row[name] and (present[name] or not is_known)
        }

    def _alters_markdown(self, change: Change, row: Row) -> bool:
        """Whether its price is a markdown that outlasts the season, as the one before the plan did."""
        is_running = self._is_on_sale(change, row) or (change.ends_rise and not row[_PRICE])
        return change.was_marked_down and not change.is_rise and is_running

    def _is_on_sale(self, change: Change, row: Row) -> bool:
        """On the first day that the change can take effect."""
        day = max(self._today, change.first_day)
        return _has_sale(row, day) and row[_STARTS][:10] <= day


def _has_sale(row: Row, day: str) -> bool:
    """Running or still to come."""
    is_lower = bool(row[_PRICE]) and _amount(row[_PRICE]) < _amount(row[_REGULAR])
    return is_lower and (row[_ENDS][:10] or day) >= day


def _is_variable(row: Row) -> bool:
    return row["Type"].casefold().startswith("variable")


def _sets_regular_prices(matches: Sequence[Match]) -> bool:
    """Under EU law always, so that this undo file also takes back what a later proposal sets."""
    return any(change.is_rise or change.ends_rise or change.prior_price for change, _ in matches)


def _presumed(change: Change) -> Row:
    """The product's prices today, as far as the run knows them."""
    regular = change.before.regular_price if change.before else change.list_price
    row = {_REGULAR: price_text(regular), **dict.fromkeys(_SALE, "")}
    if change.today_price < regular:
        row[_PRICE] = price_text(change.today_price)
        if not change.was_marked_down:
            row[_STARTS], row[_ENDS] = _dates(change)
    return row


def _dates(change: Change) -> tuple[str, str]:
    """Older releases would end a sale without a time as its last day begins."""
    return f"{change.first_day} 00:00:00", f"{change.last_day} 23:59:59"


def _amount(cell: str) -> float:
    return float(cell.replace(",", "."))
