"""Finds the discounts and returns that stand on a sale's row, where no total checks them."""

import numpy as np

from shelfwise.base.arrays import FloatArray
from shelfwise.ingest.guessing.columns import Column, share
from shelfwise.ingest.guessing.guess import DISCOUNT_ROLES, RETURN_ROLES, Guess
from shelfwise.ingest.guessing.money import Money, Reading
from shelfwise.ingest.rows.statuses import NO, YES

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
