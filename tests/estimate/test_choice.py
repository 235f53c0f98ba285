import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from shelfwise import InputError
from shelfwise.estimate import ChoiceSettings, fit_choice
from shelfwise.estimate.shelf.lines import hold_out

ONE_SEASON = {"season_starts": (1,), "sensitivities": (0.05,), "traffic": (1.0,)}


@pytest.fixture(scope="module")
def shop(generated):
    truth, transactions = generated(sales=16_000, products=10)
    return truth, transactions, fit_choice(transactions)


def with_sales(transactions, price):
    return replace(transactions, sales=transactions.sales.assign(price=price, shelf_price=price))


def true_price_table(truth):
    return pd.DataFrame(
        {
            "product": np.tile(truth.codes, len(truth.days)),
            "day": truth.days.repeat(len(truth.codes)),
            "price": truth.prices.ravel(),
            "available": truth.available.ravel(),
        }
    )


def test_recovers_the_shelf_and_the_shares(shop):
    truth, _, fit = shop
    assert [season.months[0] for season in fit.clusters] == [1, 5, 11]
    assert all(season.supported and season.converged for season in fit.clusters)
    assert np.mean((fit.prices == truth.prices)[truth.available]) > 0.98
    assert np.mean(fit.available == truth.available) > 0.99
    assert fit.on_sale.tolist() == truth.available[-1].tolist()
    weights = np.exp(truth.utilities[2] - 0.03 * truth.list_prices) * fit.on_sale
    fitted = fit.weights(2, truth.codes, truth.list_prices) * fit.on_sale
    assert fitted / fitted.sum() == pytest.approx(weights / weights.sum(), abs=0.015)


def test_the_split_tree_and_the_baselines(shop):
    fit = shop[2]
    assert sorted(split.split_month for split in fit.splits if split.accepted) == [5, 11]
    assert [split.gain < 0.001 for split in fit.splits if not split.accepted] == [True] * 3
    scores = {score.model: score.log_likelihood for score in fit.scores}
    assert scores["seasons and price"] > max(scores["no seasons"], scores["no price"])
    assert min(scores["no seasons"], scores["no price"]) > scores["neither"]


@pytest.mark.parametrize("rate", [100, 0.0137])
def test_another_currency_gives_the_same_seasons_and_weights(shop, rate):
    _, transactions, fit = shop
    other = fit_choice(with_sales(transactions, price=transactions.sales["price"] * rate))
    assert [(s.months, s.supported) for s in other.clusters] == [
        (s.months, s.supported) for s in fit.clusters
    ]
    assert other.utilities == pytest.approx(fit.utilities, abs=1e-7)
    assert other.weights(0, fit.products, 0.8 * other.current_price) == pytest.approx(
        fit.weights(0, fit.products, 0.8 * fit.current_price)
    )


def test_prices_paid_in_held_out_sales_do_not_reach_the_search_or_the_scores(shop):
    _, transactions, fit = shop
    test = hold_out(transactions.sales["basket"].to_numpy(), 5, seed=0).test
    other = fit_choice(with_sales(transactions, price=transactions.sales["price"].mask(test, 1.0)))
    assert (other.splits, other.scores) == (fit.splits, fit.scores)
    assert not np.array_equal(other.prices, fit.prices)


def test_the_papers_fill_misses_the_sensitivity_and_says_so(generated):
    _, transactions = generated(**ONE_SEASON)
    (paper,) = fit_choice(transactions, ChoiceSettings(price_fill="paper", min_season_sales=10**9)).clusters
    (shelf,) = fit_choice(transactions, ChoiceSettings(min_season_sales=10**9)).clusters
    assert paper.price_sensitivity < 0.01
    assert "paper's price fill" in paper.reason
    assert shelf.price_sensitivity == pytest.approx(0.05, rel=0.1)


def test_a_price_table_replaces_the_rebuilt_shelf_and_the_thin_data_warning(generated):
    truth, transactions = generated(sales=1000, **ONE_SEASON)
    assert any("short price changes are missed" in each.text for each in fit_choice(transactions).warnings)
    fit = fit_choice(transactions, price_table=true_price_table(truth))
    assert np.array_equal(fit.prices, truth.prices)
    assert np.array_equal(fit.available, truth.available)
    assert fit.warnings == ()


def test_a_product_that_is_never_available(shop):
    truth, transactions, _ = shop
    never = truth.codes[0]
    table = pd.DataFrame(
        {"product": [never, "unsold"], "day": pd.Timestamp("2020-01-01"), "price": np.nan, "available": False}
    )
    fit = fit_choice(transactions, price_table=table)
    assert fit.products == tuple(truth.codes[1:])
    assert "never available" in fit.left_out[never]
    assert "unsold" in fit.warnings[0].text
    assert "not available that day" in fit.warnings[1].text
    assert np.isfinite(fit.utilities).all()


def test_a_price_that_never_varies_supports_no_price_change(generated):
    fit = fit_choice(generated(promotions_per_year=0)[1])
    assert {(season.supported, season.reason) for season in fit.clusters} == {(False, "prices barely move")}
    assert {season["price_sensitivity"] for season in fit.summary()} == {0}
    assert '"standard_error": null' in json.dumps(fit.summary(), allow_nan=False)


def test_customers_who_ignore_prices_support_no_price_change(generated):
    (season,) = fit_choice(generated(**ONE_SEASON | {"sensitivities": (0.0,)})[1]).clusters
    assert season.reason == "the price sensitivity cannot be told from zero"


def test_the_sensitivity_is_never_negative(generated):
    (season,) = fit_choice(generated(**ONE_SEASON | {"sensitivities": (-0.02,)})[1]).clusters
    assert (season.price_sensitivity, season.supported) == (0, False)


def test_prices_that_move_together_support_no_price_change(transactions_of):
    day = np.repeat(range(90), 20)
    lines = {"day": day, "product": ["A", "B"] * 900, "price": np.where(day // 10 % 2, 8, 10)}
    (season,) = fit_choice(transactions_of(lines)).clusters
    assert "all together" in season.reason


def test_one_product_with_99_percent_of_the_sales(transactions_of):
    random = np.random.default_rng(0)
    product = random.choice(["A", "B", "C"], 10_000, p=[0.99, 0.005, 0.005])
    fit = fit_choice(
        transactions_of({"day": random.integers(365, size=10_000), "product": product, "price": 9})
    )
    assert len(fit.clusters) == 1
    assert fit.weights(0, ["A", "B", "C"]) == pytest.approx([0.99, 0.005, 0.005], abs=0.002)


def test_a_single_month(generated):
    fit = fit_choice(generated(sales=2000, last_day="2023-01-31")[1])
    assert [(season.year, season.months) for season in fit.clusters] == [(2023, (1,))]
    assert fit.cluster_for_month(7) == 0
    assert any("1 of the 12 calendar months" in each.text for each in fit.warnings)


def test_one_product_sold_on_one_day(transactions_of, through_parquet):
    fit = through_parquet(fit_choice(transactions_of({"day": [0] * 11, "product": "A", "price": 3})))
    assert fit.weights(0, ["A"]).tolist() == [1]
    assert (fit.scores, fit.clusters[0].supported) == ((), False)


def test_too_few_sales_are_refused_with_a_remedy(transactions_of):
    with pytest.raises(InputError, match=r"the most is 10.*min_product_sales"):
        fit_choice(transactions_of({"day": range(10), "product": "A", "price": 3}))


def test_too_many_products_and_days_are_refused(transactions_of):
    lines = {"day": range(4000), "product": range(4000), "price": 3}
    with pytest.raises(InputError, match="one category at a time"):
        fit_choice(transactions_of(lines), ChoiceSettings(min_product_sales=1))


def test_a_thin_last_year_is_shrunk_and_not_planned_from(generated):
    fit = fit_choice(
        generated(sales=3000, last_day="2024-01-02", **ONE_SEASON)[1], ChoiceSettings(min_season_sales=2000)
    )
    assert [season.thin for season in fit.clusters] == [False, True]
    assert (fit.cluster_sales[1][fit.on_sale] <= 1).any()
    assert np.abs(np.log(fit.weights(1, fit.products) / fit.weights(0, fit.products))).max() < 1
    assert fit.cluster_for_month(1) == 0


def test_a_month_takes_its_latest_season(generated):
    fit = fit_choice(generated(sales=16_000, last_day="2024-09-30")[1])
    names = [fit.clusters[fit.cluster_for_month(month)].name for month in (2, 9, 10, 12)]
    assert names == ["Jan–Apr 2024", "May–Sep 2024", "May–Oct 2023", "Nov–Dec 2023"]


def test_a_later_launch_has_its_usual_weight_in_an_earlier_year(transactions_of):
    product = ["A", "B"] * 365 + ["A", "B", "new", "new"] * 180
    day = np.append(np.repeat(range(365), 2), np.repeat(range(365, 545), 4))
    fit = fit_choice(transactions_of({"day": day, "product": product, "price": 5}))
    assert fit.clusters[fit.cluster_for_month(12)].year == 2023
    assert fit.weights(0, ["A", "B", "new"]) == pytest.approx([0.25, 0.25, 0.5], abs=0.01)


def test_weights_pivot_at_the_current_price_and_stay_finite(shop):
    fit = shop[2]
    name, price = fit.products[0], fit.current_price[0]
    today, cheaper = fit.weights(0, [name, name], [price, price - 2], sensitivity=0.5)
    assert (today, cheaper) == pytest.approx(fit.weights(0, [name])[0] * np.array([1, np.e]))
    extreme = replace(fit, utilities=np.resize([800.0, -800.0], fit.utilities.shape)).weights(0, fit.products)
    assert np.isfinite(np.log(extreme)).all()
    with pytest.raises(InputError, match="'other' is not in the choice model"):
        fit.weights(0, [name, "other"])


def test_a_markdown_that_a_season_never_saw_at_most_triples_a_weight(shop):
    truth, _, fit = shop
    dearest = fit.products[-1]

    def against_the_first(season, price):
        prices = fit.prices.copy()
        prices[-1, -1] = price
        changed = replace(fit, prices=prices, available=np.ones_like(fit.available))
        return np.divide(*changed.weights(season, [dearest, fit.products[0]]))

    lowest = fit.prices[fit.days.month < 5, -1].min()
    assert against_the_first(0, 1.0) / against_the_first(0, lowest) == pytest.approx(3)
    assert against_the_first(2, 1.0) / against_the_first(2, truth.list_prices[-1]) > 20


def test_nominal_utilities_are_shifted_to_start_at_zero(shop):
    fit = shop[2]
    table = fit.nominal_utilities(2023)
    assert table.min().tolist() == [0, 0, 0]
    assert np.diff(table["Jan–Apr 2023"]) == pytest.approx(np.diff(fit.utilities[0]))
    with pytest.raises(InputError, match="2023"):
        fit.nominal_utilities(2002)


def test_a_fit_survives_storage(shop, through_parquet):
    fit = shop[2]
    for name, stored in vars(through_parquet(fit)).items():
        assert np.array_equal(stored, getattr(fit, name)), name


def test_real_clocks_keep_their_list_prices(public_data):
    from shelfwise.ingest import IngestSettings, read_transactions

    fit = fit_choice(read_transactions([public_data("online_retail.csv.gz")], IngestSettings(match="clock")))
    # The best sellers were never repriced, though wholesale and anonymous buyers paid other prices.
    best_sellers = np.argsort(fit.cluster_sales.sum(axis=0))[-9:]
    assert np.ptp(fit.prices[:, best_sellers], axis=0).max() == 0
    on_sale = np.array(fit.products)[fit.on_sale]
    assert max(fit.weights(fit.cluster_for_month(month), on_sale).max() for month in range(1, 13)) < 0.25
