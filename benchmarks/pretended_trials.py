"""Pretended trials on real sales, read every night: how often is an effect found that is not there, or is?

python -m benchmarks.pretended_trials [SHOP]... [--trials 400] [--seed 1]

The shops are UCI Online Retail and the sports shop of the Data Mining Cup 2018. Neither has daily stock records, so a
style counts as on the shelf from its first sale on, and one that sells out or is dropped adds to the noise. A known
effect is put in by dropping lines at random: the drawn styles' for a loss, and their matches' for a lift.
"""

import argparse
from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks.harness import ONLINE_RETAIL, print_table
from shelfwise.advise.trials.groups import BASELINE_DAYS, compare_groups, draw_groups, usual_rates

FEWEST_STYLES, MOST_STYLES = 12, 200
WEEKS, FACTORS = (3, 6, 9), (0.7, 1.3)
SHORTEST_PAST, RECENT_DAYS, FEWEST_RECENT_LINES = 56, 28, 3


@dataclass(frozen=True)
class Sales:
    lines: np.ndarray  # days × styles
    category: np.ndarray  # by style


def by_day(dates, styles, categories):
    day = (dates.dt.normalize() - dates.min().normalize()).dt.days.to_numpy()
    style, names = pd.factorize(styles, sort=True)
    lines = np.zeros((day.max() + 1, len(names)), dtype=np.int32)
    np.add.at(lines, (day, style), 1)
    return Sales(lines, pd.factorize(categories.groupby(style).first().fillna(""))[0])


def online_retail(path):
    lines = pd.read_csv(path, dtype={"InvoiceNo": str, "StockCode": str}, parse_dates=["InvoiceDate"])
    # A code is five digits, and letters for its colour. Postage and fees have other codes.
    lines["style"] = lines["StockCode"].str.extract(r"^(\d{5})", expand=False)
    lines = lines.query("Quantity > 0 and UnitPrice > 0").dropna(subset="style")
    lines = lines.drop_duplicates(["InvoiceNo", "style"])
    # There are no categories, but the last word of a description mostly says what the thing is.
    return by_day(lines["InvoiceDate"], lines["style"], lines["Description"].str.split().str[-1])


def sports(path):
    """Its rows are a size's units on a day, and each unit counts as a line."""
    rows = pd.read_csv(path, dtype={"style": str, "category": str}, parse_dates=["date"])
    lines = rows.loc[rows.index.repeat(rows["quantity"])].reset_index(drop=True)
    return by_day(lines["date"], lines["style"], lines["category"])


SHOPS = {
    "online-retail": (online_retail, ONLINE_RETAIL),
    "sports": (sports, ONLINE_RETAIL.with_name("sports_sales.csv.gz")),
}


def choose_styles(past, category, is_category, chance):
    """Styles that sell at present: those of one category, or of the whole shop."""
    selling = np.flatnonzero(past[-RECENT_DAYS:].sum(axis=0) >= FEWEST_RECENT_LINES)
    if is_category:
        chosen = chance.choice(np.flatnonzero(np.bincount(category[selling]) >= FEWEST_STYLES))
        return chance.permutation(selling[category[selling] == chosen])[:MOST_STYLES]
    count = round(FEWEST_STYLES * (MOST_STYLES / FEWEST_STYLES) ** chance.random())
    return chance.choice(selling, count, replace=False)


def nightly_ranges(lines, rates, is_changed):
    """Nights × (low, high). All styles are on the shelf every day, so the traffic is a common factor."""
    comparisons = (compare_groups(sold, rates, is_changed) for sold in lines.cumsum(axis=0, dtype=float))
    return np.array(
        [
            comparison.range(night / len(lines)) if comparison else (-np.inf, np.inf)
            for night, comparison in enumerate(comparisons, 1)
        ]
    )


def pretend(sales, chance):
    """One trial, read as it was and with each known effect."""
    weeks, is_category = chance.choice(WEEKS), chance.random() < 0.5
    start = chance.integers(SHORTEST_PAST, len(sales.lines) - 7 * weeks + 1)
    styles = choose_styles(sales.lines[:start], sales.category, is_category, chance)
    past, lines = sales.lines[:start, styles].astype(float), sales.lines[start : start + 7 * weeks, styles]
    on_shelf = (past.cumsum(axis=0) > 0).astype(float)
    rates = usual_rates(past[-BASELINE_DAYS:], on_shelf[-BASELINE_DAYS:])
    is_changed = draw_groups(rates, round(len(styles) * chance.uniform(1 / 6, 1 / 2)), chance)
    for factor in (1.0, *FACTORS):
        kept = np.where(is_changed, factor, 1) / max(factor, 1)
        low, high = nightly_ranges(chance.binomial(lines, kept), rates, is_changed).T
        truth = np.log(factor)
        is_found = {-1: high < 0, 0: (high < 0) | (low > 0), 1: low > 0}[np.sign(truth)]
        yield {
            "factor": factor,
            "styles": len(styles),
            "weeks": weeks,
            "is_category": is_category,
            "found": is_found.any(),
            "found_at_end": is_found[-1],
            "held": low[-1] <= truth <= high[-1],
            "width": high[-1] - low[-1],
        }


def report(shop, readings):
    parts = {
        "all": readings,
        "12 to 24 styles": readings.query("styles < 25"),
        "25 to 74 styles": readings.query("25 <= styles < 75"),
        "75 to 200 styles": readings.query("styles >= 75"),
        **{f"{weeks} weeks": readings[readings["weeks"] == weeks] for weeks in WEEKS},
        "one category": readings.query("is_category"),
    }
    header = ["Trials", "Count", "False alarm, any night", "At the end", "Median width, in logs"]
    header += [f"×{factor} {measure}" for factor in FACTORS for measure in ("held", "found")]
    rows = []
    for name, part in parts.items():
        unchanged, *changed = (part[part["factor"] == factor] for factor in (1.0, *FACTORS))
        alarms = [f"{unchanged[column].mean():.1%}" for column in ("found", "found_at_end")]
        known = [f"{each[column].mean():.1%}" for each in changed for column in ("held", "found")]
        rows.append([name, len(unchanged), *alarms, f"{unchanged['width'].median():.2f}", *known])
    print_table(
        f"{shop}: held by the last night's range; found on any night, with the right sign", header, rows
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shops", nargs="*", default=list(SHOPS))
    parser.add_argument("--trials", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1, help="the estimator was developed on seed 0")
    arguments = parser.parse_args()
    for shop in arguments.shops:
        if shop not in SHOPS:
            parser.error(f"the shops are {' and '.join(SHOPS)}")
        read, path = SHOPS[shop]
        if not path.exists():
            print(f"Skipped {shop}: there is no {path}")
        else:
            sales, chance = read(path), np.random.default_rng([arguments.seed, list(SHOPS).index(shop)])
            report(shop, pd.DataFrame(row for _ in range(arguments.trials) for row in pretend(sales, chance)))


if __name__ == "__main__":
    main()
