"""A generated shop with styles in sizes, slow sellers and promotions, whose demand is known."""

import numpy as np
import pandas as pd

FIRST_DAY, DAYS = pd.Timestamp("2024-01-01"), 210
SIZES = {"S": 0.2, "M": 0.5, "L": 0.3}
ELASTICITY, PRICE = 3.0, 40.0


def sales_of(rates, sizes=SIZES, missing=None, promoted=True, days=DAYS, seed=0):
    """`rates` are each style's lines a day. `missing` gives, by product, the day from which it cannot be bought."""
    random, frames, day = np.random.default_rng(seed), [], np.arange(days)
    for style, rate in rates.items():
        weeks = random.choice([0, 0.1, 0.2, 0.4], days // 7 + 1, p=[0.76, 0.08, 0.08, 0.08]) * promoted
        off = np.where((day > 21) & (day < days - 21), weeks[day // 7], 0.0)
        for size, share in sizes.items():
            code = f"{style}-{size}".rstrip("-")
            is_there = day < (missing or {}).get(code, days)
            sold = np.repeat(day, random.poisson(rate * share * (1 - off) ** -ELASTICITY * is_there))
            frames.append(
                pd.DataFrame({"day": sold, "product": code, "style": style, "size": size}).assign(
                    price=(PRICE * (1 - off[sold])).round(2)
                )
            )
    sales = pd.concat(frames).sort_values("day", kind="stable", ignore_index=True)
    sales = sales.assign(date=FIRST_DAY + pd.to_timedelta(sales.pop("day"), unit="D"), quantity=1)
    return sales.assign(order=sales.index)


def settings(**planning):
    given = {"days": 28, "bundle": False, "no_purchase_share": 0.95} | planning
    return {"planning": given, "simulation": {"paths": 2}, "nightly": {"stale_after_days": 0}}
