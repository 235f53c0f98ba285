from dataclasses import replace

import numpy as np
import pytest

from shelfwise.experiments import instances
from shelfwise.experiments.estimates import paper_estimates

PAPER = paper_estimates()
PROBLEMS = {
    "return-eligibility": instances.return_eligibility(PAPER, 2.2, 1e-3, seed=1),
    "bogo": instances.bogo(PAPER, 1.2, 1e-3, seed=1),
    "many-designs": instances.many_designs(PAPER, 8, 1.4, seed=1),
}


def offers(problem, design):
    return [offer for offer in problem.offers if offer.design == design]


def weights(problem, design):
    """Customer types × products."""
    kept = [offer.design == design for offer in problem.offers]
    return np.array([model.weights[kept] for model in problem.customer_types])


@pytest.mark.parametrize(
    ("name", "load"), [("return-eligibility", 2.2), ("bogo", 1.2), ("many-designs", 1.4)]
)
def test_load_and_no_purchase_share_are_the_papers(name, load):
    problem = PROBLEMS[name]
    as_estimated = problem.offers[0].design
    stock = [offer.stock for offer in offers(problem, as_estimated)]
    assert len(stock) == 22
    assert set(stock) <= set(range(10, 21))
    assert problem.periods == round(load * sum(stock))
    walks_away = 1 / (1 + weights(problem, as_estimated).sum(axis=1))
    assert set(walks_away.round(12)) <= {0.25, 0.75}


def test_seasons_last_as_long_as_their_months_and_both_kinds_of_customer_come():
    problem = PROBLEMS["return-eligibility"]
    seasons, kinds = np.divmod(problem.arrivals, 2)
    assert (np.diff(seasons) >= 0).all()
    assert np.bincount(seasons) == pytest.approx(np.array([2, 2, 1, 7]) / 12 * problem.periods, abs=1)
    assert kinds.mean() == pytest.approx(0.5, abs=0.07)


def test_returnable_offers_match_the_reference_problem(reference_problem):
    # The reference problem's hazard has an intercept.
    model = replace(PAPER, hazard=replace(PAPER.hazard, baseline=PAPER.hazard.baseline - 2.5))
    reference, problem = reference_problem("retail-22x2"), instances.return_eligibility(model, 2.0, 0.5e-3)
    design = "returnable-100"
    assert weights(problem, design) == pytest.approx(weights(reference, design), rel=1e-4, abs=1e-9)
    for ours, theirs in zip(offers(problem, design), offers(reference, design), strict=True):
        assert ours.price == theirs.price
        assert ours.return_pmf == pytest.approx(theirs.return_pmf, abs=1e-7)


def test_a_final_sale_keeps_one_share_of_the_utility_in_every_season():
    problem = PROBLEMS["return-eligibility"]
    lost = np.log(weights(problem, "returnable-100") / weights(problem, "final-sale-100"))[::2]
    share = 1 - lost[-1] / PAPER.utilities[-1]
    assert lost == pytest.approx((1 - share) * PAPER.utilities)
    assert 0 <= share.min() < 0.2 < 0.8 < share.max() <= 1
    assert all(offer.return_probability == 0 for offer in offers(problem, "final-sale-100"))


def test_extra_hazard_acts_on_each_day_of_the_window():
    plain, raised = (instances.return_eligibility(PAPER, 2.0, extra).offers[0] for extra in (0.0, 1e-3))
    assert 1 - raised.return_probability == pytest.approx((1 - plain.return_probability) * 0.999**201)


def test_a_bundle_has_half_the_stock_and_is_worth_one_to_two_units():
    problem = PROBLEMS["bogo"]
    for single, bundle in zip(offers(problem, "single"), offers(problem, "bundle"), strict=True):
        assert (bundle.stock, bundle.price) == (single.stock // 2, 1.5 * single.price)
    gained = np.log(weights(problem, "bundle") / weights(problem, "single"))[-1] + 0.0263 * PAPER.prices / 2
    assert ((gained > 0) & (gained < PAPER.utilities[-1])).all()


def test_many_designs_follow_table_ec8_for_one_kind_of_customer():
    problem = PROBLEMS["many-designs"]
    own = [offer for offer in problem.offers if offer.product == "item-0"]
    expected = {(price, returnable) for price in (90, 81, 72, 63) for returnable in (True, False)}
    assert {(offer.price, offer.return_probability > 0) for offer in own} == expected
    assert set(problem.stock) <= {10, 12, 14, 16, 20}
    (gained,) = np.log(weights(problem, "returnable-70") / weights(problem, "returnable-100"))
    assert gained == pytest.approx(0.008 * 0.3 * PAPER.prices)


def test_timing_problems_have_the_size_asked_for():
    first, second = (instances.timing(PAPER, products=5, periods=60, seed=seed) for seed in (0, 1))
    assert (len(first.products), len(first.offers), first.periods) == (5, 10, 60)
    assert first.products != second.products
