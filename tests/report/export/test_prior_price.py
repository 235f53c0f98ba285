"""Under EU law, no file announces a reduction against more than the lowest price of the last 30 days."""

import datetime

import pandas as pd
import pytest

from shelfwise.errors import InputError
from shelfwise.report.export import export_runs
from tests.report.export.shop_models import rows_of
from tests.report.export.stored_plans import FIRST_DAY, SHOPIFY, WOOCOMMERCE, edited, variant
from tests.report.export.test_import_files import SEASON, STATES, with_proposal

# 700002 costs 25.59, and "10% off" makes that 23.03.
CUT = [("700002", "10% off")]


def sold(run, lines=(), mark="in_eu_currency", quiet=(), **columns):
    """700002 sells twice a day at 25.59, but on the days of `lines`: (days ago, product, shelf price, paid)."""
    days = set(range(1, 60)) - {line[0] for line in lines} - set(quiet)
    lines = [*lines, *((ago, "700002", 25.59, 25.59) for ago in [*days] * 2)]
    sales = pd.DataFrame(lines, columns=["day", "product", "shelf_price", "price"])
    sales["day"] = pd.Timestamp(FIRST_DAY) - pd.to_timedelta(sales["day"], unit="D")
    sales.assign(sale=sales.index, quantity=1, **columns).to_parquet(run.folder / "ingest" / "sales.parquet")
    path = run.folder / "ingest" / "products.parquet"
    pd.read_parquet(path).assign(**{mark: True}).to_parquet(path)
    return run


def shown(run, shopify=SHOPIFY, woocommerce=WOOCOMMERCE, undo=""):
    """The price and the one struck through, on which all formats must agree."""
    files = {}
    for products in (shopify, woocommerce):
        files |= export_runs([run], products=products, today=FIRST_DAY).files
    (a,), (b,), (c,) = (rows_of(files[f"{name}{undo}.csv"]) for name in ("shopify", "woocommerce", "changes"))
    sale, regular = (b.get(name, "25.59").replace(",", ".") for name in ("Sale price", "Regular price"))
    (pair,) = {
        (a["Variant Price"], a["Variant Compare At Price"]),
        (sale, regular) if sale else (regular, ""),
        (c["price"], c["regular_price"] * (c["regular_price"] != c["price"])),
    }
    return pair


def at(ago, price, paid=None, product="700002"):
    return ago, product, price, paid or price


@pytest.mark.parametrize(
    ("lines", "struck"),
    [
        ([], "25.59"),
        ([at(30, 24.0)], "24.00"),
        ([at(31, 20.0)], "25.59"),
        ([at(5, 23.03)], ""),
        ([at(5, 20.0)], ""),
        ([at(5, 25.59, paid=24.0)], "24.00"),
        ([at(5, 25.59, paid=20.0), at(5, 25.59), at(5, 25.59)], "25.59"),
        ([at(5, 24.0), at(5, 25.59), at(5, 25.59)], "24.00"),
    ],
)
def test_a_cut_is_announced_against_the_lowest_price_or_not_at_all(tmp_path, lines, struck):
    run = sold(variant(tmp_path, CUT), lines)
    assert shown(run) == ("23.03", struck)
    assert shown(run, undo="-undo") == ("25.59", "")
    assert ("Announce no reduction of 700002" in export_runs([run]).steps) == (not struck)


@pytest.mark.parametrize(("mark", "struck"), [("online_in_europe", "24.00"), ("elsewhere", "25.59")])
def test_the_rule_holds_only_where_the_sales_say_so(tmp_path, mark, struck):
    assert shown(sold(variant(tmp_path, CUT), [at(5, 24.0)], mark)) == ("23.03", struck)


def test_a_price_counts_although_nothing_was_sold_at_it_in_those_days(tmp_path):
    slow = sold(variant(tmp_path, CUT, name="slow"), [at(33, 24.0)], quiet=range(20, 33))
    sizes = dict.fromkeys(("700002", "700003"), "Handset")
    sized = variant(tmp_path, CUT, style=sizes)
    path = sized.folder / "problem" / "planned_products.parquet"
    pd.read_parquet(path).assign(price=25.59).to_parquet(path)
    assert shown(slow) == shown(sold(sized, [at(5, 24.0, product="700003")])) == ("23.03", "24.00")


def test_a_sale_that_only_woocommerces_export_shows_counts(tmp_path):
    ended = edited(WOOCOMMERCE, tmp_path, ',,29,,"25,59"', "2024-06-10,2024-06-12,29,24,25.59")
    files = export_runs([sold(variant(tmp_path, CUT))], products=ended, today=FIRST_DAY).files
    assert files["woocommerce.csv"].endswith(f"12,23.03,{SEASON},24.00\n")
    assert files["woocommerce-undo.csv"].endswith("12,24,2024-06-10,2024-06-12,25.59\n")
    assert rows_of(files["changes.csv"])[0]["prior_price"] == "24.00"


def test_sales_without_tax_are_set_against_tags_with_it(tmp_path):
    run = variant(tmp_path, CUT, tax_rate={"700002": 0.2})
    lines = [at(ago, 20.0 if ago == 5 else 21.33) for ago in range(1, 60)]
    assert shown(sold(run, lines, tax=float("nan"))) == ("23.03", "24.00")


def test_a_further_cut_is_from_the_reduced_price_and_its_undo_announces_nothing(tmp_path):
    run = sold(variant(tmp_path, CUT, compare_at={"700002": 32.0}, markdown={"700002": 0.2}))
    shops = (
        edited(SHOPIFY, tmp_path, "25.59,", "25.59,32.00"),
        edited(WOOCOMMERCE, tmp_path, ',,29,,"25,59"', ",,29,25.59,32"),
    )
    assert (shown(run, *shops), shown(run, *shops, "-undo")) == (("23.03", "25.59"), ("25.59", ""))


def test_the_undo_does_not_make_a_sale_that_ends_in_the_season_last(tmp_path):
    run = sold(variant(tmp_path, CUT, compare_at={"700002": 32.0}, markdown={"700002": 0.2}))
    shop = edited(WOOCOMMERCE, tmp_path, ',,29,,"25,59"', ",2024-07-03,29,25.59,32")
    made = export_runs([run], products=shop, today=FIRST_DAY)
    assert made.files["woocommerce-undo.csv"].endswith("12,,,,32\n") and "cannot bring it back" in made.steps


@pytest.mark.parametrize(
    ("old", "new", "struck"),
    [(22.99, 19.99, "22.99"), (22.99, 23.99, ""), (22.99, 25.59, ""), (26.99, 22.99, "25.59")],
)
def test_a_proposal_counts_the_plan_in_force(tmp_path, old, new, struck):
    run = sold(with_proposal(tmp_path, old, new))
    shops = (
        edited(SHOPIFY, tmp_path, "25.59,", STATES[old][0]),
        edited(WOOCOMMERCE, tmp_path, ',,29,,"25,59"', STATES[old][1]),
    )
    assert (shown(run, *shops), shown(run, *shops, "-undo")) == ((str(new), struck), (str(old), ""))


def test_old_sales_are_not_taken_for_a_clean_past(tmp_path):
    run = sold(variant(tmp_path, CUT), [at(5, 24.0)])
    assert "as a sale from 24.00" in export_runs([run], today=datetime.date(2030, 1, 1)).steps


def test_shopify_needs_the_column_that_holds_the_announcement(tmp_path):
    without = edited(SHOPIFY, tmp_path, "Variant Compare At Price", "Notes")
    with pytest.raises(InputError, match="Compare At Price"):
        export_runs([sold(variant(tmp_path, CUT))], products=without)
