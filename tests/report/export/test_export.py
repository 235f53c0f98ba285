"""The shop after an import is worked out by stand-ins that follow the vendors' rules in docs/reference/export.md."""

import csv
import datetime
import io
import json
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from shelfwise.errors import InputError
from shelfwise.jobs.lifecycle import amend
from shelfwise.report.export import export_runs
from shelfwise.store import open_run
from shelfwise_flows.commands.export import export

OLD_RUN = Path(__file__).parents[2] / "stored_runs" / "format-1"
SHOPIFY = Path(__file__).with_name("shopify_products.csv")
WOOCOMMERCE = Path(__file__).with_name("woocommerce_products.csv")
FIRST_DAY = datetime.date(2024, 7, 1)
MARKDOWNS = [("700001", "10% off"), ("700004", "10% off, final sale")]


def variant(tmp_path, designs=MARKDOWNS, rename=None, name="run", **ids):
    """The release's stored run with other designs, codes or ids. Products not named are at full price."""
    folder = Path(shutil.copytree(OLD_RUN, tmp_path / name))
    for seal in folder.glob("*/stage.json"):
        seal.unlink()

    def edit(table, change):
        change(pd.read_parquet(folder / f"{table}.parquet")).to_parquet(folder / f"{table}.parquet")

    rest = [(f"70000{n}", "full price") for n in range(1, 6) if f"70000{n}" not in dict(designs)]
    chosen = pd.DataFrame([*designs, *rest], columns=["product", "design"])
    edit("designs/designs", lambda _: chosen)
    edit("simulation/products", lambda rows: rows.drop(columns="design").merge(chosen, on="product"))
    for column, values in ids.items():
        edit(
            "problem/planned_products",
            lambda rows, column=column, values=values: rows.assign(**{column: rows["product"].map(values)}),
        )
    for path in folder.glob("*/*.parquet") if rename else ():
        edit(path.relative_to(folder).with_suffix(""), lambda rows: rows.replace({"product": rename}))
    return open_run(folder)


def edited(path, tmp_path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    (tmp_path / path.name).write_text(text.replace(old, new), encoding="utf-8")
    return tmp_path / path.name


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def shopify_import(shop, text):
    """At its harshest: a product keeps only the variants in the file, and is active unless the file says."""
    rows = rows_of(text)
    named = {row["Handle"] for row in rows}
    after = {key: row for key, row in shop.items() if key[0] not in named}
    for row in rows:
        key = row["Handle"], row.get("Option1 Value"), row.get("Option2 Value")
        after[key] = shop.get(key, {}) | {"Status": "active"} | row
    return after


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


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return variant(tmp_path_factory.mktemp("runs"))


def test_shopify_changes_prices_alone_and_the_undo_restores_the_shop(run):
    files = export_runs([run], products=SHOPIFY).files
    shop = {key: row for key, row in shopify_import({}, SHOPIFY.read_text("utf-8")).items() if key[1]}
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


def test_a_sale_that_has_ended_is_not_todays_price(run):
    with pytest.raises(InputError, match=r"700001 \(the shop charges 24.99, and the plan started from 20.99"):
        export_runs([run], products=WOOCOMMERCE, today=datetime.date(2024, 9, 1))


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


def test_the_releases_run_exports_with_its_bundle_and_menus_left_to_do_by_hand():
    made = export_runs([open_run(OLD_RUN)], products=SHOPIFY)
    assert "shopify.csv" not in made.files
    new, old = (
        {row["product"]: row for row in rows_of(made.files[name])}
        for name in ("changes.csv", "changes-undo.csv")
    )
    terms = ["price", "lowest_price", "items_for_price", "returnable"]
    assert [new["700001"][name] for name in terms] == ["20.99", "20.99", "2", "yes"]
    assert [new["700004"][name] for name in terms] == ["85.99", "77.39", "1", "no"]
    assert [old["700004"][name] for name in terms] == ["85.99", "85.99", "1", "yes"]
    assert new.keys() == old.keys() == {"700001", "700004", "700005"}
    for words in (
        "only in pairs, at 20.99",
        "from 77.39 to 85.99",
        "final sale",
        "generated data",
        "ended on 7 Jul",
    ):
        assert words in made.steps


def test_a_discount_on_one_lot_never_reprices_the_whole_product(tmp_path):
    run = variant(tmp_path, [*MARKDOWNS, ("700001", "full price")])
    made = export_runs([run], products=SHOPIFY)
    assert "wall-phone" not in made.files["shopify.csv"]
    assert "List 7 of its items on their own, as 10% off. Charge 18.89" in made.steps
    assert len(rows_of(made.files["changes-undo.csv"])) == 2


def test_a_hidden_product_is_a_change_and_no_change_makes_no_files(tmp_path):
    run = variant(tmp_path, [])
    assert export_runs([run]).files == {}
    path = run.folder / "simulation" / "products.parquet"
    sold = pd.read_parquet(path)
    sold.loc[(sold["product"] == "700002") & (sold["policy"] == "best"), "sales"] = 0
    sold.to_parquet(path)
    assert "700002 Spare handset: Take it out of listings" in export_runs([run]).steps


def test_runs_of_different_products_make_one_import(tmp_path):
    codes = [f"70000{n}" for n in range(1, 6)]
    first = variant(
        tmp_path, [("700004", "10% off")], {code: f"a{code}" for code in codes if code != "700004"}
    )
    second = variant(tmp_path, [("700005", "10% off")], {"700004": "b"}, "second")
    rows = rows_of(export_runs([first, second], products=SHOPIFY).files["shopify.csv"])
    assert [row["Variant Price"] for row in rows] == ["77.39", "85.99", "152.99"]
    with pytest.raises(InputError, match="Several of these runs plan"):
        export_runs([second, open_run(OLD_RUN)])


def test_held_unfinished_and_solved_runs_are_refused(tmp_path):
    run = variant(tmp_path)
    run = amend(run, held="The input shrank.")
    with pytest.raises(InputError, match=r"is held.*shelfwise accept"):
        export_runs([run])
    (run.folder / "problem" / "planned_products.parquet").unlink()
    with pytest.raises(InputError, match="solved a problem file"):
        export_runs([run])
    (run.folder / "summary.json").unlink()
    with pytest.raises(InputError, match="did not finish"):
        export_runs([run])


def test_the_command_can_be_repeated_but_replaces_nothing(run, tmp_path):
    app = typer.Typer()
    app.command()(export)

    def invoke(products):
        return CliRunner().invoke(
            app, [str(run.folder), "--products", str(products), "--out", str(tmp_path / "out")]
        )

    assert invoke(SHOPIFY).exit_code == 0
    written = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert "shopify.csv reprices 2 products" in invoke(SHOPIFY).stdout
    assert "would replace shopify-undo.csv" in str(
        invoke(edited(SHOPIFY, tmp_path, "20.99", "18.89")).exception
    )
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == written
