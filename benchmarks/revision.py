"""What weekly revision earns over the fixed plan, in generated shops whose demand departs from the forecast.

python -m benchmarks.revision [DEPARTURE]... [--seeds 2] [--first-seed 0]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import shelfwise as sw
from benchmarks.shops import DAYS, FINAL_SALE_DEMAND, HANDLING, HISTORY, RESALABLE, RETURN_DELAY, Kind, Shop
from shelfwise import report
from shelfwise.advise import Decision
from shelfwise.store import open_run

SEASON, SALVAGE, COVER = 49, 0.3, (1.0, 1.6)
KIND = Kind(products=8, lines_a_day=30, leave=0.8, elasticity=3.0, returns=(0.05, 0.2))
# From the first day, all demand is multiplied by a factor, and each product's by a lognormal with this spread.
DEPARTURES = {"slump": (0.6, 0.2), "boom": (1.5, 0.2), "hits-and-flops": (1.0, 0.6), "none": (1.0, 0.0)}
SETTINGS = {
    "job": "shop",
    "planning": {
        "days": SEASON,
        "discounts": [0, 0.1, 0.2, 0.3],
        "bundle": False,
        "salvage_share": SALVAGE,
        "final_sale_demand": FINAL_SALE_DEMAND,
        "resalable_share": RESALABLE,
        "return_cost_share": HANDLING,
    },
    "simulation": {"paths": 10},
}


def make_shop(departure, seed, folder):
    """The shop, and its sales so far. Its stock was bought for the demand that the past suggested."""
    shop = Shop(KIND, seed)
    expected = sum(shop._demand(HISTORY + day, shop.price, 1.0)[0] for day in range(SEASON))
    shop.stock = np.ceil(expected * shop.rng.uniform(*COVER, KIND.products)).astype(int)
    shop.write(folder)
    factor, spread = DEPARTURES[departure]
    shop.visits[:, HISTORY:] *= factor
    shop.weight[:, HISTORY:] *= np.exp(shop.rng.normal(-(spread**2) / 2, spread, KIND.products))
    return shop, pd.read_csv(folder / "sales.csv", parse_dates=["date"])


def terms_of(shop, run):
    terms = Decision.asked(open_run(run)).terms.set_index("product").reindex(shop.names)
    return terms["price"].fillna(pd.Series(shop.price, shop.names)).to_numpy(), terms["returnable"].eq(
        False
    ).to_numpy()


def demand(shop, day, terms, stock):
    price, is_final = terms
    return shop._demand(HISTORY + day, price, (stock >= 1) * np.where(is_final, FINAL_SALE_DEMAND, 1.0))[0]


def revise_weekly(shop, past, folder):
    """The terms of each day, where every proposal is adopted; and the gain that each proposal claimed."""
    runs, rng, rows, by_day, claims = folder / "runs", shop.rng, [], [], []
    stock, due = shop.stock.copy(), np.zeros((SEASON + 50, KIND.products), dtype=int)
    for day in range(SEASON):
        if day % 7 == 0:
            sales = pd.concat([past, pd.DataFrame(rows, columns=past.columns)]) if rows else past
            sales = sales[sales["date"] < DAYS[HISTORY + day]]
            result = sw.plan(sales, stock=folder / "stock.csv", settings=SETTINGS, runs=runs)
            proposal = day and result.summary["season"]["proposal"]
            if proposal or not day:
                sw.adopt(run := result.save(runs))
                terms = terms_of(shop, run)
                claims += [proposal["gain"]["amount"]] if proposal else []
        by_day.append(terms)
        stock += due[day]
        sold = np.minimum(rng.poisson(demand(shop, day, terms, stock)), stock)
        stock -= sold
        for j in np.repeat(np.arange(KIND.products), sold):
            line = (f"N{len(rows)}", f"N{len(rows)}", shop.names[j], terms[0][j])
            rows.append((DAYS[HISTORY + day], *line, 1))
            if not terms[1][j] and rng.random() < shop.return_rate[j]:
                back = day + 1 + rng.choice(len(RETURN_DELAY), p=RETURN_DELAY)
                rows.append((DAYS[0] + pd.Timedelta(days=HISTORY + back), f"R{line[0]}", *line[1:], -1))
                due[back + 2, j] += rng.random() < RESALABLE
    return by_day, claims


def margin(shop, by_day):
    """Under these terms, with all in stock shown, sales at their true expected rates, and leftovers written down."""
    stock, due, earned = shop.stock.astype(float), np.zeros((SEASON + 50, KIND.products)), 0.0
    for day, (price, is_final) in enumerate(by_day):
        stock += due[day]
        sold = np.minimum(demand(shop, day, (price, is_final), stock), stock)
        returned = sold * ~is_final * shop.return_rate
        earned += sold @ price - returned @ (price + HANDLING * shop.price)
        stock -= sold
        due[day + 3 : day + 3 + len(RETURN_DELAY)] += np.outer(RETURN_DELAY, RESALABLE * returned)
    return earned + (SALVAGE * (stock + due[SEASON:].sum(axis=0)) - shop.stock) @ shop.cost


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("departures", nargs="*", default=list(DEPARTURES))
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments, rows = parser.parse_args(), []
    # Nobody looks at the charts, which take a third of the time.
    report.draw_charts = lambda run, stage: {}
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.seeds):
        for departure in arguments.departures:
            with tempfile.TemporaryDirectory() as work:
                shop, past = make_shop(departure, 100 * seed + list(DEPARTURES).index(departure), Path(work))
                by_day, claims = revise_weekly(shop, past, Path(work))
            fixed, revised = margin(shop, by_day[:1] * SEASON), margin(shop, by_day)
            row = {"proposals": len(claims), "gain": revised / fixed - 1, "claimed": sum(claims) / fixed}
            print(
                f"{departure:15}{seed:3} fixed {fixed:9,.0f}",
                *(f"{k} {v:.3g}" for k, v in row.items()),
                flush=True,
            )
            rows.append(row | {"departure": departure})
    print(pd.DataFrame(rows).groupby("departure", sort=False).mean().round(3).to_string())


if __name__ == "__main__":
    main()
