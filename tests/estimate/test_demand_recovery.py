"""The demand stage finds the truth of generated shops, which were not made by its model."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from benchmarks.shops import Kind, Shop
from shelfwise.estimate import ChoiceSettings, DemandFit, HazardSettings, fit_choice, fit_demand, fit_hazard
from shelfwise.estimate.demand.result import TABLES
from shelfwise.estimate.demand.shares import Walks
from shelfwise.ingest import read_transactions

# One season a year and one window: the search for those is tested elsewhere.
QUICK = ChoiceSettings(min_season_sales=10**6, folds=2), HazardSettings(windows=(60,))


def fit(transactions):
    return fit_demand(transactions, fit_choice(transactions, QUICK[0]), fit_hazard(transactions, QUICK[1]))


@pytest.fixture(scope="module")
def learn(tmp_path_factory):
    @cache
    def learnt(seed=7, **kind):
        shop, folder = (
            Shop(Kind(**{"products": 8, "lines_a_day": 40} | kind), seed),
            tmp_path_factory.mktemp("shop"),
        )
        shop.write(folder)
        return shop, fit(read_transactions(folder / "sales.csv"))

    return learnt


def effect(found, signal):
    return found.signal_effects.set_index("signal").at[signal, "effect"]


@pytest.mark.parametrize("leave", [0.2, 0.9])
def test_the_no_purchase_share_and_the_elasticity_are_recovered(learn, leave):
    category = learn(leave=leave)[1].category
    assert category.knows_price and category.knows_substitution and category.price_form == "log"
    assert category.no_purchase_share == pytest.approx(leave, abs=0.15)
    assert category.price_coefficient == pytest.approx(2.5, abs=0.25)


def test_advertising_is_not_taken_for_a_price_response(learn):
    found = learn(elasticity=1.5, advertising=2.0, returns=(0.02, 0.45))[1]
    assert found.category.price_coefficient == pytest.approx(1.5, abs=0.3)
    assert effect(found, "advertising") == pytest.approx(np.log(2), abs=0.12)


def test_each_product_gets_its_own_return_rate(learn):
    shop, found = learn(elasticity=1.5, advertising=2.0, returns=(0.02, 0.45))
    assert np.abs(found.products["return_rate"] - shop.return_rate).mean() < 0.015


def test_a_linear_response_is_found_on_held_out_weeks(learn):
    shop, found = learn(linear_price=True)
    assert found.category.price_form == "linear"
    assert list(found.products["elasticity"]) == pytest.approx(2.5 * shop.price / shop.price.mean(), rel=0.15)


def test_products_differ_only_where_the_data_shows_it(learn):
    shop, found = learn(elasticity_spread=1.8)
    assert np.abs(found.products["elasticity"] - shop.elasticity).mean() < 0.35
    assert learn(leave=0.9)[1].products["elasticity"].std() < 0.1


def test_fading_is_followed_and_its_markdown_does_not_hide_the_price_response(learn):
    shop, found = learn(products=12, fading=True, elasticity=3.5, promoted=0.03)
    truth = shop.weight[:, 728 + 45].mean(axis=0)
    forecast = found.weights(found.last_day + pd.Timedelta(days=45)).reindex(shop.names, fill_value=0.0)
    assert np.abs(forecast - truth / truth.sum()).sum() / 2 < 0.09
    assert effect(found, "price") == pytest.approx(3.5, abs=0.4)


def test_a_markdown_of_a_product_with_most_of_the_sales_does_not_unsettle_the_fit(learn):
    found = learn(2005, products=24, lines_a_day=50, leave=0.7, elasticity=3.5, fading=True, promoted=0.03)[1]
    assert list(found.products["elasticity"]) == pytest.approx([3.5] * 24, abs=0.4)


def test_sales_of_nearly_the_whole_range_show_how_products_differ(transactions_of):
    rng, truth = np.random.default_rng(0), np.linspace(1, 4, 12)
    off = np.zeros((60, 12))
    off[2::5] = rng.choice([0.2, 0.25, 0.3, 0], (12, 12), p=[0.3, 0.3, 0.3, 0.1])
    ratio = 1 - off.repeat(7, axis=0)
    day, product = (
        np.indices(ratio.shape).reshape(2, -1).repeat(rng.poisson(6 * ratio**-truth).ravel(), axis=1)
    )
    sales = pd.DataFrame({"day": day, "product": [f"P{each:02d}" for each in product]})
    found = fit(transactions_of(sales.assign(price=20 * ratio[day, product])))
    assert found.products["elasticity"].to_numpy() == pytest.approx(truth, abs=0.9)
    assert np.polyfit(truth, found.products["elasticity"], 1)[0] == pytest.approx(1, abs=0.2)


def test_a_best_sellers_absence_is_no_dip_after_promotions(learn):
    found = learn(2001, products=16, lines_a_day=50, leave=0.95)[1]
    assert effect(found, "price") == pytest.approx(2.5, abs=0.15)
    assert found.category.fading < 1.645 * found.category.fading_sd


def test_close_substitutes_are_found_and_not_imagined(learn):
    shop, found = learn(closeness=0.6, groups_by_price=False, lines_a_day=80)
    groups = found.products["group_by_sales"].to_numpy()
    assert ((groups[:, None] == groups) == shop.groups).all()
    assert found.substitute_groupings.set_index("grouping").at["none", "chance"] < 0.01
    assert learn(leave=0.2)[1].substitute_groupings.set_index("grouping").at["none", "chance"] > 0.8


def test_trade_buyers_who_ignore_the_price_lower_the_elasticity_of_items(learn):
    category = learn(trade=0.05, elasticity=3.0)[1].category
    of_items = 3.0 / (1 + 0.05 * 24)
    assert category.price_coefficient + category.size_elasticity == pytest.approx(of_items, abs=0.55)


def test_silent_data_leaves_the_priors_and_baskets_count_against_substitution(learn):
    alone, together = (learn(promoted=0, out_of_stock=0, lines_a_day=10, basket=size)[1] for size in (1, 4))
    assert not alone.category.knows_price and not alone.category.knows_substitution
    assert (alone.category.price_coefficient, alone.category.price_coefficient_sd) == pytest.approx(
        (2.62 - 0.7 * 0.9, (1.3**2 + 0.7 * 0.8**2 + 0.7 * 0.3 * 0.9**2) ** 0.5)
    )
    assert alone.category.no_purchase_share == pytest.approx(0.55, abs=0.02)
    assert together.category.no_purchase_share > 0.85


def test_promotions_of_one_depth_cannot_tell_price_from_advertising(transactions_of):
    rng, rows = np.random.default_rng(0), []
    for day, cut in enumerate((rng.random((52, 6)) < 0.1).repeat(7, axis=0)):
        counts = rng.poisson(5 * np.where(cut, 2.5, 1.0))
        rows += [(day, f"P{j}", 8.0 if cut[j] else 10.0) for j in np.repeat(range(6), counts)]
    found = fit(transactions_of(pd.DataFrame(rows, columns=["day", "product", "price"]))).category
    assert found.is_price_vague and found.price_coefficient_sd > 1


@pytest.mark.parametrize(("days", "products"), [(1, 1), (3, 2), (20, 1), (70, 5)])
def test_the_shortest_histories_give_finite_estimates(transactions_of, days, products):
    day = np.repeat(range(days), 12 * products)
    found = fit(
        transactions_of({"day": day, "product": np.resize(list("ABCDE")[:products], len(day)), "price": 5})
    )
    assert np.isfinite(found.products.select_dtypes("number")).all(axis=None)
    assert found.weights(found.last_day + pd.Timedelta(days=400)).sum() == pytest.approx(1)


def test_the_tables_are_the_documented_ones(learn):
    tables = learn(leave=0.2)[1].to_tables()
    assert {name: list(table) for name, table in tables.items()} == {
        name: list(each[1]) for name, each in TABLES.items()
    }
    assert DemandFit.from_tables(tables).category == learn(leave=0.2)[1].category


def test_the_banded_solver_agrees_with_the_written_out_matrix():
    precision, right = np.random.default_rng(0).random((2, 2, 5, 3))
    steps = np.diff(np.eye(5), axis=0)
    walks, walk = Walks(precision, 0.1), steps.T @ steps / 0.1
    assert walks.solve(right)[1, :, 2] == pytest.approx(
        np.linalg.solve(np.diag(precision[1, :, 2]) + walk, right[1, :, 2]), rel=1e-4
    )
    assert walks.pull(right)[1, :, 2] == pytest.approx(walk @ right[1, :, 2])
