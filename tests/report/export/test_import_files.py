"""The shop after an import is worked out by stand-ins that follow the vendors' rules in docs/reference/export.md."""

import datetime
import zipfile

import pandas as pd
import pytest

from shelfwise.advise import Gain
from shelfwise.errors import InputError
from shelfwise.report.export import export_runs
from shelfwise.store import open_run
from tests.report.export.shop_models import rows_of
from tests.report.export.stored_plans import FIRST_DAY, MARKDOWNS, SHOPIFY, WOOCOMMERCE, edited, variant


def shopify_import(shop, text):
    """At its harshest: a product keeps only the variants in the file, and is active unless the file says."""
    rows = rows_of(text)
    named = {row["Handle"] for row in rows}
    after = {key: row for key, row in shop.items() if key[0] not in named}
    for row in rows:
        key = row["Handle"], row.get("Option1 Value"), row.get("Option2 Value")
        after[key] = shop.get(key, {}) | {"Status": "active"} | row
    return after


def shopify_variants():
    """The shop before any import. A row without an option value is no variant."""
    return {key: row for key, row in shopify_import({}, SHOPIFY.read_text("utf-8")).items() if key[1]}


def woocommerce_import(shop, text):
    return shop | {row["ID"]: shop.get(row["ID"], {}) | row for row in rows_of(text)}


def differences(before, after):
    assert before.keys() == after.keys()
    return {
        (key, name): cell
        for key, row in after.items()
        for name, cell in row.items()
        if before[key][name] != cell
    }


def test_shopify_changes_prices_alone_and_the_undo_restores_the_shop(run):
    files = export_runs([run], products=SHOPIFY).files
    shop = shopify_variants()
    after = shopify_import(shop, files["shopify.csv"])
    assert differences(shop, after) == {
        (("wall-phone", "Default Title", ""), "Variant Price"): "18.89",
        (("wall-phone", "Default Title", ""), "Variant Compare At Price"): "20.99",
        (("handset-set", "Two", "Black"), "Variant Price"): "77.39",
    }
    assert shopify_import(after, files["shopify-undo.csv"]) == shop
    assert not {"Variant Inventory Qty", "Tags", "Image Src"} & set(rows_of(files["shopify.csv"])[0])


def test_shopifys_newer_headers_are_kept_also_from_an_archive(run, tmp_path):
    text = "URL handle,Title,Option1 name,Option1 value,SKU,Price,Compare-at price,Status\n"
    text += "a,A,Size,S,700001,20.99,,active\nb,B,Size,S,700004,85.99,,draft\n"
    with zipfile.ZipFile(tmp_path / "products.zip", "w") as archive:
        archive.writestr("products.csv", text)
    files = export_runs([run], products=tmp_path / "products.zip").files
    assert sorted(files["shopify-undo.csv"].splitlines()) == sorted(text.splitlines())
    assert "b,B,Size,S,700004,77.39,85.99,draft\n" in files["shopify.csv"]


def test_woocommerce_sets_a_dated_sale_and_the_undo_restores_the_old_one(run):
    made = export_runs([run], products=WOOCOMMERCE, today=FIRST_DAY)
    shop = woocommerce_import({}, WOOCOMMERCE.read_text("utf-8"))
    after = woocommerce_import(shop, made.files["woocommerce.csv"])
    assert differences(shop, after) == {
        (key, name): cell
        for key, price in {"11": "18.89", "21": "77.39", "22": "77.39"}.items()
        for name, cell in {
            "Sale price": price,
            "Date sale price starts": "2024-07-01 00:00:00",
            "Date sale price ends": "2024-07-07 23:59:59",
        }.items()
    }
    assert woocommerce_import(after, made.files["woocommerce-undo.csv"]) == shop
    assert "replaces the sale that is running or scheduled for 700001" in made.steps


def with_rises(tmp_path, **ids):
    """In which 700002, at 25.59, gets a rise to 26.99, beside a cut of 700004."""
    run = variant(tmp_path, [("700002", "10% off"), ("700004", "10% off")], **ids)
    for path in run.folder.glob("*/*.parquet"):
        if {"product", "design"} <= set(rows := pd.read_parquet(path)):
            is_rise = (rows["product"] == "700002") & (rows["design"] == "10% off")
            if "terms" in rows:
                rows.loc[is_rise, ["terms", "price"]] = "5% rise", 26.99
            rows.to_parquet(path)
    return run


def with_proposal(tmp_path, old, new, **ids):
    """That moves 700002 from one price to another."""
    run = variant(tmp_path, [], **ids)
    (run.folder / "tracking").mkdir()
    for name, price in (("terms_in_force", old), ("terms", new)):
        terms = {"product": "700002", "design": f"at {price}", "price": price, "regular_price": 25.59}
        table = pd.DataFrame([terms | {"returnable": True, "second_unit_price": float("nan")}])
        table.to_parquet(run.folder / "tracking" / f"{name}.parquet")
    Gain(0.05, 0.01, 0.1, 0, 100, 5, 1, 10).to_table().to_parquet(
        run.folder / "tracking" / "proposal_gain.parquet"
    )
    return open_run(run.folder)


def test_a_rise_is_a_new_regular_price_and_can_be_undone(tmp_path):
    run = with_rises(tmp_path)
    files = export_runs([run], products=SHOPIFY).files
    shop = shopify_variants()
    after = shopify_import(shop, files["shopify.csv"])
    assert differences(shop, after) == {
        (("spare-handset", "Default Title", ""), "Variant Price"): "26.99",
        (("handset-set", "Two", "Black"), "Variant Price"): "77.39",
    }
    assert shopify_import(after, files["shopify-undo.csv"]) == shop
    for name, price in (("changes.csv", "26.99"), ("changes-undo.csv", "25.59")):
        (row,) = (row for row in rows_of(files[name]) if row["product"] == "700002")
        assert row["price"] == row["regular_price"] == price
    assert "Raise its price from 25.59 to 26.99, as its regular price" in export_runs([run]).steps

    made = export_runs([run], products=WOOCOMMERCE, today=FIRST_DAY)
    shop = woocommerce_import({}, WOOCOMMERCE.read_text("utf-8"))
    after = woocommerce_import(shop, made.files["woocommerce.csv"])
    changed = {
        key: cell for key, cell in differences(shop, after).items() if key[0] == "12" or "Regular" in key[1]
    }
    assert changed == {("12", "Regular price"): "26.99"}
    assert woocommerce_import(after, made.files["woocommerce-undo.csv"]) == shop
    assert "700002 holds from the import, and does not end with the season" in made.steps


# By the price on the tag: Shopify's price and compare-at price, and WooCommerce's row from the dates on.
SEASON = "2024-07-01 00:00:00,2024-07-07 23:59:59"
STATES = {
    22.99: ("22.99,25.59", f"{SEASON},29,22.99,25.59"),
    25.59: ("25.59,", ",,29,,25.59"),
    26.99: ("26.99,", ",,29,,26.99"),
}


@pytest.mark.parametrize(("old", "new"), [(22.99, 26.99), (26.99, 22.99), (26.99, 25.59), (22.99, 25.59)])
def test_a_proposal_moves_between_a_cut_a_rise_and_the_regular_price(tmp_path, old, new):
    run = with_proposal(tmp_path, old, new, platform_id={"700002": "12"})
    platforms = [("shopify", SHOPIFY, "25.59,"), ("woocommerce", WOOCOMMERCE, ',,29,,"25,59"')]
    for index, (form, path, cells) in enumerate(platforms):
        wanted = rows_of(edited(path, tmp_path, cells, STATES[new][index]).read_text("utf-8"))[1]
        shop = edited(path, tmp_path, cells, STATES[old][index])
        files = export_runs([run], products=shop, today=FIRST_DAY).files
        (row,), (undo,) = rows_of(files[f"{form}.csv"]), rows_of(files[f"{form}-undo.csv"])
        before = rows_of(shop.read_text("utf-8"))[1]
        assert before | row == wanted and wanted | undo == before
    unchecked = export_runs([run], "woocommerce", today=FIRST_DAY).files
    assert all(unchecked[name] == files[name] for name in ("woocommerce.csv", "woocommerce-undo.csv"))


def test_a_further_cut_keeps_the_regular_price_and_its_undo_the_earlier_markdown(tmp_path):
    marked = {"compare_at": {"700001": 24.99}, "markdown": {"700001": 0.16}, "platform_id": {"700001": "11"}}
    run = variant(tmp_path, MARKDOWNS[:1], style={"700001": "Phone"}, size={"700001": "S"}, **marked)
    files = export_runs([run], products=edited(SHOPIFY, tmp_path, "20.99,", "20.99,24.99")).files
    assert "18.89,24.99" in files["shopify.csv"] and "20.99,24.99" in files["shopify-undo.csv"]
    (undo,) = rows_of(files["changes-undo.csv"])
    names = ("design", "price", "regular_price", "style", "size")
    assert [undo[name] for name in names] == ["already 16% off", "20.99", "24.99", "Phone", "S"]

    endless = edited(WOOCOMMERCE, tmp_path, "2024-06-01 0:00:00,2024-07-31 23:59:59", ",")
    # Without the product export, the shop may have dates that an empty cell would leave.
    for products, old, dates in (
        (endless, '"20,99"', ","),
        (None, "20.99", "2000-01-01 00:00:00,2099-12-31 23:59:59"),
    ):
        files = export_runs([run], "woocommerce", products, today=FIRST_DAY).files
        assert files["woocommerce.csv"].endswith(f"ends\n11,18.89,{dates}\n")
        assert files["woocommerce-undo.csv"].endswith(f"ends\n11,{old},{dates}\n")


def test_a_sale_that_has_ended_is_not_todays_price(run):
    with pytest.raises(InputError, match=r"700001 \(the shop charges 24.99, and the plan started from 20.99"):
        export_runs([run], products=WOOCOMMERCE, today=datetime.date(2024, 9, 1))
