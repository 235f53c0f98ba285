"""The result of the demand stage."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from shelfwise.base.arrays import FloatArray, Tables
from shelfwise.estimate import priors
from shelfwise.estimate.demand.curve import PriceCurve
from shelfwise.estimate.records import from_frame, to_frame
from shelfwise.estimate.returns.result import HazardFit

# The stored names that differ from those of their fields.
_FIELDS = {"lumpiness": "overdispersion", "switching_sources": "substitution_sources"}


def _stored(name: str) -> str:
    return next((stored for stored, own in _FIELDS.items() if own == name), name)


@dataclass(frozen=True)
class Category:
    """What holds for all products. `tables.TABLES["demand_model"]` explains the fields."""

    price_form: str
    linear_gain: float
    price_coefficient: float
    price_coefficient_sd: float
    price_moves: int
    bulk_share: float
    size_elasticity: float
    size_elasticity_sd: float
    no_purchase_share: float
    no_purchase_error: float
    bought_together: float
    overdispersion: float
    weekly_shock: float
    weekly_drift: float
    daily_noise: float
    rise_elasticity: float = priors.RISE.mean
    rise_elasticity_sd: float = priors.RISE.sd
    lowest_seen: float = 1.0
    shares_evidence: bool = False
    rise_correlation: float = 0.0
    fading: float = 0.0
    fading_sd: float = 0.0
    fading_correlation: float = 0.0
    deterrence: float = priors.DETERRENCE.mean
    deterrence_sd: float = priors.DETERRENCE.sd
    second_unit_excess: float = priors.SECOND_UNIT.mean
    second_unit_sd: float = priors.SECOND_UNIT.sd
    confounding: float = 0.0

    @property
    def curve(self) -> PriceCurve:
        return PriceCurve(
            self.price_form, priors.TRUSTED_BELOW_SEEN * self.lowest_seen, priors.LEAST_RISE_ELASTICITY
        )

    @property
    def knows_price(self) -> bool:
        """One move alone cannot be told from a change of taste on the same date."""
        return (
            self.price_moves >= 2 or self.shares_evidence
        ) and self.price_coefficient_sd < priors.VAGUE_ELASTICITY

    @property
    def knows_rise(self) -> bool:
        """Rises alone show the sum of the two coefficients, and leave each of them in doubt."""
        price, rise = self.price_coefficient_sd, self.rise_elasticity_sd
        variance = price**2 + rise**2 + 2 * self.rise_correlation * price * rise
        return self.price_moves >= 2 and variance < (priors.UNTRIED * priors.RISE.sd) ** 2

    @property
    def is_price_vague(self) -> bool:
        return self.price_coefficient_sd >= priors.KNOWN_ELASTICITY

    @property
    def knows_substitution(self) -> bool:
        return self.no_purchase_error < priors.KNOWN_SUBSTITUTION


class ProductForecast(NamedTuple):
    """Each product's estimates, by product, and the `level_horizons` and `seasonal_changes` tables."""

    products: pd.DataFrame
    horizons: pd.DataFrame
    seasonal: pd.DataFrame

    def weights(self, day: pd.Timestamp, last_day: pd.Timestamp) -> pd.Series:
        """As `DemandFit.weights`, for data that ends on `last_day`."""
        products, horizons, seasonal = self
        trend, season = (
            np.interp((day - last_day).days, horizons["days_ahead"], horizons[column])
            for column in ("trend_carry", "season_carry")
        )
        change = seasonal["change"].to_numpy()[seasonal["month"].to_numpy() == day.month]
        weights = products["share"].to_numpy() * np.exp(
            trend * products["trend"].to_numpy() + season * change
        )
        return pd.Series(
            weights / (weights[products["on_sale"].to_numpy()].sum() or weights.sum()), products.index
        )


@dataclass(frozen=True, eq=False)
class DemandFit:
    """Estimates with their uncertainty. Each table is stored under its name, and `tables.TABLES` explains it."""

    category: Category
    product_estimates: pd.DataFrame
    signal_effects: pd.DataFrame
    level_horizons: pd.DataFrame
    seasonal_changes: pd.DataFrame
    no_purchase_chances: pd.DataFrame
    substitution_sources: pd.DataFrame
    substitute_groupings: pd.DataFrame
    regular_orders: pd.DataFrame
    recent_shares: pd.DataFrame = field(default_factory=pd.DataFrame)

    @cached_property
    def products(self) -> pd.DataFrame:
        return self.product_estimates.set_index("product")

    @property
    def last_day(self) -> pd.Timestamp:
        return self.regular_orders["day"].iloc[-1]

    def weights(self, day: pd.Timestamp) -> pd.Series:
        """Each product's weight on a later day, at its last price. Those still on sale weigh 1 in all."""
        return ProductForecast(self.products, self.level_horizons, self.seasonal_changes).weights(
            day, self.last_day
        )

    def return_pmf(self, hazard: HazardFit, product: str) -> FloatArray:
        """By days: the product's own rate, on the hazard's delay."""
        pmf = hazard.return_pmf(self.products.at[product, "price"])
        return pmf * (self.products.at[product, "return_rate"] / pmf.sum()) if pmf.any() else pmf

    def drift_sd(self, days_ahead: FloatArray) -> FloatArray:
        """How far a log weight may have strayed by then. Past the measured horizons it goes on as a walk."""
        days, variance = self.level_horizons["days_ahead"], self.level_horizons["drift_sd"].cummax() ** 2
        beyond = (days_ahead / days.iloc[-1]).clip(1)
        return np.sqrt(np.minimum(np.interp(days_ahead, days, variance) * beyond, 1.0))

    def to_tables(self) -> Tables:
        tables = {_stored(each.name): getattr(self, each.name) for each in fields(self)[1:]}
        return {"demand_model": to_frame(Category, [self.category]).rename(columns=_stored)} | tables

    @classmethod
    def from_tables(cls, tables: Tables) -> Self:
        (category,) = from_frame(Category, tables["demand_model"].rename(columns=_FIELDS))
        names = [each.name for each in fields(cls)[1:] if _stored(each.name) in tables]
        return cls(category, **{name: tables[_stored(name)] for name in names})
