"""The design methods by name, each with its module in `methods`."""

from shelfwise.errors import InputError

DESIGN_METHODS = {
    "best": "best",
    "rounding": "rounding",
    "ignore-returns": "ignore_returns",
    "ignore-stock": "ignore_stock",
    "enumeration": "enumeration",
    "submodular": "submodular",
    "coordinate": "coordinate",
}


def check_method(method: str) -> None:
    if method not in DESIGN_METHODS:
        raise InputError(
            f"There is no design method {method!r}", f"Choose among {', '.join(DESIGN_METHODS)}."
        )
