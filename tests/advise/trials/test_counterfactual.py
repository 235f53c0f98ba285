"""What sales would have been on today's terms, in cases that have a closed form."""

import numpy as np
import pandas as pd
import pytest

from shelfwise.advise.scenarios.sampling import Responses
from shelfwise.advise.tracking.counterfactual import Lived
from shelfwise.advise.tracking.followed import DailyTerms
from tests.formulate import shop

DAYS, VISITS, PRICE, COST, RETURNED = 7, 10_000, np.array([10.0, 20.0]), 4.0, 0.25
WEIGHTS, ELASTICITY, KEPT = np.array([0.6, 0.4]), 2.0, 0.5


def orders(appeal):
    return VISITS * WEIGHTS * appeal / (1 + WEIGHTS @ appeal)


def stated(ratio, is_final, sold, left=np.inf, on_shelf=(1.0, 1.0)):
    parts = shop.inputs(demand=shop.demand_fit(ELASTICITY), return_cost_share=0, resalable_share=1)
    products = pd.DataFrame({"price": PRICE, "return_rate": RETURNED, "unit_cost": COST, "salvage": COST})
    products = products.assign(
        restocked=False, written_down=True, paid_share=1.0, items_per_order=1.0, size_spread=1.0
    )
    terms = DailyTerms(*(np.tile(each, (DAYS, 1)) for each in (ratio, [1, 1], is_final)))
    both = np.ones((2, 2))
    responses = Responses(ELASTICITY * both, 0 * both, KEPT * both, 0 * both[:, :1], 0 * both[:, :1])
    lived = Lived(
        *(parts.demand_model, parts.settings, products, terms, np.array([0])),
        *(
            sold[None],
            np.array([on_shelf]),
            both[:1] * left,
            responses,
            both[:, :1] / 2,
            both * WEIGHTS,
            0 * both[:, :1],
        ),
    )
    regular = DailyTerms.regular((DAYS, 2))
    return lived.gain(lived.appeal(terms), regular, lived.appeal(regular), both[:1]).mean()


TODAY = orders(np.ones(2)) @ (PRICE - COST) * (1 - RETURNED)


def test_buyers_whom_a_cut_takes_from_another_product_are_no_gain():
    sold = orders(np.array([0.8**-ELASTICITY, 1]))
    earned = sold @ (PRICE * [0.8, 1] - COST) * (1 - RETURNED)
    assert stated([0.8, 1], [False, False], sold) == pytest.approx(earned - TODAY)


def test_buyers_whom_a_final_sale_drives_to_another_product_are_no_loss():
    sold = orders(np.array([KEPT, 1]))
    earned = sold @ ((PRICE - COST) * [1, 1 - RETURNED])
    assert stated([1.0, 1.0], [True, False], sold) == pytest.approx(earned - TODAY)


@pytest.mark.parametrize("is_there", [0, 1])
def test_a_product_that_was_to_be_hidden_counts_for_what_it_sold(is_there):
    sold = orders(np.array([is_there, 1]))
    earned = sold @ (PRICE - COST) * (1 - RETURNED)
    assert stated([1.0, 1.0], [False, False], sold, on_shelf=(0.0, 1.0)) == pytest.approx(
        earned - TODAY, abs=0.02 * TODAY
    )


def test_a_rise_on_stock_that_sells_out_anyway_gains_the_whole_rise():
    sold = orders(np.full(2, 1.1**-ELASTICITY))
    assert stated([1.1, 1.1], [False, False], sold, left=0) == pytest.approx(
        sold @ PRICE * 0.1 * (1 - RETURNED)
    )
