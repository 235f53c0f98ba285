"""A season lived in generated shops with unforeseen habits: what is claimed, gained, and reported afterwards.

python -m benchmarks.habits [KIND]... [--seeds 3] [--first-seed 0]

Every three weeks the shop exports its sales, plans, and adopts whatever is advised.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import shelfwise as sw
from benchmarks.habit_shops import DAYS, HISTORY, KINDS, SEASON, HabitShop
from benchmarks.harness import print_table

DAYS_BETWEEN_PLANS = 21


class Merchant:
    """Does as shelfwise says."""

    def __init__(self, shop, folder):
        self.shop, self.folder, self.runs = shop, folder, folder / "runs"
        self.results, self.policy = [], None

    def plan(self, day, stock):
        return sw.plan(settings=self.shop.write(self.folder, day, stock), runs=self.runs)

    def page(self, day, stock):
        if day % DAYS_BETWEEN_PLANS == 0:
            self.results.append(self.plan(day, stock))
            sw.adopt(self.results[-1].save(self.runs))
            self.policy = sw.load_policy(self.runs)
        names, planned = self.shop.names, set(self.results[-1].recommendations["product"])
        price, is_final = self.shop.price.copy(), np.zeros(len(names), dtype=bool)
        is_shown = np.array([name not in planned for name in names])
        on_hand = {name: int(items) for name, items in zip(names, stock, strict=True) if name in planned}
        for name, design, tag, _ in self.policy.offer(date=DAYS[HISTORY + day].date(), stock=on_hand):
            style = names.index(name)
            price[style], is_final[style], is_shown[style] = tag, "final sale" in design, True
        return price, is_final, is_shown


def score(shop, folder):
    merchant = Merchant(shop, folder)
    margin, stock = shop.live(merchant.page)
    review = (merchant.plan(SEASON, stock).summary["season"] or {}).get("gain") or {}
    amounts = {
        "claimed": merchant.results[0].summary["gain"]["amount"],
        "true": margin - shop.todays_margin,
        "reviewed": review.get("amount"),
        "review's low": review.get("amount_low"),
        "review's high": review.get("amount_high"),
    }
    return pd.Series(amounts, dtype=float) / shop.todays_margin


def percent(share):
    return "none" if np.isnan(share) else f"{share:+.1%}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(KINDS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments, scores = parser.parse_args(), {}
    if arguments.seeds < 1 or not set(arguments.kinds) <= set(KINDS):
        parser.error(f"give at least one seed, and kinds among {', '.join(KINDS)}")
    for kind in arguments.kinds:
        for seed in range(arguments.first_seed, arguments.first_seed + arguments.seeds):
            shop = HabitShop(KINDS[kind], 100 * seed + list(KINDS).index(kind))
            with tempfile.TemporaryDirectory() as work:
                scores[kind, seed] = shares = score(shop, Path(work))
            print(f"{kind:14}{seed:3}", *(f"{k} {percent(v)} " for k, v in shares.items()), flush=True)
    table = pd.DataFrame(scores).T
    rows = [[*shop, *map(percent, shares)] for shop, shares in table.iterrows()]
    print_table(
        "Generated shops: gains as shares of what today's practice earns",
        ["Kind", "Seed", *map(str.capitalize, table.columns)],
        [*rows, ["mean", "", *map(percent, table.mean())]],
    )


if __name__ == "__main__":
    main()
