"""The fitted model that a study draws its problems from: the paper's printed one, or that of a run."""

from dataclasses import dataclass, replace

import numpy as np

from shelfwise.arrays import FloatArray, IntArray
from shelfwise.estimation.choice_fit import ChoiceFit
from shelfwise.estimation.hazard_fit import HazardCurve, HazardFit
from shelfwise.experiments import published

# The paper prints neither its prices nor its hazard. These stand-ins are made up, and fitted to none of its results.
STAND_IN_PRICES = (
    90,
    50,
    25,
    22,
    109,
    120,
    87,
    100,
    80,
    123,
    110,
    20,
    114,
    24,
    100,
    39,
    115,
    80,
    53,
    66,
    23,
    34,
)
STAND_IN_HAZARD = (2.5, 0.07, 0.15)  # a, b, c in 1 / (1 + exp(a + b·price + c·day))


@dataclass(frozen=True, eq=False)
class Estimates:
    """One year's model: in season s, product i at price p has the logit weight exp(u_si − β_s · p).

    Attributes:
        prices: shape (N,), the full price of each product.
        months: for each season, its calendar months.
        utilities: u ≥ 0, shape (S, N). The studies scale them, so their level matters.
        sensitivities: β, shape (S,).
        hazard: the daily chance of a return, by price.
    """

    products: tuple[str, ...]
    prices: FloatArray
    year: int
    months: tuple[tuple[int, ...], ...]
    utilities: FloatArray
    sensitivities: FloatArray
    hazard: HazardCurve

    def of_products(self, kept: IntArray) -> "Estimates":
        products = tuple(self.products[index] for index in kept)
        return replace(self, products=products, prices=self.prices[kept], utilities=self.utilities[:, kept])


def paper_estimates() -> Estimates:
    """Table EC.2 and the price sensitivities of 2002, with stand-in prices and hazard."""
    table = published.printed("ec2_utilities")
    level, per_price, per_day = STAND_IN_HAZARD
    days = np.arange(published.RETURN_WINDOW + 1)
    return Estimates(
        products=tuple(f"item-{item}" for item in table["item"]),
        prices=np.array(STAND_IN_PRICES, dtype=np.float64),
        year=2002,
        months=tuple(published.SEASONS_2002.values()),
        utilities=table[list(published.SEASONS_2002)].to_numpy().T,
        sensitivities=np.array(published.SENSITIVITIES_2002),
        hazard=HazardCurve(-level - per_day * days, -per_price, False, 0.0, float(max(STAND_IN_PRICES))),
    )


def fitted_estimates(choice: ChoiceFit, hazard: HazardFit, year: int | None = None) -> Estimates:
    """The products sold in `year`, each at the most that anyone paid for it, as in the paper (J.1).

    Args:
        year: by default the one with the most sales, which is how the paper picked 2002.
    """
    if year is None:
        years = sorted({season.year for season in choice.seasons})
        year = max(years, key=lambda each: sum(s.sales for s in choice.seasons if s.year == each))
    utilities = choice.nominal_utilities(year)
    seasons = [season for season in choice.seasons if season.year == year]
    return Estimates(
        products=tuple(utilities.index),
        prices=choice.max_price[[choice.products.index(product) for product in utilities.index]],
        year=year,
        months=tuple(tuple(season.months) for season in seasons),
        utilities=utilities.to_numpy().T,
        sensitivities=np.array([season.price_sensitivity for season in seasons]),
        hazard=hazard.curves[hazard.totals.form],
    )
