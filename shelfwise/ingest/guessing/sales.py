"""Guesses the roles of the columns in a table of sales."""

import re
from collections.abc import Sequence

import numpy as np

from shelfwise.base.arrays import FloatArray
from shelfwise.base.findings import Severity
from shelfwise.ingest.guessing.columns import (
    DISCOUNT_ROLES,
    RETURN_ROLES,
    Column,
    Guess,
    best,
    counts_lines,
    follows,
    neighbours,
    share,
)
from shelfwise.ingest.guessing.money import Money, Reading
from shelfwise.ingest.guessing.statuses import find_statuses
from shelfwise.ingest.layouts.hints import plain_words
from shelfwise.ingest.rows.statuses import NO, YES
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.numbers import CURRENCY_CODES

# Finds the discounts and returns that stand on a sale's row, where no total checks them.

# A header with only these hints could head anything.
_VAGUE = {"product", "order", "placed", "total", "date", "quantity", "status", "line", "percent"}
_NO_DEDUCTION = ("charge", "fee", "id", "other")
_MOST_LINES = 0.7


def find_returns(guess: Guess, money: Money, reading: Reading) -> None:
    units = money.units(reading.quantity)
    for column in guess.free:
        if column.role or not column.says("return") or column.says(*_NO_DEDUCTION, "customer", "percent"):
            continue
        values = money.values.get(column)
        if column.days is not None:
            role = "return_date"
        elif values is None:
            role = "returned" * column.is_flag
        else:
            is_count = column.is_whole and share((values <= units)[values > 0]) > 0.9
            role = "returned" if is_count or column.says("quantity") else "refund"
        # A count of returns is more exact than a status that was guessed for them.
        is_open = not guess.has(role) or (
            role in guess.roles and guess.roles[role].numbers is None and values is not None
        )
        if role and is_open and 0 < share(column.is_set) < 1:
            guess.take(role, column)
            _list_own_yes(guess, column)
    signed = [each.numbers for each in reading.roles().values() if each is not reading.discount]
    if guess.has(*RETURN_ROLES, "type") or (np.array(signed, dtype=float) < 0).any():
        return
    # Under a header that says nothing, the values cannot prove a return, so it is left to the user.
    for column in filter(lambda each: _is_vague(each, money), guess.free):
        values = money.values.get(column)
        if column.is_flag or column.days is not None:
            guess.choices.append([{"returned" if column.is_flag else "return_date": column}])
            _list_own_yes(guess, column)
        elif values is not None:
            whole = [reading.paid, money.of_order(reading.paid), reading.paid / units.clip(1)]
            if share(np.any([np.abs(values - each) < 0.011 for each in whole], axis=0)[values > 0]) > 0.7:
                guess.choices.append([{"refund": column}])
            elif column.is_whole and (values <= units).all():
                guess.choices.append([{"returned": column}])


def find_discount(guess: Guess, money: Money, reading: Reading) -> None:
    """One that its header names is guessed, and one that only looks the part is left to the user."""
    found = [each for each in guess.free if each in money.values and not each.role and not each.is_flag]
    named = [
        each
        for each in found
        if each.says("discount", "promotion") and not each.says(*_NO_DEDUCTION, "return")
    ]
    named = [each for each in named if each.says("discount") or not each.is_whole]
    if not guess.has(*DISCOUNT_ROLES):
        # The same discount may stand for the order and for its lines.
        distinct = {
            round(money.values[each].sum(), 2): each
            for each in sorted(named, key=money.is_of_order, reverse=True)
        }
        guess.offer([{role: each} for each in distinct.values() for role in _roles(each, money, reading)][:4])
        for each in () if named else filter(lambda each: _is_vague(each, money), found):
            roles = _roles(each, money, reading)
            if "discount_rate" in roles or (money.values[each] < money.of_order(reading.paid) + 0.011).all():
                guess.choices.append([{role: each} for role in roles])
    discount = guess.roles.get("discount") or guess.known.get("discount")
    if discount in money.values and discount and not reading.discount:
        for each in found:
            values = money.values[each]
            is_postage = each.says("charge") or not each.hints - _VAGUE
            if (
                is_postage
                and share((values == money.values[discount])[values > 0]) > 0.9
                and each not in guess.roles.values()
            ):
                guess.note(
                    "discount",
                    f"Wherever {each.header!r} has an amount, {discount.header!r} has the same. If that is free "
                    "shipping, the revenue is too low: take it out of the discount, or name what was paid for "
                    'the line as `amount` under [ingest.columns], with discount = "".',
                )


def _list_own_yes(guess: Guess, column: Column) -> None:
    guess.list_as("return_types", sorted(set(column.words) - YES - NO) if column.is_flag else [])


def _is_vague(column: Column, money: Money) -> bool:
    """Whether its header says nothing, and only some lines have it set."""
    if column.role or not column.hints <= _VAGUE or not column.is_set.any():
        return False
    # An order's total may stand on its first line only, but no order lacks it.
    of_order = money.of_order(column.is_set[money.rows].astype(float)) > 0
    return share(column.is_set) < _MOST_LINES and share(of_order) < 0.95


def _roles(column: Column, money: Money, reading: Reading) -> list[str]:
    """Money or a rate, or both where it can be either. Shops discount by round percentages."""
    values = money.values[column]
    given = values > 0
    if column.says("percent") or any("%" in word for word in column.words):
        return ["discount_rate"]
    if column.says("total") and column.says("discount", "promotion"):
        return ["discount"]
    bases = (
        reading.paid,
        reading.paid + values,
        reading.paid / money.units(reading.quantity).clip(1),
        money.of_order(reading.paid),
    )
    if values.max() < 1 and _are_round(values[given]):
        return ["discount_rate"]
    if (
        values.max() > 100
        or not column.is_whole
        or any(_are_round((values / base.clip(0.01))[given]) for base in bases)
    ):
        return ["discount"]
    return ["discount_rate"] if (values > bases[-1]).any() else ["discount", "discount_rate"]


def _are_round(rates: FloatArray) -> bool:
    return share((np.abs(20 * rates - np.rint(20 * rates)) < 0.02) & (rates <= 1)) > 0.9


_NO_NAMES = ("quantity", "price", "total", "cost", "discount", "charge", "fee", "status", "return")
# Dates this much before another are of something else, such as the customer's first visit.
_LONGEST_WAIT_DAYS = 90


def guess_sales(columns: Sequence[Column], settings: IngestSettings) -> Guess:
    guess = Guess(columns)
    known = guess.known
    dates = [known["date"]] if "date" in known and known["date"].days is None else _dates(columns)
    guess.offer([{"date": each} for each in dates])
    order = guess.take("order", _order(guess.free, dates[0] if dates else None, known.get("order")))
    product = known.get("product")
    if not product or not product.words or _is_line_number(product, order):
        product = _product(guess.free, order)
    guess.take("product", product)
    labels = [each for each in guess.free if each.is_label and not each.says(*_NO_NAMES)]
    guess.take("customer", known.get("customer") or best(labels, _as_customer))
    money = Money(guess.free or columns, product, order)
    readings = money.readings()
    guess.offer([reading.roles() for reading in readings])
    find_statuses(guess, settings)
    if readings:
        find_returns(guess, money, readings[0])
        find_discount(guess, money, readings[0])
    _find_labels(guess, labels)
    paid = guess.roles.get("price") or guess.roles.get("amount")
    if paid and paid.is_whole and re.search(r"\b(cents?|pence|minor)\b", plain_words(paid.header)):
        guess.note(
            "",
            f"The column {paid.header!r} seems to count hundredths, and is read as it stands. Divide it by 100, or "
            "give the stock table's prices and costs in hundredths too.",
        )
    for each in guess.free if not guess.has("currency") else ():
        if (
            len(each.words) > 1
            and all(CURRENCY_CODES.fullmatch(word) for word in each.words)
            and len(each.words[0]) == 3
        ):
            guess.note(
                "",
                f"By the column {each.header!r}, the sales are in {len(each.words)} currencies, which were added "
                "up as they stand. Convert them to one, or keep one channel with `stores` under [ingest].",
                "mixed_currencies",
                Severity.GRAVE,
            )
    return guess


def _find_labels(guess: Guess, labels: Sequence[Column]) -> None:
    """These are shown in reports, so they must go with the product, as a customer's name does not."""
    product, order = guess.roles.get("product"), guess.roles.get("order")
    for each in guess.free:
        if each.role or each not in labels or each.says("customer", "other", "later", "order", "parent"):
            continue
        is_own = follows(each, product, if_none=each.says("product") or follows(each, order, 1) < 0.5) > 0.9
        is_name = each.says("name") or (each.says("product") and all(" " in word for word in each.words))
        role = (
            "store"
            if each.says("store")
            else "category"
            if each.says("category")
            else "description" * is_name
        )
        if role and not guess.has(role) and (is_own or role == "store"):
            guess.take(role, each)


def _is_line_number(column: Column, order: Column | None) -> bool:
    """A catalogue may be numbered from 1 too, but its products do not start again in each order."""
    return counts_lines(column, order) and len(column.words) < column.filled.sum() and not column.says("sku")


def _dates(columns: Sequence[Column]) -> list[Column]:
    """The date of the order: the one that says so, else the earliest."""

    def rank(column: Column) -> float:
        is_aside = column.says("later", "customer", "other", "product")
        return (
            (column.role == "date") / 2
            + (-1 if is_aside else column.says("placed"))
            + (share(column.filled) > 0.98) / 4
        )

    def lag(column: Column, other: Column) -> float:
        gaps = np.subtract(column.days, other.days)  # type: ignore[arg-type]
        return float(np.nanmean(gaps)) if np.isfinite(gaps).any() else 0.0

    dates = [each for each in columns if each.days is not None and share(each.filled) > 0.25]
    dates = [each for each in dates if not each.says("return", "cancel")]
    dates = [each for each in dates if rank(each) == max(map(rank, dates))]
    dates = sorted(dates, key=lambda each: lag(each, dates[0]))
    return dates[:2] if len(dates) > 1 and lag(dates[1], dates[0]) > _LONGEST_WAIT_DAYS else dates[:1]


def _order(columns: Sequence[Column], date: Column | None, known: Column | None) -> Column | None:
    """An order has one date. One with several lines is likelier than the id of a line."""

    def score(column: Column) -> float:
        is_named = column is known or (column.says("order") and not column.says("product", "line", "type"))
        count, repeats = len(column.words), len(column.words) < column.filled.sum()
        if not column.is_label or column.is_flag or share(column.filled) < 0.3:
            return 0
        if column is known and repeats:
            return 9
        if column.says(*_NO_NAMES, "customer", "store", "other") and not (is_named and column.says("id")):
            return 0
        if date and follows(date, column, 1) < (0.5 if is_named else 0.65):
            return 0
        if is_named:
            return 3 + 2 * repeats + (column is known) + count / len(column.filled) if count > 1 else 0
        if (
            date
            and count == column.filled.sum() < len(column.filled)
            and (column.filled == date.filled).all()
        ):
            # It stands beside the date, on the first line of each order.
            return 2
        if column.says("product", "date", "category") or "@" in column.words[0] or not repeats:
            return 0
        return (count > max(2, len(column.filled) / 20)) * (1 + count / len(column.filled))

    return best(columns, score)


def _product(columns: Sequence[Column], order: Column | None) -> Column | None:
    """A product recurs across orders, and goes with a price."""
    prices = [each for each in columns if each.numbers is not None and len(each.words) > 1]

    def score(column: Column) -> float:
        is_named = column.says("product") and not column.says("category", "type")
        if (
            not column.is_label
            or column.is_flag
            or share(column.filled) < 0.5
            or _is_line_number(column, order)
        ):
            return 0
        if _as_customer(column) or (
            column.says(*_NO_NAMES, "store", "other", "unit") and not (is_named and column.says("id", "sku"))
        ):
            return 0
        count, is_text = len(column.words), column.numbers is None
        if not (is_named or is_text or column.says("id") or min(map(len, column.words)) > 2):
            return 0
        priced = max((follows(each, column) for each in prices if each is not column), default=0)
        later, earlier = neighbours(order.codes) if order else ((), ())
        of_order = share(column.codes[later] == column.codes[earlier]) if order else 0
        return (
            1
            + 3 * is_named
            + column.says("sku")
            + 0.5 * (column.says("id") or column.says("name"))
            - 2 * column.says("parent", "line", "order", "category", "type")
            + priced
            - of_order
            + 0.5 * is_text
            + 0.2 * all(" " not in word for word in column.words)
            + min(count, 20) / 20 * (count < column.filled.sum())
            + (column.filled.sum() - count) / len(column.filled)
            + share(column.filled)
            - 2 * (count == 1 and not is_named)
        )

    return best(columns, score)


def _as_customer(column: Column) -> float:
    is_email = all("@" in word for word in column.words)
    is_named = column.says("customer") and not column.says("other", "category", "type", "product")
    if column.is_flag or not (is_email or is_named):
        return 0
    return 1 + (is_email or column.says("id")) + len(column.words) / len(column.filled)
