"""Finding a plan's products in the shop, and refusing an import that could reach the wrong ones."""

import json

import pytest

from shelfwise.errors import InputError
from shelfwise.report.export import export_runs
from shelfwise.store import open_run
from tests.report.export.shop_models import rows_of
from tests.report.export.stored_plans import FIRST_DAY, MARKDOWNS, SHOPIFY, WOOCOMMERCE, edited, variant


def test_an_id_reaches_the_import_unchanged_and_the_plain_file_as_text(tmp_path):
    run = variant(tmp_path, rename={"700001": "=1+1"}, sku={"700001": "=1+1", "700004": "007"})
    made = export_runs([run], "woocommerce")
    assert {row["SKU"] for row in rows_of(made.files["woocommerce.csv"])} == {"=1+1", "007"}
    assert {row["sku"] for row in rows_of(made.files["changes.csv"])} == {"'=1+1", "007"}
    assert "would run =1+1 as a formula" in made.steps and "the undo file clears" in made.steps


@pytest.mark.parametrize(("form", "cause"), [("shopify", "delete variants"), ("woocommerce", "gave no SKU")])
def test_a_missing_id_is_refused_with_the_remedy(run, form, cause):
    with pytest.raises(InputError, match=f"{cause}.*--products FILE"):
        export_runs([run], form)


def test_the_stock_table_serves_as_the_product_export(tmp_path):
    folder = variant(tmp_path).folder
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["settings"]["planning"]["stock_table"] = str(SHOPIFY)
    (folder / "manifest.json").write_text(json.dumps(manifest))
    assert "18.89" in export_runs([open_run(folder)], "shopify").files["shopify.csv"]


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("700001", "other", "no such SKU or handle"),
        ("700002", "700001", "several products have its SKU"),
        ("20.99", "15.99", "the shop charges 15.99"),
    ],
)
def test_an_unmatched_product_is_refused_or_left_to_be_done_by_hand(run, tmp_path, old, new, fault):
    products = edited(SHOPIFY, tmp_path, old, new)
    with pytest.raises(InputError, match=fault):
        export_runs([run], products=products)
    made = export_runs([run], products=products, partial=True)
    assert {row["Handle"] for row in rows_of(made.files["shopify.csv"])} == {"handset-set"}
    assert f"Lower its price from 20.99 to 18.89 (not in the import: {fault}" in made.steps


def test_a_code_that_is_a_handle_reprices_all_its_variants(tmp_path):
    run = variant(tmp_path, [("700004", "10% off")], {"700004": "Handset-Set"}, sku={"700004": "Handset-Set"})
    made = export_runs([run], products=edited(SHOPIFY, tmp_path, "169.99", "85.99"))
    assert [row["Variant Price"] for row in rows_of(made.files["shopify.csv"])] == ["77.39"] * 3


@pytest.mark.parametrize("platform_id", ["21", "21+22", "0"])
def test_a_parents_sku_reprices_all_its_variations_whichever_id_the_run_has(tmp_path, platform_id):
    run = variant(tmp_path, MARKDOWNS[1:], sku={"700004": "700004"}, platform_id={"700004": platform_id})
    rows = rows_of(export_runs([run], products=WOOCOMMERCE).files["woocommerce.csv"])
    assert {row["ID"]: row["Sale price"] for row in rows} == {"21": "77.39", "22": "77.39"}
    with pytest.raises(InputError, match=r"variants cost 85.99 and 95.99, so each needs its own SKU"):
        export_runs([run], products=edited(WOOCOMMERCE, tmp_path, '10,,"85,99"', '10,,"95,99"'))


def test_the_variation_0_of_an_older_run_is_no_id(tmp_path):
    run = variant(tmp_path, MARKDOWNS[:1], sku={"700001": "PHONE"}, platform_id={"700001": "0"})
    assert "\nPHONE,18.89," in export_runs([run], "woocommerce").files["woocommerce.csv"]


def test_a_variant_without_a_sku_is_found_by_its_name_unless_another_product_has_it_too(tmp_path):
    """Older runs have the handle with TM."""
    text = "Handle,Title,Option1 Name,Option1 Value,Option2 Value,Variant SKU,Variant Price,Status\n"
    text += "set™,Set™,Handsets,Two,Black,,85.99,active\nset™,,,Two,White,,85.99,\n"
    name, products = "Set™ - Two / White", tmp_path / "products.csv"
    runs = [
        variant(tmp_path, MARKDOWNS[1:], {"700004": name}, f"run{handle}", handle={"700004": handle})
        for handle in ("setTM", "")
    ]
    products.write_text(text, encoding="utf-8")
    for run in runs:
        rows = rows_of(export_runs([run], products=products).files["shopify.csv"])
        assert [(row["Handle"], row["Variant Price"]) for row in rows] == [
            ("set™", "85.99"),
            ("set™", "77.39"),
        ]
    products.write_text(text + "copy,Set™,Handsets,Two,White,,85.99,active\n", encoding="utf-8")
    with pytest.raises(InputError, match="several products have its name"):
        export_runs([runs[1]], products=products)


def test_woocommerce_finds_a_product_without_a_sku_by_its_name(tmp_path):
    run = variant(tmp_path, MARKDOWNS[1:], {"700004": "Téléphone set - White"})
    rows = rows_of(export_runs([run], products=WOOCOMMERCE).files["woocommerce.csv"])
    assert [row["ID"] for row in rows] == ["22"]
    with pytest.raises(InputError, match="several products have its name"):
        export_runs([run], products=edited(WOOCOMMERCE, tmp_path, "set - Black", "set - White"))


def test_two_products_cannot_set_one_price(tmp_path):
    run = variant(tmp_path, sku={"700001": "A", "700004": "A"})
    with pytest.raises(InputError, match="same id"):
        export_runs([run], "woocommerce")


def test_a_price_that_is_already_in_the_shop_is_left_out(run, tmp_path):
    made = export_runs([run], products=edited(SHOPIFY, tmp_path, "20.99", "18.89"))
    assert "wall-phone" not in made.files["shopify-undo.csv"] and "Keep your earlier undo" in made.steps


@pytest.mark.parametrize(
    ("path", "old", "new", "cause"),
    [
        (SHOPIFY, "Option1 Value", "Other", "no column 'Option1 Value'"),
        (SHOPIFY, "Option2 Value", "Other", "do not tell apart"),
        (SHOPIFY, "Wall phone", "", "lacks its title"),
        (SHOPIFY, "169.99", "", "price that is missing"),
        (SHOPIFY, "169.99", "169,99", "cells, and the header"),
        (SHOPIFY, "wall-phone", " wall-phone", "misspelled handle"),
        (SHOPIFY, ",", ";", "not separated by commas"),
        (SHOPIFY, "Handle", "Slug", "not a product export"),
        (WOOCOMMERCE, "2024-06-01 0:00:00", "01/06/2024", "not as WooCommerce writes it"),
        (WOOCOMMERCE, "Sale price,", "Other,", "no column 'Sale price'"),
    ],
)
def test_a_product_export_that_would_damage_the_shop_is_refused(run, tmp_path, path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        export_runs([run], products=edited(path, tmp_path, old, new), partial=True, today=FIRST_DAY)
