"""Recovers known parameters from generated sales, with shelf prices and with the paper's price fill."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness import print_table
from shelfwise.estimate import ChoiceSettings, fit_choice, fit_hazard
from shelfwise.experiments.sample import Shop, generate, write_sample
from shelfwise.ingest import Transactions, read_transactions

SEEDS = range(20)
SEASONAL = Shop(sales=20_000, products=20, last_day="2023-12-31")
STEADY = replace(SEASONAL, season_starts=(1,), sensitivities=(0.05,), traffic=(1.0,))


@dataclass
class Recovery:
    """What the seeds gave. Sensitivities have one entry for each fitted season."""

    sensitivity_errors: np.ndarray  # relative, signed
    sensitivity_covered: np.ndarray
    seasons_found: int
    return_errors: np.ndarray
    return_covered: np.ndarray


def through_a_file(shop: Shop, seed: int) -> Transactions:
    with TemporaryDirectory() as folder:
        write_sample(Path(folder, "sample.csv"), seed, shop)
        return read_transactions([Path(folder, "sample.csv")])


def recover(
    shop: Shop, settings: ChoiceSettings, load: Callable[[Shop, int], Transactions] = through_a_file
) -> Recovery:
    """Compares each seed's fit with the truth."""
    errors, covered, found, return_errors, return_covered = [], [], 0, [], []
    for seed in SEEDS:
        transactions, truth = load(shop, seed), generate(shop, seed).truth()
        fit, returns = fit_choice(transactions, settings, seed), fit_hazard(transactions, seed=seed).totals
        found += [list(season.months) for season in fit.clusters] == [s["months"] for s in truth["seasons"]]
        by_month = {month: s["price_sensitivity"] for s in truth["seasons"] for month in s["months"]}
        for season in fit.clusters:
            true = np.mean([by_month[month] for month in season.months])
            errors.append(season.price_sensitivity / true - 1)
            covered.append(abs(season.price_sensitivity - true) <= 1.96 * season.standard_error)
        return_errors.append(returns.return_probability - truth["return_probability"])
        return_covered.append(abs(return_errors[-1]) <= 1.96 * returns.standard_error)
    return Recovery(
        np.array(errors), np.array(covered), found, np.array(return_errors), np.array(return_covered)
    )


def main() -> None:
    shelf, paper = ChoiceSettings(), ChoiceSettings(price_fill="paper")
    rows = []
    for name, shop, settings in [
        ("three month clusters", SEASONAL, shelf),
        ("one cluster", STEADY, shelf),
        ("one cluster, 2,000 sales", replace(STEADY, sales=2_000), shelf),
        ("one cluster, the paper's fill", STEADY, paper),
    ]:
        result = recover(shop, settings)
        rows.append(
            [
                name,
                f"{np.median(np.abs(result.sensitivity_errors)):.1%}",
                f"{np.median(result.sensitivity_errors):+.1%}",
                f"{result.sensitivity_covered.sum()} of {len(result.sensitivity_covered)}",
                f"{result.seasons_found} of {len(SEEDS)}",
                f"{100 * np.abs(result.return_errors).max():.2f}",
                f"{result.return_covered.sum()} of {len(SEEDS)}",
            ]
        )
    print_table(
        f"Recovery from generated data: a year, 20 products, 20,000 sales unless stated, {len(SEEDS)} seeds",
        [
            "Data",
            "Median error of β",
            "Median signed error",
            "95% intervals that hold β",
            "True clusters found",
            "Worst error of the return probability (points)",
            "95% intervals that hold it",
        ],
        rows,
    )


if __name__ == "__main__":
    main()
