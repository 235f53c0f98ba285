"""The design methods by name, each with its module in `methods`."""

DESIGN_METHODS = {
    "best": "best",
    "rounding": "rounding",
    "ignore-returns": "ignore_returns",
    "ignore-stock": "ignore_stock",
    "enumeration": "enumeration",
    "submodular": "submodular",
    "coordinate": "coordinate",
}
