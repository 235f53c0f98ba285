"""The meaning of the tables on trials and the holdout. Money is in the plan's objective."""

TRIAL_TABLE = {
    "product": "The product's code.",
    "group": "`trial` if its style was drawn for the change, and else `control`.",
    "design": "Its design during the trial.",
    "usual_design": "Its design outside it.",
    "kind": "`cut`, `rise`, `final sale` or `pair`. This and the rest are the same in all rows.",
    "change": "What is tried, such as `10% rise`.",
    "days": "For how long, unless the result is clear sooner.",
    "worth": "What acting on the result is expected to add in the rest of the season, net of the trial's own cost.",
    "likely_cost": "The most that it is likely to cost: there is one chance in twenty of more.",
    "seed": "The seed of the draw.",
}
TRIAL = {
    "trial": (
        "The trial that is part of the plan, with a row for each product of its two groups, if any.",
        TRIAL_TABLE,
    ),
    "last_trial": ("The last run's trial, whose draw is kept while it is worth its while.", TRIAL_TABLE),
}
HOLDOUT = {
    "holdout": (
        "The products whose styles were drawn to keep today's terms. Only with `planning.holdout_share`.",
        {
            "product": "The product's code.",
            "group": "`holdout`; or empty for those that might have been drawn.",
        },
    )
}
