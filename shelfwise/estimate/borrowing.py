"""What a product is expected to do before its own sales speak: as the products that are like it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.estimate import priors

_PRICE_BANDS, _ROUNDS = 5, 4


def likenesses(labels: pd.DataFrame, price: FloatArray) -> list[IntArray]:
    """Each product's category, brand and price band, as numbers."""
    band = (pd.Series(price).rank(method="min").to_numpy() - 1) * _PRICE_BANDS // len(price)
    return [pd.factorize(labels["category"])[0], pd.factorize(labels["brand"])[0], band.astype(np.int64)]


def like_products(values: FloatArray, weights: FloatArray, groupings: Sequence[IntArray]) -> FloatArray:
    """For each product, the mean value times a factor for each of its groups.

    `weights` run from 0, for a value that says nothing, to 1. A factor leans on 1 as if a few more products in its
    group had had just the value expected.
    """
    if not weights.any():
        return np.ones(len(values))
    expected = np.full(len(values), np.average(values, weights=weights))
    factors = [np.ones(len(values)) for _ in groupings]
    for _ in range(_ROUNDS):
        for index, group in enumerate(groupings):
            rest = expected / factors[index]
            found, known = (
                np.bincount(group, each) + priors.LIKE_PRODUCTS for each in (weights * values / rest, weights)
            )
            factors[index] = (found / known)[group]
            expected = rest * factors[index]
    return expected
