"""Rows that lie far from all the others are set aside and named, and ordinary oddities are kept."""

import numpy as np
import pandas as pd
import pytest

from shelfwise.ingest import IngestSettings, read_transactions

DAYS = pd.date_range("2024-01-01", "2024-06-30")
COLUMNS = ["date", "product", "price", "quantity", "order"]
CLEAN = pd.DataFrame([(day, code, 20.0, 1) for day in DAYS for code in "AABBCCDDEE"], columns=COLUMNS[:4])
CLEAN["order"] = CLEAN.index


def read(*rows):
    return read_transactions(pd.concat([CLEAN, pd.DataFrame(rows, columns=COLUMNS).astype(CLEAN.dtypes)]))


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ([("2052-02-11", "A", 20, 1, -1)], "stray_date"),
        ([("2024-07-20", "A", 20, 1, -1)], "stray_date"),
        (
            [("2004-11-05", "A", 20, 1, -1), ("2031-01-01", "B", 20, 1, -2), ("2052-02-11", "B", 20, 1, -3)],
            "stray_date",
        ),
        ([("2025-06-30", code, 20, 1, -1) for code in "AABBCCDDEE"], "stray_date"),
        ([("2052-02-11", "A", 20, -1, 0)], "stray_date"),
        ([("2024-03-01", "A", 2000, 1, -1)], "stray_price"),
        ([("2024-03-01", "A", 0.2, 1, -1)], "stray_price"),
        ([("2024-03-01", "sold once", 5012345678900, 1, -1)], "stray_price"),
        ([("2024-03-01", "A", 20, 50123456, -1)], "stray_quantity"),
    ],
)
def test_a_stray_row_leaves_the_clean_sales_and_is_named(rows, reason):
    found = read(*rows)
    assert list(found.dropped["reason"]) == [reason] * len(rows)
    assert (found.first_day, found.last_day, found.watched_until) == (DAYS[0], DAYS[-1], DAYS[-1])
    assert found.totals() == {"units": len(CLEAN), "revenue": 20 * len(CLEAN), "returned_units": 0}
    assert "far from all the others" in found.warnings[0].text


@pytest.mark.parametrize(
    "rows",
    [
        [("2024-07-22", code, 20, 1, -1) for code in "AABBCCDD"],
        [("2023-12-01", "A", 20, 1, -1)],
        [
            ("2024-03-01", "A", 2, 1, -1),
            ("2024-03-01", "sofa", 2000, 1, -2),
            ("2024-03-01", "B", 20, 500, -3),
        ],
        [("2024-07-25", "A", 20, -1, len(CLEAN) - 10)],
    ],
    ids=["reopened after a holiday", "a first order", "real extremes", "a late return"],
)
def test_what_a_shop_really_does_is_kept(rows):
    assert read(*rows).dropped.empty


def test_a_stray_date_leaves_weekly_totals_weekly():
    weeks = CLEAN[CLEAN["date"].dt.day_of_week == 0].drop_duplicates(["date", "product"])
    rows = pd.concat([weeks, weeks[:1].assign(date=pd.Timestamp("2052-02-13"))]).assign(quantity=9)
    assert set(read_transactions(rows.drop(columns="order")).sales["span"]) == {7}


@pytest.mark.parametrize("rate", [0.004, 0.05, 0.5])
def test_a_category_is_read_alike_alone_and_in_a_file_of_totals(rate):
    rates = np.repeat([rate, 2], 60)
    sold = np.random.default_rng(0).poisson(rates, (len(DAYS), len(rates)))
    day, code = np.nonzero(sold)
    rows = pd.DataFrame(
        {"date": DAYS[day], "product": code, "price": 20, "quantity": sold[day, code] + day % 2}
    )
    rows["category"] = np.where(code < 60, "ours", "other")
    alone = read_transactions(rows[code < 60]).sales
    pd.testing.assert_frame_equal(read_transactions(rows, IngestSettings(categories=("ours",))).sales, alone)
    assert rate < 0.01 or alone["choices"].equals(alone["quantity"])
