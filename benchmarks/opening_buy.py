"""What the advised opening quantities earn in generated shops, beside a flat cover of 1.25 times the forecast.

Each scenario's visits depart from the past by a factor with a standard deviation of 20%, and each product by 15% more.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import shelfwise as sw
from benchmarks.harness import print_table
from benchmarks.shops import FUTURES, HANDLING, HISTORY, KINDS, Shop

SALVAGE_SHARES = {
    "switchers": 0.5,
    "leavers": 0.2,
    "fashion": 0.5,
    "fading": 0.0,
    "advertised": 0.8,
    "substitutes": 0.5,
}


def margins(kind, seed, folder):
    shop = Shop(KINDS[kind], seed)
    shop.write(folder)
    terms = {"discounts": [0], "return_terms": ["returnable"], "bundle": False, "return_cost_share": HANDLING}
    result = sw.plan(
        folder / "sales.csv",
        stock=pd.read_csv(folder / "stock.csv").drop(columns="stock"),
        settings={
            "planning": terms | {"salvage_share": SALVAGE_SHARES[kind]},
            "policy": {"method": "show-all"},
        },
    )
    advice = result.recommendations.set_index("product").reindex(shop.names).fillna(0)
    shop.salvage_share, rng = SALVAGE_SHARES[kind], np.random.default_rng(seed)
    shop.visits[:, HISTORY:] *= rng.lognormal(-0.02, 0.2, (FUTURES, 1))
    shop.weight[:, HISTORY:] *= rng.lognormal(-0.011, 0.15, (FUTURES, 1, len(shop.names)))
    # With no stock given, the plan's own stock is the flat cover.
    for column in ("stock", "buy"):
        shop.stock = advice[column].to_numpy()
        yield shop._fixed([(0.0, False, True)] * len(shop.names)).mean()


def main():
    rows = []
    with tempfile.TemporaryDirectory() as work:
        for seed, kind in enumerate(SALVAGE_SHARES, start=1000):
            flat, advised = margins(kind, seed, Path(work))
            rows.append(
                (
                    kind,
                    f"{SALVAGE_SHARES[kind]:.0%}",
                    f"{flat:,.0f}",
                    f"{advised:,.0f}",
                    f"{advised / flat - 1:+.1%}",
                )
            )
    print_table(
        "Margin after write-downs", ["Shop", "Leftovers keep", "Cover of 1.25", "Advised buy", "Gain"], rows
    )


if __name__ == "__main__":
    main()
