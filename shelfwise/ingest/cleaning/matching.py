"""Matches returns to the sales that they undo."""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.ingest.sheets.dates import SECONDS_PER_DAY


def match_returns(sales: pd.DataFrame, returns: pd.DataFrame) -> pd.DataFrame:
    """Pieces (`refund`, `sale`, `quantity`), where `refund` and `sale` are positions in the two tables.

    A return that names an order with its product takes from that order alone. The others then take from
    the same customer's earlier sales of the product. Ties fall to the tables' order, and a return without a
    date comes after every sale.
    """
    units_left = sales["quantity"].to_numpy(dtype=float, copy=True)
    sale_keys, return_keys = _keys(sales, "ticket"), _keys(returns, "ticket")
    names_order = (return_keys >= 0) & np.isin(return_keys, sale_keys)
    # Order numbers may be reused, so where both rows name a customer it must be the same one.
    pairs = pd.DataFrame({"key": sale_keys, "customer": _codes(sales, "customer")})
    pairs = pairs[np.isin(sale_keys, return_keys[names_order])]
    buyers = set(zip(pairs["key"].tolist(), pairs["customer"].tolist(), strict=True))
    for position, customer in zip(
        np.flatnonzero(names_order), _codes(returns, "customer")[names_order], strict=True
    ):
        key = return_keys[position]
        names_order[position] = customer < 0 or (key, customer) in buyers or (key, -1) in buyers

    # An order number settles which came first within a day; so does a return without a time of day.
    end_of_day = (returns["day"].to_numpy() + 1) * SECONDS_PER_DAY - 1
    time = returns["time"].to_numpy()
    time = np.where(names_order | (time % SECONDS_PER_DAY == 0), end_of_day, time)
    returns = returns.assign(time=np.where(np.isnan(time), np.inf, time))
    pieces = _sweep(sales, sale_keys, returns, np.where(names_order, return_keys, -1), units_left)
    by_customer = np.where(names_order, -1, _keys(returns, "customer"))
    pieces += _sweep(sales, _keys(sales, "customer"), returns, by_customer, units_left)
    table = pd.DataFrame(np.array(pieces, dtype=float).reshape(-1, 3), columns=["refund", "sale", "quantity"])
    return table.astype({"refund": np.int64, "sale": np.int64})


def returns_visible(sales: pd.DataFrame, returns: pd.DataFrame) -> BoolArray:
    """Whether a return of each sale could be matched: by its customer, or by an order that returns name."""
    sale_keys, return_keys = _keys(sales, "ticket"), _keys(returns, "ticket")
    orders_are_named = returns.empty or bool(np.isin(return_keys[return_keys >= 0], sale_keys).any())
    return (_codes(sales, "customer") >= 0) | ((sale_keys >= 0) & orders_are_named)


def _codes(rows: pd.DataFrame, column: str) -> IntArray:
    return np.where(rows[column] == "", -1, rows[column].cat.codes.to_numpy(dtype=np.int64))


def _keys(rows: pd.DataFrame, column: str) -> IntArray:
    """One number for each pair of the column and the product; -1 where the column is empty."""
    codes = _codes(rows, column)
    return np.where(codes < 0, -1, codes * len(rows["product"].cat.categories) + _codes(rows, "product"))


def _sweep(
    sales: pd.DataFrame,
    sale_keys: IntArray,
    returns: pd.DataFrame,
    return_keys: IntArray,
    units_left: FloatArray,
) -> list[tuple[int, int, float]]:
    """Walks through time, stacking sales and letting each return take from the stacks of its key."""
    wanted = return_keys >= 0
    events = pd.concat(
        [
            _events(sales, sale_keys, np.isin(sale_keys, return_keys[wanted]), is_return=False),
            _events(returns, return_keys, wanted, is_return=True),
        ]
    ).sort_values(["key", "time", "is_return", "position"])
    pieces = []
    stacks: dict[Hashable, list[int]] = defaultdict(list)
    current_key = None
    for key, _, is_return, position, customer, day, price, units in events.itertuples(index=False, name=None):
        if key != current_key:
            current_key = key
            stacks.clear()
        # Best first: the very line on the same day, a sale at the refunded price, any sale.
        likenesses = [(day, price, units), (price,), ()]
        if not is_return:
            for likeness in likenesses:
                stacks[customer, likeness].append(position)
                stacks[None, likeness].append(position)
            continue
        for buyer in (customer, -1) if customer >= 0 else (None,):
            for likeness in likenesses:
                stack = stacks[buyer, likeness]
                while units and stack:
                    if taken := min(units, round(float(units_left[stack[-1]]), 6)):
                        pieces.append((position, stack[-1], taken))
                        units_left[stack[-1]] -= taken
                        units = round(units - taken, 6)
                    else:
                        stack.pop()
    return pieces


def _events(rows: pd.DataFrame, keys: IntArray, wanted: BoolArray, is_return: bool) -> pd.DataFrame:
    rows = rows[wanted]
    return pd.DataFrame(
        {
            "key": keys[wanted],
            "time": rows["time"].to_numpy(),
            "is_return": np.full(len(rows), is_return),
            "position": np.flatnonzero(wanted),
            "customer": _codes(rows, "customer"),
            "day": rows["day"].to_numpy(),
            "price": rows["price"].to_numpy(),
            "units": rows["quantity"].abs().to_numpy(),
        }
    )
