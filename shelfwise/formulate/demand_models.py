"""What a plan takes customers to do: by the paper's estimates, or by those of the demand stage."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.ranges import RANGE
from shelfwise.estimate import priors
from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.estimate.demand.curve import PriceCurve, stake_in_returns
from shelfwise.estimate.demand.result import DemandFit
from shelfwise.estimate.orders import daily_orders
from shelfwise.estimate.returns.result import HazardFit
from shelfwise.formulate.settings import PlanningSettings
from shelfwise.ingest.transactions import Transactions

_REAL_MOVE = 1.03
# A stock table's price that is far from the sales' is more likely a slip than a tenfold change in demand.
_LARGEST_UNSEEN_EFFECT = np.log(3)
LARGEST_EFFECT = 8.0


@dataclass(frozen=True, eq=False)
class DemandModel(ABC):
    """`month` stands for a row of the `demand` table, and `months` for the table or a row."""

    choice_fit: ChoiceFit
    hazard_fit: HazardFit
    settings: PlanningSettings

    @property
    @abstractmethod
    def no_purchase_share(self) -> float: ...

    @property
    @abstractmethod
    def substitution(self) -> str:
        """What the no-purchase share rests on: "estimated", "assumed" or "unsupported"."""

    @abstractmethod
    def past_orders(self, transactions: Transactions) -> pd.Series:
        """By day, as they are to be carried forward; NaN in a gap."""

    @abstractmethod
    def estimated_sensitivity(self, cluster: int) -> tuple[float, float]:
        """The sensitivity that a plan may rest on, or else 0, and the dearest price that it holds for."""

    @abstractmethod
    def weights(
        self, month: Any, products: Sequence[str], today_price: ArrayLike, price: ArrayLike
    ) -> FloatArray:
        """Logit weights at `price`. Today's range at its last prices weighs 1."""

    @abstractmethod
    def return_pmf(self, product: str, price: float) -> FloatArray:
        """By days."""

    @abstractmethod
    def elasticity(self, months: pd.DataFrame, today_price: pd.Series) -> float:
        """The mean over these products."""

    def shares(self, month: Any, today_price: pd.Series) -> FloatArray:
        """Of the forecast orders, under today's practice. Products that join the range take some from the others."""
        weights = self.weights(month, list(today_price.index), today_price, today_price)
        return weights / max(1.0, self.no_purchase_share + (1 - self.no_purchase_share) * weights.sum())

    def launch_effect(self, days: pd.DatetimeIndex) -> float:
        """What launches had multiplied the orders by, on average over those of these days that are past."""
        return 1.0

    def final_sale_demand(self, product: str) -> float:
        """The share of its weight that the product keeps on final sale."""
        return self.settings.final_sale_demand

    @property
    def second_unit_value(self) -> float:
        return self.settings.second_unit_value

    @property
    def knows_rise(self) -> bool:
        """Whether the sales show the response to a rise, as they may without showing that to a cut."""
        return False

    def responds(self, months: Any, today_price: ArrayLike) -> BoolArray:
        """Whether a change of price may be chosen on what is known."""
        return np.asarray((months.price_sensitivity > 0) & (months.price_ceiling >= np.asarray(today_price)))


class PaperDemand(DemandModel):
    """The logit of the fitted cluster that holds the month, and a return rate that follows the price alone."""

    @property
    def no_purchase_share(self) -> float:
        return self.settings.no_purchase_share or priors.PAPERS_NO_PURCHASE

    @property
    def substitution(self) -> str:
        return "assumed"

    def past_orders(self, transactions: Transactions) -> pd.Series:
        return daily_orders(transactions, self.choice_fit)

    def estimated_sensitivity(self, cluster: int) -> tuple[float, float]:
        fit, fitted = self.choice_fit, self.choice_fit.clusters[cluster]
        days = (fit.days.year == fitted.year) & fit.days.month.isin(fitted.months)
        prices, available = fit.prices[days], fit.available[days]
        highest = prices.max(axis=0, where=available, initial=0.0)
        lowest = prices.min(axis=0, where=available, initial=np.inf)
        dearest_moved = float(highest.max(where=highest > _REAL_MOVE * lowest, initial=0.0))
        return fitted.price_sensitivity if fitted.supported else 0.0, priors.LINEAR_REACH * dearest_moved

    def weights(
        self, month: Any, products: Sequence[str], today_price: ArrayLike, price: ArrayLike
    ) -> FloatArray:
        if self.settings.elasticity is not None:
            ratio = (
                np.asarray(price)
                / self.choice_fit.current_price[
                    pd.Index(self.choice_fit.products).get_indexer(list(products))
                ]
            )
            effect = (
                PriceCurve("log")
                .effect(ratio, self.settings.elasticity)
                .clip(-LARGEST_EFFECT, LARGEST_EFFECT)
            )
            return self.choice_fit.weights(month.season, products) * np.exp(effect)
        moved = self.choice_fit.weights(month.season, products, price, month.price_sensitivity)
        return np.where(
            self.responds(month, today_price), moved, self.choice_fit.weights(month.season, products)
        )

    def return_pmf(self, product: str, price: float) -> FloatArray:
        return self.hazard_fit.return_pmf(price)

    def elasticity(self, months: pd.DataFrame, today_price: pd.Series) -> float:
        if self.settings.elasticity is not None:
            return self.settings.elasticity
        return float(np.average(months["price_sensitivity"], weights=months["days"]) * today_price.mean())


@dataclass(frozen=True, eq=False)
class LearntDemand(DemandModel):
    """The means of the demand stage's estimates, where no setting replaces them."""

    demand_fit: DemandFit

    @cached_property
    def _products(self) -> pd.DataFrame:
        return self.demand_fit.products

    @property
    def no_purchase_share(self) -> float:
        return self.settings.no_purchase_share or self.demand_fit.category.no_purchase_share

    @property
    def substitution(self) -> str:
        if self.settings.no_purchase_share is not None:
            return "assumed"
        return "estimated" if self.demand_fit.category.knows_substitution else "unsupported"

    @property
    def sure_substitution(self) -> float:
        """The part of the estimated substitution that is left at the far end of its 90% range; 0 if unsupported."""
        if self.substitution != "estimated":
            return float(self.substitution == "assumed")
        shares, chances = self.demand_fit.no_purchase_chances.to_numpy().T
        highest = np.interp(RANGE[1], chances.cumsum() - chances / 2, shares)
        return float((1 - highest) / (1 - self.no_purchase_share))

    @property
    def curve(self) -> PriceCurve:
        """A response that the user states is taken as known at every price."""
        if stated := self.settings.price_setting:
            return PriceCurve("log" if stated == "elasticity" else "linear")
        return self.demand_fit.category.curve

    @property
    def rise_elasticity(self) -> float:
        return 0.0 if self.settings.price_setting else self.demand_fit.category.rise_elasticity

    @cached_property
    def _weights_on(self) -> Callable[[pd.Timestamp], FloatArray]:
        return cache(lambda day: self.demand_fit.weights(day).to_numpy())

    def _rows(self, products: Sequence[str]) -> IntArray:
        return self._products.index.get_indexer(pd.Index(products, dtype="str"))

    def past_orders(self, transactions: Transactions) -> pd.Series:
        return self.demand_fit.regular_orders.set_index("day")["orders"]

    def launch_effect(self, days: pd.DatetimeIndex) -> float:
        effect = self.demand_fit.regular_orders.set_index("day")["launch_effect"]
        return float(effect.reindex(days, method="nearest").mean())

    def estimated_sensitivity(self, cluster: int) -> tuple[float, float]:
        category = self.demand_fit.category
        is_known = category.knows_price and category.price_coefficient > 0
        return is_known * category.price_coefficient / float(self._products["price"].mean()), np.inf

    def elasticities(self, products: Sequence[str], today_price: ArrayLike) -> FloatArray:
        """Of the items sold, at today's price."""
        today_price = np.asarray(today_price, dtype=float)
        if self.settings.elasticity is not None:
            return np.full(today_price.shape, self.settings.elasticity)
        if self.settings.price_sensitivity is not None:
            return self.settings.price_sensitivity * today_price
        own = self._products["elasticity"].to_numpy()[self._rows(products)]
        return (own + self.demand_fit.category.size_elasticity).clip(0)

    def weights(
        self, month: Any, products: Sequence[str], today_price: ArrayLike, price: ArrayLike
    ) -> FloatArray:
        rows, today_price = self._rows(products), np.asarray(today_price, dtype=float)
        elasticity = self.elasticities(products, today_price)
        unseen = -elasticity * np.log(today_price / self._products["price"].to_numpy()[rows])
        effect = self.curve.effect(np.asarray(price) / today_price, elasticity, self.rise_elasticity)
        middle = month.first_day + (month.last_day - month.first_day) / 2
        return self._weights_on(middle)[rows] * np.exp(
            unseen.clip(-_LARGEST_UNSEEN_EFFECT, _LARGEST_UNSEEN_EFFECT)
            + effect.clip(-LARGEST_EFFECT, LARGEST_EFFECT)
        )

    def final_sale_demand(self, product: str) -> float:
        if self.is_set("final_sale_demand"):
            return self.settings.final_sale_demand
        return self._kept_on_final_sale[product]

    @cached_property
    def _kept_on_final_sale(self) -> dict[str, float]:
        deterrence = self.demand_fit.category.deterrence + self._products["own_deterrence"].to_numpy()
        lost = deterrence.clip(0) * stake_in_returns(self._products["return_rate"])
        return dict(zip(self._products.index, np.exp(-lost).tolist(), strict=True))

    @property
    def second_unit_value(self) -> float:
        excess = 0.0 if self.is_set("second_unit_value") else self.demand_fit.category.second_unit_excess
        return min(max(self.settings.second_unit_value + excess, 0.0), 1.0)

    @property
    def knows_rise(self) -> bool:
        return self.demand_fit.category.knows_rise and not self.settings.price_setting

    def is_set(self, setting: str) -> bool:
        """What the user has set is taken as known."""
        return setting in self.settings.model_fields_set

    def return_pmf(self, product: str, price: float) -> FloatArray:
        """That dear products come back more often does not show that a discount would keep one out."""
        return self._return_pmf_of(product)

    @cached_property
    def _return_pmf_of(self) -> Callable[[str], FloatArray]:
        return cache(partial(self.demand_fit.return_pmf, self.hazard_fit))

    def elasticity(self, months: pd.DataFrame, today_price: pd.Series) -> float:
        if self.settings.price_setting:
            return float(self.elasticities(list(today_price.index), today_price).mean())
        return float(self._products.loc[today_price.index, "elasticity"].mean())
