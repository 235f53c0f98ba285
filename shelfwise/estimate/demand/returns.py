"""Each product's own return rate, shrunk towards what its price, category and brand predict."""

import numpy as np
import pandas as pd
from scipy.special import betaln, softmax

from shelfwise.base.arrays import FloatArray
from shelfwise.estimate import priors
from shelfwise.estimate.returns.result import HazardFit

_HIGHEST = 0.98


def product_returns(exposure: pd.DataFrame, fit: HazardFit, products: pd.DataFrame) -> pd.DataFrame:
    """`return_rate`, and `return_evidence`: the rate is Beta distributed, with that sum of parameters.

    Args:
        exposure: as `return_exposure` gives it.
        products: `price`, `category` and `brand`, by product.
    """
    by_price = fit.curves[fit.totals.form].return_pmf(products["price"].to_numpy()).sum(axis=1)
    if not fit.totals.returns or exposure.empty:
        return pd.DataFrame(
            {"return_rate": by_price, "return_evidence": priors.RETURN_STRENGTHS[-1]}, products.index
        )
    parts = {"seen": exposure["units"] * exposure["watched"], "returned": exposure["returned"]}
    totals = pd.DataFrame(parts).groupby(exposure["product"]).sum()
    totals = totals.reindex(products.index, fill_value=0.0) / _units_per_trial(exposure)
    seen = totals["seen"].to_numpy()
    returned = np.minimum(totals["returned"].to_numpy(), seen)

    predicted = by_price
    kinds = (pd.factorize(products[label])[0] for label in ("category", "brand") if label in products)
    for group in (np.zeros(len(seen), dtype=np.int64), *kinds):
        found, expected = (
            np.bincount(group, each) + priors.CATEGORY_RETURNS for each in (returned, seen * predicted)
        )
        predicted = (predicted * (found / expected)[group]).clip(1e-6, _HIGHEST)
    strength = _likely_strength(predicted, seen, returned)
    rate = (strength * predicted + returned) / (strength + seen)
    return pd.DataFrame(
        {"return_rate": rate.clip(max=_HIGHEST), "return_evidence": strength + seen}, products.index
    )


def _units_per_trial(exposure: pd.DataFrame) -> float:
    """The units that count as one trial, since a line's units tend to come back together."""
    size = exposure["units"] / exposure["lines"]
    back = exposure["returned"]
    return max(1.0, float(np.average(np.minimum(back, size), weights=back))) if back.any() else 1.0


def _likely_strength(predicted: FloatArray, seen: FloatArray, returned: FloatArray) -> float:
    back, kept = (
        np.outer(priors.RETURN_STRENGTHS, predicted),
        np.outer(priors.RETURN_STRENGTHS, 1 - predicted),
    )
    fit = (betaln(back + returned, kept + seen - returned) - betaln(back, kept)).sum(axis=1)
    return float(np.exp(softmax(fit) @ np.log(priors.RETURN_STRENGTHS)))
