"""Generated problems of any size, for the benchmarks."""

from pathlib import Path

import numpy as np

import shelfwise as sw

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
SEASON_DAYS, RETURN_DAYS = 90, 60


def reference(name: str) -> sw.Problem:
    return sw.read_problem(REFERENCE / f"{name}.json")


def large_problem(products: int = 200, designs: int = 4, periods: int = 100_000, seed: int = 0) -> sw.Problem:
    """A 90-day season with three monthly logits, returns of 10 to 30% over 60 days, and stock for 40% of arrivals.

    The designs are returnable or final sale, at full price and then in steps of 10% off. Every returnable offer
    has a return curve of its own.
    """
    random = np.random.default_rng(seed)
    price = random.uniform(20, 120, products)
    popularity = np.exp(random.normal(0, 0.8, products) + random.normal(0, 0.4, (3, products)))
    popularity /= popularity.sum(axis=1, keepdims=True)
    stock = np.ceil(0.4 * periods * popularity.mean(axis=0) * random.uniform(0.5, 1.5, products)).astype(int)
    kept_by_final_sale = random.uniform(0.5, 0.95, products)
    day = max(periods // SEASON_DAYS, 1)
    offers, weights = [], []
    for product, design in np.ndindex(products, designs):
        discount, final_sale = 0.1 * (design // 2), design % 2 == 1
        curve = np.exp(-np.arange(RETURN_DAYS) / random.uniform(10, 30))
        offers.append(
            sw.Offer(
                f"item-{product}",
                f"{'final-sale' if final_sale else 'returnable'}-{100 - round(100 * discount)}",
                price[product] * (1 - discount),
                int(stock[product]),
                np.zeros(0) if final_sale else random.uniform(0.1, 0.3) * curve / curve.sum(),
                return_step=day,
                resalable=0.9,
            )
        )
        appeal = np.exp(0.04 * price[product] * discount) * (
            kept_by_final_sale[product] if final_sale else 1.0
        )
        weights.append(popularity[:, product] * appeal)
    types = tuple(sw.Logit(np.ascontiguousarray(month)) for month in np.transpose(weights))
    return sw.Problem(tuple(offers), types, np.arange(periods) * 3 // periods)
