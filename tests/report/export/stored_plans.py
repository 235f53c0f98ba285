"""Plans and product exports to test with, made by editing stored ones."""

import datetime
import shutil
from pathlib import Path

import pandas as pd

from shelfwise.store import open_run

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
