import numpy as np
import pytest

from shelfwise.formulate.endings import ending_for, habit, tag_price

NINETY_NINES = [1.99, 7.99, 14.99, 22.99, 36.99, 104.99]


@pytest.mark.parametrize(
    ("shelf", "words", "tags"),
    [
        (NINETY_NINES, ".99", {104.99: 94.99, 36.99: 32.99, 14.99: 13.49, 1.99: 1.79}),
        ([*NINETY_NINES, 47.13], ".99", {47.13: 41.99}),
        ([2.95, 12.95, 34.95, 58.95], ".95", {58.95: 52.95, 2.95: 2.65}),
        ([5, 12, 27, 48, 64], "whole units", {64: 58, 27: 24, 5: 4.5}),
        ([49, 89, 129, 249, 399], "…9", {399: 359, 129: 116, 249: 229}),
        ([1.25, 1.6, 2.1, 3.35, 4.15, 5.7, 8.45, 9.2], "multiples of 0.05", {3.35: 3.0, 4.15: 3.75}),
        ([1.2, 2.7, 3.4, 6.1, 8.3], "multiples of 0.10", {8.3: 7.5}),
        ([1980, 2480, 3280, 4980, 12780], "…80", {4980: 4480, 3280: 2980}),
        ([137, 254, 1021, 3333, 76], "whole units", {137: 123}),
        ([3.17, 8.42, 12.06, 27.73, 41.31], "any cent", {27.73: 24.96}),
        ([*NINETY_NINES, 249, 329, 459, 689], ".99, …9", {36.99: 32.99, 459: 409, 520.37: 469}),
        ([21.99, 33.95, 42.99, 54.95, 66.99, 77.95], ".99, .95", {66.99: 59.99, 77.95: 69.95}),
        ([], "any cent", {10.01: 9.01}),
    ],
)
def test_ten_percent_off_follows_the_shops_habit(shelf, words, tags):
    ending = habit(shelf)
    assert str(ending) == words
    assert {price: tag_price(price, 0.1, ending) for price in tags} == tags


@pytest.mark.parametrize(
    ("setting", "tag"), [(0.99, 94.99), (0.95, 94.95), (0, 94), (0.9, 94.9), ("none", 94.491)]
)
def test_the_setting_overrules_the_habit(setting, tag):
    assert tag_price(104.99, 0.1, ending_for(setting, [3, 17, 28, 41])) == pytest.approx(tag)


def test_random_prices_rarely_pass_for_a_habit():
    random = np.random.default_rng(0)
    shops = [random.uniform(1, 200, random.integers(3, 40)).round(2) for _ in range(200)]
    assert sum(str(habit(shelf)) != "any cent" for shelf in shops) <= 6


def test_prices_that_are_missing_or_stored_in_single_precision_do_not_hide_the_habit():
    assert str(habit(np.array([*NINETY_NINES, np.nan, 0], dtype=np.float32))) == ".99"


@pytest.mark.parametrize("setting", ["habit", "none", 0, 0.5, 0.95, 0.99, 9])
def test_a_tag_is_honest_and_falls_as_the_discount_grows(setting):
    ending = ending_for(setting, NINETY_NINES)
    discounts = np.array([0.01, 0.05, 0.1, 0.11, 0.2, 0.5, 0.9])
    for price in np.exp(np.random.default_rng(1).uniform(-4, 9, 200)).round(2):
        tags = np.array([tag_price(price, discount, ending) for discount in discounts])
        assert tag_price(price, 0, ending) == price > tags[0]
        assert tags[-1] > 0 and (np.diff(tags) <= 0).all()
        assert (abs(1 - tags / price - discounts) <= np.minimum(discounts / 5, 0.03) + 1e-8).all()


def test_the_tag_is_the_nearest_of_all_prices_with_the_ending():
    allowed = np.arange(1000) + 0.99
    for price in np.random.default_rng(2).uniform(30, 900, 200):
        nearest = allowed[abs(allowed - 0.8 * price).argmin()]
        assert tag_price(price, 0.2, ending_for(0.99, [])) == pytest.approx(nearest)
