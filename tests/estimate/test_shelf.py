from itertools import product

import numpy as np
import pandas as pd
import pytest

from shelfwise.estimate.shelf.lines import Lines, hold_out
from shelfwise.estimate.shelf.prices import _COST_OF_CHANGE, _best_runs
from shelfwise.estimate.shelf.rebuilding import Shelf, StatedShelf


@pytest.fixture
def shelf_of(transactions_of):
    """Rebuilds product A's prices and availability over 100 days, beside a product that sells every day."""

    def rebuild(*parts, open_days=range(100)):
        steady = {"day": np.repeat(open_days, 3), "product": "B", "price": 5.0}
        defaults = {"product": "A", "price": 10.0, "quantity": 1, "returns_visible": True}
        transactions = transactions_of(pd.concat(pd.DataFrame(defaults | part) for part in (steady, *parts)))
        products = pd.Index(["A", "B"])
        lines = Lines.from_sales(transactions.sales, transactions.first_day, products)
        shelf = Shelf.from_lines(lines, StatedShelf.from_table(None, transactions.trading_days, products))
        return shelf.prices[:, 0], shelf.available[:, 0]

    return rebuild


def test_a_promotion_is_found_to_the_day(shelf_of):
    prices, _ = shelf_of({"day": np.r_[:40, 47:100]}, {"day": range(40, 47), "price": 8.0})
    assert prices.tolist() == [10] * 40 + [8] * 7 + [10] * 53


@pytest.mark.parametrize("days", [[50], [0], [99], [30, 99]])
def test_a_one_off_price_changes_nothing(shelf_of, days):
    prices, _ = shelf_of({"day": range(5, 95, 2)}, {"day": days, "price": 3.0})
    assert set(prices) == {10}


def test_wholesale_prices_change_nothing_even_in_a_row(shelf_of):
    prices, _ = shelf_of(
        {"day": np.r_[:40:4, 60:100:4]}, {"day": range(42, 58), "price": 8.0, "quantity": 24}
    )
    assert set(prices) == {10}


def test_a_clearance_bought_in_bulk_is_a_price_change(shelf_of):
    prices, _ = shelf_of({"day": range(60)}, {"day": range(60, 100), "price": 2.0, "quantity": 24})
    assert prices.tolist() == [10] * 60 + [2] * 40


def test_customers_without_an_id_who_pay_double_change_nothing(shelf_of):
    anonymous = {"day": np.repeat(range(30, 60), 2), "price": 20.0, "returns_visible": False}
    prices, _ = shelf_of({"day": np.r_[:40:3, 55:100:3]}, anonymous, {"day": [45, 46, 47], "price": 20.0})
    assert set(prices) == {10}


def test_customers_without_an_id_who_pay_the_same_reveal_prices(shelf_of):
    prices, _ = shelf_of(
        {"day": np.r_[:40, 47:100]},
        {"day": range(30), "returns_visible": False},
        {"day": range(40, 47), "price": 8.0, "returns_visible": False},
    )
    assert prices[43] == 8


def test_the_silence_around_a_busy_promotion_goes_to_the_regular_price(shelf_of):
    prices, _ = shelf_of({"day": [0, 15, 30, 70, 85, 99]}, {"day": np.repeat(range(45, 52), 4), "price": 7.0})
    assert np.flatnonzero(prices == 7)[[0, -1]] == pytest.approx([45, 51], abs=1)


@pytest.mark.parametrize("seed", range(20))
def test_price_runs_match_brute_force(seed):
    counts = np.random.default_rng(seed).choice([0, 2, 3, 5], size=(6, 3))
    counts[:, 0] += 2 * ~counts.any(axis=1)
    day, level = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), 3)
    best = max(
        counts[range(6), path].sum() - _COST_OF_CHANGE * np.count_nonzero(np.diff(path))
        for path in product(range(3), repeat=6)
    )
    runs = list(zip(*_best_runs(day, level)[:3], strict=True))
    explained = sum(counts[first : last + 1, run_level].sum() for run_level, first, last in runs)
    assert explained - _COST_OF_CHANGE * (len(runs) - 1) == pytest.approx(best)


def test_launch_stock_out_and_withdrawal(shelf_of):
    on_shelf = np.r_[10:35, 60:85]
    assert np.flatnonzero(shelf_of({"day": on_shelf})[1]).tolist() == on_shelf.tolist()


def test_a_daily_sellers_empty_week_is_a_stock_out(shelf_of):
    on_shelf = np.r_[:40, 47:100]
    assert np.flatnonzero(shelf_of({"day": on_shelf})[1]).tolist() == on_shelf.tolist()


def test_a_slow_seller_stays_available(shelf_of):
    assert shelf_of({"day": [12, 20, 45, 50, 71, 80]})[1].all()


def test_a_closed_shop_is_no_stock_out(shelf_of):
    open_days = np.r_[:40, 70:100]
    assert shelf_of({"day": open_days}, open_days=open_days)[1].all()


def test_holding_out_keeps_baskets_whole_and_uses_each_line_once():
    basket = np.repeat(np.arange(100), 4)
    holdout = hold_out(basket, folds=5, seed=2**40)
    parts = np.array([holdout.test, *holdout.folds])
    assert holdout.test.sum() == 80
    assert (parts.sum(axis=0) == 1).all()
    assert (parts.reshape(6, 100, 4).sum(axis=2) % 4 == 0).all()
