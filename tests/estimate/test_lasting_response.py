"""Shops whose short promotions look alike are told apart by what happens when a price stays, and after it."""

import numpy as np
import pandas as pd
import pytest

from shelfwise.estimate import priors
from shelfwise.estimate.demand.history import History
from shelfwise.estimate.demand.panel import Panel
from shelfwise.ingest import read_transactions
from tests.estimate.test_demand_recovery import fit

PRODUCTS, WEEKS = 10, 78


def learnt(folder, lasting, passing, rise=0.0):
    """Customers compare a price with the mean of the last 56 days, which is not the model's form of memory."""
    rng = np.random.default_rng(0)
    weekly = np.ones((WEEKS, PRODUCTS))
    for product in range(PRODUCTS):
        for week in rng.choice(WEEKS - 10, 5):
            weekly[week : week + rng.choice([1, 2, 4]), product] = rng.choice([0.9, 0.8, 0.7])
    listed = np.where(np.arange(WEEKS)[:, None] < rng.integers(20, 60, PRODUCTS), 1, 1.1 if rise else 1)
    ratio = (weekly * listed).repeat(7, axis=0)
    recalled = pd.DataFrame(ratio).rolling(56, min_periods=1).mean().to_numpy()
    rates = 12 * ratio**-lasting * (ratio / recalled) ** -passing * np.maximum(ratio, 1) ** -rise
    day, product = np.divmod(np.repeat(np.arange(ratio.size), rng.poisson(rates).ravel()), PRODUCTS)
    lines = {"date": pd.Timestamp("2023-01-02") + pd.to_timedelta(day, "D"), "product": product}
    pd.DataFrame(lines | {"price": (20 * ratio[day, product]).round(2)}).to_csv(folder / "s.csv", index=False)
    return fit(read_transactions(folder / "s.csv")).category


@pytest.mark.parametrize(("lasting", "passing"), [(3.5, 0), (1.3, 2.2)])
def test_the_lasting_elasticity_is_told_from_the_short_one(tmp_path, lasting, passing):
    found = learnt(tmp_path, lasting, passing)
    assert found.price_coefficient == pytest.approx(lasting, abs=0.45)
    assert found.price_coefficient + found.fading == pytest.approx(3.5, abs=0.3)


@pytest.mark.parametrize("rise", [0.01, 4])
def test_a_rise_need_not_mirror_a_cut(tmp_path, rise):
    found = learnt(tmp_path, 2.0, 0.0, rise)
    assert found.rise_elasticity == pytest.approx(rise, abs=1)
    assert found.rise_elasticity_sd < priors.RISE.sd / 2


def test_what_a_rise_loses_is_not_expected_to_come_back_as_a_cuts_lift_goes():
    prices = np.full((1, 200, 2), 10.0)
    prices[0, 100:] = 8, 11
    days, everywhere = pd.date_range("2023-01-02", periods=200), np.ones(prices.shape)
    history = History(Panel(days, 1, everywhere, prices, everywhere > 0, {}, ("",)))
    passing = history.cheapness(prices, "log") - history.remembered_price("log")
    assert passing[0, 128] == pytest.approx([-np.log(0.8) / np.e, 0], abs=1e-9)
