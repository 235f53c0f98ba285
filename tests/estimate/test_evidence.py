"""What counts as evidence of a response to price. Each product sells alone, at an elasticity of 2.5."""

import numpy as np
import pandas as pd
import pytest

from shelfwise.estimate import Footing, comparable, priors
from shelfwise.estimate.demand.substitution import bought_together
from tests.estimate.conftest import START, _transactions
from tests.estimate.test_demand_recovery import fit

DAYS, PRODUCTS = 364, 8
PRICES = np.linspace(10, 45, PRODUCTS)


def promotions(products=PRODUCTS, share=0.12):
    """Days × products: the price over the regular one."""
    rng = np.random.default_rng(1)
    off = (rng.random((DAYS // 7, PRODUCTS)) < share) * rng.choice([0.1, 0.2, 0.3], (DAYS // 7, PRODUCTS))
    off[-4:], off[:, products:] = 0, 0
    return 1 - off.repeat(7, axis=0)


def changed(days, products, factor):
    values = np.ones((DAYS, PRODUCTS))
    values[days, products] = factor
    return values


def sold(ratio=1.0, shown=1.0, crowd=1.0, rate=8.0):
    """`shown` multiplies the prices in the export alone, and `crowd` the demand."""
    ratio = ratio * np.ones((DAYS, PRODUCTS))
    lines = np.random.default_rng(0).poisson(rate * crowd * ratio**-2.5)
    day, product = np.indices(lines.shape).reshape(2, -1).repeat(lines.ravel(), axis=1)
    price = (PRICES * ratio * shown).round(2)[day, product]
    return _transactions({"day": day, "product": product, "price": price})


def steps(footing):
    return {(day - START).days: factor for day, factor in footing.steps.items()}


ALL, HALF = slice(None), slice(4)


@pytest.mark.parametrize("rate", [8, 0.5])
@pytest.mark.parametrize(
    ("days", "factor", "expected"),
    [
        (slice(200), 1.95583, {200: 1 / 1.95583}),
        (slice(350), 1 / 1.2, {350: 1.2}),
        (slice(90, 120), 100, {90: 100, 120: 0.01}),
    ],
)
def test_earlier_prices_are_put_on_todays_footing(rate, days, factor, expected):
    transactions = sold(promotions(), changed(days, ALL, factor), rate=rate)
    footing = Footing.of_sales(transactions.sales)
    assert steps(footing) == pytest.approx(expected, rel=0.01)
    clean = sold(promotions(), rate=rate).sales["price"]
    restated = comparable(transactions, footing).sales
    assert restated["price"].to_numpy() == pytest.approx(clean, rel=0.01)
    assert rate < 1 or list(restated.groupby("product")["price"].max()) == list(PRICES)


def test_a_sale_of_the_whole_range_a_rise_of_half_and_a_plans_own_cut_are_no_steps():
    for ratio in (changed(slice(100, 121), ALL, 0.7), changed(slice(200, None), HALF, 1.2)):
        assert Footing.of_sales(sold(ratio * promotions()).sales).steps.empty
    sales, first = sold(changed(slice(300, None), ALL, 0.8)).sales, START + pd.Timedelta(days=300)
    assert steps(Footing.of_sales(sales)) == pytest.approx({300: 0.8}, rel=0.01)
    assert Footing.of_sales(sales, planned=[(first, first + pd.Timedelta(days=90))]).steps.empty


@pytest.mark.parametrize(("factor", "expected"), [(1 / 1.95583, {DAYS: 1 / 1.95583}), (1.1, {})])
def test_a_stock_table_in_a_new_currency_sets_the_footing(factor, expected):
    table = pd.DataFrame({"product": map(str, range(PRODUCTS)), "price": factor * PRICES})
    assert steps(Footing.of_sales(sold().sales, table)) == pytest.approx(expected, rel=0.01)


def test_a_price_table_is_put_on_the_same_footing_less_its_slips():
    table = pd.DataFrame(
        [
            (START + pd.Timedelta(days=day), code, price * unit)
            for day, unit in ((0, 2), (200, 1))
            for code, price in enumerate(PRICES)
        ],
        columns=["day", "product", "price"],
    )
    table.loc[3, "price"], transactions = 5012345678900, sold()
    restated = Footing.of_sales(transactions.sales).price_table(table.astype({"product": str}), transactions)
    assert restated["price"].isna()[3]
    assert restated["price"].drop(3).to_numpy() == pytest.approx(np.delete(np.tile(PRICES, 2), 3))


def test_many_separate_promotions_show_the_response():
    category = fit(sold(promotions())).category
    assert category.knows_price and not category.is_price_vague
    assert category.price_coefficient + category.fading == pytest.approx(2.5, abs=0.3)


@pytest.mark.parametrize(
    "ratio",
    [changed(slice(140, 154), HALF, [0.9, 0.8, 0.7, 0.6]), promotions(products=1, share=0.4)],
    ids=["one event", "one product"],
)
def test_no_response_rests_on_one_event_or_one_product(ratio):
    assert not fit(sold(ratio, rate=30)).category.knows_price


def test_one_promotion_on_television_does_not_move_the_response():
    week = (slice(140, 154), slice(3))
    ratio = np.minimum(promotions(share=0.04), changed(*week, 0.6))
    category = fit(sold(ratio, crowd=changed(*week, 4))).category
    assert category.price_coefficient + category.fading < 2.5 + 2 * category.price_coefficient_sd


@pytest.mark.parametrize("promoted", [1.0, promotions()], ids=["alone", "with promotions"])
def test_tax_on_half_the_range_and_prices_of_a_peak_are_no_licence_for_a_rise(promoted):
    peak = (slice(150, 240), HALF)
    taxed = sold(promoted, shown=changed(slice(200), HALF, 1 / 1.2))
    for transactions in (taxed, sold(promoted * changed(*peak, 1.2), crowd=changed(*peak, 1.3))):
        category = fit(transactions).category
        assert not category.knows_rise and category.price_coefficient + category.rise_elasticity > 2
        assert not category.knows_substitution or category.no_purchase_share > 0.7


def test_a_response_with_the_wrong_sign_is_not_believed_however_often_it_is_seen():
    ratio = promotions()
    category = fit(sold(ratio, crowd=ratio**3.5)).category
    assert category.confounding == 1 and not (category.knows_price or category.knows_substitution)
    assert category.price_coefficient + category.fading == pytest.approx(priors.ELASTICITY.mean, abs=0.01)


def test_the_totals_of_a_day_were_not_bought_together():
    totals = pd.DataFrame({"product": list("ABAB"), "basket": [0, 0, 1, 1], "choices": [1, 1, 3, 1]})
    assert bought_together(totals.assign(span=1, store="")) == 0
    assert bought_together(totals.assign(span=1, store="", choices=1)) == 1
