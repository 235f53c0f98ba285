"""A season lived in generated shops: what is claimed, what is gained, and what the review then says.

python -m benchmarks.lived_season [KIND]... [--seeds 2] [--first-seed 0]

Every three weeks the shop exports its sales, plans, and adopts whatever is advised. The kinds of habit_shops.py are
run only if they are named.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import shelfwise as sw
from benchmarks.habit_shops import DAYS, HISTORY, KINDS, SEASON, HabitShop
from benchmarks.harness import print_table
from benchmarks.season_shops import HABITS, SeasonShop

DAYS_BETWEEN_PLANS, HARM, SLACK = 21, -0.015, 0.001


class Merchant:
    """Does as shelfwise says."""

    def __init__(self, shop, folder):
        self.shop, self.folder, self.runs = shop, folder, folder / "runs"
        self.results, self.policy, self.terms = [], None, []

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
        self.terms.append(np.where(is_shown, price * (1 - 2 * is_final), np.nan))
        return price, is_final, is_shown


def score(kind, seed, folder):
    if kind in KINDS:
        shop, informed = HabitShop(KINDS[kind], 100 * seed + list(KINDS).index(kind)), lambda: np.nan
    else:
        shop = SeasonShop(HABITS[kind], 100 * seed + list(HABITS).index(kind))
        informed = shop.informed_gain
    merchant = Merchant(shop, folder)
    margin, stock = shop.live(merchant.page)
    review, opening = merchant.plan(SEASON, stock).summary["season"], merchant.results[0].summary
    stated = {"claimed": opening["gain"]["amount"]}
    stated |= {name: review["gain"][f"amount_{name}"] for name in ("low", "high")}
    # Figures of revenue cannot be compared with the margin that the shop lives on.
    shares = pd.Series(stated) / shop.base * (1 if review["objective"] == "margin" else np.nan)
    changes = (pd.DataFrame(merchant.terms).ffill().diff().abs() > 0).sum().mean()
    return {**shares, "true": (margin - shop.today) / shop.base, "informed": informed(), "changes": changes}


def percent(share):
    return "none" if np.isnan(share) else f"{share:+.1%}"


def summary(table):
    reviewed = table.dropna(subset="low")
    holds = reviewed["true"].between(reviewed["low"] - SLACK, reviewed["high"] + SLACK)
    return [
        ("Mean true gain", percent(table["true"].mean())),
        ("Mean informed gain", percent(table["informed"].mean())),
        ("Worst shop", percent(table["true"].min())),
        ("Shops that lose over 1.5%", f"{(table['true'] < HARM).sum()} of {len(table)}"),
        ("Mean over-claim", percent((table["claimed"] - table["true"]).clip(lower=0).mean())),
        ("Reviews that hold the truth", f"{holds.sum()} of {len(holds)}"),
        ("Their mean width", percent((reviewed["high"] - reviewed["low"]).mean())),
        ("Most changes of the mean product", f"{table['changes'].max():.1f}"),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(HABITS))
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments, scores = parser.parse_args(), {}
    if arguments.seeds < 1 or not set(arguments.kinds) <= {*HABITS, *KINDS}:
        parser.error(f"give at least one seed, and kinds among {', '.join([*HABITS, *KINDS])}")
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.seeds):
        for kind in arguments.kinds:
            with tempfile.TemporaryDirectory() as work:
                scores[kind, seed] = row = score(kind, seed, Path(work))
            shares = (f"{name} {percent(row[name])} " for name in ("claimed", "true", "low", "high"))
            print(f"{kind:14}{seed:3}", *shares, flush=True)
    table = pd.DataFrame(scores).T
    means = table.groupby(level=0, sort=False)[["claimed", "true", "informed"]].mean()
    rows = [[kind, *map(percent, shares)] for kind, shares in means.iterrows()]
    print_table("Generated shops, by kind", ["Kind", "Claimed", "True", "Informed"], rows)
    print_table("All of them", ["", "Result"], summary(table))


if __name__ == "__main__":
    main()
