"""From estimates and settings to the season that a retailer has to plan."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from shelfwise.base.findings import Finding, Severity
from shelfwise.estimate.orders import modelled_sales
from shelfwise.formulate.assembly import HIGHEST_ESTIMATE, SeasonInputs, style_numbers
from shelfwise.formulate.assumptions import assumptions_table
from shelfwise.formulate.demand import Demand
from shelfwise.formulate.menu import (
    TODAY,
    allowed_designs,
    design_menu,
    lawful_designs,
    product_codes,
)
from shelfwise.formulate.products import planned_products
from shelfwise.formulate.result import Planning
from shelfwise.formulate.screening import Caution, Screen
from shelfwise.formulate.settings import PlanningSettings
from shelfwise.formulate.stock import (
    about_write_downs,
    cost_share,
    in_bunches,
    season_deliveries,
    stock_factor_of,
    with_costs,
    with_stock,
)
from shelfwise.formulate.tables import TABLES
from shelfwise.formulate.traffic import forecast_demand
from shelfwise.ingest.transactions import Transactions
from shelfwise.model.problem import Quota


def season_inputs(
    transactions: Transactions,
    demand_model: Demand,
    stock_table: pd.DataFrame | None = None,
    delivery_table: pd.DataFrame | None = None,
    kept: Collection[str] = (),
    caution: Caution | None = None,
    stock_factor: float | None = None,
) -> SeasonInputs:
    """Everything that the coming season's problem is assembled from.

    Args:
        stock_table: as `shelfwise.ingest.read_stock_table` gives it.
        delivery_table: as `shelfwise.ingest.read_delivery_table` gives it.
        kept: products that are planned even if they seem to be gone.
        caution: given if the plan is to be revised over the scenarios.
        stock_factor: the multiple of the expected orders for which stock is assumed; by default from the settings.
    """
    choice_fit, settings = demand_model.choice_fit, demand_model.settings
    sales = modelled_sales(transactions, choice_fit)
    sold = sorted({*transactions.products["product"], *choice_fit.products})
    demand, demand_warnings = forecast_demand(demand_model)
    deliveries, delivery_warnings = season_deliveries(
        delivery_table, demand, transactions.last_day, choice_fit.products
    )
    products, product_warnings = planned_products(
        transactions, sales, demand_model, demand, stock_table, deliveries, kept
    )
    products, bunch = in_bunches(products, min(demand_model.no_purchase_share, HIGHEST_ESTIMATE))
    stock_factor = stock_factor or stock_factor_of(settings.demand_factor)
    products = with_costs(with_stock(products, settings, stock_factor), settings)
    menu = design_menu(settings)
    style_of = dict(zip(products.index, style_numbers(products).tolist(), strict=True))
    designs, rule_warnings = allowed_designs(style_of, sold, settings, menu)
    designs, law_warnings = lawful_designs(designs, transactions.products["online_in_europe"].any(), settings)
    quotas, quota_warnings = _quotas(products, sold, settings)
    inputs = SeasonInputs(
        products, demand.assign(orders_per_sale=bunch), designs, quotas, demand_model, deliveries
    )
    screen = Screen(inputs, caution)
    return replace(
        inputs,
        designs=screen.designs(),
        worth_of_costs=screen.worth_of_costs(),
        warnings=(
            *screen.warnings(),
            *demand_warnings,
            *product_warnings,
            *about_write_downs(products),
            *delivery_warnings,
            *law_warnings,
            *rule_warnings,
            *quota_warnings,
        ),
    )


def build_planning(inputs: SeasonInputs) -> Planning:
    """The problem, with today's practice inside it."""
    settings, demand_model = inputs.settings, inputs.demand_model
    problem, menu = inputs.assemble()
    lots = {product: len(inputs.splits.get(product, [TODAY])) for product in inputs.designs}
    products = inputs.products.assign(lots=pd.Series(lots), today_design=pd.Series(inputs.today))
    price_changes = "assumed" if settings.price_setting else "estimated"
    return Planning(
        problem=problem,
        products=products.reset_index()[list(TABLES["planned_products"][1])],
        menu=menu,
        demand=inputs.demand,
        assumptions=assumptions_table(inputs),
        objective="revenue" if cost_share(inputs.products, settings) is None else "margin",
        price_changes=price_changes if inputs.demand["price_sensitivity"].any() else "unsupported",
        warnings=inputs.warnings,
        substitution=demand_model.substitution,
        no_purchase_share=demand_model.no_purchase_share,
        elasticity=demand_model.mean_elasticity(inputs.demand, products["price"]),
        worth_of_costs_low=inputs.worth_of_costs[0],
        worth_of_costs_high=inputs.worth_of_costs[1],
        has_holdout=inputs.has_holdout,
    )


def _quotas(
    products: pd.DataFrame, sold: list[str], settings: PlanningSettings
) -> tuple[tuple[Quota, ...], list[Finding]]:
    quotas, warnings = [], []
    text = (products["description"] + "\n" + products["category"]).str.casefold()
    for quota in settings.quotas:
        members = products.index.isin(product_codes(quota.products, sold, "planning.quotas"))
        if quota.match:
            members |= text.str.contains(quota.match.casefold(), regex=False).to_numpy()
        elif not quota.products:
            members = (products["group"].str.casefold() == quota.name.casefold()).to_numpy()
        if members.any():
            quotas.append(Quota(quota.name, tuple(products.index[members]), quota.limit))
        else:
            warnings.append(
                Finding(
                    "idle_quota",
                    Severity.NOTE,
                    f"The quota {quota.name!r} has no effect: no planned product belongs to it.",
                )
            )
    return tuple(quotas), warnings
