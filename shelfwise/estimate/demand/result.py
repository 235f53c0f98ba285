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


_PRODUCT = "The product's code."
_GROUP = "Its group of close substitutes, if the groups go by {}."

TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "demand_model": (
        "What holds for the whole category, in one row.",
        {
            "price_form": "`log` or `linear`: how the log weight follows the price.",
            "linear_gain": "The held-out log-likelihood of the linear form less the log form's; empty if untried.",
            "price_coefficient": "The common lasting elasticity (at the mean price, if linear), without advertising.",
            "price_coefficient_sd": "Its standard deviation.",
            "price_moves": "The weeks, summed over products, in which a price changed.",
            "bulk_share": "The share of the items that is sold in bulk orders.",
            "size_elasticity": "What their weaker response adds to the elasticity of the items sold; 0 or less.",
            "size_elasticity_sd": "Its standard deviation.",
            "no_purchase_share": "The posterior mean.",
            "no_purchase_error": "The standard error of the sales' own evidence on it, without the prior.",
            "bought_together": "The share of order lines whose order holds another product too.",
            "lumpiness": "The overdispersion: a count's variance over its mean, within a week.",
            "weekly_shock": "The variance of a passing change in a product's log weight.",
            "weekly_drift": "The variance of a lasting change in it, in a week.",
            "daily_noise": "The variance of the log of one date's total around its level.",
            "rise_elasticity": "What it gains above today's price.",
            "rise_elasticity_sd": "Its standard deviation.",
            "lowest_seen": "The lowest price with enough sales to judge it, as a share of the regular.",
            "shares_evidence": "Whether the other plans of a batch narrowed the prior of the elasticity.",
            "rise_correlation": "The correlation of the errors of `rise_elasticity` and `price_coefficient`.",
            "fading": "What a new price's elasticity has beyond the lasting one, until customers are used to it.",
            "fading_sd": "Its standard deviation.",
            "fading_correlation": "The correlation of its error with that of `price_coefficient`.",
            "deterrence": "A final sale keeps exp(−deterrence · (0.1 − log(1 − return rate))) of the demand.",
            "deterrence_sd": "Its standard deviation.",
            "second_unit_excess": "What a second unit is worth beyond the default of `second_unit_value`.",
            "second_unit_sd": "Its standard deviation.",
            "confounding": "From 0 to 1: how far the past's response to price is too weak to be believed and used.",
        },
    ),
    "product_estimates": (
        "Each fitted product, as of the last day of the data. A style's sizes differ only in price and share.",
        {
            "product": _PRODUCT,
            "price": "Its last shelf price.",
            "on_sale": "Whether it is still on sale.",
            "share": "Its weight at that price, without promotion, as a share of all.",
            "level_sd": "The standard deviation of its log.",
            "trend": "The log of its recent level over its long-run level.",
            "steepness": "Its elasticity for a common coefficient of 1.",
            "elasticity": "The percentage by which its weight falls when its price rises 1%.",
            "shared_elasticity_sd": "The part of that figure's standard deviation that all products share.",
            "own_elasticity_sd": "The part that is its own.",
            "own_deterrence": "How much more a final sale deters its buyers than the category's.",
            "own_deterrence_sd": "The standard deviation of that.",
            "return_rate": "The share of its items that comes back.",
            "return_evidence": "The sales that this rate is worth, prior included.",
        }
        | {f"group_by_{name}": _GROUP.format(name) for name in ("price", "category", "sales")},
    ),
    "signal_effects": (
        "What moves a product's log weight.",
        {
            "signal": "`price`, `remembered price`, `advertising`, `markdown`, `rise`, `passing rise`, "
            "`undone rise`, `final sale`, `second unit`, or your promotion column.",
            "effect": "The common coefficient.",
            "standard_error": "Its posterior standard deviation.",
            "spread": "The standard deviation of the products' own coefficients around it.",
        },
    ),
    "level_horizons": (
        "How levels are carried forward, as learnt from forecasts made on past dates.",
        {
            "days_ahead": "The horizon.",
            "trend_carry": "The multiple of a product's `trend` that is added to its log weight.",
            "season_carry": "The same for last year's change between the two clusters.",
            "drift_sd": "The standard deviation of what then still befalls a log weight.",
        },
    ),
    "seasonal_changes": (
        "How each log weight changed a year ago, from the cluster of the data's last weeks to that of each month.",
        {"month": "1 to 12.", "product": _PRODUCT, "change": "0 where the data does not reach."},
    ),
    "no_purchase_chances": (
        "The posterior of the no-purchase share.",
        {"no_purchase_share": "A value.", "chance": "Its probability."},
    ),
    "switching_sources": (
        "What each source of evidence says of the no-purchase share by itself.",
        {
            "source": "`promotions`, `stock-outs and launches`, or `prior`. One that says nothing has no row.",
            "estimate": "It can lie outside 0 to 1.",
            "standard_error": "Its standard error.",
        },
    ),
    "substitute_groupings": (
        "The ways in which products may form groups of close substitutes.",
        {
            "grouping": "`none`, by `price`, by `category`, or as found in the `sales`.",
            "chance": "Its posterior probability.",
            "closeness": "The nested logit's 1 − dissimilarity, if it holds.",
            "closeness_sd": "Its standard deviation.",
        },
    ),
    "regular_orders": (
        "The past as it would have been without promotions.",
        {
            "day": "A calendar day.",
            "orders": "Order lines of the fitted products; empty in a gap of the data.",
            "launch_effect": "What all launches so far have multiplied them by.",
        },
    ),
    "recent_shares": (
        "The last quarter's shares of the orders, from each level as it was known a week before, at the prices, "
        "promotions and range of the day. The calibration replays them.",
        {
            "day": "The day, or the first day of a total.",
            "product": _PRODUCT,
            "share": "Its share of the orders.",
        },
    ),
}
