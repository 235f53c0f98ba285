"""Stores, discounts, and returns without a date or a sale, against generated truth."""

import numpy as np
import pandas as pd
import pytest

from shelfwise.estimate import fit_choice, fit_hazard
from shelfwise.estimate.demand.panel import build_panel
from shelfwise.estimate.orders import daily_orders, modelled_sales, typical_orders
from shelfwise.estimate.returns.shares import return_exposure
from shelfwise.estimate.styles.merging import Merged
from shelfwise.ingest import read_transactions

START = pd.Timestamp("2024-01-01")
RATES = np.array([0.1, 0.2, 0.4])


def shop(count=6000, days=200, bursts=False):
    random = np.random.default_rng(1)
    traffic = 1 + 8 * bursts * (np.arange(days) % 45 < 4)
    day, product = random.choice(days, count, p=traffic / traffic.sum()), random.integers(0, 3, count)
    rows = pd.DataFrame(
        {"day": day, "product": product, "price": 10.0 * (1 + product), "order": range(count)}
    )
    return rows.assign(date=START + pd.to_timedelta(day, unit="D"), quantity=1), random


def read(*tables):
    return read_transactions([table.drop(columns="day", errors="ignore") for table in tables])


@pytest.mark.parametrize("has_sale", [False, True])
def test_pooling_thin_stores_invents_no_price_move_and_keeps_a_real_one(has_sale, through_parquet):
    rows, random = shop()
    store = random.integers(0, 300, len(rows))
    is_off = has_sale & (rows["product"] == 0) & rows["day"].between(100, 139)
    price = rows["price"] * np.array([1, 1.1, 1.25])[store % 3] * np.where(is_off, 0.7, 1)
    sales = read(rows.assign(store=store, price=price.round(2)))
    panel = build_panel(Merged.of(sales, through_parquet(fit_choice(sales))))
    assert len(panel.stores) == 1
    assert panel.choices.sum() == len(rows)
    relative = panel.prices[0] / panel.prices[0, 0]
    expected = np.ones((200, 3))
    expected[100:140, 0] = 0.7 if has_sale else 1
    assert (np.abs(relative - expected) > 0.005).sum() <= 3 * has_sale


def test_a_store_has_its_own_range_and_opening(through_parquet):
    rows, random = shop()
    is_new = (random.random(len(rows)) < 0.5) & (rows["day"] >= 100) & (rows["product"] < 2)
    sales = read(rows.assign(store=np.where(is_new, "new", "old"), price=rows["price"] * (1 + 0.2 * is_new)))
    fit = through_parquet(fit_choice(sales))
    new, old = build_panel(Merged.of(sales, fit)).available
    assert (old.all(), new[:100].any(), new[:, 2].any(), new[102:, :2].all()) == (True, False, False, True)
    assert not np.ptp(fit.prices, axis=0).any()


@pytest.mark.parametrize("is_markdown", [False, True])
def test_a_markdown_moves_the_shelf_price_and_coupons_do_not(is_markdown):
    rows, random = shop()
    is_off = rows["day"].between(100, 139) if is_markdown else random.random(len(rows)) < 0.6
    prices = fit_choice(read(rows.assign(discount=0.2 * is_off))).prices[:, 0]
    assert (prices[50], prices[120]) == (10, 8 if is_markdown else 10)


def with_returns(mean_delay=12, **changes):
    rows, random = shop(**changes)
    back_day = rows["day"] + np.rint(random.gamma(2, mean_delay / 2, len(rows)))
    comes_back = random.random(len(rows)) < RATES[rows["product"]]
    back = rows.assign(date=START + pd.to_timedelta(back_day, unit="D"))[
        comes_back & (back_day <= rows["day"].max())
    ]
    return rows, comes_back, back


def rates_by_product(sales, fit):
    table = return_exposure(sales, fit)
    assert table["lines"].sum() == sales.sales["choices"].sum()
    return (
        table.groupby("product")["returned"].sum()
        / (table["units"] * table["watched"]).groupby(table["product"]).sum()
    )


@pytest.mark.parametrize("is_complete", [True, False])
def test_flags_give_the_rate_whether_or_not_the_last_weeks_are_complete(is_complete, through_parquet):
    rows, comes_back, back = with_returns(count=12_000, days=60)
    sales = read(rows.assign(returned=comes_back if is_complete else rows.index.isin(back.index)))
    fit = through_parquet(fit_hazard(sales))
    assert fit.delay_assumed
    assert "assumption: half within 10 days" in fit.warnings[0].text
    np.testing.assert_allclose([fit.return_pmf(price).sum() for price in (10, 20, 30)], RATES, atol=0.025)
    np.testing.assert_allclose(rates_by_product(sales, fit), RATES, atol=0.025)
    assert (return_exposure(sales, fit)["watched"] == 1).all() == is_complete


@pytest.mark.parametrize("mean_delay", [5, 25])
def test_daily_totals_give_the_rate_and_the_delay(mean_delay):
    rows, _, back = with_returns(mean_delay, count=12_000, bursts=True)
    sales = read(rows, back[["date", "product", "quantity"]].rename(columns={"date": "return date"}))
    fit = fit_hazard(sales)
    assert not fit.delay_assumed
    assert fit.delay @ np.arange(len(fit.delay)) == pytest.approx(mean_delay, rel=0.2)
    np.testing.assert_allclose(rates_by_product(sales, fit), RATES, atol=0.025)


def test_linked_returns_give_each_products_rate():
    rows, _, back = with_returns(count=12_000, days=90)
    sales = read(pd.concat([rows, back.assign(quantity=-1)]))
    np.testing.assert_allclose(rates_by_product(sales, fit_hazard(sales)), RATES, atol=0.025)
    earlier = sales.until("2024-02-15")
    assert (earlier.last_day, len(earlier.sales)) == (
        pd.Timestamp("2024-02-15"),
        (sales.sales["day"] <= "2024-02-15").sum(),
    )
    assert (earlier.sales["product"][earlier.returns["sale"]].to_numpy() == earlier.returns["product"]).all()


def test_one_choice_of_a_total_is_one_item():
    weeks = pd.DataFrame(
        {"date": pd.date_range(START, periods=6, freq="7D"), "product": "A", "units": 70, "price": 2}
    )
    sales = read(weeks)
    fit = fit_choice(sales)
    assert daily_orders(sales, fit).tolist() == [10] * 42
    np.testing.assert_allclose(typical_orders(modelled_sales(sales, fit), fit), [[1, 1, 1]])
