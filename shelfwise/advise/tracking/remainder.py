"""The days that are left of an adopted season, as a season to plan."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from shelfwise.advise.tracking.adopted import DAY, AdoptedPlan
from shelfwise.advise.tracking.followed import Followed
from shelfwise.advise.tracking.learning import without_final_sales
from shelfwise.advise.tracking.ledger import OVERSOLD, Ledger, expected_back
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.text import day, listing
from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.formulate.assembly import SeasonInputs
from shelfwise.formulate.build import season_inputs
from shelfwise.formulate.demand import Demand
from shelfwise.formulate.menu import TODAY, Design
from shelfwise.formulate.screening import Caution
from shelfwise.formulate.settings import PlanningSettings
from shelfwise.formulate.traffic import forecast_demand
from shelfwise.ingest.transactions import Transactions

_NO_CAPS = dict.fromkeys(("max_discounted", "max_final_sale", "max_bundles", "max_changes"))
_SAME_PRICE = 0.01


@dataclass(frozen=True, eq=False)
class Remainder:
    """`demand`, `pooled` and `stock_table` are tonight's. The season is planned on the first."""

    followed: Followed
    ledger: Ledger
    demand: Demand
    pooled: Demand
    stock_table: pd.DataFrame | None
    caution: Caution | None
    stock_factor: float

    @property
    def settings(self) -> PlanningSettings:
        return self.demand.settings

    @property
    def plan(self) -> AdoptedPlan:
        return self.followed.plan

    @property
    def transactions(self) -> Transactions:
        return self.followed.transactions

    @property
    def first_day(self) -> pd.Timestamp:
        return max(self.plan.first_day, self.transactions.last_day + DAY)

    @cached_property
    def dated_settings(self) -> PlanningSettings:
        """With the days that are left, and the traffic that the season so far suggests for them."""
        dates = {"start": self.first_day.date(), "days": (self.plan.last_day - self.first_day).days + 1}
        settings = self.settings.model_copy(update=dates)
        afresh, _ = forecast_demand(replace(self.pooled, settings=settings))
        factor = (
            self._orders_left() / (afresh["orders_per_day"] * afresh["days"]).sum() * settings.demand_factor
        )
        if self.first_day == self.plan.first_day or not factor > 0:
            return settings
        values = dict(settings) | {"demand_factor": factor * settings.demand_factor}
        return PlanningSettings.model_construct(set(settings.model_fields_set), **values)

    def _orders_left(self) -> float:
        """The opening forecast of these days, moved towards how the days so far compare with theirs.

        The season's level has the forecast's variance σ², and each week is taken to stray from it as much again.
        """
        months = self.plan.opening.table("problem", "demand")
        forecast = np.repeat(months["orders_per_day"].to_numpy(), months["days"])
        orders = self.pooled.past["orders"]
        days, variance = (self.first_day - self.plan.first_day).days, months["orders_sd"].iloc[0] ** 2
        so_far = orders.reindex(pd.date_range(self.plan.first_day, periods=days))
        seen, foreseen = so_far.sum() + 1, forecast[:days][so_far.notna()].sum() + 1
        noise = (
            7 * variance / max(so_far.count(), 1) + self.pooled.demand_fit.category.overdispersion / foreseen
        )
        weight = variance / (variance + noise)
        told = self.plan.settings.demand_factor
        return float(forecast[days:].sum() / told * (seen / foreseen) ** weight)

    def in_force(self) -> SeasonInputs:
        """In which each product can have only its adopted design. A new product has its style's, or today's terms."""
        parts = self._parts
        demand_model = replace(parts.demand_model, settings=parts.settings.model_copy(update=_NO_CAPS))
        adopted, styles = self.plan.designs, parts.products["style"].to_dict()
        of_style: dict[str, list[Design]] = {
            style: [*adopted[code]]
            for code, style in styles.items()
            if style and len(adopted.get(code, ())) == 1
        }
        designs: dict[str, list[Design]] = {
            code: [*adopted.get(code, ())] or of_style.get(style, [TODAY]) for code, style in styles.items()
        }
        return replace(parts, designs=designs, demand_model=demand_model)

    def open_to_change(self) -> SeasonInputs:
        """In which each product can also have any design that tonight's menu and rules allow."""
        parts, designs = self._parts, self.in_force().designs
        holdout = self.plan.holdout
        for code in designs.keys() - parts.splits.keys() - set(holdout.index[holdout]):
            (held,) = designs[code]
            others = [design for design in parts.designs[code] if design.name != held.name]
            designs[code] = sorted([held, *others], key=lambda each: (each.price_terms, not each.returnable))
        return replace(parts, designs=designs)

    @cached_property
    def _parts(self) -> SeasonInputs:
        # An adopted product stays in the plan, even when it is hidden or sold out.
        parts = season_inputs(
            self.transactions,
            replace(self.demand, settings=self.dated_settings),
            self._stock_table(),
            self._deliveries(),
            self.plan.designs.keys(),
            self.caution,
            self.stock_factor,
        )
        splits = {code: shares for code, shares in self._lots.items() if code in parts.designs}
        return replace(
            parts,
            splits=splits,
            tags=self.plan.tags,
            has_holdout=bool(self.plan.holdout.any()),
            warnings=(*self._warnings(), *parts.warnings),
        )

    @cached_property
    def _lots(self) -> dict:
        return {code: shares for code, shares in self.plan.designs.items() if len(shares) > 1}

    @cached_property
    def _stock(self) -> pd.Series:
        return self.ledger.stock(self.transactions, self.settings, self.transactions.last_day)

    def _stock_table(self) -> pd.DataFrame:
        """Tonight's table, with the stock that is left, the regular prices, and what only the opening one gave."""
        opening, regular = self.plan.products, self.plan.regular_prices
        given = pd.DataFrame({"product": []}) if self.stock_table is None else self.stock_table
        table = given.set_index("product")
        table = table.reindex(table.index.union(regular.index)).rename_axis("product")
        table = table.reindex(
            columns=table.columns.union(
                ["price", "unit_cost", "salvage", "last_day", "restocked", "compare_at"]
            )
        )
        table = table.assign(
            stock=self._stock.clip(lower=0).reindex(table.index),
            price=regular.reindex(table.index).fillna(table["price"]),
            # The plan's own markdowns have a compare-at price by now, which is its regular price.
            compare_at=opening["compare_at"].reindex(table.index).fillna(regular).fillna(table["compare_at"]),
            unit_cost=table["unit_cost"].fillna(opening.loc[opening["cost_given"], "unit_cost"]),
            salvage=table["salvage"].fillna(opening.loc[opening["salvage_given"], "salvage"]),
            last_day=table["last_day"].astype("datetime64[ms]").fillna(opening["last_day"]),
            restocked=table["restocked"].eq(True)
            | (table["restocked"].isna() & table.index.isin(opening.index[opening["restocked"]])),
        )
        # Without a count, that it has stopped selling is all that shows a product to be gone.
        silent = pd.Index(self.demand.choice_fit.products)[~self.demand.choice_fit.on_sale].difference(
            self.plan.held_back
        )
        is_gone = table.index.isin(silent.intersection(regular.index)) & (
            table["stock"].isna() | table["restocked"]
        )
        table.loc[is_gone, ["stock", "restocked"]] = 0, False
        return table.reset_index()

    def _deliveries(self) -> pd.DataFrame:
        """Those on order, and the returns to come. Lots are divided once, and take in neither."""
        could_return = without_final_sales(self.transactions, [self.followed])
        back = expected_back(
            could_return,
            self.demand.hazard_fit,
            self.pooled.demand_fit.products["return_rate"],
            self.settings,
        )
        back = back[back["product"].isin(self._stock.index.intersection(self.plan.regular_prices.index))]
        both = pd.concat([self.ledger.deliveries[list(back)], back], ignore_index=True)
        return both[~both["product"].isin(list(self._lots))]

    def _warnings(self) -> list[Finding]:
        warnings, opening = list(self.ledger.doubts), self.plan.settings
        if (self.settings.start, self.settings.days) != (opening.start, opening.days):
            warnings.append(
                Finding(
                    "dates_wait",
                    Severity.NOTE,
                    f"planning.start and planning.days wait until this season ends, on {day(self.plan.last_day)}.",
                )
            )
        if oversold := listing(self._stock.index[self._stock < -OVERSOLD]):
            warnings.append(
                Finding(
                    "oversold",
                    Severity.SERIOUS,
                    f"More of {oversold} was sold than was in stock, so none is taken to be left. Give a new count in "
                    "the stock table, or the delivery that is missing.",
                )
            )
        return warnings


def with_regular_prices(
    stock_table: pd.DataFrame | None, choice_fit: ChoiceFit, ended: AdoptedPlan
) -> pd.DataFrame | None:
    """The stock table for the next plan, in which a price that only the last plan lowered is the regular one again."""
    if choice_fit.days[-1] > ended.days_of_its_prices[1]:
        return stock_table
    table = (pd.DataFrame({"product": [], "price": []}) if stock_table is None else stock_table).set_index(
        "product"
    )
    now = table["price"].combine_first(pd.Series(choice_fit.current_price, choice_fit.products))
    terms = pd.concat(terms for *_, terms in ended.periods)
    item_price = terms["price"] / terms["units"]
    is_on_tag = np.abs(now.reindex(terms["product"]).to_numpy() / item_price - 1) < _SAME_PRICE
    lowered = (
        terms[is_on_tag & (item_price < terms["regular_price"])].groupby("product")["regular_price"].last()
    )
    if lowered.empty:
        return stock_table
    table = table.reindex(table.index.union(lowered.index)).rename_axis("product")
    return table.assign(price=lowered.reindex(table.index).fillna(table["price"])).reset_index()
