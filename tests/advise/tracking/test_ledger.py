"""Stock from night to night, against a shop that keeps its own books."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from shelfwise.advise.tracking import Ledger
from shelfwise.formulate import PlanningSettings

SETTINGS = PlanningSettings(resalable_share=1, reprocess_days=0)
NO_RETURNS = pd.DataFrame({"sale": [0], "product": "A", "day": pd.Timestamp(2024, 1, 1), "quantity": 0})


def may(day):
    return pd.Timestamp(2024, 5, day)


def opened():
    products = pd.DataFrame({"product": list("ABC"), "stock": 10, "stock_given": True, "restocked": False})
    return Ledger.opening(
        products, may(10), pd.DataFrame({"product": ["A"], "day": [may(12)], "quantity": [5]})
    )


def test_a_count_is_new_if_its_figure_or_its_date_is():
    table = pd.DataFrame({"product": list("ABC"), "stock": [10.0, 7, 3], "counted": [pd.NaT, pd.NaT, may(1)]})
    ledger = opened().updated(table, None, may(15)).updated(table, None, may(20))
    assert ledger.counts.to_numpy().tolist() == [["A", 10, may(9)], ["B", 7, may(15)], ["C", 10, may(9)]]


def test_a_delivery_is_remembered_unless_it_was_cancelled_or_put_off():
    later = pd.DataFrame({"product": ["A"], "day": [may(19)], "quantity": [5]})
    assert list(opened().updated(None, None, may(13)).deliveries["day"]) == [may(12)]
    assert opened().updated(None, None, may(11)).deliveries.empty
    assert list(opened().updated(None, later, may(13)).deliveries["day"]) == [may(19)]


def book(*rows):
    return pd.DataFrame(
        [(code, may(1) + pd.Timedelta(days=day - 1), items) for code, day, items in rows],
        columns=["product", "day", "quantity"],
    )


def stock(ledger, day, *sales):
    sold = book(("A", 1, 0), *sales).reset_index(names="sale")
    return ledger.stock(
        SimpleNamespace(sales=sold, returns=NO_RETURNS), SETTINGS, may(1) + pd.Timedelta(days=day - 1)
    )


def opening(*due):
    products = pd.DataFrame({"product": list("AB"), "stock": 10, "stock_given": True, "restocked": False})
    return Ledger.opening(products, may(2), book(*due))


@pytest.mark.parametrize("between", [[], [[]], [[("A", 5, 100), ("A", 9, 100)]], [[("A", 9, 100)]]])
def test_a_reorder_leaves_past_deliveries_alone(between):
    ledger = opening(("A", 5, 100), ("A", 9, 100))
    for listed in between:
        ledger = ledger.updated(None, book(*listed), may(10))
    ledger = ledger.updated(None, book(("A", 20, 100)), may(12))
    assert stock(ledger, 12, ("A", 11, 96))["A"] == 114
    assert stock(ledger, 20, ("A", 11, 96))["A"] == 214


def test_a_single_arrival_is_not_undone_by_a_later_reorder():
    ledger = opening(("A", 5, 100)).updated(None, None, may(6)).updated(None, book(("A", 20, 100)), may(7))
    assert (stock(ledger, 7)["A"], ledger.doubts) == (110, ())


def test_a_delivery_that_may_be_late_or_new_gets_a_warning_whose_remedy_works():
    late = opening(("A", 5, 100)).updated(None, book(("A", 20, 100)), may(6))
    assert stock(late, 6)["A"] == 10 and "list it again under its old date" in late.doubts[0].text
    mended = late.updated(None, book(("A", 5, 100), ("A", 20, 100)), may(6))
    assert (stock(mended, 6)["A"], mended.doubts) == (110, ())
    again = mended.updated(None, book(("A", 30, 100)), may(21))
    assert stock(again, 21)["A"] == 210 and "a new order" in again.doubts[0].text


@pytest.mark.parametrize("seed", range(12))
def test_stock_is_conserved(seed):
    """Orders come in case packs, and may be moved or cancelled until due. Arrivals leave the book at any time."""
    random, on_hand, sales = np.random.default_rng(seed), dict.fromkeys("AB", 10), []
    orders = {(code, day): 100 for code in "AB" for day in (3, 6)}
    ledger = opening(*((*key, items) for key, items in orders.items()))
    for today in range(2, 26):
        for code in "AB":
            on_hand[code] += orders.get((code, today), 0)
            sales.append((code, today, int(random.integers(on_hand[code] // 2 + 1))))
            on_hand[code] -= sales[-1][2]
        if random.random() < 0.3:
            continue
        for code, day in list(orders):
            if day <= today and random.random() < 0.5:
                del orders[code, day]
            elif day > max(today, 6) and random.random() < 0.2:
                items = orders.pop((code, day))
                orders |= {(code, day + 3): items} if random.random() < 0.7 else {}
        orders |= {(code, today + int(random.integers(5, 9))): 100 for code in "AB" if random.random() < 0.4}
        listed = book(*((*key, items) for key, items in orders.items()))
        ledger = ledger.updated(None, listed, may(today))
        assert stock(ledger, today, *sales).to_dict() == on_hand
