"""Styles, slow sellers and new products, against generated truth."""

import numpy as np
import pandas as pd
import pytest

from shelfwise.errors import TooLittleData
from shelfwise.estimate import ChoiceSettings, fit_choice, fit_demand, fit_hazard, labels_to_fit
from shelfwise.estimate.demand.curve import PriceCurve
from shelfwise.estimate.orders import like_products, modelled_sales, typical_orders
from shelfwise.ingest import (
    IngestSettings,
    product_range,
    read_price_table,
    read_stock_table,
    read_transactions,
)
from tests.range_shop import ELASTICITY, FIRST_DAY, PRICE, sales_of


def fitted(sales, stock=None, whole_range=True, prices=None, **settings):
    transactions = read_transactions([sales])
    stock = None if stock is None else read_stock_table(stock)
    labels = labels_to_fit(product_range(transactions, stock, IngestSettings()), stock, None)
    choice = fit_choice(transactions, ChoiceSettings(**settings), 0, prices, labels, whole_range)
    return choice, fit_demand(transactions, choice, fit_hazard(transactions))


def by_style(fit):
    return fit.products["share"].groupby(lambda code: code.partition("-")[0]).sum()


def test_the_size_curve_and_the_elasticity_are_recovered_and_a_missing_size_is_no_fading_style(
    through_parquet,
):
    choice, fit = fitted(sales_of(dict.fromkeys("ABCD", 12), missing={"A-M": 150}))
    stored = through_parquet(choice)
    assert stored.product_labels.equals(choice.product_labels)
    assert stored.product_labels["size_share"].tolist() == pytest.approx([0.3, 0.5, 0.2] * 4, abs=0.03)
    assert not fit.products.at["A-M", "on_sale"] and fit.products.at["A-S", "on_sale"]
    # Read as fading, A would have half the share of the others.
    assert by_style(fit).tolist() == pytest.approx([0.25] * 4, abs=0.025)
    assert fit.category.price_coefficient == pytest.approx(ELASTICITY, abs=0.4)
    assert fit.products.groupby(lambda code: code[0])["elasticity"].nunique().eq(1).all()


def test_a_size_with_a_price_of_its_own_is_no_price_move():
    sales = sales_of(dict.fromkeys("AB", 6), promoted=False)
    choice, fit = fitted(sales.assign(price=sales["price"].mask(sales["product"] == "A-L", 55.0)))
    assert dict(zip(choice.products, choice.current_price, strict=True))["A-L"] == 55
    assert fit.category.price_moves == 0 and fit.products.at["A-S", "price"] == PRICE


@pytest.fixture(scope="module")
def long_tail():
    """Brand Quick sells 25 times as fast as brand Slow. Each has one product in stock that has never sold."""
    rates = {f"Q{index}": 0.5 for index in range(20)} | {f"S{index}": 0.02 for index in range(60)}
    sales = sales_of(rates, {"": 1.0}).drop(columns=["style", "size"])
    codes = [*rates, "Qnew", "Snew"]
    brands = ["Quick" if code[0] == "Q" else "Slow" for code in codes]
    return sales, pd.DataFrame({"product": codes, "brand": brands, "stock": 9, "price": PRICE})


def test_slow_sellers_and_new_products_are_forecast_from_their_like(long_tail, through_parquet):
    choice, fit = fitted(*long_tail)
    assert through_parquet(choice).in_logit.tolist() == choice.in_logit.tolist()
    assert choice.in_logit.sum() < 25 and len(choice.products) == 82
    rate = fit.products["share"] / fit.products["share"].filter(regex=r"Q\d").mean() * 0.5
    slow, own = rate.filter(regex=r"S\d"), long_tail[0]["product"].value_counts()
    assert slow.mean() == pytest.approx(0.02, rel=0.35)
    assert rate["Qnew"] > 5 * rate["Snew"] and rate["Qnew"] == pytest.approx(0.5, rel=0.35)
    # A product that sold once or twice was not on the shelf for those days alone.
    assert slow[own.index[own <= 2]].max() < 0.03
    doubt = fit.products["level_sd"]
    assert doubt["Qnew"] > doubt.filter(regex=r"S\d").median() > doubt.filter(regex=r"Q\d").max()
    assert fit.category.rise_elasticity > 0, "the end of a slow seller's first promotion is no rise"


def test_without_the_whole_range_only_the_logits_products_are_fitted(long_tail):
    choice, _ = fitted(*long_tail, whole_range=False, min_product_sales=40)
    assert set(choice.products) == {f"Q{index}" for index in range(20)}


def test_a_range_of_slow_sellers_alone_is_fitted_if_there_are_enough_of_them():
    sales = sales_of({f"S{index}": 0.008 for index in range(90)}, {"": 1.0}, promoted=False)
    assert sales["product"].value_counts().max() < 11
    assert len(fitted(sales)[0].products) == sales["product"].nunique()
    with pytest.raises(TooLittleData, match="No product has the 11 sales"):
        fitted(sales[:60])


@pytest.mark.parametrize("by_volume", [1, 6])
def test_a_slow_seller_borrows_no_order_size_from_goods_sold_by_volume(by_volume):
    days = pd.date_range(FIRST_DAY, periods=200)
    lines = [(day, f"Can {n}", 20, 1) for day in days for n in range(2)]
    lines += [(day, f"Petrol {n}", 0.002, 15_000) for day in days[::9] for n in range(by_volume)]
    lines += [(day, "Funnel", 10, 1) for day in days[::70]]
    sales = pd.DataFrame(lines, columns=["date", "product", "price", "quantity"]).reset_index(names="order")
    choice, _ = fitted(sales)
    sizes = typical_orders(modelled_sales(read_transactions([sales]), choice), choice)["items_per_order"]
    assert sizes["Funnel"] <= 1.5
    assert sizes["Petrol 0"] == pytest.approx(15_000)


def test_a_groups_factor_leans_on_the_whole_by_its_number():
    values, group = np.array([1.0] * 400 + [3.0] * 400 + [30.0]), np.array([0] * 400 + [1] * 400 + [2])
    expected = like_products(values, np.ones(801), [group])
    assert expected[[0, 400]] == pytest.approx([1, 3], abs=0.02)
    assert expected[-1] == pytest.approx((30 + 4 * values.mean()) / 5)


@pytest.mark.parametrize(("on_rise", "low", "high"), [(ELASTICITY, -1, 1), (ELASTICITY + 4, 2.5, 5.5)])
def test_the_response_to_a_rise_is_learnt_apart_from_that_to_a_cut(on_rise, low, high):
    sales = sales_of(dict.fromkeys("ABCDEFGH", 25), {"": 1.0})
    start = sales["product"].map({code: 70 + 20 * index for index, code in enumerate("ABCDEF")})
    is_higher = (sales["date"] - FIRST_DAY).dt.days >= start
    stays = ~is_higher | (np.random.default_rng(1).random(len(sales)) < 1.1**-on_rise)
    _, fit = fitted(sales.assign(price=(sales["price"] * (1 + 0.1 * is_higher)).round(2))[stays])
    assert low < fit.category.rise_elasticity < high and fit.category.rise_elasticity_sd < 0.8
    assert fit.category.lowest_seen == pytest.approx(0.6, abs=0.01)


def test_a_cut_counts_half_beyond_the_prices_seen_and_a_rise_is_never_free():
    effect = PriceCurve("log", lowest_trusted=0.8, least_on_rise=1).effect([0.9, 0.5, 1.1], 0.2, -0.1)
    assert np.exp(effect) == pytest.approx([0.9**-0.2, 0.8**-0.2 * (0.5 / 0.8) ** -0.1, 1 / 1.1])


def test_a_list_of_prices_does_not_say_that_a_product_was_in_stock():
    sales = sales_of(dict.fromkeys("AB", 8), {"": 1.0}, missing={"A": 150}, promoted=False)
    prices = pd.DataFrame({"product": ["A", "B"], "date": FIRST_DAY, "price": PRICE})
    on_sale = [
        fitted(sales, prices=read_price_table(table))[0].on_sale.tolist()
        for table in (prices, prices.assign(available="yes"))
    ]
    assert on_sale == [[False, True], [True, True]]
