"""From estimates and settings to the season that a retailer has to plan."""

from dataclasses import replace

import pandas as pd

from shelfwise.base.text import listing
from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.estimate.demand.result import DemandFit
from shelfwise.estimate.orders import modelled_sales
from shelfwise.estimate.returns.result import HazardFit
from shelfwise.formulate.assembly import HIGHEST_ESTIMATE, SeasonInputs
from shelfwise.formulate.assumptions import assumptions_table
from shelfwise.formulate.demand_models import DemandModel, LearntDemand, PaperDemand
from shelfwise.formulate.menu import (
    TODAY,
    Design,
    allowed_designs,
    design_menu,
    product_codes,
    without_price_choice,
)
from shelfwise.formulate.products import planned_products
from shelfwise.formulate.result import Planning
from shelfwise.formulate.settings import PlanningSettings
from shelfwise.formulate.stock import cost_share, in_bunches, season_deliveries, with_costs, with_stock
from shelfwise.formulate.tables import TABLES
from shelfwise.formulate.traffic import forecast_demand
from shelfwise.ingest.transactions import Transactions
from shelfwise.model.problem import Quota

# Fuel and other goods may be counted in thousandths, whose price no tag or import file can show.
_LOWEST_TO_REPRICE = 0.05


def season_inputs(
    transactions: Transactions,
    choice_fit: ChoiceFit,
    hazard_fit: HazardFit,
    settings: PlanningSettings,
    stock_table: pd.DataFrame | None = None,
    demand_fit: DemandFit | None = None,
    delivery_table: pd.DataFrame | None = None,
) -> SeasonInputs:
    """Everything that the coming season's problem is assembled from.

    Args:
        stock_table: as `shelfwise.ingest.read_stock_table` gives it.
        demand_fit: without it, the season follows the paper's estimates.
        delivery_table: as `shelfwise.ingest.read_delivery_table` gives it.
    """
    demand_model: DemandModel = PaperDemand(choice_fit, hazard_fit, settings)
    if demand_fit is not None:
        demand_model = LearntDemand(choice_fit, hazard_fit, settings, demand_fit)
    sales = modelled_sales(transactions, choice_fit)
    sold = list(transactions.products["product"])
    demand, demand_warnings = forecast_demand(sales, demand_model)
    deliveries, delivery_warnings = season_deliveries(
        delivery_table, demand, transactions.last_day, choice_fit.products
    )
    products, product_warnings = planned_products(
        transactions, sales, demand_model, demand, stock_table, deliveries
    )
    products, bunch = in_bunches(products, min(demand_model.no_purchase_share, HIGHEST_ESTIMATE))
    products = with_costs(with_stock(products, settings.stock_cover), settings)
    designs, rule_warnings = allowed_designs(list(products.index), sold, settings, design_menu(settings))
    quotas, quota_warnings = _quotas(products, sold, settings)
    inputs = SeasonInputs(
        products, demand.assign(orders_per_sale=bunch), designs, quotas, demand_model, deliveries
    )
    return replace(
        inputs,
        designs={product: _choosable(inputs, product) for product in designs},
        warnings=(
            *_sensitivity_warnings(inputs),
            *_tiny_price_warnings(products),
            *demand_warnings,
            *product_warnings,
            *delivery_warnings,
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
    price_changes = "estimated" if settings.price_sensitivity is None else "assumed"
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
        elasticity=demand_model.elasticity(inputs.demand, products["price"]),
    )


def _choosable(inputs: SeasonInputs, product: str) -> list[Design]:
    """The product's designs that the estimates can decide between."""
    designs, settings = inputs.designs[product], inputs.settings
    if not inputs.demand_model.hazard_fit.totals.returns:
        designs = [design for design in designs if design.returnable] or designs
    is_known = inputs.demand_model.responds(inputs.demand, inputs.products.at[product, "price"])
    if not is_known.any() or inputs.products.at[product, "price"] < _LOWEST_TO_REPRICE:
        return without_price_choice(designs)
    # A sensitivity of 0 is cautious for a discount, but would let a dear pair lose no customer.
    if not is_known.all() and settings.second_unit_price > settings.second_unit_value:
        return [design for design in designs if not design.is_bundle] or designs
    return designs


def _quotas(
    products: pd.DataFrame, sold: list[str], settings: PlanningSettings
) -> tuple[tuple[Quota, ...], list[str]]:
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
            warnings.append(f"The quota {quota.name!r} has no effect: no planned product belongs to it.")
    return tuple(quotas), warnings


def _tiny_price_warnings(products: pd.DataFrame) -> list[str]:
    if not (names := listing(products.index[products["price"] < _LOWEST_TO_REPRICE])):
        return []
    return [
        f"One unit of {names} costs under {_LOWEST_TO_REPRICE}, so no change of its price is recommended. If it is "
        "sold by weight or volume, export its quantities in the unit that the price tag names."
    ]


def _sensitivity_warnings(inputs: SeasonInputs) -> list[str]:
    """Says where the menu has price changes and the sales cannot judge them."""
    terms = {code: {design.price_terms for design in designs} for code, designs in inputs.designs.items()}
    repriced = [code for code, prices in terms.items() if prices != {TODAY.price_terms}]
    if not repriced:
        return []
    unknown = inputs.demand[inputs.demand["price_sensitivity"] == 0]
    unjudged = [
        code
        for code in repriced
        if not inputs.demand_model.responds(inputs.demand, inputs.products.at[code, "price"]).any()
    ]
    clusters = listing(
        inputs.demand_model.choice_fit.clusters[index].name for index in unknown["season"].unique()
    )
    is_papers = isinstance(inputs.demand_model, PaperDemand)
    cause = f"The sales of {clusters} do not show how customers react to prices"
    if not is_papers:
        cause = "The sales do not show how customers react to a lower price without advertising"
    if inputs.settings.price_sensitivity is not None:
        cause = "planning.price_sensitivity is 0"
    warnings = []
    if len(unknown) == len(inputs.demand):
        warnings.append(
            f"{cause}, so no discount or bundle is recommended. A price test would show it; to plan with a "
            "figure of your own, set planning.price_sensitivity."
        )
    else:
        if len(unknown):
            warnings.append(
                f"{cause}. On the {unknown['days'].sum()} planned days that follow their pattern, a lower "
                "price is taken to win no customer."
            )
        if unjudged:
            warnings.append(
                f"No discount or bundle is recommended for {listing(unjudged)}: the price sensitivity was "
                "learnt only from products at under half their price."
            )
    if forced := listing(code for code in unjudged if TODAY.price_terms not in terms[code]):
        effect = "is taken to leave demand as it is" if is_papers else "is valued at an uncertain elasticity"
        warnings.append(f"Your menu and rules change the price of {forced}. That {effect}.")
    return warnings
