"""The same facts get the same advice, however they are named, ordered, priced or filtered."""

import numpy as np
import pandas as pd
import pytest

import shelfwise as sw
from shelfwise.experiments.sample import boutique

SETTINGS = {"planning": {"days": 60, "price_ending": "none"}, "simulation": {"paths": 2}}


@pytest.fixture(scope="module")
def shop():
    """Ten styles of a generated clothes shop, the other styles' sales, and the stock of all."""
    sales, stock = boutique(3)
    sales = sales[sales["date"] >= "2024-01-01"]
    chosen = stock["style"].unique()[:10]
    sales, stock = (
        rows.assign(category=np.where(rows["style"].isin(chosen), "Ours", "Other")) for rows in (sales, stock)
    )
    return sales[sales["category"] == "Ours"], sales[sales["category"] == "Other"], stock


def advice(sales, stock, **settings):
    rows = sw.plan(sales, stock=stock, settings=SETTINGS | settings).recommendations
    return rows.set_index("product").sort_index()[["design", "display", "group", "price", "gain"]]


@pytest.fixture(scope="module")
def plain(shop):
    found = advice(shop[0], shop[2])
    assert found["design"].nunique() > 1 and found["gain"].sum() > 0
    return found


def assert_same(found, plain, rtol=1e-3):
    pd.testing.assert_frame_equal(found.sort_index(), plain, rtol=rtol, atol=0.05)


@pytest.mark.parametrize("seed", [0, 1])
def test_names_and_order_do_not_matter(shop, plain, seed):
    (sales, _, stock), rng = shop, np.random.default_rng(seed)
    codes, styles = (
        {old: f"{letter}{new}" for old, new in zip(names, rng.permutation(len(names)), strict=True)}
        for letter, names in (("c", stock["product"]), ("s", stock["style"].unique()))
    )

    def renamed(rows):
        rows = rows.assign(product=rows["product"].map(codes), style=rows["style"].map(styles))
        return rows.assign(description=rows["style"] + " - " + rows["size"]).sample(frac=1, random_state=seed)

    found = advice(renamed(sales), renamed(stock))
    assert_same(found.rename({new: old for old, new in codes.items()}), plain)


def test_the_currency_does_not_matter_nor_that_it_changed(shop, plain):
    sales, _, stock = shop
    rate = np.where(sales["date"] < "2024-05-01", 1.95583, 1) * 7.5
    money = {name: stock[name] * 7.5 for name in ("price", "unit_cost", "salvage")}
    found = advice(sales.assign(price=(sales["price"] * rate).round(2)), stock.assign(**money))
    assert_same(found.assign(price=found["price"] / 7.5, gain=found["gain"] / 7.5), plain, rtol=0.03)


def test_filtering_before_or_after_reading_does_not_matter(shop, plain):
    sales, others, stock = shop
    assert_same(advice(pd.concat([sales, others]), stock, ingest={"categories": ["Ours"]}), plain)


def test_a_plan_that_finds_its_own_cuts_in_the_prices_does_not_cut_again(shop, plain):
    sales, _, stock = shop
    cut = plain.loc[plain["design"].str.contains("% off"), "price"]
    stock = stock.assign(price=stock["product"].map(cut).fillna(stock["price"]))
    last_weeks = sales[
        (sales["date"] > sales["date"].max() - pd.Timedelta(days=28)) & (sales["quantity"] > 0)
    ]
    later = last_weeks.assign(
        date=last_weeks["date"] + pd.Timedelta(days=28),
        order=last_weeks["order"] + 10**6,
        price=last_weeks["product"].map(stock.set_index("product")["price"]),
    )
    busier = later[later["product"].isin(cut.index)].assign(order=lambda rows: rows["order"] + 10**6)
    for seen in (sales, pd.concat([sales, later, busier])):
        again = advice(seen, stock)
        assert len(cut) and (again.loc[cut.index, "price"] >= cut).all()
