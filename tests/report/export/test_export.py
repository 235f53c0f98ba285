"""Which runs can be exported, what is left to do by hand, and the command."""

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from shelfwise.errors import InputError
from shelfwise.jobs.lifecycle import amend
from shelfwise.report.export import export_runs
from shelfwise.store import open_run
from shelfwise_flows.commands.acting import export
from tests.report.export.shop_models import rows_of
from tests.report.export.stored_plans import MARKDOWNS, OLD_RUN, SHOPIFY, edited, variant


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
