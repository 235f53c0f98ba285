"""Questions from a live shop."""

import datetime
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import shelfwise as sw
from shelfwise.model.choice.mnl import Logit
from shelfwise.model.problem import Calendar

OFFERS = [
    sw.Offer("A", "plain", 10, 5),
    sw.Offer("B", "plain", 12, 5),
    sw.Offer("pair", "two for one", 15, 5, items_per_sale=2),
    sw.Offer("lines", "plain", 14, 5, items_per_sale=6.4),
]
TYPES = [Logit([0.1] * 4), Logit([0.1, 0.1, 100, 0.1])]
PROBLEM = sw.Problem(OFFERS, TYPES, [0] * 40, calendar=Calendar(datetime.date(2030, 3, 1), 4))
DESIGNS = dict(PROBLEM.pools)
FULL = {"A": 5, "B": 5, "pair": 10, "lines": 32}


@pytest.fixture(scope="module")
def policy():
    return sw.build_policy(PROBLEM, DESIGNS, "myopic")


def test_the_answer_is_natural_to_use(policy):
    page = policy.offer(period=0, stock=FULL | {"B": 0})
    assert "A" in page
    assert ("A", "plain") in page
    assert "B" not in page
    assert page.products == ["pair", "lines", "A"]
    assert len(page) == 3
    assert page["A"] == page[2] == ("A", "plain", 10, 10)
    assert page.notes == ()
    assert json.loads(json.dumps(page.to_dict()))["offers"][2] == dict(page["A"]._asdict())
    assert str(page).splitlines()[3].split() == ["A", "plain", "10.00", "10.00"]
    assert str(policy.offer(0, dict.fromkeys(FULL, 0))) == "Show nothing."


def test_stock_is_counted_in_items(policy):
    assert "pair" not in policy.offer(0, FULL | {"pair": 1})
    assert "pair" in policy.offer(0, FULL | {"pair": 2})
    assert "lines" in policy.offer(0, FULL | {"lines": 1})
    assert policy.offer(0) == policy.offer(0, FULL) == policy.offer(np.int64(0), pd.Series(FULL))


def test_a_known_customer_type_overrides_the_expected_one(policy):
    assert policy.offer(0, FULL, customer_type=1).products == ["pair"]


@pytest.mark.parametrize(
    ("date", "period"),
    [
        ("2030-03-01", 0),
        (datetime.date(2030, 3, 3), 8),
        ("2030-03-03 18:00", 11),
        (pd.Timestamp("2030-03-10 23:59"), 39),
    ],
)
def test_dates_become_periods(policy, date, period):
    assert policy.offer(date=date).period == period


def test_with_no_time_given_it_is_now():
    started = datetime.date.today() - datetime.timedelta(days=3)
    policy = sw.build_policy(replace(PROBLEM, calendar=Calendar(started, 4)), DESIGNS, "myopic")
    assert 12 <= policy.offer().period <= 16


def test_whatever_is_interpreted_is_noted(policy):
    page = policy.offer(0, {"A": 500, "B": 1, "lines": 7, "stranger": 2})
    assert page.products == ["lines", "B", "A"]
    assert ["'stranger'" in page.notes[0], "'pair'" in page.notes[1], "'A'" in page.notes[2]] == [True] * 3


@pytest.mark.parametrize("method", ["vfa", "balance", "decomposition"])
def test_more_stock_than_planned_never_lowers_the_margin(method):
    policy = sw.build_policy(replace(PROBLEM, customer_types=[Logit([1.0] * 4)]), DESIGNS, method)
    margins = [policy.offer(0, {"A": count})["A"].margin for count in (4, 5, 6, 10**9)]
    assert margins == sorted(margins)
    assert margins[-1] <= 10


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"period": 40}, "0 to 39"),
        ({"period": -1}, "0 to 39"),
        ({"period": 1.5}, "whole number"),
        ({"date": "2030-02-28"}, "from 2030-03-01 to 2030-03-10"),
        ({"date": "2030-03-11"}, "outside the season"),
        ({"date": "03/04/2030"}, "not a date"),
        ({"period": 0, "date": "2030-03-01"}, "one of them"),
        ({"period": 0, "stock": {"A": -1}}, "0 or more"),
        ({"period": 0, "stock": {"A": float("nan")}}, "0 or more"),
        ({"period": 0, "stock": {"A": "3"}}, "number of items"),
        ({"period": 0, "stock": [3, 0]}, "not a mapping"),
        ({"period": 0, "stock": {"a": 3}}, "None of the products"),
        ({"period": 0, "stock": {"A": {"other": 3}}}, "not on sale as"),
        ({"period": 0, "out": {"A": -2}}, "0 or more"),
        ({"period": 0, "customer_type": 2}, "0 to 1"),
    ],
)
def test_bad_questions_get_the_cause_and_a_remedy(policy, question, message):
    with pytest.raises(sw.InputError, match=message):
        policy.offer(**question)


def test_a_season_without_dates_says_so():
    with pytest.raises(sw.InputError, match="no dates"):
        sw.build_policy(replace(PROBLEM, calendar=None), DESIGNS, "myopic").offer(date="2030-03-01")


def test_designs_on_sale_together_share_a_products_items():
    offers = [sw.Offer("A", "pair", 18, 3, items_per_sale=2), sw.Offer("A", "single", 10, 6)]
    problem = sw.Problem(offers, [Logit([0.1, 0.1])], [0])
    policy = sw.build_policy(problem, {"A": ("pair", "single")}, "myopic")
    for items in range(13):
        pairs, singles = policy.stock_reader.stock({"A": items}, [])
        assert 2 * pairs + singles == items
    assert policy.stock_reader.stock({"A": 12}, []) == [3, 6]
    assert [shown.design for shown in policy.offer(0, {"A": {"pair": 2}})] == ["pair"]


@pytest.mark.parametrize("method", ["vfa", "decomposition"])
def test_replanning_is_planning_the_rest_of_the_season_on_the_old_clock(method):
    busy = replace(PROBLEM, customer_types=[Logit([1.0] * 4)])
    delivered = {"A": 30, "B": 1, "pair": 0, "lines": 13}
    offers = [replace(offer, stock=count) for offer, count in zip(OFFERS, [30, 1, 0, 2], strict=True)]
    rest = sw.build_policy(
        replace(busy, offers=offers, arrivals=[0] * 24, arrival_probability=1), DESIGNS, method
    )
    old = sw.build_policy(busy, DESIGNS, method)
    new = old.replan(date="2030-03-05", stock=delivered)
    assert all(new.offer(16 + n, delivered).offers == rest.offer(n, delivered).offers for n in range(24))
    assert new.offer(16, {"A": 30})["A"].margin > old.offer(16, {"A": 30})["A"].margin
    assert type(new).from_tables(new.to_tables()).offer(date="2030-03-06") == new.offer(20, delivered)
