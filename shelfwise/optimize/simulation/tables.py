"""The meaning of the tables that the simulation stage stores."""

_POLICY = {"policy": "The policy's name in the comparison."}
_POOL = _POLICY | {"product": "The product.", "design": "Its design under this policy."}

TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "policies": (
        "The revenue of each policy.",
        _POLICY
        | {
            "revenue": "Mean revenue of a season, net of returns and of unit costs where given.",
            "stderr": "Its standard error.",
            "low": "Lower end of its 95% interval.",
            "high": "Upper end of its 95% interval.",
        },
    ),
    "paths": (
        "Each path: one simulation of the season. It has the same customers under every policy, so rows can be paired.",
        _POLICY | {"path": "The simulated season's number, from 0.", "revenue": "Its revenue."},
    ),
    "products": (
        "Season totals, as means over paths. Quantities count sales: a bundle or an order line is one.",
        _POOL
        | {
            "revenue": "The product's part of the revenue.",
            "sales": "Sales, resales of returned units included.",
            "returns": "Returns, those after the season included.",
            "late_returns": "Returns that arrive after the season.",
            "mean_stock": "Stock on the shelf, averaged over periods; empty if it is always restocked.",
            "final_stock": "Stock on the shelf after the last period; 0 if it is always restocked.",
            "stockout_share": "Share of periods that start on sale with no stock.",
        },
    ),
    "prices": (
        "Sales at each price. A product has several rows only if it has a price menu.",
        _POOL | {"price": "The price of one sale.", "sales": "Mean sales at this price."},
    ),
    "timeline": (
        "Each product through the season, as means over paths.",
        _POOL
        | {
            "first_period": "Where this stretch of the season starts.",
            "periods": "Its length.",
            "sales": "Sales in it.",
            "returns": "Returns that arrive in it.",
            "mean_stock": "Stock on the shelf, averaged over its periods; empty if it is always restocked.",
            "stockout_share": "Share of its periods that start on sale with no stock.",
        },
    ),
}
