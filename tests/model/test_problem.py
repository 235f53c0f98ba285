import numpy as np
import pytest

import shelfwise as sw
from shelfwise.model.choice.mnl import Logit
from tests.support import away


def test_a_sales_expected_revenue_counts_every_outcome():
    offer = sw.Offer(
        "A",
        "d",
        100,
        1,
        [0.1, 0.1],
        refund=90,
        return_cost=4,
        resalable=0.75,
        reprocess_cost=2,
        salvage=10,
        unit_cost=30,
    )
    kept, resold, scrapped = 100 - 30, 100 - 90 - 4 - 2, 100 - 30 - 90 - 4 + 10
    assert offer.revenue == pytest.approx(0.8 * kept + 0.15 * resold + 0.05 * scrapped)


@pytest.mark.parametrize(("step", "delay", "periods"), [(1, 0, 9), (3, 2, 7), (700, 900, 2500)])
def test_restocking_follows_return_inspection_and_reprocessing(step, delay, periods):
    reprocessing = np.append(np.zeros(delay), [0.25, 0.75])
    offer = sw.Offer("A", "d", 1, 1, [0.1, 0.05, 0.2], step, resalable=0.8, reprocess_pmf=reprocessing)
    assert 1 - offer.restock_pmf(periods).sum() == pytest.approx(away(offer, periods - 1))


def test_one_tag_is_not_split_into_letters():
    assert sw.Offer("A", "d", 1, 1, tags="new").tags == {"new"}


@pytest.mark.parametrize(
    ("arrivals", "probability", "message"),
    [
        ([0, 0.5], 1, "whole numbers"),
        ([[0]], 1, "whole numbers"),
        ([0, 0, 0], [1, 1], "2 entries for 3 periods"),
    ],
)
def test_malformed_arrivals_are_refused(arrivals, probability, message):
    with pytest.raises(sw.InputError, match=message):
        sw.Problem([sw.Offer("A", "d", 1, 1)], [Logit([1.0])], arrivals, probability)
