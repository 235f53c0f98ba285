"""What a plan takes customers to do: by the paper's estimates, or by those of the demand stage."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.estimate import priors
from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.estimate.demand.history import price_move
from shelfwise.estimate.demand.result import DemandFit
from shelfwise.estimate.orders import daily_orders
from shelfwise.estimate.returns.result import HazardFit
from shelfwise.formulate.settings import PlanningSettings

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
    def past_orders(self, sales: pd.DataFrame) -> pd.Series:
        """By day, as they are to be carried forward."""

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

    def launch_effect(self, days: pd.DatetimeIndex) -> float:
        """What launches had multiplied the orders by, on average over those of these days that are past."""
        return 1.0

    def final_sale_demand(self, product: str) -> float:
        """The share of its weight that the product keeps on final sale."""
        return self.settings.final_sale_demand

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

    def past_orders(self, sales: pd.DataFrame) -> pd.Series:
        return daily_orders(sales, self.choice_fit)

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
        moved = self.choice_fit.weights(month.season, products, price, month.price_sensitivity)
        return np.where(
            self.responds(month, today_price), moved, self.choice_fit.weights(month.season, products)
        )

    def return_pmf(self, product: str, price: float) -> FloatArray:
        return self.hazard_fit.return_pmf(price)

    def elasticity(self, months: pd.DataFrame, today_price: pd.Series) -> float:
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
    def price_form(self) -> str:
        return self.demand_fit.category.price_form if self.settings.price_sensitivity is None else "linear"

    def past_orders(self, sales: pd.DataFrame) -> pd.Series:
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
        if self.settings.price_sensitivity is not None:
            return self.settings.price_sensitivity * today_price
        return (
            self._products.loc[products, "elasticity"].to_numpy() + self.demand_fit.category.size_elasticity
        ).clip(0)

    def todays_weights(
        self, day: pd.Timestamp, products: Sequence[str], today_price: ArrayLike
    ) -> FloatArray:
        ratio = np.asarray(today_price) / self._products.loc[products, "price"].to_numpy()
        unseen = -self.elasticities(products, today_price) * np.log(ratio)
        weights = self.demand_fit.weights(day).loc[products].to_numpy()
        return weights * np.exp(unseen.clip(-_LARGEST_UNSEEN_EFFECT, _LARGEST_UNSEEN_EFFECT))

    def weights(
        self, month: Any, products: Sequence[str], today_price: ArrayLike, price: ArrayLike
    ) -> FloatArray:
        move = price_move(np.asarray(price) / np.asarray(today_price), self.price_form)
        effect = (self.elasticities(products, today_price) * move).clip(-LARGEST_EFFECT, LARGEST_EFFECT)
        middle = month.first_day + (month.last_day - month.first_day) / 2
        return self.todays_weights(middle, products, today_price) * np.exp(effect)

    def final_sale_demand(self, product: str) -> float:
        """Where half of all is returned, the default would have far more kept on final sale than today."""
        if "final_sale_demand" in self.settings.model_fields_set:
            return self.settings.final_sale_demand
        return min(
            self.settings.final_sale_demand,
            1 - sum(priors.DETERRED) / 2 * self._products.at[product, "return_rate"],
        )

    def return_pmf(self, product: str, price: float) -> FloatArray:
        """That dear products come back more often does not show that a discount would keep one out."""
        return self.demand_fit.return_pmf(self.hazard_fit, product)

    def elasticity(self, months: pd.DataFrame, today_price: pd.Series) -> float:
        if self.settings.price_sensitivity is not None:
            return self.settings.price_sensitivity * float(today_price.mean())
        return float(self._products.loc[today_price.index, "elasticity"].mean())
