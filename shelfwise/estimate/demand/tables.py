"""The meaning of the tables that the demand stage stores."""

_PRODUCT = "The product's code."
_GROUP = "Its group of close substitutes, if the groups go by {}."

TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "demand_model": (
        "What holds for the whole category, in one row.",
        {
            "price_form": "`log` or `linear`: how the log weight follows the price.",
            "linear_gain": "The held-out log-likelihood of the linear form less the log form's; empty if untried.",
            "price_coefficient": "The common lasting elasticity (at the mean price, if linear), without advertising.",
            "price_coefficient_sd": "Its standard deviation.",
            "price_moves": "The weeks, summed over products, in which a price changed.",
            "bulk_share": "The share of the items that is sold in bulk orders.",
            "size_elasticity": "What their weaker response adds to the elasticity of the items sold; 0 or less.",
            "size_elasticity_sd": "Its standard deviation.",
            "no_purchase_share": "The posterior mean.",
            "no_purchase_error": "The standard error of the sales' own evidence on it, without the prior.",
            "bought_together": "The share of order lines whose order holds another product too.",
            "lumpiness": "The overdispersion: a count's variance over its mean, within a week.",
            "weekly_shock": "The variance of a passing change in a product's log weight.",
            "weekly_drift": "The variance of a lasting change in it, in a week.",
            "daily_noise": "The variance of the log of one date's total around its level.",
            "rise_elasticity": "What it gains above today's price.",
            "rise_elasticity_sd": "Its standard deviation.",
            "lowest_seen": "The lowest price with enough sales to judge it, as a share of the regular.",
            "shares_evidence": "Whether the other plans of a batch narrowed the prior of the elasticity.",
            "rise_correlation": "The correlation of the errors of `rise_elasticity` and `price_coefficient`.",
            "fading": "What a new price's elasticity has beyond the lasting one, until customers are used to it.",
            "fading_sd": "Its standard deviation.",
            "fading_correlation": "The correlation of its error with that of `price_coefficient`.",
            "deterrence": "A final sale keeps exp(−deterrence · (0.1 − log(1 − return rate))) of the demand.",
            "deterrence_sd": "Its standard deviation.",
            "second_unit_excess": "What a second unit is worth beyond the default of `second_unit_value`.",
            "second_unit_sd": "Its standard deviation.",
            "confounding": "From 0 to 1: how far the past's response to price is too weak to be believed and used.",
        },
    ),
    "product_estimates": (
        "Each fitted product, as of the last day of the data. A style's sizes differ only in price and share.",
        {
            "product": _PRODUCT,
            "price": "Its last shelf price.",
            "on_sale": "Whether it is still on sale.",
            "share": "Its weight at that price, without promotion, as a share of all.",
            "level_sd": "The standard deviation of its log.",
            "trend": "The log of its recent level over its long-run level.",
            "steepness": "Its elasticity for a common coefficient of 1.",
            "elasticity": "The percentage by which its weight falls when its price rises 1%.",
            "shared_elasticity_sd": "The part of that figure's standard deviation that all products share.",
            "own_elasticity_sd": "The part that is its own.",
            "own_deterrence": "How much more a final sale deters its buyers than the category's.",
            "own_deterrence_sd": "The standard deviation of that.",
            "return_rate": "The share of its items that comes back.",
            "return_evidence": "The sales that this rate is worth, prior included.",
        }
        | {f"group_by_{name}": _GROUP.format(name) for name in ("price", "category", "sales")},
    ),
    "signal_effects": (
        "What moves a product's log weight.",
        {
            "signal": "`price`, `remembered price`, `advertising`, `markdown`, `rise`, `passing rise`, "
            "`undone rise`, `final sale`, `second unit`, or your promotion column.",
            "effect": "The common coefficient.",
            "standard_error": "Its posterior standard deviation.",
            "spread": "The standard deviation of the products' own coefficients around it.",
        },
    ),
    "level_horizons": (
        "How levels are carried forward, as learnt from forecasts made on past dates.",
        {
            "days_ahead": "The horizon.",
            "trend_carry": "The multiple of a product's `trend` that is added to its log weight.",
            "season_carry": "The same for last year's change between the two clusters.",
            "drift_sd": "The standard deviation of what then still befalls a log weight.",
        },
    ),
    "seasonal_changes": (
        "How each log weight changed a year ago, from the cluster of the data's last weeks to that of each month.",
        {"month": "1 to 12.", "product": _PRODUCT, "change": "0 where the data does not reach."},
    ),
    "no_purchase_chances": (
        "The posterior of the no-purchase share.",
        {"no_purchase_share": "A value.", "chance": "Its probability."},
    ),
    "switching_sources": (
        "What each source of evidence says of the no-purchase share by itself.",
        {
            "source": "`promotions`, `stock-outs and launches`, or `prior`. One that says nothing has no row.",
            "estimate": "It can lie outside 0 to 1.",
            "standard_error": "Its standard error.",
        },
    ),
    "substitute_groupings": (
        "The ways in which products may form groups of close substitutes.",
        {
            "grouping": "`none`, by `price`, by `category`, or as found in the `sales`.",
            "chance": "Its posterior probability.",
            "closeness": "The nested logit's 1 − dissimilarity, if it holds.",
            "closeness_sd": "Its standard deviation.",
        },
    ),
    "regular_orders": (
        "The past as it would have been without promotions.",
        {
            "day": "A calendar day.",
            "orders": "Order lines of the fitted products; empty in a gap of the data.",
            "launch_effect": "What all launches so far have multiplied them by.",
        },
    ),
    "recent_shares": (
        "The last quarter's shares of the orders, from each level as it was known a week before, at the prices, "
        "promotions and range of the day. The calibration replays them.",
        {
            "day": "The day, or the first day of a total.",
            "product": _PRODUCT,
            "share": "Its share of the orders.",
        },
    ),
}
