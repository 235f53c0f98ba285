"""What a plan takes customers to do. An estimator gives the value, and settings replace parts of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.ranges import RANGE
from shelfwise.estimate import priors
from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.estimate.demand.curve import PriceCurve, price_move, stake_in_returns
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
class Demand:
    """A logit and a return curve for each product. `month` stands for a row of the `demand` table.

    Attributes:
        products: by product, the `price` at which its weight holds, and the share of that `kept` on final sale.
        past: by day, the `orders` to carry forward, NaN in a gap, and what launches had multiplied them by.
        sensitivities: by month cluster, the price sensitivity that a plan may rest on, or else 0, and the dearest
            price that it holds for.
        weights_in: from a month to the products' weights. Today's range at its last prices weighs 1.
        elasticities_in: from a month, positions in `products` and today's prices to the elasticities of their items.
        return_pmf: by days, from a product and its price.
        estimated_*: what holds where no setting replaces it.
        knows_substitution: None if the estimator only assumes its no-purchase share.
        fit: the estimates with their uncertainty, if the estimator gives that.
    """

    settings: PlanningSettings
    choice_fit: ChoiceFit
    hazard_fit: HazardFit
    products: pd.DataFrame
    past: pd.DataFrame
    sensitivities: Sequence[tuple[float, float]]
    weights_in: Callable[[Any], FloatArray]
    elasticities_in: Callable[[Any, IntArray, FloatArray], FloatArray]
    return_pmf: Callable[[str, float], FloatArray]
    estimated_curve: PriceCurve
    estimated_no_purchase: float
    knows_substitution: bool | None = None
    fit: DemandFit | None = None

    @classmethod
    def pooled(
        cls, choice_fit: ChoiceFit, hazard_fit: HazardFit, fit: DemandFit, settings: PlanningSettings
    ) -> Self:
        """The means of the demand stage's estimates, around which the scenarios are drawn."""
        category, products = fit.category, fit.products
        deterrence = (category.deterrence + products["own_deterrence"].to_numpy()).clip(0)
        is_known = category.knows_price and category.price_coefficient > 0
        sensitivity = is_known * category.price_coefficient / float(products["price"].mean())
        elasticities = (products["elasticity"].to_numpy() + category.size_elasticity).clip(0)
        weights_on = cache(lambda day: fit.weights(day).to_numpy())
        # That dear products come back more often does not show that a discount would keep one out.
        return_pmf = cache(partial(fit.return_pmf, hazard_fit))
        return cls(
            settings,
            choice_fit,
            hazard_fit,
            products[["price"]].assign(kept=np.exp(-deterrence * stake_in_returns(products["return_rate"]))),
            fit.regular_orders.set_index("day"),
            [(sensitivity, np.inf)] * len(choice_fit.clusters),
            weights_in=lambda month: weights_on(month.first_day + (month.last_day - month.first_day) / 2),
            elasticities_in=lambda month, rows, price: elasticities[rows],
            return_pmf=lambda product, price: return_pmf(product),
            estimated_curve=category.curve,
            estimated_no_purchase=category.no_purchase_share,
            knows_substitution=category.knows_substitution,
            fit=fit,
        )

    @classmethod
    def papers(
        cls,
        choice_fit: ChoiceFit,
        hazard_fit: HazardFit,
        transactions: Transactions,
        settings: PlanningSettings,
    ) -> Self:
        """The logit of the fitted cluster that holds the month, and a return rate that follows the price alone."""
        products = {"price": choice_fit.current_price, "kept": settings.final_sale_demand}
        return cls(
            settings,
            choice_fit,
            hazard_fit,
            pd.DataFrame(products, pd.Index(choice_fit.products, dtype="str")),
            pd.DataFrame({"orders": daily_orders(transactions, choice_fit), "launch_effect": 1.0}),
            [_supported_sensitivity(choice_fit, each) for each in range(len(choice_fit.clusters))],
            weights_in=lambda month: choice_fit.weights(month.season, choice_fit.products),
            elasticities_in=lambda month, rows, price: (
                month.price_sensitivity * price * responds(month, price)
            ),
            return_pmf=lambda product, price: hazard_fit.return_pmf(price),
            estimated_curve=PriceCurve("linear"),
            estimated_no_purchase=priors.PAPERS_NO_PURCHASE,
        )

    @property
    def demand_fit(self) -> DemandFit:
        assert self.fit is not None
        return self.fit

    def is_set(self, setting: str) -> bool:
        """What the user has set is taken as known."""
        return setting in self.settings.model_fields_set

    @property
    def no_purchase_share(self) -> float:
        return self.settings.no_purchase_share or self.estimated_no_purchase

    @property
    def substitution(self) -> str:
        """What the no-purchase share rests on: "estimated", "assumed" or "unsupported"."""
        if self.settings.no_purchase_share is not None or self.knows_substitution is None:
            return "assumed"
        return "estimated" if self.knows_substitution else "unsupported"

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
        return self.estimated_curve

    @property
    def rise_elasticity(self) -> float:
        return self.fit.category.rise_elasticity if self.fit and not self.settings.price_setting else 0.0

    @property
    def knows_rise(self) -> bool:
        """Whether the sales show the response to a rise, as they may without showing that to a cut."""
        return bool(self.fit and self.fit.category.knows_rise and not self.settings.price_setting)

    @property
    def second_unit_value(self) -> float:
        excess = (
            self.fit.category.second_unit_excess if self.fit and not self.is_set("second_unit_value") else 0
        )
        return min(max(self.settings.second_unit_value + excess, 0.0), 1.0)

    def final_sale_demand(self, products: Sequence[str]) -> FloatArray:
        """The share of its weight that each keeps on final sale."""
        if self.is_set("final_sale_demand"):
            return np.full(len(products), self.settings.final_sale_demand)
        return self.products["kept"].to_numpy()[self._rows(products)]

    def launch_effect(self, days: pd.DatetimeIndex) -> float:
        """On average over these days, or the nearest that are past."""
        return float(self.past["launch_effect"].reindex(days, method="nearest").mean())

    def elasticities(self, month: Any, today_price: pd.Series) -> FloatArray:
        """Of the items sold, at these products' prices."""
        price = today_price.to_numpy(float)
        if self.settings.elasticity is not None:
            return np.full(price.shape, self.settings.elasticity)
        if self.settings.price_sensitivity is not None:
            return self.settings.price_sensitivity * price
        return self.elasticities_in(month, self._rows(today_price.index), price)

    def mean_elasticity(self, months: pd.DataFrame, today_price: pd.Series) -> float:
        """Over these products and months. An estimate's leaves out that larger orders come with a lower price."""
        if self.fit and not self.settings.price_setting:
            return float(self.fit.products.loc[today_price.index, "elasticity"].mean())
        by_month = [self.elasticities(month, today_price).mean() for month in months.itertuples()]
        return float(np.average(by_month, weights=months["days"]))

    def weights(self, month: Any, today_price: pd.Series, price: ArrayLike) -> FloatArray:
        """The logit weights at `price` of the products that `today_price` names, which may repeat."""
        rows, today = self._rows(today_price.index), today_price.to_numpy(float)
        elasticity = self.elasticities(month, today_price)
        unseen = -elasticity * price_move(self.products["price"].to_numpy()[rows] / today, self.curve.form)
        effect = self.curve.effect(np.asarray(price) / today, elasticity, self.rise_elasticity)
        return self.weights_in(month)[rows] * np.exp(
            unseen.clip(-_LARGEST_UNSEEN_EFFECT, _LARGEST_UNSEEN_EFFECT)
            + effect.clip(-LARGEST_EFFECT, LARGEST_EFFECT)
        )

    def shares(self, month: Any, today_price: pd.Series) -> FloatArray:
        """Of the forecast orders, under today's practice. Products that join the range take some from the others."""
        weights = self.weights(month, today_price, today_price)
        return weights / max(1.0, self.no_purchase_share + (1 - self.no_purchase_share) * weights.sum())

    def _rows(self, products: Sequence[str]) -> IntArray:
        return self.products.index.get_indexer(pd.Index(products, dtype="str"))


def responds(month: Any, today_price: ArrayLike) -> BoolArray:
    """Whether a change of price may be chosen on what is known."""
    return np.asarray((month.price_sensitivity > 0) & (month.price_ceiling >= np.asarray(today_price)))


def _supported_sensitivity(fit: ChoiceFit, cluster: int) -> tuple[float, float]:
    fitted = fit.clusters[cluster]
    days = (fit.days.year == fitted.year) & fit.days.month.isin(fitted.months)
    prices, available = fit.prices[days], fit.available[days]
    highest = prices.max(axis=0, where=available, initial=0.0)
    lowest = prices.min(axis=0, where=available, initial=np.inf)
    dearest_moved = float(highest.max(where=highest > _REAL_MOVE * lowest, initial=0.0))
    return fitted.price_sensitivity if fitted.supported else 0.0, priors.LINEAR_REACH * dearest_moved
