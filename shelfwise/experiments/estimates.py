"""The model that a study draws its problems from: the paper's printed one, or one from transactions."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from shelfwise.base.arrays import FloatArray, IntArray, Tables
from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.estimate.returns.result import HazardCurve, HazardFit
from shelfwise.experiments import published

# The paper prints neither its prices nor its hazard. These are made up, and fitted to none of its results.
STAND_IN_PRICES = (
    90, 50, 25, 22, 109, 120, 87, 100, 80, 123, 110, 20, 114, 24, 100, 39, 115, 80, 53, 66, 23, 34,
)  # fmt: skip
STAND_IN_HAZARD = (0.07, 0.15)  # β₁ and β₂ in the paper's 1 / (1 + exp(β₁·price + β₂·day))


@dataclass(frozen=True, eq=False)
class Estimates:
    """One year's model: in season s, product i at price p has the logit weight exp(u_si − β_s · p).

    Attributes:
        prices: shape (N,), the full price of each product.
        seasons: for every year that was fitted, the calendar months of each season.
        utilities: u ≥ 0, shape (S, N), in the seasons of `year`. Studies scale them, so their level matters.
        sensitivities: β, shape (S,).
        hazard: the daily chance of a return, by price.
        source: what the model was fitted to, in a few words.
        stand_ins: whether prices and hazard are made up.
        generated: whether the transactions were.
    """

    products: tuple[str, ...]
    prices: FloatArray
    seasons: dict[int, tuple[tuple[int, ...], ...]]
    year: int
    utilities: FloatArray
    sensitivities: FloatArray
    hazard: HazardCurve
    source: str
    stand_ins: bool = False
    generated: bool = False

    @property
    def months(self) -> tuple[tuple[int, ...], ...]:
        """The calendar months of each season of `year`."""
        return self.seasons[self.year]

    def of_products(self, kept: IntArray) -> "Estimates":
        products = tuple(self.products[index] for index in kept)
        return replace(self, products=products, prices=self.prices[kept], utilities=self.utilities[:, kept])

    def to_tables(self) -> Tables:
        """Everything that the problems depend on. `tables.TABLES` explains the columns."""
        months = [
            (year, season, month)
            for year, seasons in self.seasons.items()
            for season, months in enumerate(seasons)
            for month in months
        ]
        season, product = np.indices(self.utilities.shape).reshape(2, -1)
        curve = self.hazard
        return {
            "season_months": pd.DataFrame(months, columns=["year", "season", "month"]),
            "estimates": pd.DataFrame(
                {
                    "season": season,
                    "product": [self.products[index] for index in product],
                    "utility": self.utilities.ravel(),
                    "price_sensitivity": self.sensitivities[season],
                    "price": self.prices[product],
                    "return_probability": curve.return_pmf(self.prices).sum(axis=1)[product],
                }
            ),
            "hazard": pd.DataFrame({"day": range(len(curve.baseline)), "log_odds": curve.baseline}).assign(
                price_effect=curve.price_effect,
                log_price=curve.log_price,
                lowest_price=curve.lowest_price,
                highest_price=curve.highest_price,
            ),
        }


def paper_estimates() -> Estimates:
    """Table EC.2 and the price sensitivities of 2002, with stand-in prices and hazard."""
    table = published.printed("ec2_utilities").set_index("item")
    per_price, per_day = STAND_IN_HAZARD
    days = np.arange(published.RETURN_WINDOW + 1, dtype=np.float64)
    return Estimates(
        products=tuple(f"item-{item}" for item in table.index),
        prices=np.array(STAND_IN_PRICES, dtype=np.float64),
        seasons=published.SEASONS,
        year=published.YEAR,
        utilities=table.to_numpy().T,
        sensitivities=np.array(published.SENSITIVITIES),
        hazard=HazardCurve(-per_day * days, -per_price, False, 0.0, float(max(STAND_IN_PRICES))),
        source="the paper's printed estimates",
        stand_ins=True,
    )


def fitted_estimates(
    choice: ChoiceFit, hazard: HazardFit, source: str = "", year: int | None = None, generated: bool = False
) -> Estimates:
    """The products sold in `year`, each at the most that anyone paid for it, as in the paper (J.1).

    Args:
        year: by default the one with the most sales, which is how the paper picked 2002.
    """
    years = sorted({season.year for season in choice.clusters})
    by_year = {each: [season for season in choice.clusters if season.year == each] for each in years}
    if year is None:
        year = max(years, key=lambda each: sum(season.sales for season in by_year[each]))
    utilities = choice.nominal_utilities(year)
    return Estimates(
        products=tuple(utilities.index),
        prices=choice.max_price[[choice.products.index(product) for product in utilities.index]],
        seasons={each: tuple(tuple(season.months) for season in by_year[each]) for each in years},
        year=year,
        utilities=utilities.to_numpy().T,
        sensitivities=np.array([season.price_sensitivity for season in by_year[year]]),
        hazard=hazard.curves[hazard.totals.form],
        source=source,
        generated=generated,
    )
