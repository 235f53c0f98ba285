"""One plan for each generated shop whose past misleads: what is claimed, and what is gained.

python -m benchmarks.misleading_pasts [KIND]... [--seeds 3] [--first-seed 0]
"""

import argparse

import pandas as pd

import shelfwise as sw
from benchmarks.harness import print_table
from benchmarks.past_shops import KINDS, SEASON, UNSEEN, PastShop

SETTINGS = {"planning": {"days": SEASON, "bundle": False}, "nightly": {"stale_after_days": 0}}


def score(shop):
    result = sw.plan(shop.sales, stock=shop.stock_table, settings=SETTINGS)
    gain = result.summary["gain"]
    return {
        "claimed": gain["expected"],
        "true": shop.gain_of(result.recommendations),
        "forecast": gain["today"] / shop.today - 1,
    }


def main():
    kinds, parser = KINDS | UNSEEN, argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(kinds))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments, rows = parser.parse_args(), []
    for kind in arguments.kinds:
        seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
        table = pd.DataFrame([score(PastShop(kinds[kind], seed)) for seed in seeds])
        worst = table["true"].min(), (table["claimed"] - table["true"]).max()
        rows.append([kind, *(f"{share:+.1%}" for share in (*table.mean(), *worst))])
    header = ["Kind", "Claimed", "True", "Forecast's error", "Worst shop", "Largest over-claim"]
    print_table("Generated shops whose past misleads", header, rows)


if __name__ == "__main__":
    main()
