"""Settings of the planning stage: the season, the menu of designs, the rules and the assumptions."""

import datetime
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from shelfwise.base.section import IfUnset, Section

Discount = Annotated[float, Field(ge=0, lt=1)]
ReturnTerms = Literal["returnable", "final-sale"]


class QuotaSettings(Section):
    """A cap on how many products of one group a customer is shown."""

    name: str = Field(
        min_length=1,
        description="The group's name. Without `products` or `match`, its members are the products with this "
        "`group` in the stock table.",
    )
    limit: int = Field(ge=0, description="The most offers of the group shown to one customer.")
    products: tuple[str, ...] = Field((), description="Codes of the group's products.")
    match: str | None = Field(
        None, min_length=1, description="Adds the products whose name or category contains this text."
    )


class PlanningSettings(Section):
    """What is planned, what may be changed, and what is assumed."""

    start: datetime.date | None = Field(
        None, description="First day of the season; by default the day after the data ends."
    )
    days: int = Field(90, ge=1, le=731, description="Length of the season in days.")
    stock_table: Path | None = Field(
        None,
        description="A table with a row per product and any of `stock`, `price`, `unit_cost`, `salvage`, "
        "`restocked`, `last_day`, `space` and `group`. With costs, margin is maximised in place of revenue.",
    )
    delivery_table: Path | None = Field(
        None, description="What is on order: `product`, `date` and `quantity`."
    )
    restocked: bool = Field(
        False, description="Whether every product is always restocked, and so never runs out."
    )

    discounts: tuple[Annotated[float, Field(ge=-1, lt=1)], ...] | None = Field(
        None,
        description="Discounts to choose from, as shares of today's price: 0 is the full price, and -0.05 a rise of "
        "5%. By default, rises of 5% and 10% and cuts of 10% to 50%; under `paper`, 0 and 0.1.",
    )
    return_terms: Annotated[
        tuple[ReturnTerms, ...],
        IfUnset("both, but only returnable for online sales in a currency of the EU, the EEA or the UK"),
    ] = Field(
        ("returnable", "final-sale"), min_length=1, description="Return terms to choose from, at every price."
    )
    bundle: bool = Field(True, description="Whether a product may be sold only in pairs, as a two-for-one.")
    second_unit_price: float = Field(
        0.0, ge=0, le=1, description="What a bundle charges for the second unit, as a share of today's price."
    )
    price_ending: Literal["habit", "none"] | Annotated[float, Field(ge=0, lt=1)] = Field(
        "habit",
        description="How a discounted price ends: `habit` follows today's shelf prices, `none` does not round, and "
        "a number such as 0.99, 0.95 or 0 (whole units) sets it. A finer ending is used where this one would "
        "misstate the discount.",
    )
    price_menu: tuple[Discount, ...] = Field(
        (),
        description="Two or more discounts, such as [0, 0.1, 0.2]. They add the design `price menu`, under "
        "which the policy picks one of them for each customer.",
    )

    fix: dict[str, str] = Field(
        {}, description="By product code, the design that it and its style must have."
    )
    forbid: dict[str, tuple[str, ...]] = Field(
        {},
        description="By product code, designs that it and its style must not have. `final sale`, `discount` and "
        "`rise` each stand for all designs of that kind.",
    )
    margin_floor: float | None = Field(
        None,
        ge=-10,
        lt=1,
        description="The least margin that a lowered price must leave, as a share of that price: 0 allows no price "
        "below the unit cost. By default a price may go down to the unit cost, or to what a leftover is worth if "
        "that is less.",
    )
    max_changes: int | None = Field(
        None,
        ge=0,
        description="The most changes of price or terms. A style with all of its sizes is one change.",
    )
    max_discounted: int | None = Field(
        None, ge=0, description="The most products with a discount or price menu."
    )
    max_final_sale: int | None = Field(None, ge=0, description="The most products on final sale.")
    max_bundles: int | None = Field(None, ge=0, description="The most products sold as a bundle.")
    designs_per_product: int = Field(
        1,
        ge=1,
        le=4,
        description="The most designs of a product on sale at once. Its stock is split into lots, each with a "
        "design, where that earns more than one design does. A customer is shown one of them.",
    )

    trial_budget: float = Field(
        0.0125,
        ge=0,
        le=0.2,
        description="The most that trials are likely to cost, as a share of what the season earns. 0 advises none.",
    )
    holdout_share: float = Field(
        0.0,
        ge=0,
        le=0.5,
        description="The share of the styles, drawn at random, that keep today's terms for the whole season, so that "
        "the gain is measured against them. No product is then hidden.",
    )

    max_shown: int | None = Field(None, ge=1, description="The most offers shown to one customer.")
    space_budget: float | None = Field(
        None,
        gt=0,
        description="Room on the page or shelf. An offer takes its `space` in the stock table, or 1.",
    )
    quotas: tuple[QuotaSettings, ...] = Field(
        (), description="Caps on the offers shown from a group of products."
    )

    no_purchase_share: float | None = Field(
        None,
        ge=0.01,
        le=0.99,
        description="Replaces the estimate: the share of the category's visitors who buy nothing when "
        "everything is shown, and so about the share of a hidden product's buyers who are lost.",
    )
    final_sale_demand: Annotated[
        float, IfUnset("learnt from trials; before any, about 0.8, and less where much is returned")
    ] = Field(
        0.7,
        ge=0,
        le=1,
        description="Assumed: the share of its demand, against the other products and no purchase, that a "
        "product keeps on final sale.",
    )
    second_unit_value: Annotated[float, IfUnset("learnt from trials; before any, about 0.3")] = Field(
        0.3,
        ge=0,
        le=1,
        description="Assumed: what customers would pay for a second unit, as a share of the price.",
    )
    stock_cover: Annotated[float, IfUnset("uncertain, around 1.25, and more for slow sellers")] = Field(
        1.25,
        gt=0,
        le=100,
        description="Assumed where no stock is given: stock as a multiple of what today's practice would "
        "sell.",
    )
    demand_factor: float = Field(
        1.0,
        gt=0,
        le=100,
        description="Assumed: visits in the season, as a multiple of the forecast from sales. Assumed stock "
        "rises with it, but never falls.",
    )
    resalable_share: Annotated[float, IfUnset("uncertain, around 0.9")] = Field(
        0.9, ge=0, le=1, description="Assumed: the share of returned items that can be sold again."
    )
    reprocess_days: int = Field(
        2, ge=0, le=365, description="Assumed: days until a returned item is on sale again."
    )
    return_cost_share: float = Field(
        0.0, ge=0, le=10, description="Assumed: the cost of handling a return, as a share of today's price."
    )
    unit_cost_share: float | None = Field(
        None,
        ge=0,
        le=1,
        description="Assumed where no unit cost is given: cost as a share of today's price. By default the "
        "median share of the products that have a cost; if none has, revenue is maximised.",
    )
    salvage_share: Annotated[float, IfUnset("1, but 0.5 for the opening buy")] = Field(
        1.0,
        ge=0,
        le=1,
        description="Assumed where no `salvage` is given: what an item left at the end is worth, as a share of "
        "its cost. Lower values make a clearance pay.",
    )
    elasticity: float | None = Field(
        None,
        ge=0,
        description="Replaces the estimate: the percentage by which a product's demand falls, against the others, "
        "when its price rises 1%. Price changes are then considered even if the sales cannot support them.",
    )
    price_sensitivity: float | None = Field(
        None,
        ge=0,
        description="The same in the paper's terms: the fall in log demand weight when a price rises by 1. It "
        "depends on the prices and the currency, so prefer `elasticity`.",
    )

    @property
    def price_setting(self) -> str:
        """The name of the one that states the response to price, if any does."""
        return next(
            (name for name in ("elasticity", "price_sensitivity") if getattr(self, name) is not None), ""
        )

    @model_validator(mode="after")
    def _check_menu(self) -> Self:
        if len(set(self.price_menu)) == 1:
            raise ValueError(
                "price_menu needs at least two different discounts; put a single one in discounts"
            )
        if self.elasticity is not None and self.price_sensitivity is not None:
            raise ValueError("elasticity and price_sensitivity say the same thing; remove price_sensitivity")
        if self.discounts == () and not (self.bundle or self.price_menu):
            raise ValueError("no design is left to choose; add a discount (0 is the full price)")
        return self

    def for_products(self, products: Iterable[str]) -> Self:
        """Without the rules on other products, for when one settings file serves many categories."""
        known = {product.casefold() for product in products}

        def is_known(code: str) -> bool:
            return code.strip().casefold() in known

        quotas = [
            quota.model_copy(update={"products": kept})
            for quota in self.quotas
            if (kept := tuple(filter(is_known, quota.products))) or not quota.products or quota.match
        ]
        narrowed = {
            "fix": {code: design for code, design in self.fix.items() if is_known(code)},
            "forbid": {code: designs for code, designs in self.forbid.items() if is_known(code)},
            "quotas": tuple(quotas),
        }
        return self.model_copy(update=narrowed)
