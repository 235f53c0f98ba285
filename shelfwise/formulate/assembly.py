"""Writes products, demand and assumptions out as a `Problem`."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.base.findings import Finding
from shelfwise.errors import InputError
from shelfwise.formulate.demand import Demand
from shelfwise.formulate.endings import ending_for, tag_price
from shelfwise.formulate.menu import TODAY, Design
from shelfwise.formulate.settings import PlanningSettings
from shelfwise.formulate.stock import leftover_worth
from shelfwise.model.choice.mnl import Logit
from shelfwise.model.offers import BUNDLE, DISCOUNTED, FINAL_SALE, Offer
from shelfwise.model.problem import Calendar, DesignRules, Problem, Quota

MOST_PERIODS = 5_000_000
_MOST_PERIODS_FOR_AN_ESTIMATE, HIGHEST_ESTIMATE = 1_000_000, 0.95
# No pair feels cheaper than this share of one item's price.
LEAST_FELT = 0.05
# Today's practice where a product's other designs each hold only a lot of its stock.
UNDIVIDED = "today"
# The tag that `max_changes` caps. Only one size of a style has it, so that the style counts once.
_CHANGED = "changed"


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
        worth_of_costs: as `Screen.worth_of_costs` gives it.
    """

    products: pd.DataFrame
    demand: pd.DataFrame
    designs: dict[str, list[Design]]
    quotas: tuple[Quota, ...]
    demand_model: Demand
    deliveries: pd.DataFrame
    splits: dict[str, dict[Design, float]] = field(default_factory=dict)
    warnings: tuple[Finding, ...] = ()
    tags: dict[tuple[str, str, float], float] = field(default_factory=dict)
    worth_of_costs: tuple[float, float] = (math.nan, math.nan)
    has_holdout: bool = False

    @property
    def settings(self) -> PlanningSettings:
        return self.demand_model.settings

    @cached_property
    def ending(self) -> Any:
        """How the shop's prices end."""
        shelf = pd.Series(self.demand_model.choice_fit.current_price, self.demand_model.choice_fit.products)
        return ending_for(self.settings.price_ending, self.products["price"].combine_first(shelf).tolist())

    @cached_property
    def style_of(self) -> IntArray:
        return style_numbers(self.products)

    @cached_property
    def _tag_price(self) -> Callable[[float, float], float]:
        return cache(partial(tag_price, ending=self.ending))

    def tag(self, price: float, design: Design, discount: float) -> float:
        """The price of one sale at this discount, with the shop's ending."""
        if design.is_bundle and design.lowest_price != 1:
            return self._tag_price(design.units * price, 1 - design.lowest_price / design.units)
        return self._tag_price(price, discount)

    @cached_property
    def _ties(self) -> dict[str, tuple[str, ...]]:
        """The sizes that must share a design. Rules, or a plan adopted size by size, may have parted a style."""
        parts: dict[tuple[str, tuple[Design, ...]], list[str]] = {}
        for code, style in self.products["style"].items():
            if style and code not in self.splits:
                parts.setdefault((style, tuple(self.designs[code])), []).append(code)
        ties: dict[str, tuple[str, ...]] = {}
        for (style, _), codes in parts.items():
            if len(codes) > 1:
                ties[f"{style} ({codes[0]})" if style in ties else style] = tuple(codes)
        return ties

    @cached_property
    def _followers(self) -> set[str]:
        return {code for codes in self._ties.values() for code in codes[1:]}

    @property
    def _sales_per_day(self) -> np.ndarray:
        return (self.demand["orders_per_day"] / self.demand["orders_per_sale"]).to_numpy()

    @cached_property
    def _leftover_worth(self) -> dict[str, float]:
        return leftover_worth(self.products).to_dict()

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
        markdowns = self.products["markdown"].items()
        return {code: UNDIVIDED if code in self.splits else TODAY.named(each) for code, each in markdowns}

    def assemble(self) -> tuple[Problem, pd.DataFrame]:
        """The problem, and the `design_menu` table with a row for each of its offers."""
        settings, demand = self.settings, self.demand
        visits = self._sales_per_day / (1 - self.no_purchase_share)
        per_day = _periods_per_day(visits.max(), settings.days)
        reprocess_pmf = np.zeros(settings.reprocess_days * per_day + 1)
        reprocess_pmf[-1] = 1.0
        pairs = [
            self._offer(product, lot, discount, per_day, reprocess_pmf)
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
            rules=self._rules(menu, {tag for offer, _ in pairs for tag in offer.tags}),
            calendar=Calendar(demand["first_day"].iloc[0].date(), per_day),
        )
        return problem, menu.drop(columns="felt_price")

    def _pools(self, product: Any) -> Iterator[_Pool]:
        designs, orders = self.designs[product.Index], int(product.stock_orders)
        if product.Index in self.splits:
            yield _Pool(UNDIVIDED, TODAY, orders, allowed=False)
            for design, lot in _divide(orders, self.splits[product.Index]).items():
                yield _Pool(design.named(product.markdown), design, lot, allowed=True)
            return
        if TODAY not in designs:
            yield _Pool(TODAY.named(product.markdown), TODAY, orders, allowed=False)
        sells_singly = any(not design.is_bundle for design in designs)
        for design in designs:
            # A pair that the stock cannot fill would only be a way to hide the product.
            is_short = orders + product.due < design.units and not product.restocked
            is_allowed = not (design.is_bundle and sells_singly and is_short)
            yield _Pool(design.named(product.markdown), design, orders, is_allowed)

    def _offer(
        self, product: Any, lot: _Pool, discount: float, per_day: int, reprocess_pmf: FloatArray
    ) -> tuple[Offer, dict[str, Any]]:
        settings, design = self.settings, lot.design
        units, terms = design.units, design.named(product.markdown)
        tag = self.tags.get((product.Index, terms, discount)) or self.tag(product.price, design, discount)
        items, tags = product.items_per_order * units, design.tags
        if settings.max_changes is not None and design != TODAY and product.Index not in self._followers:
            tags |= {_CHANGED}
        returns: dict[str, Any] = {}
        if design.returnable:
            returns = {
                "return_step": per_day,
                "return_cost": settings.return_cost_share * product.price * items,
                "resalable": settings.resalable_share,
            }
        if design.returnable and self.demand_model.hazard_fit.totals.returns:
            pmf = self.demand_model.return_pmf(product.Index, self._tag_price(product.price, discount))
            returns |= {
                "return_pmf": pmf[: np.flatnonzero(pmf).max(initial=-1) + 1],
                "reprocess_pmf": reprocess_pmf,
            }
        offer = Offer(
            product=product.Index,
            design=lot.name,
            price=tag * product.paid_share * product.items_per_order,
            stock=lot.orders // units,
            unit_cost=product.unit_cost * items,
            items_per_sale=items,
            space=product.space,
            tags=tags,
            **returns,
            **self._supply(product, lot.orders, units, per_day),
        )
        return offer, {
            "product": offer.product,
            "design": offer.design,
            "terms": terms,
            "allowed": lot.allowed,
            "price": tag,
            **design.columns(discount),
            "items_per_sale": items,
            "stock": offer.stock * items,
            "return_probability": offer.return_probability,
            "felt_price": max(
                tag - (units - 1) * self.demand_model.second_unit_value * product.price, LEAST_FELT * tag
            ),
        }

    def _supply(self, product: Any, orders: int, units: int, per_day: int) -> dict[str, Any]:
        """An offer's deliveries, restocking, leftover value and last period, where they are not the defaults."""
        supply: dict[str, Any] = {"always_restocked": bool(product.restocked)}
        if (worth := self._leftover_worth[product.Index]) != product.unit_cost:
            supply["leftover_value"] = worth * product.items_per_order * units
        if product.last_day is not pd.NaT and product.last_day < self.demand["last_day"].iloc[-1]:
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
        model, today = self.demand_model, self.products.loc[menu["product"], "price"]
        weights = model.weights(month, today, menu["felt_price"])
        weights *= np.where(menu["returnable"], 1.0, model.final_sale_demand(today.index))
        share = self.no_purchase_share
        return Logit(weights * (1 - share) / share)

    def _rules(self, menu: pd.DataFrame, tags: set[str]) -> DesignRules:
        settings = self.settings
        caps = {
            DISCOUNTED: settings.max_discounted,
            FINAL_SALE: settings.max_final_sale,
            BUNDLE: settings.max_bundles,
            _CHANGED: settings.max_changes if _CHANGED in tags else None,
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
            styles=self._ties,
        )


def style_numbers(products: pd.DataFrame) -> IntArray:
    """The same for the sizes of a style, from 0."""
    style = products["style"].to_numpy(object)
    return pd.factorize(np.where(style == "", np.arange(len(style)), style))[0]


def one_at_a_time(products: Iterable[str]) -> tuple[Quota, ...]:
    """Under the logit, showing a product under two designs at once would double its demand."""
    return tuple(Quota(f"one design of {product}", (product,), 1) for product in products)


def _divide(orders: int, shares: dict[Design, float]) -> dict[Design, int]:
    """Whole orders, and whole pairs, by design. The first design that sells singly takes what is left."""
    lots = {}
    for design, share in shares.items():
        units = design.units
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
