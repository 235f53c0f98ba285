"""Each export in files/exports gives the totals of that folder's README, with no settings."""

import json
from pathlib import Path

import numpy as np
import pytest

from shelfwise.estimate import fit_choice, fit_hazard
from shelfwise.estimate.demand.panel import build_panel
from shelfwise.estimate.styles.merging import Merged
from shelfwise.ingest import IngestSettings, describe, read_transactions

EXPORTS = Path(__file__).parent / "files" / "exports"
CASES = {
    "shopify_orders.csv": (19, 383, 3),
    "shopify_sales_by_day.csv": (19, 383, 3),
    "woocommerce_orders.csv": (19, 383, 3),
    "square_items.csv": (19, 383, 3),
    "amazon_orders.txt amazon_fba_returns.txt": (19, 383, 3),
    "amazon_open_quote.txt": (19, 415, 0),
    "etsy_items.csv": (19, 383, 0),
    "returns_sheet.xlsx": (19, 383, 3),
    "flag_on_sale_row.csv": (19, 415, 3),
    "separate_sales.csv separate_returns.csv": (19, 415, 3),
    "keyed_sales.csv keyed_returns.csv": (19, 415, 3),
    "line_discount.csv": (19, 383, 0),
    "status_cancelled.csv": (19, 415, 0),
    "apostrophe_negative.csv": (19, 415, 3),
    "refund_negative_price.csv": (19, 415, 3),
    "weekly_totals.csv": (16_017, 47_172.01, 0),
    "two_stores_fixed_prices.csv": (3_616, 50_302.60, 0),
    "second/shopify_addon_lines.csv": (2, 260, 0),
    "second/shopify_unshipped_line.csv": (4, 520, 0),
    "second/refund_by_line": (12, 479.88, 2),
    "second/amazon_free_shipping.csv": (3, 58, 0),
    "second/square_tax_included.csv": (3, 52, 0),
    "second/ebay_orders.csv": (76, 2_623, 0),
}


def read_export(names, **settings):
    return read_transactions([EXPORTS / name for name in names.split()], IngestSettings(**settings))


@pytest.mark.parametrize("names", CASES)
def test_totals(names):
    result = read_export(names)
    summary = json.loads(json.dumps(result.summary()))
    assert (summary["units"], summary["revenue"], summary["returned_units"]) == CASES[names]
    assert len(summary["warnings"]) == ("separate" in names or "addon" in names)
    assert (fit_hazard(result).totals.returns > 0) == (CASES[names][2] > 0)
    stored = describe(result) + "".join(table.to_csv() for table in result.to_tables().values())
    assert "example.invalid" not in stored


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("shopify_orders.csv", {"date": "Created at", "product": "Lineitem name", "price": "Lineitem price"}),
        ("etsy_items.csv", {"date": "Sale Date", "product": "Item Name", "amount": "Item Total"}),
        ("amazon_orders.txt", {"date": "purchase-date", "price": "item-price"}),
        ("returns_sheet.xlsx", {"price": "Sales"}),
    ],
)
def test_a_column_map_does_not_hide_what_the_rows_mean(name, columns):
    assert read_export(name, columns=columns).totals()["revenue"] == 383


def test_weekly_totals_give_their_price_sensitivity():
    fit = fit_choice(read_export("weekly_totals.csv"))
    assert all(season.supported for season in fit.clusters)
    assert [season.price_sensitivity for season in fit.clusters] == pytest.approx(
        [1.0] * len(fit.clusters), rel=0.1
    )


def test_two_stores_keep_their_prices_and_give_no_evidence_on_price():
    sales = read_export("two_stores_fixed_prices.csv")
    fit = fit_choice(sales)
    panel = build_panel(Merged.of(sales, fit))
    assert panel.stores == ("North", "South")
    assert (panel.prices[0] == [10, 12, 14, 16, 11, 13]).all()
    np.testing.assert_allclose(panel.prices[1], 1.2 * panel.prices[0])
    assert np.ptp(fit.prices / panel.prices[0]) < 1e-6
    assert not any(season.supported for season in fit.clusters)

    south = read_export("two_stores_fixed_prices.csv", stores=["south"])
    assert south.totals()["units"] + south.row_counts["other_store"] == 3_616
    np.testing.assert_allclose(fit_choice(south).current_price, panel.prices[1, -1])


def test_orange_juice_is_a_weekly_panel_with_promotions(public_data):
    sales = read_transactions(public_data("orange_juice.csv.gz"))
    panel = build_panel(Merged.of(sales, fit_choice(sales)))
    assert (panel.choices.shape, panel.step, list(panel.promotions)) == (
        (42, 121, 11),
        7,
        ["deal", "feature"],
    )
    assert panel.available.sum() == len(sales.sales)
    assert (panel.choices * panel.prices).sum() == pytest.approx(sales.totals()["revenue"])


def test_half_of_the_delivered_fashion_comes_back(public_data):
    sales = read_transactions(public_data("fashion_returns.csv.gz"))
    assert (sales.row_counts["cancelled"], sales.totals()["returned_units"]) == (4_008, 23_246)
    fit = fit_hazard(sales)
    assert fit.delay_assumed
    assert fit.totals.return_probability == pytest.approx(23_246 / 44_277, abs=0.005)
