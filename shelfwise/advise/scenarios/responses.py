"""How customers respond to a product's terms, drawn from what is known of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.estimate import priors
from shelfwise.estimate.demand.curve import stake_in_returns
from shelfwise.formulate.assembly import LEAST_FELT
from shelfwise.formulate.demand import Demand


@dataclass(frozen=True, eq=False)
class Responses:
    """K draws for n products. What the user has set is the same in all of them.

    Attributes:
        elasticity, fading: the lasting elasticity, and what a new price's has beyond it; (K, n).
        kept: the share of its weight that a product keeps on final sale; (K, n).
        rise, second_unit: what a rise adds to the elasticity, and what a second unit is worth; (K, 1).
    """

    elasticity: FloatArray
    fading: FloatArray
    kept: FloatArray
    rise: FloatArray
    second_unit: FloatArray

    @classmethod
    def draw(
        cls,
        model: Demand,
        products: pd.DataFrame,
        common: Callable[[], FloatArray],
        own: Callable[[], FloatArray],
    ) -> Self:
        """`common` gives standard normals for all products, (K, 1), and `own` for each style, (K, n)."""
        category, is_learnt = model.demand_fit.category, not model.settings.price_setting
        price_error = common()

        def beside_price(correlation: float) -> FloatArray:
            return correlation * price_error + np.sqrt(1 - correlation**2) * common()

        error = products["shared_elasticity_sd"].to_numpy() * price_error
        error += products["own_elasticity_sd"].to_numpy() * own() + category.size_elasticity_sd * common()
        fading = category.fading + category.fading_sd * beside_price(category.fading_correlation)
        rise_error = category.rise_elasticity_sd * beside_price(category.rise_correlation)
        deterrence = category.deterrence + category.deterrence_sd * common()
        deterrence = (
            deterrence
            + products["own_deterrence"].to_numpy()
            + products["own_deterrence_sd"].to_numpy() * own()
        )
        kept = np.exp(-deterrence.clip(0) * stake_in_returns(products["return_rate"]))
        if model.is_set("final_sale_demand"):
            kept = np.full_like(kept, model.settings.final_sale_demand)
        second_error = category.second_unit_sd * common() * (not model.is_set("second_unit_value"))
        return cls(
            (model.elasticities(None, products["price"]) + is_learnt * error).clip(0),
            is_learnt * fading * products["steepness"].to_numpy(),
            kept,
            model.rise_elasticity + is_learnt * rise_error,
            (model.second_unit_value + second_error).clip(0, 2 * model.second_unit_value),
        )


def felt_ratio(ratio: FloatArray, units: IntArray, second_unit: FloatArray | float) -> FloatArray:
    """The price of a sale as that of one item, over the regular price."""
    return np.maximum(ratio - (units - 1) * second_unit, LEAST_FELT * ratio) if (units > 1).any() else ratio


def draw_no_purchase(model: Demand, quantile: FloatArray, drift: FloatArray) -> FloatArray:
    """From a uniform and a standard normal draw."""
    if model.settings.no_purchase_share is not None:
        return np.full_like(quantile, model.settings.no_purchase_share)
    shares, chances = model.demand_fit.no_purchase_chances.to_numpy().T
    drawn = np.interp(quantile, chances.cumsum() - chances / 2, shares)
    return expit(logit(drawn) + priors.SUBSTITUTION_DRIFT * drift)
