"""Ties each markdown to its rows in the shop, and says why where it cannot."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from shelfwise.base.text import listing
from shelfwise.errors import InputError
from shelfwise.report.export.catalog import Row
from shelfwise.report.export.changes import Change, price_text
from shelfwise.report.export.importer import Importer, Match, Unmatched

_SAME_PRICE = 0.0051


@dataclass(frozen=True)
class Matching:
    """What goes into the import; why others cannot, by product; and those that have their new price already."""

    matches: list[Match]
    faults: dict[str, str]
    done: list[str]


def match(markdowns: Sequence[Change], importer: Importer, partial: bool) -> Matching:
    """Refuses any fault unless `partial`, since the plan's gain rests on all its changes together."""
    found: dict[Change, list[Row]] = {}
    faults, done = {}, []
    for change in markdowns:
        try:
            if rows := _still_to_change(change, importer):
                found[change] = rows
            else:
                done.append(change.product)
        except Unmatched as fault:
            faults[change.product] = str(fault)
    claims = Counter(tuple(row.values()) for rows in found.values() for row in rows)
    for change, rows in found.items():
        if any(claims[tuple(row.values())] > 1 for row in rows):
            faults[change.product] = "another planned product has the same id"
    if faults and not partial:
        raise _refusal(faults, importer)
    matches = [
        (change, row) for change, rows in found.items() if change.product not in faults for row in rows
    ]
    return Matching(matches, faults, done)


def _still_to_change(change: Change, importer: Importer) -> list[Row]:
    rows = []
    for row in importer.rows_of(change):
        price = importer.price_of(row)
        if price is None or abs(price - change.today_price) < _SAME_PRICE:
            rows.append(row)
        elif abs(price - change.price) >= _SAME_PRICE:
            raise Unmatched(
                f"the shop charges {price_text(price)}, and the plan started from {price_text(change.today_price)}"
            )
    return rows


def _refusal(faults: dict[str, str], importer: Importer) -> InputError:
    products = defaultdict(list)
    for product, fault in faults.items():
        products[fault].append(product)
    reasons = listing(f"{listing(codes)} ({fault})" for fault, codes in products.items())
    return InputError(
        f"Nothing was written, as {importer.title}'s import cannot safely reprice {reasons}",
        f"Give a fresh product export ({importer.how_to_export}) with --products FILE. If its prices or codes "
        "differ from the run's, plan again with it as planning.stock_table. Or add --partial, to change these "
        "by hand.",
    )
