"""A real range of styles and sizes: what is planned, how long it takes, and how well January is forecast.

python -m benchmarks.sports

The data and the split are described in ../shared/data/README.md.
"""

import os
import tempfile
from pathlib import Path

import pandas as pd

import shelfwise as sw
from benchmarks.harness import ONLINE_RETAIL, print_table
from benchmarks.runs import COMMAND, measure
from shelfwise.advise import recommendations_table
from shelfwise.store import open_run
from shelfwise.store.batches import open_batch

SALES, STOCK, PRICES = (
    ONLINE_RETAIL.with_name(f"sports_{name}.csv.gz") for name in ("sales", "stock", "prices")
)
LAST_KNOWN, AHEAD = pd.Timestamp("2018-01-03"), 28


def whole_range(scratch):
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    environment["SHELFWISE_HOME"] = str(scratch / "home")
    settings = {"stock_table": STOCK, "unit_cost_share": 0.5, "salvage_share": 0.3}
    command = [
        COMMAND,
        "run",
        str(SALES),
        "--each-category",
        "--workers",
        "2",
        "--out",
        str(scratch / "runs"),
    ]
    command += [word for name, value in settings.items() for word in ("--set", f"planning.{name}={value}")]
    print_table(
        "All categories through the flow", ["Wall s", "CPU s", "Peak MB"], [measure(command, environment)]
    )
    batch, rows = open_batch(scratch / "runs" / "batches"), []
    style = pd.read_csv(STOCK, dtype=str).set_index("product")["style"]
    for member in batch.record.members:
        run = open_run(batch.runs_folder / member.run)
        advice, summary = recommendations_table(run), run.summary
        split = (advice.groupby(advice["product"].map(style))["design"].nunique() > 1).sum()
        figures = (f"{summary['stock_covered']:.1%}", split, advice["changed"].sum())
        rows.append([member.name, len(advice), *figures, f"{summary['gain']['expected']:+.1%}"])
    print_table(
        "The plans", ["Category", "Products", "Stock's value", "Styles split", "Changes", "Gain"], rows
    )


def missed(forecast, actual):
    return (forecast / forecast.sum()).sub(actual / actual.sum(), fill_value=0).abs().sum() / 2


def january():
    sales = pd.read_csv(SALES, dtype={"style": str, "category": str}, parse_dates=["date"])
    style, rows = sales.groupby("product")["style"].first(), {}
    for category, own in sales.groupby("category"):
        age = (LAST_KNOWN - own["date"]).dt.days
        actual = own[age.between(-AHEAD, -1)].groupby("style")["quantity"].sum()
        weights = {
            "the last 28 days": age.between(0, AHEAD - 1),
            "14-day half-life": (age >= 0) * 0.5 ** (age / 14),
        }
        forecasts = {
            name: (own["quantity"] * each).groupby(own["style"]).sum() for name, each in weights.items()
        }
        for name, prices in (("shelfwise", None), ("with the price table", PRICES)):
            settings = {"planning": {"days": AHEAD, "restocked": True, "discounts": [0], "bundle": False}}
            advice = sw.plan(own[age >= 0], prices=prices, settings=settings).recommendations
            forecasts[name] = advice["expected_items_sold"].groupby(advice["product"].map(style)).sum()
        rows[category] = {name: missed(each, actual) for name, each in forecasts.items()}
    table = pd.DataFrame(rows).assign(all=lambda each: each.sum(axis=1)).round(3)
    print_table("January's shares by style, missed by", ["", *table], table.reset_index().to_numpy().tolist())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        whole_range(Path(folder))
    january()
