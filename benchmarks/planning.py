"""The calibration, the default plan's gain, and the time that planning and the stress test take.

Measures the generated sample, and the clocks of UCI Online Retail if its CSV is given or in ../shared/data.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

import shelfwise as sw
from benchmarks.harness import ONLINE_RETAIL, print_table, timed
from shelfwise.estimation import fit_choice, fit_hazard, write_sample
from shelfwise.estimation.settings import ChoiceSettings, HazardSettings
from shelfwise.ingest import IngestSettings, Transactions, read_transactions
from shelfwise.planning import Calibration, PlanningSettings, build_planning, calibrate, stress_test


def naive_error(transactions: Transactions, calibration: Calibration) -> float:
    """The error of giving the quarter's orders the mean net revenue of the orders in the quarter before."""
    sales = transactions.sales
    returned = transactions.returns.groupby("sale")["quantity"].sum().reindex(sales["sale"], fill_value=0)
    net = sales["price"] * (sales["quantity"] - returned.to_numpy())
    quarter = (calibration.last_day - sales["day"]) // pd.Timedelta(days=91)
    return net[quarter == 1].mean() / net[quarter == 0].mean() - 1


def measure(transactions: Transactions) -> dict[str, str]:
    fits = fit_choice(transactions, ChoiceSettings(), 0), fit_hazard(transactions, HazardSettings(), 0)
    estimates, settings = (transactions, *fits), PlanningSettings()
    calibration = calibrate(*estimates)
    planning, planning_seconds = timed(lambda: build_planning(*estimates, settings), repeats=2)
    plan, design_seconds = timed(lambda: sw.choose_designs(planning.problem))
    policy = sw.build_policy(planning.problem, plan.designs)
    stress, stress_seconds = timed(lambda: stress_test(*estimates, settings, policy))
    gains = stress.worlds["gain"] / stress.worlds["today"]
    return {
        "Calibration error": f"{calibration.error:+.1%}",
        "Baseline: last quarter's revenue per order": f"{naive_error(transactions, calibration):+.1%}",
        "Products × periods": f"{len(planning.products)} × {planning.problem.periods:,}",
        "Designs changed": str(
            sum(plan.designs[product] != today for product, today in planning.today.items())
        ),
        "Gain over today's practice": f"{gains.iloc[0]:+.1%}",
        "The same, with one assumption moved": f"{gains.min():+.1%} to {gains.max():+.1%}",
        "Building the problem": f"{planning_seconds:.2f} s",
        "Stress test": f"{stress_seconds:.1f} s for {len(gains)} cases",
        "Baseline: one full search for designs": f"{design_seconds:.1f} s",
    }


def main() -> None:
    source = Path(sys.argv[1]) if len(sys.argv) > 1 else ONLINE_RETAIL
    columns = {}
    if source.exists():
        columns["Online Retail, `clock`"] = measure(
            read_transactions([source], IngestSettings(match="clock"))
        )
    with tempfile.TemporaryDirectory() as folder:
        write_sample(Path(folder, "sample.csv"))
        columns["Generated sample"] = measure(read_transactions([Path(folder, "sample.csv")]))
    table = pd.DataFrame(columns)
    print_table("Planning with the default settings", ["", *table], list(table.itertuples()))


if __name__ == "__main__":
    main()
