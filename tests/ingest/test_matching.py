"""Returns find their sales."""

import random
from collections import Counter
from datetime import date, timedelta

import pandas as pd
import pytest

HEADER = "date,product,price,quantity,customer,order\n"


def file(*rows):
    return HEADER + "\n".join(rows) + "\n"


def test_the_order_number_beats_a_later_sale(read, lines):
    result = read(file("2024-01-01,A,5,1,c,1", "2024-01-02,A,5,1,c,2", "2024-01-09,A,5,-1,c,1"))
    assert lines(result.returns, "sale", "day", "quantity") == [(0, "2024-01-09", 1)]


def test_a_reused_order_number_does_not_cross_customers(read, lines):
    result = read(file("2024-01-01,A,5,1,c,1", "2024-01-02,A,5,1,d,2", "2024-01-09,A,5,-1,d,1"))
    assert lines(result.returns, "sale", "day", "quantity") == [(1, "2024-01-09", 1)]


def test_the_refunded_price_beats_a_later_sale(read, lines):
    result = read(file("2024-01-01,A,5,1,c,", "2024-01-02,A,4,1,c,", "2024-01-09,A,5,-1,c,"))
    assert lines(result.returns, "sale", "day", "quantity") == [(0, "2024-01-09", 1)]


def test_a_return_split_over_sales_counts_once_and_uses_them_up(read, lines):
    result = read(
        file(
            "2024-01-01,A,5,2,c,",
            "2024-01-02,A,5,2,c,",
            "2024-01-08,A,5,-3,c,",
            "2024-01-09,A,,-2,c,",
            "2024-01-10,A,5,-1,c,",
        )
    )
    assert lines(result.returns, "sale", "day", "quantity") == [
        (0, "2024-01-08", 1),
        (0, "2024-01-09", 1),
        (1, "2024-01-08", 2),
    ]
    assert (
        result.summary().items()
        >= {
            "rows_read": 5,
            "sales": 2,
            "returns_matched": 2,
            "dropped": {"return_without_sale": 1},
        }.items()
    )
    assert "excess of 1 unit" in result.warnings[1].text


@pytest.mark.parametrize("link", ["c,", ",1", "c,1"])
def test_a_return_dated_before_its_sale_is_not_matched(link, read, lines):
    result = read(file(f"2024-01-05,A,5,1,{link}", f"2024-01-04,A,5,-1,{link}"))
    assert result.returns.empty
    assert lines(result.dropped, "row", "reason", "quantity") == [(3, "return_without_sale", -1)]


def test_an_exchange_is_a_return_of_the_old_sale(read, lines):
    result = read(
        file("2024-01-01 09:00,A,5,1,c,", "2024-01-09 10:00,A,5,-1,c,", "2024-01-09 10:05,A,5,1,c,")
    )
    assert (len(result.sales), lines(result.returns, "sale", "day", "quantity")) == (
        2,
        [(0, "2024-01-09", 1)],
    )


def test_a_line_cancelled_on_its_day_is_a_correction_but_part_of_one_is_a_return(read, lines):
    content = file(
        "2024-01-01,A,5,80000,c,", "2024-01-01,A,5,-80000,c,", "2024-01-01,B,5,3,c,", "2024-01-01,B,5,-1,c,"
    )
    result = read(content)
    assert result.summary()["dropped"] == {"correction": 2}
    assert lines(result.sales, "product", "quantity") == [("B", 3)]
    assert lines(result.returns, "sale", "day", "quantity") == [(0, "2024-01-01", 1)]
    assert lines(read(content, same_day_returns="return").returns, "quantity") == [(80000,), (1,)]


def test_returns_are_visible_by_order_only_where_returns_name_orders(read):
    sales = ["2024-01-01,A,5,1,c,1", "2024-01-02,A,5,1,,2", "2024-01-03,A,5,1,guest,"]
    assert read(file(*sales, "2024-01-09,A,5,-1,c,1")).sales["returns_visible"].tolist() == [
        True,
        True,
        False,
    ]
    assert read(file(*sales, "2024-01-09,A,5,-1,c,9")).sales["returns_visible"].tolist() == [
        True,
        False,
        False,
    ]


def test_the_return_of_a_sale_before_the_start_is_not_pinned_on_a_later_one(read):
    content = file(
        "2024-01-01,A,5,1,c,1",
        "2024-02-02,A,5,1,c,2",
        "2024-02-09,A,5,-1,c,1",
        "2024-03-09,A,5,-1,c,2",
        "2024-03-09,A,5,1,d,3",
    )
    result = read(content, start="2024-02-01", end="2024-02-29")
    assert (
        result.summary().items()
        >= {
            "rows_read": 5,
            "sales": 1,
            "returns_matched": 0,
            "dropped": {"outside_dates": 4},
        }.items()
    )
    assert result.first_day == result.last_day == pd.Timestamp("2024-02-02")


def match_unit_by_unit(rows):
    """The rule of docs/reference/inputs.md for rows without order numbers, with one list entry for each unit."""
    units, matches = [], Counter()
    for day, product, price, quantity, customer in sorted(rows):
        units += [(day, product, price, customer)] * quantity
        for _ in range(-quantity):
            if own := [unit for unit in units if customer and unit[1] == product and unit[3] == customer]:
                unit = max(own, key=lambda unit: (unit[2] == price, unit[0]))
                units.remove(unit)
                matches[unit[0], day] += 1
    return matches


def random_rows(seed, days):
    draw = random.Random(seed)
    return [
        (
            str(date(2024, 1, 1) + timedelta(day)),
            draw.choice("AB"),
            draw.choice([4, 5]),
            draw.choice([-3, -1, 1, 2, 3]),
            draw.choice(["c", "d", ""]),
        )
        for day in days
    ]


def as_lines(rows):
    return [",".join(map(str, row)) + "," for row in rows]


@pytest.mark.parametrize("seed", range(10))
def test_matching_agrees_with_its_slow_twin(seed, read, lines):
    rows = random_rows(seed, range(80))
    result = read(file(*as_lines(rows)))
    sold_on = lines(result.sales, "day")
    found = {
        (sold_on[sale][0], day): quantity
        for sale, day, quantity in lines(result.returns, "sale", "day", "quantity")
    }
    assert found == match_unit_by_unit(rows)
    assert found


@pytest.mark.parametrize("seed", range(10))
def test_the_order_of_rows_and_files_changes_nothing(seed, read):
    draw = random.Random(seed)
    rows = [
        line + draw.choice(["", "1", "2", "3"])
        for line in as_lines(random_rows(seed, sorted(list(range(8)) * 12)))
    ]
    first = read(file(*rows))
    early, late = draw.sample(rows[:60], 60), draw.sample(rows[36:], 60)
    second = read(file(*late), file(*early))
    for table in ("sales", "returns", "products"):
        pd.testing.assert_frame_equal(getattr(first, table), getattr(second, table))
    assert second.row_counts == first.row_counts | {"overlap": 24}

    assert first.summary()["rows_read"] == len(rows)
    sales = first.sales.loc[first.returns["sale"]]
    assert sales["returns_visible"].all()
    assert (first.returns["day"].to_numpy() >= sales["day"].to_numpy()).all()
    assert (first.returns.groupby("sale")["quantity"].transform("sum").to_numpy() <= sales["quantity"]).all()
