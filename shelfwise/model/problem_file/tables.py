"""The stored tables of a problem, with the meaning of each column."""

_OFFER = "The offer's row in `offers`, from 0."

TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "problem": (
        "One row: what holds for the whole season.",
        {
            "format": "The version of the problem format, now 3.",
            "max_assortment_size": "The most offers shown to one customer; empty for no limit.",
            "space_budget": "The most space that the offers shown may take; empty for no limit.",
            "designs_per_product": "The most designs of a product on sale at once; empty if set by product.",
            "calendar_start": "The season's first day, as year-month-day; empty text without a calendar.",
            "periods_per_day": "The number of periods in a day; empty without a calendar.",
        },
    ),
    "offers": (
        "One row per product, design and price. Stock and money are counted per sale.",
        {
            "product": "The product.",
            "design": "The design. Rows with the same product and design are a menu of prices.",
            "price": "What a customer pays.",
            "stock": "The sales that the initial stock allows; the prices of a menu share it.",
            "return_step": "The number of periods in a step of `return_delays`.",
            "refund": "Paid on a return; empty means the price.",
            "return_cost": "The cost of handling a return.",
            "resalable": "The chance that a returned unit passes inspection.",
            "reprocess_cost": "The cost of making a returned unit ready for sale.",
            "salvage": "What a unit that fails inspection fetches.",
            "unit_cost": "Charged on a sale, and credited when the unit passes inspection.",
            "items_per_sale": "The physical items that one sale takes.",
            "space": "What showing the offer takes of the space budget.",
            "always_restocked": "Whether it never runs out, whatever `stock` says.",
            "leftover_value": "What a unit left at the end is worth; empty means `unit_cost`.",
            "last_period": "The last period on sale; empty means the season's.",
        },
    ),
    "deliveries": (
        "Stock that arrives during the season. The prices of a menu each list the deliveries that they share.",
        {
            "offer": _OFFER,
            "period": "The period at whose start it arrives.",
            "units": "The sales that it allows.",
        },
    ),
    "offer_tags": (
        "The kinds of design that each offer belongs to.",
        {"offer": _OFFER, "tag": "A kind, such as `discounted`, `final-sale` or `bundle`."},
    ),
    "return_delays": (
        "When a sold unit is returned. An offer with no rows is never returned.",
        {
            "offer": _OFFER,
            "delay": "Steps of `return_step` periods since the sale, from 0.",
            "probability": "The chance of a return within this step.",
        },
    ),
    "reprocess_delays": (
        "How long a returned unit takes to be ready for sale. Delays with no chance are left out.",
        {
            "offer": _OFFER,
            "delay": "Periods of reprocessing, from 0.",
            "probability": "The chance of this delay.",
        },
    ),
    "customer_types": (
        "One row per type of customer.",
        {
            "customer_type": "The type's number, from 0.",
            "model": "Its choice model, named as in problem files.",
        },
    ),
    "choice_parameters": (
        "One row per number in the choice models.",
        {
            "customer_type": "The type's number.",
            "parameter": "The parameter, named as in problem files, such as `weights`.",
            "row": "The position in the parameter's list, from 0: for the logit's weights, the offer.",
            "column": "The position in the inner list if the parameter is a list of lists, and otherwise 0.",
            "value": "The number.",
        },
    ),
    "arrivals": (
        "One row per period.",
        {
            "period": "The period, from 0.",
            "customer_type": "The type of customer who may come.",
            "arrival_probability": "The chance that the customer comes.",
        },
    ),
    "quotas": (
        "Groups of products of which only so many offers are shown to one customer.",
        {"name": "The quota's name.", "limit": "The most offers shown."},
    ),
    "quota_products": (
        "The products under each quota.",
        {"quota": "The quota's row in `quotas`, from 0.", "product": "The product."},
    ),
    "design_rules": (
        "The merchant's rules on designs.",
        {
            "rule": "`fixed`, `forbidden`, `max_products`, `designs_per_product` or `styles`.",
            "subject": "The product, or for `max_products` the tag.",
            "design": "The design that is fixed or forbidden; otherwise empty text.",
            "limit": "The most products or designs; 0 for the other rules.",
            "style": "The style that the product belongs to; empty text for the other rules.",
        },
    ),
}
