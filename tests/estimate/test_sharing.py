"""A category's own evidence on price, and what the categories of a shop foretell of each other."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

from shelfwise import ingest
from shelfwise.estimate import PriceEvidence, price_evidence, priors, shared_priors
from shelfwise.estimate.demand.sharing import predictive

DEFAULT = priors.ELASTICITY


def sales(elasticity, prices):
    """Eight products, whose prices are drawn anew each week."""
    random, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=140)
    price = 20 * random.choice(prices, (20, 8)).repeat(7, axis=0)
    sold = random.poisson(4 * (price / 20) ** -elasticity)
    day, product = (each.repeat(sold[sold > 0]) for each in sold.nonzero())
    rows = {"date": days[day], "product": product + 100, "price": price[day, product], "quantity": 1}
    return ingest.read_transactions(pd.DataFrame(rows).assign(order=np.arange(len(day))))


@pytest.mark.parametrize("elasticity", [1.0, 3.5])
def test_the_evidence_recovers_the_elasticity(elasticity):
    evidence = price_evidence(sales(elasticity, [1, 1, 1, 0.9, 0.6]))
    assert evidence.precision > 8
    assert evidence.mean == pytest.approx(elasticity, abs=2.5 * evidence.precision**-0.5)


def test_prices_that_never_moved_give_no_evidence():
    assert price_evidence(sales(2.0, [1.0])) == PriceEvidence()


def test_a_category_alone_gets_the_default_back():
    means, sds = predictive([PriceEvidence(1.0, 50.0), PriceEvidence()])
    assert (means[0], sds[0]) == pytest.approx((DEFAULT.mean, DEFAULT.sd))
    assert shared_priors([PriceEvidence(2.0, 50.0), PriceEvidence()]) == [DEFAULT] * 2


def test_the_predictive_is_that_of_the_joint_normal():
    evidence = [
        PriceEvidence(9.0, 3.0),
        PriceEvidence(1.0, 4.0),
        PriceEvidence(2.2, 0.5),
        PriceEvidence(1.4, 9.0),
    ]
    seen, precision = np.array(evidence[1:]).T
    tau = priors.CATEGORY_SPREADS
    chances = np.exp(-((tau / priors.CATEGORY_SPREAD_SCALE) ** 2) / 2)
    shop, moments = DEFAULT.sd**2 - np.average(tau**2, weights=chances), []
    for index, spread in enumerate(tau):
        covariance = shop + np.diag(spread**2 + 1 / precision)
        chances[index] *= multivariate_normal.pdf(seen, [DEFAULT.mean] * 3, covariance)
        slope = np.linalg.solve(covariance, [shop] * 3)
        mean = DEFAULT.mean + slope @ (seen - DEFAULT.mean)
        moments.append((mean, mean**2 + shop + spread**2 - shop * slope.sum()))
    mean, square = np.average(moments, axis=0, weights=chances)
    assert [each[0] for each in predictive(evidence)] == pytest.approx([mean, np.sqrt(square - mean**2)])


@pytest.mark.parametrize("spread", [0.3, 0.7])
def test_many_categories_show_the_shops_mean_and_spread(spread):
    random = np.random.default_rng(1)
    seen = random.normal(1.5, spread, 400) + random.normal(0, 0.4, 400)
    prior = shared_priors([PriceEvidence(), *(PriceEvidence(each, 0.4**-2) for each in seen)])[0]
    assert (prior.mean, prior.sd) == pytest.approx((1.5, spread), abs=0.1)


def test_unlike_categories_and_an_odd_one_keep_the_default():
    assert shared_priors([PriceEvidence(each, 25.0) for each in (0.5, 1, 2.5, 4, 5.5)]) == [DEFAULT] * 5
    odd, *alike = shared_priors([PriceEvidence(4.5, 4.0), *[PriceEvidence(1.5, 25.0)] * 20])
    assert odd == DEFAULT and all(each.sd < 0.6 for each in alike)


def test_a_new_prior_matters_by_what_it_does_to_the_posterior():
    kept, vague, sure = DEFAULT._replace(mean=2.0, sd=0.5), PriceEvidence(), PriceEvidence(2.0, 100.0)
    for fresh in (kept._replace(mean=2.15), kept._replace(sd=0.62)):
        assert vague.is_moved(kept, fresh) and not sure.is_moved(kept, fresh)
    assert not vague.is_moved(kept, kept._replace(mean=2.1, sd=0.58))
