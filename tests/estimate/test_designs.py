"""What the estimates mean for the recommendation."""

from dataclasses import replace

import shelfwise as sw
from shelfwise.estimate import fit_choice, fit_hazard
from shelfwise.formulate import build_planning
from tests.formulate.shop import papers_season


def planned(transactions):
    fits = fit_choice(transactions), fit_hazard(transactions)
    return build_planning(papers_season(transactions, *fits, price_ending="none"))


def test_prices_in_pence_give_the_same_designs(generated):
    pounds = generated(sales=4000)[1]
    prices = {name: (pounds.sales[name] * 100).round() for name in ("price", "shelf_price")}
    pence = replace(pounds, sales=pounds.sales.assign(**prices))
    in_pounds, in_pence = (sw.choose_designs(planned(each).problem).designs for each in (pounds, pence))
    assert in_pounds == in_pence
    assert len(set(in_pounds.values())) > 1


def test_a_price_that_never_varies_gets_no_discount(generated):
    problem = planned(generated(sales=4000, promotions_per_year=0)[1]).problem
    assert not [design for design in sw.choose_designs(problem).designs.values() if "%" in design]
