"""Guesses the roles in a table of returns, whose orders, products and customers are among those of the sales."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from shelfwise.base.labels import fold
from shelfwise.ingest.guessing.columns import Column, best, share
from shelfwise.ingest.guessing.guess import Guess

_MANY_KEYS = 200


def guess_returns(columns: Sequence[Column], sales: Guess) -> dict[str, Column]:
    """Adds to `sales` the column by which the returns name their lines, if they do."""
    guess = Guess(columns)
    for role in ("order", "product", "customer"):
        if role in sales.roles:
            labels = [each for each in guess.free if each.is_label]
            guess.take(role, best(labels, partial(_as_key, role, set(_ids(sales.roles[role])))))
    if "product" not in guess.roles and not _find_line(guess, sales):
        # The returns may give a product's code where the sales were guessed by its name.
        for sold in (each for each in sales.free if each.says("product") and not sales.has("description")):
            found = [
                each
                for each in guess.free
                if each.says("product") and set() < set(each.words) <= set(sold.words)
            ]
            if found:
                guess.roles["product"], sales.roles["product"] = found[0], sold
                break
    dates = [
        each for each in columns if each.days is not None and (each.says("return") or not each.says("placed"))
    ]
    guess.take("date", best(dates, lambda each: np.nanmean(np.array(each.days)) + 1e5 * each.says("return")))
    numeric = [
        each
        for each in guess.free
        if each.numbers is not None and not each.says("id", "other", "line", "charge", "fee")
    ]
    quantity = guess.take("quantity", best(numeric, _as_quantity))
    if quantity and "quantity" not in sales.roles:
        guess.roles["returned"] = guess.roles.pop("quantity")
    numeric = [each for each in numeric if each is not quantity]
    price = guess.take("price", best(numeric, lambda each: each.says("price") and not each.says("total")))
    if not quantity:
        guess.take(
            "refund",
            best(numeric, lambda each: (each is not price) * (each.says("total") + each.says("return"))),
        )
    return guess.roles


def _ids(column: Column) -> list[str]:
    ids = [fold(value).removeprefix("#") for value in column.cells.values]
    return [ids[at] for at in column.cells.positions]


def _as_key(role: str, sold: set[str], column: Column) -> float:
    """Small numbers are found among any others by chance, and a long table's sample lacks most orders."""
    found = share(np.array([word.removeprefix("#") in sold for word in column.words]))
    is_named = column.says(role) and not column.says("name", "quantity", "total", "line")
    is_named &= role != "order" or not column.says("product")
    is_named &= found > 0 or (len(sold) > _MANY_KEYS and not column.says("return"))
    return (
        found * (is_named or max(map(len, column.words)) > 2) + 0.6 * is_named + (column.role == role) - 0.5
    )


def _as_quantity(column: Column) -> float:
    if not column.is_whole or (
        column.says("price", "cost", "store", "total") and not column.says("quantity")
    ):
        return 0
    is_small = share(np.abs(np.array(column.numbers)) == 1) > 0.5
    return 2 * column.says("quantity") + is_small + 0.5 * column.says("return") - 0.75


def _find_line(guess: Guess, sales: Guess) -> bool:
    """A column that picks out one line of the sales, together with the order if the returns give one."""
    has_order = "order" in guess.roles

    def lines(table: Guess, column: Column) -> list[tuple[str, ...]]:
        return list(zip(_ids(column), *([_ids(table.roles["order"])] if has_order else []), strict=True))

    for sold in sales.free:
        if (
            sold.is_label
            and not sold.says("total", "price")
            and len(known := set(lines(sales, sold))) == len(sold.filled)
        ):
            for each in guess.free:
                is_named = each.says("line", "product") and not each.says("return")
                if each.is_label and (has_order or is_named) and set(lines(guess, each)) <= known:
                    guess.roles["line"], sales.roles["line"] = each, sold
                    return True
    return False
