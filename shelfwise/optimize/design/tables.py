"""The meaning of every table that the relaxation and designs stages store."""

_FINGERPRINT = "A digest of the problem, so that this is never used with another."

RELAXATION_TABLES = {
    "bounds": (
        "The continuous relaxation Z^LP, proved from both sides. One row.",
        {
            "value": "The revenue of a feasible solution: at most Z^LP.",
            "bound": "At least Z^LP, and so at least what any designs and policy can earn.",
            "blocks": "The blocks of time in the last LP solved.",
            "fingerprint": _FINGERPRINT,
        },
    ),
    "shares": (
        "That feasible solution, by design.",
        {
            "product": "The product.",
            "design": "The design.",
            "share": "x, the design's share of the product, from 0 to 1.",
            "revenue": "What the design earns in it.",
        },
    ),
}

DESIGN_TABLES = {
    "plan": (
        "What the chosen designs are worth. One row.",
        {
            "method": "The design method.",
            "value": "At most UB(x), the LP value of the chosen designs.",
            "upper_bound": "At least UB*, the LP value of the best designs that keep the rules.",
            "fingerprint": _FINGERPRINT,
        },
    ),
    "designs": (
        "The chosen designs, one row for each.",
        {
            "product": "The product.",
            "design": "A design on sale.",
            "several_allowed": "Whether the rules let the product have several designs at once.",
        },
    ),
    "explanation": (
        "How much each chosen design matters. These are LP estimates, not bounds.",
        {
            "product": "The product.",
            "design": "A design on sale.",
            "runner_up": "The best other design that the rules allow in its place; empty if there is none.",
            "runner_up_loss": "The LP value lost by that one change; negative if it would gain. A style changes as "
            "one, and each of its products shows the whole style's loss.",
            "unit_value": "The LP value gained by stock for one more sale.",
        },
    ),
}

TABLES = RELAXATION_TABLES | DESIGN_TABLES
