"""Personal discounts that no column lists, in generated lines whose shelf prices are known."""

import numpy as np
import pandas as pd
import pytest

from shelfwise.estimate import fit_choice
from shelfwise.estimate.orders import modelled_sales, typical_orders
from shelfwise.estimate.shelf import prices
from shelfwise.estimate.shelf.lines import Lines
from shelfwise.estimate.shelf.rebuilding import Shelf, StatedShelf

WEEKS, REGULAR = 40, np.array([14.99, 19.99, 24.5, 29.99, 35.0, 42.99, 59.0, 79.99, 89.9, 120.0])
CODES = pd.Index([f"P{number}" for number in range(len(REGULAR))])
# The share of lines with a coupon, and what those pay.
COUPONS = {
    "a few": (0.08, lambda price, rng: 0.9 * price),
    "one code": (0.3, lambda price, rng: 0.85 * price),
    "half of all": (0.5, lambda price, rng: 0.85 * price),
    "three codes": (0.5, lambda price, rng: price * rng.choice([0.9, 0.8, 0.75], len(price))),
    "any depth": (0.4, lambda price, rng: price * rng.uniform(0.7, 0.95, len(price))),
    "an amount": (0.3, lambda price, rng: price - 5),
}


def shop(seed, share=0.0, coupon=lambda price, rng: price):
    """The true shelf, with promotions of a week that are often as deep as a coupon, and the lines."""
    rng = np.random.default_rng(seed)
    shape = WEEKS, len(REGULAR)
    off = ((rng.random(shape) < 0.08) * rng.choice([0.1, 0.15, 0.2, 0.3], shape)).repeat(7, axis=0)
    shelf = np.round(REGULAR * (1 - off), 2)
    counts = rng.poisson(2 * (1 - off) ** -2)
    day, product = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(REGULAR))
    price = shelf[day, product]
    paid = np.where(rng.random(len(price)) < share, coupon(price, rng), price).round(2)
    return shelf, pd.DataFrame({"day": day, "product": CODES[product], "price": paid})


def rebuilt(transactions):
    lines = Lines.from_sales(transactions.sales, transactions.first_day, CODES)
    return Shelf.from_lines(lines, StatedShelf.from_table(None, transactions.trading_days, CODES)).prices


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", COUPONS)
def test_coupons_are_no_price_changes_and_promotions_still_are(transactions_of, kind, seed):
    shelf, lines = shop(seed, *COUPONS[kind])
    is_right = np.isclose(rebuilt(transactions_of(lines)), shelf, rtol=0.005)
    assert is_right[shelf == REGULAR].mean() > 0.99
    assert is_right[shelf < REGULAR].mean() > 0.9


@pytest.mark.parametrize("kind", ["nothing", "a surcharge", "changes at noon"])
def test_other_shops_get_no_credit_for_coupons(transactions_of, monkeypatch, kind):
    shelf, lines = shop(0, 0.2 * (kind == "a surcharge"), lambda price, rng: 1.2 * price)
    if kind == "changes at noon":
        yesterday = shelf[(lines["day"] - 1).clip(lower=0), CODES.get_indexer(lines["product"])]
        lines["price"] = lines["price"].where(lines.index % 2 == 0, yesterday)
    found = rebuilt(transactions_of(lines))
    monkeypatch.setattr(prices.Coupons, "find", lambda *_: None)
    assert (found == rebuilt(transactions_of(lines))).all()


def test_a_slow_seller_learns_of_coupons_from_the_others(transactions_of):
    _, lines = shop(0, *COUPONS["one code"])
    slow = pd.DataFrame({"day": [20, 90, 150, 260], "product": "P0", "price": [17.0, 20.0, 17.0, 17.0]})
    lines = pd.concat([lines[lines["product"] != "P0"], slow])
    assert set(rebuilt(transactions_of(lines))[:, 0]) == {20}


def test_what_coupons_cost_stays_in_the_plan(transactions_of):
    shelf, lines = shop(0, *COUPONS["one code"])
    transactions = transactions_of(lines)
    fit = fit_choice(transactions)
    paid_share = typical_orders(modelled_sales(transactions, fit), fit)["paid_share"]
    true_share = lines["price"] / shelf[lines["day"], CODES.get_indexer(lines["product"])]
    assert paid_share.to_numpy() == pytest.approx(1 - 0.3 * 0.15, abs=0.012)
    assert paid_share.mean() == pytest.approx(true_share.mean(), abs=0.003)
