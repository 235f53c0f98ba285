"""The meaning of the tables that the tracking stage stores. Money is in the plan's objective."""

from shelfwise.advise.gain.tables import TABLES as DECISION

_PRODUCT = {"product": "The product's code."}
_PATH = {
    "day": "The day.",
    "forecast": "What the sales up to its end are expected to earn, net of their returns, with items at cost.",
    "low": "The lower end of its 90% range.",
    "high": "The upper end.",
}
_TERMS = _PRODUCT | {
    "design": "The design's name.",
    "discount": "Its discount. A price menu has a row for each.",
    "price": "The price on the tag: of one item, or of the pair in a bundle.",
    "regular_price": "The price from which the discount is taken.",
    "returnable": "Whether it can be returned.",
    "second_unit_price": "What a bundle charges for the second unit, as a share of the price; else empty.",
    "share": "The design's share of the product's stock.",
}

LAST_ADVICE = {
    "last_advice": (
        "The earlier advice, which was kept unless a change was worth more than the noise. Missing if there was none.",
        _PRODUCT | {"design": "Its design then."},
    )
}

TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "terms": (
        "The terms that adopting the run puts in force: its designs, or its proposal if it has one.",
        _TERMS,
    ),
    "forecast_path": ("The forecast for the days that the run plans.", _PATH),
    "forecast_products": (
        "The same by product. The columns on stock are empty where it is assumed or always restocked.",
        _PRODUCT
        | {
            "items_sold": "Items expected to sell.",
            "left_over": "Items expected to be left after the last day.",
            "chance_of_selling_out": "The chance that it runs out on some day.",
            "sells_out": "The day by which that is more likely than not; else empty.",
            "shown": "The share of the time for which the policy shows it, stock allowing.",
        },
    ),
    "stock_counts": (
        "The last count of each product that has had one.",
        _PRODUCT | {"stock": "Items counted.", "day": "The day at whose end the count holds."},
    ),
    "known_deliveries": (
        "What is on order, and what has arrived in the season.",
        _PRODUCT
        | {
            "day": "The day of arrival.",
            "quantity": "Items.",
            "listed": "Whether the run's delivery table still held it. Older runs lack the column.",
        },
    ),
    "season": (
        "The adopted season in one row. This table and the next three exist only during it and in its review.",
        {
            "state": "`running`, or `over` in the review.",
            "first_day": "Its first day.",
            "last_day": "Its last day.",
            "seen_until": "The last day of the data.",
            "objective": "`revenue` or `margin`, as in the opening plan.",
            "forecast": "The opening plan's forecast for the days so far.",
            "low": "The lower end of its 90% range.",
            "high": "The upper end.",
            "actual": "What those days have earned.",
            "returns_to_come": "What has been taken off that for the returns that are still expected.",
            "planned_gain": "The gain over today's practice that the opening plan expected, in money.",
            "plan": "The name of the run that opened the season.",
            "revisions": "How many proposals have been adopted.",
            "last_proposal": "The last day of the data when an earlier run last made a proposal; else empty.",
            "open_proposal": "The name of that run, while it can be adopted; else empty.",
        },
    ),
    "season_path": (
        "The opening plan's `forecast_path`, beside what happened.",
        _PATH
        | {
            "actual": "What the opening plan's products earned, counted in the same way; empty on days to come.",
            "returns_to_come": "What has been taken off that for the returns that are still expected.",
        },
    ),
    "season_products": (
        "How each product stands. The columns on stock are empty where it is assumed or always restocked.",
        _PRODUCT
        | {
            "left_over": "Items now expected to be left after the last day; in the review, those that were.",
            "sells_out": "The day by which it is more likely than not to run out; else empty.",
            "items_sold": "Items sold in the season so far.",
            "stock": "Items on hand.",
            "planned_items_sold": "What the opening plan expected to sell in the whole season.",
            "planned_left_over": "What it expected to be left.",
            "loss_if_left": "An item's cost less its salvage value.",
        },
    ),
    "price_departures": (
        "The products of which over a quarter of the last week's order lines had another price than the adopted.",
        _PRODUCT
        | {
            "adopted": "The adopted price of one item; the highest, if it has several.",
            "charged": "The median price of those lines.",
            "share": "Their share of its lines.",
        },
    ),
    "terms_in_force": (
        "The terms from which a proposal departs. This and the next exist only with one.",
        _TERMS,
    ),
    "proposal_gain": (
        "The proposal's gain in the days that are left. Here the plan in force stands for today's practice. Its "
        "policy is stored beside it, as the tables of the policy stage with `proposed_` before their names.",
        DECISION["gain"][1],
    ),
    "proposal_draws": ("The same in each scenario.", DECISION["gain_draws"][1]),
}


# The values of `season.state`.
RUNNING, OVER = "running", "over"
# Starts the names of the tables that hold a proposal's policy.
PROPOSED = "proposed_"
