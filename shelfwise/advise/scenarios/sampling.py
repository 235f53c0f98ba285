"""Draws the estimates, the assumptions that the user has not set, and the season's demand."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from shelfwise.advise import thresholds
from shelfwise.advise.scenarios.arrays import FEWEST_STEPS, Scenarios
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.estimate import priors
from shelfwise.estimate.demand.curve import stake_in_returns
from shelfwise.formulate.assembly import LEAST_FELT
from shelfwise.formulate.demand import LARGEST_EFFECT, Demand
from shelfwise.formulate.products import net_prices

# How customers respond to a product's terms, drawn from what is known of it.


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


def draw_scenarios(
    forecast: Forecast,
    purpose: int,
    most: int,
    most_steps: int = 366,
    pinned: Mapping[str, float] = {},
    fewest: int = thresholds.FEWEST_SCENARIOS,
) -> Scenarios:
    """Up to `most` scenarios, with steps as short as a day if the work allows.

    Args:
        pinned: values that hold in every scenario, by the name of their setting, or "elasticity".
    """
    days, products = int(forecast.planning.demand["days"].sum()), len(forecast.products)
    count = int(np.clip(thresholds.MOST_CELLS // (FEWEST_STEPS * products), min(fewest, most), most))
    steps = min(days, most_steps, max(FEWEST_STEPS, thresholds.FINER_CELLS // (count * products)))
    shared, edges = np.random.default_rng([forecast.seed, purpose]), np.arange(steps + 1) * days // steps
    return _Sampler(forecast, shared, forecast.own_chance(purpose), count, edges, pinned).scenarios()


@dataclass(frozen=True, eq=False)
class _Sampler:
    """Every random number is drawn whatever is pinned, so that pinning one thing leaves the rest as it was.

    What holds for the whole category comes from `shared`, and what holds for one product from `own`. So the
    same scenario of two categories has the same errors of the first kind, and their gains can be added up.
    """

    forecast: Forecast
    shared: np.random.Generator
    own: np.random.Generator
    count: int
    edges: IntArray
    pinned: Mapping[str, float]

    def scenarios(self) -> Scenarios:
        forecast, fit = self.forecast, self.forecast.demand_model.demand_fit
        problem = forecast.planning.problem
        supply, middles = (
            problem.supply,
            (self.edges[:-1] + self.edges[1:]) * problem.periods // (2 * self.edges[-1]),
        )
        no_purchase = self._no_purchase()
        groups, closeness, own_share = self._groups(no_purchase)
        # The estimates are the logit's. A nested logit with the same own and total responses needs these.
        dilution = 1 - closeness * own_share
        responses, stock = self._responses(), self._stock()
        return Scenarios(
            days=self.edges,
            orders=self._orders(),
            **self._money(stock),
            stock=stock,
            delivered=np.diff(supply.by(middles), axis=0, prepend=supply.opening[None]).astype(np.float64),
            on_sale=supply.on_sale(middles),
            no_purchase=(no_purchase * dilution / (1 - closeness)).clip(max=1.0),
            closeness=closeness,
            staying=fit.category.bulk_share
            * self._uniform()
            * (forecast.demand_model.substitution != "assumed"),
            fading=responses.fading,
            groups=groups,
            luck=self._own_normal(),
            dispersion=forecast.products["size_spread"].to_numpy() * fit.category.overdispersion,
            drift=(drift := self._drift()),
            appeal=self._appeal(responses, dilution) * np.exp(drift * forecast.deterring),
        )

    @property
    def _quantiles(self) -> FloatArray:
        """Each draw is spread evenly, which makes means over few scenarios far steadier."""
        return (np.arange(self.count)[:, None] + 0.5) / self.count

    def _uniform(self) -> FloatArray:
        return self.shared.permutation(self._quantiles)

    def _normal(self) -> FloatArray:
        return ndtri(self._uniform())

    def _own_normal(self) -> FloatArray:
        return self.own.permuted(np.tile(ndtri(self._quantiles), len(self.forecast.products)), axis=0)

    def _style_normal(self) -> FloatArray:
        """The same for the sizes of a style."""
        style = self.forecast.style_of
        return self.own.permuted(np.tile(ndtri(self._quantiles), style.max() + 1), axis=0)[:, style]

    def _assumed(self, setting: str, drawn: FloatArray | None = None) -> FloatArray:
        """What is pinned, or else what the user set, or else what was drawn around the default; (K, 1)."""
        settings = self.forecast.demand_model.settings
        if drawn is not None and setting not in self.pinned and setting not in settings.model_fields_set:
            return drawn
        return np.full((self.count, 1), self.pinned.get(setting, getattr(settings, setting)), dtype=float)

    def _share(self, setting: str) -> FloatArray:
        default = type(self.forecast.demand_model.settings).model_fields[setting].default
        return self._assumed(setting, expit(logit(default) + priors.ODDS_SD * self._normal()))

    def _no_purchase(self) -> FloatArray:
        drawn = draw_no_purchase(self.forecast.demand_model, self._uniform(), self._normal())
        return (
            np.full_like(drawn, self.pinned["no_purchase_share"])
            if "no_purchase_share" in self.pinned
            else drawn
        )

    def _groups(self, no_purchase: FloatArray) -> tuple[IntArray, FloatArray, FloatArray]:
        """Each scenario's grouping, its closeness, and a typical product's share of its group."""
        products, table = self.forecast.products, self.forecast.demand_model.demand_fit.substitute_groupings
        chosen = table["chance"].cumsum().searchsorted(self._uniform()[:, 0]).clip(max=len(table) - 1)
        weights = products["expected_orders"].to_numpy() + 1e-12
        groups = (
            pd.factorize(products.get(f"group_by_{name}", products.index))[0] for name in table["grouping"]
        )
        labels = [pd.factorize(each + len(products) * self.forecast.sizes[0])[0] for each in groups]
        own = np.array(
            [np.average(weights / np.bincount(each, weights)[each], weights=weights) for each in labels]
        )
        mean, sd = (table[column].to_numpy()[chosen, None] for column in ("closeness", "closeness_sd"))
        # More would mean that over all of a group's buyers are lost with it.
        highest = (1 - no_purchase) / (1 - no_purchase * own[chosen, None]).clip(1e-9)
        closeness = np.clip(mean + sd * self._normal(), 0.0, highest.clip(0, 0.9))
        return np.array(labels)[chosen], closeness, own[chosen, None]

    def _responses(self) -> Responses:
        forecast, products = self.forecast, self.forecast.products
        drawn = Responses.draw(forecast.demand_model, products, self._normal, self._style_normal)
        elasticity = drawn.elasticity
        if "elasticity" in self.pinned:
            steepness = products["steepness"].to_numpy() / products["steepness"].mean()
            pinned = forecast.demand_model.elasticities(None, products["price"])
            pinned = pinned + steepness * (self.pinned["elasticity"] - forecast.planning.elasticity)
            elasticity = np.broadcast_to(pinned.clip(0), elasticity.shape)
        return replace(
            drawn,
            elasticity=elasticity,
            kept=np.broadcast_to(self._assumed("final_sale_demand", drawn.kept), drawn.kept.shape),
            second_unit=self._assumed("second_unit_value", drawn.second_unit),
        )

    def _drift(self) -> FloatArray:
        """On average over the season, of one that grows with the root of the weeks."""
        return priors.RESPONSE_DRIFT * 2 / 3 * np.sqrt(self.edges[-1] / 7) * self._normal()

    def _orders(self) -> FloatArray:
        products, demand_model, months = (
            self.forecast.products,
            self.forecast.demand_model,
            self.forecast.planning.demand,
        )
        fit, expected = demand_model.demand_fit, self.forecast.orders(self.edges)
        ahead = (months["first_day"].iloc[0] - fit.last_day).days + (self.edges[:-1] + self.edges[1:]) / 2
        level_sd, drift_sd = products["level_sd"].to_numpy().clip(max=1), fit.drift_sd(ahead)[:, None, None]
        strayed = level_sd * self._style_normal() + drift_sd * self._style_normal()
        strayed -= (level_sd**2 + drift_sd**2) / 2
        orders = np.exp(strayed, out=strayed)
        orders *= expected[:, None]
        orders *= expected.sum(axis=1)[:, None, None] / orders.sum(axis=2, keepdims=True).clip(1e-300)

        sd, planned = months["orders_sd"].iloc[0], demand_model.settings.demand_factor
        traffic = np.exp(sd * self._normal() - sd**2 / 2)
        if "demand_factor" in self.pinned:
            traffic = self._assumed("demand_factor") / planned
        orders *= traffic
        return orders

    def _appeal(self, drawn: Responses, dilution: FloatArray) -> FloatArray:
        """Only the lasting response counts: what a new price gains at first is lost again when it ends."""
        forecast, menu, owner = self.forecast, self.forecast.planning.menu, self.forecast.product_of_offer
        felt = felt_ratio(forecast.price_ratio, forecast.units, drawn.second_unit)
        effect = forecast.demand_model.curve.effect(felt, drawn.elasticity[:, owner], drawn.rise)
        is_stated = "final_sale_demand" in self.pinned or forecast.demand_model.is_set("final_sale_demand")
        kept = drawn.kept if is_stated else drawn.kept ** (1 / dilution)
        effect = (effect / dilution).clip(-LARGEST_EFFECT, LARGEST_EFFECT)
        return np.exp(effect) * np.where(menu["returnable"], 1.0, kept[:, owner])

    def _money(self, stock: FloatArray) -> dict[str, FloatArray]:
        forecast, planning, products = self.forecast, self.forecast.planning, self.forecast.products
        owner, items = forecast.product_of_offer, planning.menu["items_per_sale"].to_numpy()
        price, cost = net_prices(products).to_numpy(), products["unit_cost"].to_numpy()
        guessed = (cost + price * priors.COST_SD * self._style_normal()).clip(0)
        if "unit_cost_share" in self.pinned or forecast.demand_model.settings.unit_cost_share is not None:
            guessed = price * self._assumed("unit_cost_share")
        cost = np.where(products["cost_given"] | (planning.objective == "revenue"), cost, guessed)
        worth = np.where(
            products["salvage_given"], products["salvage"], cost * self._assumed("salvage_share")
        )
        worth = np.where(products["restocked"], cost, worth)
        worth = np.where(products["written_down"], worth, np.maximum(worth, cost))
        today = planning.problem.offers_of(planning.today)
        supplied = stock[:, planning.problem.pool_of_offer[today]] * items[today] + products["due"].to_numpy()
        loss_if_left, cost = cost - worth, worth[:, owner] * items
        paid = forecast.paid
        resalable = self._share("resalable_share")
        rate, evidence = products["return_rate"].to_numpy(), products["return_evidence"].to_numpy()
        first = np.unique(forecast.style_of, return_index=True)[1]
        back, kept = ((each * evidence + 1e-3)[first] for each in (rate, 1 - rate))
        rates = (
            self.own.beta(back, kept, (self.count, len(first)))[:, forecast.style_of]
            if rate.any()
            else np.zeros((self.count, len(rate)))
        )
        rates *= rate / rates.mean(axis=0).clip(1e-12)
        return {
            "written_off": loss_if_left * supplied,
            "loss_if_left": loss_if_left,
            "resalable": resalable,
            "income": paid - cost,
            "return_rate": rates.clip(0, 1)[:, owner] * planning.menu["returnable"].to_numpy(),
            "return_loss": paid
            + self._assumed("return_cost_share") * products["price"].to_numpy()[owner] * items
            - resalable * cost,
            "restocked": resalable * self._delays(),
        }

    def _delays(self) -> FloatArray:
        """The chance that a return is on sale again so many steps after its sale, and not in the same one."""
        pmf = self.forecast.demand_model.hazard_fit.return_pmf(
            float(self.forecast.products["price"].median())
        )
        days = np.arange(len(pmf)) + self._assumed("reprocess_days")[0, 0]
        steps = len(self.edges) - 1
        later = np.rint(days * steps / self.edges[-1] + 0.5).astype(np.int64).clip(1)
        return np.bincount(later, pmf / (pmf.sum() or 1.0), steps)[:steps].astype(np.float64)

    def _stock(self) -> FloatArray:
        products, problem = self.forecast.products, self.forecast.planning.problem
        planned, own = (
            self.forecast.demand_model.settings.stock_cover,
            np.exp(priors.OWN_STOCK_SD * self._own_normal()),
        )
        factor = self._assumed("stock_cover", planned * np.exp(priors.STOCK_SD * self._normal())) / planned
        if "stock_cover" not in self.forecast.demand_model.settings.model_fields_set:
            factor = factor * own
        return (
            problem.stock.astype(np.float64)
            * np.where(products["stock_given"], 1.0, factor)[:, problem.product_of_pool]
        )
