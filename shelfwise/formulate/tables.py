"""The meaning of the tables that the problem stage stores, beside those of the problem itself."""

from shelfwise.base import findings

_PRODUCT = {"product": "The product's code."}
_SETTING = {
    "setting": "The setting, under `[planning]`.",
    "assumption": "What it stands for, in plain words.",
}
DESIGN_COLUMNS = {
    "discount": "The design's discount, or below 0 its rise. A price menu has a row for each.",
    "returnable": "Whether it can be returned.",
    "units": "How many a sale takes: more than 1 in a bundle.",
    "second_unit_price": "What a bundle charges for its last unit, as a share of the price; else empty.",
}

TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "planned_season": (
        "The planned season in one row.",
        {
            "first_day": "Its first day.",
            "last_day": "Its last day.",
            "objective": "`revenue`, or `margin` where unit costs are given. Every later `revenue` means "
            "this.",
            "price_changes": "What they rest on: `estimated`, `assumed`, or `unsupported` (they may only be tried).",
            "switching": "The same for the no-purchase share. If it is `unsupported`, no product is hidden to "
            "steer its buyers.",
            "no_purchase_share": "The estimate, or the setting that replaces it.",
            "elasticity": "The percentage by which a product's weight falls when its price rises 1%, without "
            "advertising; the mean over the products.",
            "worth_of_costs_low": "Without costs: roughly the least share of the margin that price changes made with "
            "them would add, at costs of 30% to 70% of the price. Else empty.",
            "worth_of_costs_high": "The most.",
            "has_holdout": "Whether some styles are held out. Nothing is then hidden.",
        },
    ),
    "coverage": (
        "How much of the shop is planned, in one row.",
        {
            "revenue_covered": "The planned products' share of the revenue in the 13 weeks up to the last sale.",
            "products_covered": "Their share of the products that have stock, or sold in those weeks and may have.",
            "stock_covered": "Their share of the stock's value at today's prices; empty if no stock is given.",
        },
    ),
    "styles": (
        "The products that were grouped into styles.",
        _PRODUCT
        | {
            "style": "Its style.",
            "size": "Its size; empty if that cannot be told.",
            "grouped_by": "`style column`, `platform` (Shopify's handle or WooCommerce's parent) or `name`.",
        },
    ),
    "planned_products": (
        "The products that are planned.",
        _PRODUCT
        | {
            "description": "Its name.",
            "category": "Its category.",
            "group": "Its group in the stock table.",
            "sku": "Its SKU, if the input gives one.",
            "handle": "Its handle in the shop's platform, if the input gives one.",
            "platform_id": "Its id there, if the input gives one.",
            "price": "Today's shelf price of one item.",
            "paid_share": "What customers really pay, without tax, as a share of the shelf price.",
            "tax_rate": "The tax in the shelf price, over the price without it. It is empty where the price may lack "
            "tax that the shop's own has.",
            "items_per_order": "Items on a mean order line.",
            "size_spread": "The mean square of that number over its squared mean; 1 if all lines are alike.",
            "expected_orders": "Order lines that it would get in the season, were nothing to sell out.",
            "stock": "Items at the start.",
            "stock_orders": "The same, counted in order lines.",
            "stock_given": "Whether the stock table gave it; if not, it is assumed.",
            "due": "Items to be delivered in the season.",
            "restocked": "Whether it is always restocked; its stock is then not used.",
            "last_day": "Its own last day on sale, if it has one.",
            "salvage": "What an item left at the end is worth.",
            "salvage_given": "Whether the stock table gave that.",
            "written_down": "Whether its leftovers are: not if it is restocked, or its stock is only our assumption.",
            "unit_cost": "Cost of one item; 0 where revenue is maximised.",
            "cost_given": "Whether the stock table gave it.",
            "space": "What showing it takes of the space budget.",
            "lots": "The parts into which its stock is split, each with a design.",
            "today_design": "The design that stands for today's practice.",
            "style": "The style of which it is a size; empty if it stands alone.",
            "size": "Its size.",
            "is_new": "Whether it has never sold, and so is forecast from products like it.",
            "compare_at": "Its compare-at or regular price, if the input gives one.",
            "markdown": "The share by which its style's price today is below that; else 0.",
        },
    ),
    "design_menu": (
        "The problem's offers, in the same order, as a merchant sees them.",
        _PRODUCT
        | {
            "design": "The design's name in the problem.",
            "terms": "The terms of sale that it stands for.",
            "allowed": "Whether it may be chosen. Today's practice is listed even if not.",
            "price": "The price on the tag: of one item, or of the pair in a bundle.",
            **DESIGN_COLUMNS,
            "items_per_sale": "Items that one sale takes.",
            "stock": "Items that it can sell.",
            "return_probability": "The share of them that comes back.",
        },
    ),
    "demand": (
        "The forecast for each calendar month of the season.",
        {
            "first_day": "The first planned day in the month.",
            "last_day": "The last.",
            "days": "Planned days in the month.",
            "orders_per_day": "Order lines expected under today's practice, with `demand_factor` applied.",
            "basis": "`last year`, `last year, with growth`, `recent weeks`, or `these dates` if they are "
            "past.",
            "season": "The number of the month cluster that describes its customers.",
            "price_sensitivity": "The fall in log weight when a typical price rises by 1; 0 where the sales "
            "support none.",
            "price_ceiling": "The dearest shelf price to which the sensitivity is applied.",
            "orders_sd": "The standard deviation of the log of the season's orders, from past forecasts.",
            "orders_per_sale": "The order lines that one sale of the problem stands for: 1 unless they are very "
            "many. In `planned_products`, an order is such a bunch.",
        },
    ),
    "assumptions": (
        "What the plan assumes because sales cannot show it.",
        _SETTING
        | {
            "value": "The value used.",
            "shown": "The same with its unit.",
            "set_by_user": "Whether the settings give it; if not, it is the default.",
        },
    ),
    "planning_warnings": ("What deserves a look in the plan.", findings.COLUMNS),
}
