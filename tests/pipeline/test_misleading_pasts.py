"""Advice for generated shops whose past misleads, valued by their closed form."""

import pandas as pd
import pytest

import shelfwise as sw
from benchmarks.misleading_pasts import SETTINGS
from benchmarks.past_shops import END, KINDS, PastShop
from shelfwise.advise import Answer


def plan(shop):
    return sw.plan(shop.sales, stock=shop.stock_table, settings=SETTINGS | {"simulation": {"paths": 2}})


@pytest.fixture(scope="module")
def plain():
    shop = PastShop(KINDS["plain"], 0)
    result = plan(shop)
    assert shop.gain_of(result.recommendations) > 0.05
    return result


@pytest.mark.parametrize("kind", ["tax-added", "peak-prices", "boxes"])
def test_no_harm_and_no_false_claim(kind):
    result = plan(shop := PastShop(KINDS[kind], 1))
    true, gain = shop.gain_of(result.recommendations), result.summary["gain"]
    assert true > -0.015 and gain["expected"] < true + 0.05
    assert gain["today"] == pytest.approx(shop.today, rel=0.15)


@pytest.mark.parametrize(
    ("kind", "told"), [("year-2052", "11 Feb 2052"), ("barcode", "5,012,345"), ("ends-in-cents", "× 100 on")]
)
def test_a_slip_gets_the_advice_of_the_clean_export_and_is_on_the_first_screen(plain, kind, told):
    result, columns = plan(PastShop(KINDS[kind], 0)), ["product", "design", "price", "display"]
    pd.testing.assert_frame_equal(result.recommendations[columns], plain.recommendations[columns])
    assert result.problem.calendar.start == (END + pd.Timedelta(days=1)).date()
    assert told in " ".join(repr(result).split()) and told in Answer(result._run).altered_rows[0]


def test_a_slip_in_the_stock_table_gives_way_to_the_sales_or_is_refused(plain):
    shop = PastShop(KINDS["plain"], 0)
    shop.stock_table.loc[0, "price"] = 5012345678900
    result = plan(shop)
    pd.testing.assert_frame_equal(result.recommendations, plain.recommendations)
    assert "price of P00 is far from all the others" in " ".join(repr(result).split())
    shop.stock_table.loc[1, "unit cost"] = 5012345678900
    with pytest.raises(sw.InputError, match="unit cost of P01 is over 50 times"):
        plan(shop)
