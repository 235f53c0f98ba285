"""Writes products, demand and assumptions out as a `Problem`."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from shelfwise.errors import InputError
from shelfwise.formulate.demand_models import DemandModel
from shelfwise.formulate.endings import ending_for, tag_price
from shelfwise.formulate.menu import TODAY, Design
from shelfwise.formulate.settings import PlanningSettings
from shelfwise.model.choice.mnl import Logit
from shelfwise.model.offers import BUNDLE, DISCOUNTED, FINAL_SALE, Offer
from shelfwise.model.problem import Calendar, Problem, Quota
from shelfwise.model.rules import DesignRules

MOST_PERIODS = 5_000_000
_MOST_PERIODS_FOR_AN_ESTIMATE, HIGHEST_ESTIMATE = 1_000_000, 0.95
# No pair feels cheaper than this share of one item's price.
LEAST_FELT = 0.05
# Today's practice where a product's other designs each hold only a lot of its stock.
UNDIVIDED = "today"


@dataclass(frozen=True)
class _Pool:
    """A design, with its stock in order lines."""

    name: str
    design: Design
    orders: int
    allowed: bool


@dataclass(frozen=True, eq=False)
class SeasonInputs:
    """All that a season is made from.

    Attributes:
        products: the `planned_products` table, indexed by product.
        designs: those that each product may have.
        tags: prices that are on the tag already, by product, design name and discount.
        deliveries: items by product and day of the season.
        splits: for the products that are sold under several designs at once, each design's share of the stock.
    """

    products: pd.DataFrame
    demand: pd.DataFrame
    designs: dict[str, list[Design]]
    quotas: tuple[Quota, ...]
    demand_model: DemandModel
    deliveries: pd.DataFrame
    splits: dict[str, dict[Design, float]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    tags: dict[tuple[str, str, float], float] = field(default_factory=dict)

    @property
    def settings(self) -> PlanningSettings:
        return self.demand_model.settings

    @cached_property
    def ending(self) -> Any:
        """How the shop's prices end."""
        shelf = pd.Series(self.demand_model.choice_fit.current_price, self.demand_model.choice_fit.products)
        return ending_for(self.settings.price_ending, self.products["price"].combine_first(shelf).tolist())

    @property
    def _sales_per_day(self) -> np.ndarray:
        return (self.demand["orders_per_day"] / self.demand["orders_per_sale"]).to_numpy()

    @cached_property
    def _deliveries_of(self) -> dict[str, pd.DataFrame]:
        return dict(iter(self.deliveries.groupby("product")))

    @cached_property
    def no_purchase_share(self) -> float:
        """The problem's. Each visitor is a period, so an estimate is kept from making them too many."""
        if self.demand_model.substitution == "assumed":
            return self.demand_model.no_purchase_share
        room = self._sales_per_day.max() * self.settings.days / _MOST_PERIODS_FOR_AN_ESTIMATE
        return float(min(self.demand_model.no_purchase_share, HIGHEST_ESTIMATE, max(1 - room, 0.5)))

    @property
    def today(self) -> dict[str, str]:
        """The name of each product's design under today's practice."""
        return {product: UNDIVIDED if product in self.splits else TODAY.name for product in self.designs}

    def assemble(self) -> tuple[Problem, pd.DataFrame]:
        """The problem, and the `design_menu` table with a row for each of its offers."""
        settings, demand = self.settings, self.demand
        visits = self._sales_per_day / (1 - self.no_purchase_share)
        per_day = _periods_per_day(visits.max(), settings.days)
        pairs = [
            self._offer(product, lot, discount, per_day)
            for product in self.products.itertuples()
            for lot in self._pools(product)
            for discount in lot.design.discounts
        ]
        menu = pd.DataFrame([row for _, row in pairs])
        periods = demand["days"].to_numpy() * per_day
        problem = Problem(
            offers=tuple(offer for offer, _ in pairs),
            customer_types=tuple(self._customers(month, menu) for month in demand.itertuples()),
            arrivals=np.repeat(np.arange(len(demand)), periods),
            arrival_probability=np.repeat(np.minimum(visits / per_day, 1.0), periods),
            max_assortment_size=settings.max_shown,
            space_budget=settings.space_budget,
            quotas=self.quotas + one_at_a_time(self.splits),
            rules=self._rules(menu),
            calendar=Calendar(demand["first_day"].iloc[0].date(), per_day),
        )
        return problem, menu.drop(columns=["felt_price", "appeal"])

    def _pools(self, product: Any) -> Iterator[_Pool]:
        designs, orders = self.designs[product.Index], int(product.stock_orders)
        if product.Index in self.splits:
            yield _Pool(UNDIVIDED, TODAY, orders, allowed=False)
            for design, lot in _divide(orders, self.splits[product.Index]).items():
                yield _Pool(design.name, design, lot, allowed=True)
            return
        if TODAY not in designs:
            yield _Pool(TODAY.name, TODAY, orders, allowed=False)
        sells_singly = any(not design.is_bundle for design in designs)
        for design in designs:
            # A pair that the stock cannot fill would only be a way to hide the product.
            is_short = orders + product.due < 2 and not product.restocked
            yield _Pool(design.name, design, orders, not (design.is_bundle and sells_singly and is_short))

    def _offer(self, product: Any, lot: _Pool, discount: float, per_day: int) -> tuple[Offer, dict[str, Any]]:
        settings, design = self.settings, lot.design
        units = 2 if design.is_bundle else 1
        tag = item_price = tag_price(product.price, discount, self.ending)
        if design.second_unit_price:
            tag = tag_price(2 * product.price, (1 - design.second_unit_price) / 2, self.ending)
        tag = self.tags.get((product.Index, design.name, discount), tag)
        items = product.items_per_order * units
        reprocess_pmf = np.zeros(settings.reprocess_days * per_day + 1)
        reprocess_pmf[-1] = 1.0
        offer = Offer(
            product=product.Index,
            design=lot.name,
            price=tag * product.paid_share * product.items_per_order,
            stock=lot.orders // units,
            unit_cost=product.unit_cost * items,
            items_per_sale=items,
            space=product.space,
            tags=design.tags,
            **self._supply(product, lot.orders, units, per_day),
        )
        if design.returnable:
            offer = replace(
                offer,
                return_pmf=np.trim_zeros(self.demand_model.return_pmf(product.Index, item_price), "b"),
                return_step=per_day,
                return_cost=settings.return_cost_share * product.price * items,
                resalable=settings.resalable_share,
                reprocess_pmf=reprocess_pmf,
            )
        return offer, {
            "product": offer.product,
            "design": offer.design,
            "terms": design.name,
            "allowed": lot.allowed,
            "price": tag,
            "returnable": design.returnable,
            "items_per_sale": items,
            "stock": offer.stock * items,
            "return_probability": offer.return_probability,
            "felt_price": max(
                tag - (units - 1) * settings.second_unit_value * product.price, LEAST_FELT * tag
            ),
            "appeal": 1.0 if design.returnable else self.demand_model.final_sale_demand(product.Index),
        }

    def _supply(self, product: Any, orders: int, units: int, per_day: int) -> dict[str, Any]:
        """An offer's deliveries, restocking, leftover value and last period, where they are not the defaults."""
        supply: dict[str, Any] = {"always_restocked": bool(product.restocked)}
        if product.salvage != product.unit_cost:
            supply["leftover_value"] = product.salvage * product.items_per_order * units
        if product.last_day < self.demand["last_day"].iloc[-1]:
            days_on_sale = (product.last_day - self.demand["first_day"].iloc[0]).days + 1
            supply["last_period"] = max(days_on_sale, 0) * per_day - 1
        if product.due:
            due = self._deliveries_of[product.Index]
            # Rounding the running total loses no item.
            running = (
                ((product.stock + due["quantity"].cumsum()) / product.items_per_order)
                .round()
                .clip(lower=orders)
            )
            sales = np.diff(running.to_numpy(np.int64) // units, prepend=orders // units)
            supply["deliveries"] = [
                (int(day) * per_day, int(n)) for day, n in zip(due["day"], sales, strict=True) if n
            ]
        return supply

    def _customers(self, month: Any, menu: pd.DataFrame) -> Logit:
        """Weights over that of no purchase, v_0 = a/(1 − a) · Σ v, where today's range has Σ v = 1."""
        codes = list(menu["product"])
        weights = self.demand_model.weights(
            month, codes, self.products.loc[codes, "price"], menu["felt_price"]
        )
        share = self.no_purchase_share
        return Logit(weights * menu["appeal"].to_numpy() * (1 - share) / share)

    def _rules(self, menu: pd.DataFrame) -> DesignRules:
        settings = self.settings
        caps = {
            DISCOUNTED: settings.max_discounted,
            FINAL_SALE: settings.max_final_sale,
            BUNDLE: settings.max_bundles,
        }
        banned = menu[~menu["allowed"]].groupby("product", sort=False)["design"]
        forbidden = {product: tuple(designs) for product, designs in banned}
        # Stated as fixed, so that a clash with a cap names the design that causes it.
        choices = menu[menu["allowed"]].drop_duplicates(["product", "design"])
        only = choices.drop_duplicates("product", keep=False)
        fixed = {
            code: design
            for code, design in zip(only["product"], only["design"], strict=True)
            if code in forbidden
        }
        return DesignRules(
            fixed=fixed,
            forbidden={product: designs for product, designs in forbidden.items() if product not in fixed},
            max_products={tag: limit for tag, limit in caps.items() if limit is not None},
            designs_per_product={product: len(shares) for product, shares in self.splits.items()} or 1,
        )


def one_at_a_time(products: Iterable[str]) -> tuple[Quota, ...]:
    """Under the logit, showing a product under two designs at once would double its demand."""
    return tuple(Quota(f"one design of {product}", (product,), 1) for product in products)


def _divide(orders: int, shares: dict[Design, float]) -> dict[Design, int]:
    """Whole orders, and whole pairs, by design. The first design that sells singly takes what is left."""
    lots = {}
    for design, share in shares.items():
        units = 2 if design.is_bundle else 1
        lots[design] = int(orders * share) // units * units
    lots[next(design for design in shares if not design.is_bundle)] += orders - sum(lots.values())
    return lots


def _periods_per_day(visits: float, days: int) -> int:
    """The fewest that keep the chance of an arrival at or below 1 on the busiest day."""
    per_day = max(1, math.ceil(visits - 1e-9))
    if per_day * days > MOST_PERIODS:
        raise InputError(
            f"The season would have {per_day * days:,} visits, and one plan holds at most {MOST_PERIODS:,}",
            "Plan a smaller category or fewer days, or lower planning.no_purchase_share.",
        )
    return per_day
