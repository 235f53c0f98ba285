"""A shop adopts a plan, and applies all, part or none of it. Its own books are the truth."""

import numpy as np
import pandas as pd
import pytest

from shelfwise.advise import Gain
from shelfwise.advise.tracking import followed
from shelfwise.advise.tracking.proposing import is_clear
from shelfwise.ingest import Transactions, read_transactions
from shelfwise.jobs.held_runs import Export, find_faults
from shelfwise.jobs.status import advice_to_act_on
from tests.advise.trials.shop import CODES, FIRST_DAY, HISTORY, RETURNED, Shop

FORCED = dict(zip(CODES, ["full price, final sale", "20% off", "two-for-one"] * 4, strict=False))


def applying(shop, adopted, is_applied):
    shop.terms = tuple(np.where(is_applied, *pair) for pair in zip(adopted, shop.today, strict=True))


def test_only_what_is_in_the_shop_counts_and_from_its_own_day(tmp_path):
    shop = Shop(tmp_path, 0.8, fix=FORCED, discounts=[0, 0.2], bundle=True, trial_budget=0)
    shop.adopt(shop.night())
    adopted, position = shop.terms, np.arange(len(CODES))
    applying(shop, adopted, position < 3)
    shop.trade(14)
    applying(shop, adopted, position < 6)
    night = shop.night(28)
    changes = pd.DataFrame(night.season["changes"]).set_index("product").reindex(CODES[:12])
    assert list(changes["state"]) == ["applied"] * 6 + ["not applied"] * 6
    began = (pd.to_datetime(changes["applied_from"][:6]) - FIRST_DAY).dt.days - HISTORY
    assert began.to_numpy() == pytest.approx([0, 0, 0, 14, 14, 14], abs=3)
    gain = night.season["gain"]
    assert gain["amount_low"] < night.true_gain < gain["amount_high"]
    assert "Not applied in the shop" in night.text and "the final sale of P06 and P09" in night.page
    assert {"P06: final sale not applied", "P07: price not applied"} <= set(advice_to_act_on(night.run))
    rates = night.result.estimates["product_estimates"]["return_rate"]
    assert rates.to_numpy() == pytest.approx(RETURNED, abs=0.06)


def test_a_trial_that_was_never_applied_measures_and_earns_nothing(tmp_path):
    shop = Shop(tmp_path, 0.9)
    trial = shop.adopt(shop.night()).summary["trial"]
    shop.terms = shop.today
    early = shop.night(1)
    assert {each["state"] for each in early.season["changes"]} == {"too early"}
    assert "Too early to tell" in early.text and not any(early.season["gain"].values())
    later = shop.night(trial["days"])
    assert not any(later.season["gain"].values()) and later.season["groups"][0]["effect"] is None
    assert "final sale" not in set(later.result.estimates["signal_effects"]["signal"])
    assert later.season["groups"][0]["verdict"] != "extend"


def test_a_mistyped_date_neither_closes_the_season_nor_holds_the_mended_export(tmp_path):
    shop = Shop(tmp_path, 0.9, trial_budget=0)
    shop.adopt(shop.night())
    shop.trade(5)
    slip = shop.sales.query("quantity > 0").tail(1).assign(date=pd.Timestamp("2025-04-25"), customer="x")
    night = shop.night(sales=pd.concat([shop.sales, slip]))
    assert (night.season["state"], night.season["seen_until"]) == (
        "running",
        f"{shop.sales['date'].max():%Y-%m-%d}",
    )
    exports = (Transactions.from_tables(night.run.tables("ingest")), read_transactions(shop.sales))
    assert find_faults(*map(Export.of, exports)) == []


@pytest.mark.parametrize("method", ["best", "myopic"])
def test_a_holdout_is_never_hidden(tmp_path, method):
    shop = Shop(tmp_path, 1, no_purchase_share=0.1, return_terms=["returnable"], holdout_share=0.4)
    night = shop.night(policy={"method": method})
    held = night.rows.loc[night.rows["group"] == "holdout", "product"]
    for stock in (None, dict.fromkeys(CODES, 1)):
        assert len(held) and set(held) <= set(night.result.policy.offer(period=0, stock=stock).products)


def test_looking_every_night_ends_few_idle_trials_early():
    """The gain is a random walk's mean, and its plain range would pass 0 on some night in a quarter of them."""
    days = np.arange(1, 43)
    means = np.random.default_rng(0).standard_normal((400, len(days))).cumsum(axis=1) / days
    reach = 1.645 / np.sqrt(days)

    def is_ended(path):
        gains = (
            Gain(0, 0, 0, 0, 1, mean, mean - each, mean + each)
            for mean, each in zip(path, reach, strict=True)
        )
        return any(is_clear(gain, day / days[-1]) for gain, day in zip(gains, days, strict=True))

    assert (means > reach).any(axis=1).mean() > 0.2
    assert 0.01 < np.mean([is_ended(path) for path in means]) < 0.07


def test_the_chance_of_being_in_the_shop_is_that_of_all_paths_summed():
    rng, days = np.random.default_rng(0), 6
    starts, ends, seen = rng.random((days, 1)), rng.random((days, 1)), rng.normal(0, 2, (days, 1))
    paths = (np.arange(2**days)[:, None] >> np.arange(days)) & 1
    before = np.pad(paths, [(0, 0), (1, 0)])[:, :-1]
    is_in = np.where(before, 1 - ends[:, 0], starts[:, 0])
    weights = (np.where(paths, is_in, 1 - is_in) * np.exp(paths * seen[:, 0])).prod(axis=1)
    assert followed._smoothed(starts, ends, seen)[:, 0] == pytest.approx(weights @ paths / weights.sum())
