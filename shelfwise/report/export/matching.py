"""Ties each new price to its rows in the shop, and says why where it cannot."""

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


def match(repricings: Sequence[Change], importer: Importer, partial: bool) -> Matching:
    """Refuses any fault unless `partial`, since the plan's gain rests on all its changes together."""
    found: dict[Change, list[Row]] = {}
    faults, done = {}, []
    for change in repricings:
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
    matches: list[Match] = []
    for change, rows in found.items():
        if change.product not in faults:
            recent = (price for row in rows for price in importer.recent_prices(row, change))
            known = change.having_cost(min(recent, default=change.today_price))
            matches += [(known, row) for row in rows]
    return Matching(matches, faults, done)


def _still_to_change(change: Change, importer: Importer) -> list[Row]:
    priced = [(row, importer.price_of(row, change)) for row in importer.rows_of(change)]
    prices = sorted({price for _, price in priced if price is not None})
    # A price without tax is rounded, so the tag that was worked out from it may be a cent off.
    slack = _SAME_PRICE + 0.01 * bool(change.tax_rate and abs(change.price - change.today_price) > 0.025)
    old = [each for each in prices if abs(each - change.today_price) < slack]
    others = [each for each in prices if each not in old and abs(each - change.price) >= _SAME_PRICE]
    if others and len(prices) > 1:
        raise Unmatched(f"its variants cost {listing(map(price_text, prices))}, so each needs its own SKU")
    if others:
        raise Unmatched(
            f"the shop charges {price_text(others[0])}, and the plan started from {price_text(change.today_price)}"
        )
    return [row for row, price in priced if price is None or price in old]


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
