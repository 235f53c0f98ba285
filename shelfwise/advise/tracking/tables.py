"""The meaning of the tables that the tracking stage stores. Money is in the plan's objective."""

from shelfwise.advise.gain.result import TABLES as DECISION
from shelfwise.advise.trials.tables import TRIAL_TABLE
from shelfwise.formulate.tables import DESIGN_COLUMNS

_PRODUCT = {"product": "The product's code."}
_PATH = {
    "day": "The day.",
    "forecast": "What the sales up to its end are expected to earn, net of their returns, with items at cost.",
    "low": "The lower end of its 90% range.",
    "high": "The upper end.",
}
_FORECAST = _PRODUCT | {
    "items_sold": "Items expected to sell.",
    "left_over": "Items expected to be left after the last day.",
    "chance_of_selling_out": "The chance that it runs out on some day.",
    "sells_out": "The day by which that is more likely than not; else empty.",
    "shown": "The share of the time for which the policy shows it, stock allowing. Under 0.05 it is `hide`, and "
    "under 0.9 `hold back`.",
}
_TERMS = _PRODUCT | {
    "design": "The design's name.",
    **DESIGN_COLUMNS,
    "price": "The price on the tag: of one item, or of the whole bundle.",
    "regular_price": "The price from which the discount is taken.",
    "share": "The design's share of the product's stock.",
}

LAST_ADVICE = {
    "candidates": (
        "What the LP proposes, with a row for each design of the problem. `solve` has no such table.",
        _PRODUCT
        | {
            "design": "The design.",
            "rounded": "Whether rounding the relaxation gives it.",
            "searched": "Whether the search does.",
            "worth": "What its style would gain at the LP's shadow prices by taking it in place of the searched one; "
            "empty where that was not worked out.",
            "is_candidate": "Whether the scenarios could choose it for the plan.",
        },
    ),
    "last_advice": (
        "The earlier advice, which was kept unless a change was worth more than the noise. Missing if there was none.",
        _PRODUCT | {"design": "Its design then."},
    ),
}

DECIDED: dict[str, tuple[str, dict[str, str]]] = {
    "terms": ("The run's designs as terms of sale. In an adopted season, those in force.", _TERMS),
    "trial": ("The trial that they hold, if any.", TRIAL_TABLE),
    "forecast_path": ("The forecast for the days that the run plans.", _PATH),
    "forecast_products": (
        "The same by product. The columns on stock are empty where it is assumed or always restocked.",
        _FORECAST,
    ),
    "forecast_weeks": (
        "What each style is expected to sell, with and without the decision. "
        "A trial counts as if it went on. Missing if nothing is to change.",
        {
            "product": "The code of the style's first size.",
            "week": "The first day of the week. A last week that is cut short counts at its weekly rate.",
            "before": "Items of all its sizes on today's terms, or on those in force.",
            "after": "The same on the new terms.",
        },
    ),
}
TABLES: dict[str, tuple[str, dict[str, str]]] = {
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
            "listed": "Whether the run's delivery table still held it.",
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
            "actual": "What those days have earned, before any write-down.",
            "returns_to_come": "What has been taken off that for the returns that are still expected.",
            "write_down": "Of the leftovers: as now expected, and in the review as it is. "
            "The margin is `actual` less it.",
            "planned_write_down": "As the opening plan expected it.",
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
    "changes_in_shop": (
        "What the sales show of each adopted change, with a row for each spell.",
        _PRODUCT
        | {
            "change": "`price`, `pair`, `final sale` or `hiding`.",
            "adopted_from": "The first day for which it was adopted.",
            "adopted_until": "The last.",
            "state": "`applied`, `not applied`, `too early` to tell, or `still applied` after it was taken back.",
            "applied_from": "The first day on which it counts; empty if there is none.",
        },
    ),
    "season_gain": (
        "What following the plan has earned so far over today's practice, in one row. Stock counts at what it is "
        "worth if left over.",
        {
            "amount": "The mean.",
            "amount_low": "The lower end of its 90% range.",
            "amount_high": "The upper end.",
            "from_control": "The part that was earned beside a control group, and is measured against it.",
            "from_model": "The rest, which rests on the estimates of how customers respond.",
        },
    ),
    "group_results": (
        "Each of the season's trials, and the whole plan if it has a holdout, against its control group.",
        {
            "change": "What is tried; `the plan` for the holdout.",
            "first_day": "The day on which it began.",
            "days": "Its days so far.",
            "planned_days": "Those that were planned.",
            "changed_styles": "The styles with the change.",
            "control_styles": "Those without it.",
            "effect": "How many more order lines the first got than the second, as a fraction, each group against "
            "its own weeks before; empty if they cannot be compared.",
            "low": "The lower end of its 90% range, which allows for a look every night.",
            "high": "The upper end.",
            "verdict": "`go on`; `extend` or `take back` if the run proposes that; or `ended`.",
        },
    ),
    "group_sales": (
        "The same by week, from eight weeks before.",
        {
            "change": "What is tried.",
            "first_day": "The day on which that began.",
            "week": "The first day of the week.",
            "changed": "The order lines of the styles with the change, over their usual ones before.",
            "control": "The same for the control group.",
        },
    ),
    "proposal_gain": (
        "A proposal's gain over the plan in force. Its `terms`, `trial`, `gain_draws` and forecasts are stored as the "
        "decision's are, with `proposal_` before their names, and `proposal_forecast_products` also has each change's "
        "`gain`. The tables of its policy start with `proposed_`, and those of its problem with `open_`.",
        DECISION["gain"][1],
    ),
}
AS_ADOPTED: dict[str, tuple[str, dict[str, str]]] = {
    "rejections": (
        "The products whose style was rejected. Adopting with exceptions adds a folder `except-<hash>` to the run. "
        "Beside this table, it has the `terms`, `trial`, `forecast_path`, `forecast_products`, `gain`, `gain_draws` "
        "and `proposed_` policy of what was adopted.",
        _PRODUCT
        | {
            "design": "The design that was advised.",
            "kept": "The design that it has instead.",
            "gain": "The gain that was stated for its whole style.",
            "was_shown_less": "Whether the advice was to hide it or to hold it back.",
        },
    )
}


# The values of `season.state`.
RUNNING, OVER = "running", "over"
# Those of `changes_in_shop.state`.
APPLIED, NOT_APPLIED, TOO_EARLY, STILL_APPLIED = "applied", "not applied", "too early", "still applied"
