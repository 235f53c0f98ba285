"""The meaning of the tables that hold a policy.

    margin = base − share × unit value at (stock + out_weight × out)

They need nothing else to be loaded: the `season_` tables repeat the problem, with only the offers on sale.
"""

from shelfwise.model.problem_file.tables import TABLES as PROBLEM_TABLES

FORMAT = 2
SEASON = "season_"

_PERIOD = {"first_period": "The row holds from this period until the next that the table lists."}
_POOL = {"pool": "The product and design, numbered from 0 as they first appear in `season_offers`."}

OWN_TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "policy": (
        "One row: which policy this is.",
        {
            "format": "The version of the policy format, now 2.",
            "method": "The method that was asked for.",
            "rule": "The method that made the margins: for `best`, the one that it picked.",
            "by_popularity": "Whether it shows all that fits at regular prices, whatever the margins.",
            "estimate": "For `vfa`, its own estimate of its revenue; otherwise empty.",
            "switching": "The share of the model's substitution that it counts on.",
        },
    ),
    "margins": (
        "An offer's margin is `base` − `share` × the value of the unit that a sale takes.",
        _PERIOD
        | {
            "offer": "The offer's row in `season_offers`, from 0.",
            "base": "The margin before the value of the unit.",
            "share": "The share of that value which a sale uses up.",
        },
    ),
    "unit_values": (
        "The value of the last unit in stock. Empty where margins do not depend on stock.",
        _PERIOD
        | _POOL
        | {
            "stock": "Stock in sales, with the credit for units that are out. Values between rows are "
            "interpolated, and the last holds for any larger stock.",
            "value": "The unit's value.",
        },
    ),
    "units_out": (
        "The credit for units that are sold and may still come back. Empty where the policy gives none.",
        _PERIOD
        | _POOL
        | {
            "out_weight": "What each such unit adds to the stock at which the unit value is read.",
            "usual_out": "How many there usually are; used when a shop does not say.",
        },
    ),
}

TABLES = OWN_TABLES | {
    SEASON + name: (f"As `{name}` in the problem stage, for the designs on sale. {about}", columns)
    for name, (about, columns) in PROBLEM_TABLES.items()
}
