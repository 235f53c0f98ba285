"""The meaning of the tables that the checks stage stores."""

_PRODUCT = "The product's code."
_ERRORS = {
    "measure": "`product shares`: the share of lines given to the wrong product. `returns`: units.",
    "model_error": "The model's error; smaller is better.",
    "naive_error": "The error of repeating the four weeks before.",
}
_REPLAY = {
    "observed": "Money paid for the sales, less the refunds seen for them.",
    "replayed": "The same as the model expects it.",
}

TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "backtest_shares": (
        "Each style's share of the order lines after the latest cut-off, and two forecasts. One size stands for it.",
        {
            "product": _PRODUCT,
            "observed": "The share that it had.",
            "model": "The forecast of a fit that has not seen those four weeks.",
            "naive": "Its share in the four weeks before.",
        },
    ),
    "backtest_returns": (
        "Units returned after the latest cut-off (very large lines capped), and the two forecasts.",
        {
            "observed": "Units that came back.",
            "model": "The forecast of a fit that has not seen those four weeks, given what was sold.",
            "naive": "Units sold, times the returns per unit sold of the four weeks before.",
        },
    ),
    "backtest_cuts": (
        "How far each forecast was off in the four weeks after each cut-off.",
        {"cut": "The last day that the fit saw."} | _ERRORS,
    ),
    "backtest_errors": ("The means of those. A measure that the data cannot test has no row.", _ERRORS),
    "backtest_verdicts": (
        "The backtest in plain words.",
        {"verdict": "One result, or why a measure could not be tested."},
    ),
    "calibration": (
        "The last quarter of the data, replayed under the practice of the time.",
        {"first_day": "The quarter's first day.", "last_day": "Its last day."}
        | _REPLAY
        | {
            "error": "replayed / observed − 1.",
            "covered_share": "The share of the quarter's takings that came from products in the model.",
        },
    ),
    "calibration_products": ("The replayed quarter by product.", {"product": _PRODUCT} | _REPLAY),
}
