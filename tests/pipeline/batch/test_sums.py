"""The budget that plans share, and the range of their total."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from shelfwise.pipeline.batch.budget import effort_shares
from shelfwise.pipeline.batch.closing import ranked, total_gain
from shelfwise.store.batches import Member


@pytest.mark.parametrize("seed", range(5))
def test_the_budget_is_kept_and_follows_the_revenue(seed):
    revenues = np.sort(np.random.default_rng(seed).lognormal(0, 2, 200))
    shares, fair = np.array(effort_shares(list(revenues))), revenues / revenues.mean()
    assert shares.sum() <= len(shares) and (np.diff(shares) >= 0).all()
    between = (fair >= 1 / 64) & (fair <= 8)
    assert ((fair / 2 < shares) & (shares <= fair))[between].all()


def test_equal_plans_get_a_lone_plans_effort_and_empty_ones_none():
    assert effort_shares([0.1] * 7) == [1.0] * 7
    assert effort_shares([0.0, 0.0]) == [0.0, 0.0]


def test_shared_errors_add_up_and_separate_ones_cancel():
    random, plans = np.random.default_rng(0), []
    shared = random.permutation(norm.ppf((np.arange(4000) + 0.5) / 4000))
    for _ in range(100):
        draws = pd.DataFrame({"amount": 5 + 2 * shared + 20 * random.standard_normal(4000), "today": 50.0})
        plans.append(
            SimpleNamespace(draws=draws, gain=SimpleNamespace(amount=5.0, write_down=0, today_write_down=0))
        )
    total, sd = total_gain(plans).summary(), np.hypot(100 * 2, 10 * 20)
    assert (total["amount"], total["expected"]) == pytest.approx((500, 0.1))
    assert (total["amount_low"], total["amount_high"]) == pytest.approx(
        norm.interval(0.9, 500, sd), abs=0.1 * sd
    )
    assert total["chance_of_loss"] == pytest.approx(norm.cdf(0, 500, sd), abs=0.01)


def test_two_names_that_make_one_job_count_once():
    plans = [
        SimpleNamespace(
            member=Member(name, {}, "shop-t-shirts"),
            gain=SimpleNamespace(amount=gain),
            changed={name},
            products={name},
        )
        for name, gain in (("T Shirts", 1.0), ("T-Shirts", 2.0))
    ]
    (counted,), (clashing,) = ranked(plans)
    assert (counted.member.name, clashing.name) == ("T-Shirts", "T Shirts")
    assert "Rename one" in clashing.reason
