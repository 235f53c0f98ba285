"""The meaning of every table that a study stores."""

# A table with a row for each case, or for each problem, starts with the columns of its study's cases.
CASES = {
    "load": "Customers for each unit of stock.",
    "extra_hazard": "σ_R, the daily return hazard that is added to the estimated one.",
    "designs": "The designs of each product.",
    "products": "The number of products.",
    "periods": "The number of periods.",
    "penalty": "λ, what coordinate descent charges for each sale by which the LP strays from the simulation.",
}

_PROBLEM = {"problem": "The problem's number within its case, from 0."}
_METHOD = {"method": "The design method."}
_MEANS = {
    "measure": "`overall`: revenue / UB*. `online`: revenue / UB(x). `offline`: UB(x) / UB*. `steered` and "
    "`steered_online`: the first two, on the paths that steered coordinate descent. `best_value`: UB*. "
    "`gap`: its proved gap. `changed`: as in `designs`. `seconds`: CPU time.",
    "method": "The design method; empty where the measure has none.",
    "policy": "The policy; empty where the measure has none.",
    "mean": "The mean over problems. Shares run from 0 to 1.",
    "low": "The lower end of its 95% interval.",
    "high": "The upper end.",
    "paper": "The paper's figure; missing where it prints none.",
}
_ANOVA = {
    "source": "`design`, `policy`, `interaction`, `residual` or `total`.",
    "sum_of_squares": "Of overall effectiveness in percent.",
    "share": "Of the total.",
    "paper_sum_of_squares": "The paper's.",
    "paper_share": "The paper's.",
}

TABLES = {
    "study": (
        "What was run. One row.",
        {
            "study": "The study's name.",
            "source": "What the model was fitted to.",
            "year": "The year whose seasons and products were used.",
            "stand_ins": "Whether prices and hazard are made up.",
            "generated": "Whether the transactions were generated.",
            "products": "The products that took part.",
            "problems": "The problems in each case.",
            "seed": "The seed.",
            "quick": "Whether this is the quick size.",
            "paths": "Simulated seasons of each policy on each problem.",
            "gap": "The accuracy asked of the LPs and of `best`.",
            "effort": "The work allowed to `best`.",
        },
    ),
    "season_months": (
        "The seasons of every fitted year, as in the paper's Table EC.1.",
        {"year": "The year.", "season": "The season's number within it, from 0.", "month": "From 1 to 12."},
    ),
    "estimates": (
        "The model of the year that was used, as in the paper's Table EC.2.",
        {
            "season": "The season's number.",
            "product": "The product.",
            "utility": "u, the nominal utility.",
            "price_sensitivity": "β, the same for all products of a season.",
            "price": "The full price.",
            "return_probability": "The chance of a return at that price, before any extra hazard.",
        },
    ),
    "hazard": (
        "The log-odds of a return on each day, for a unit still kept: log_odds + price_effect · x(price).",
        {
            "day": "Days since the sale.",
            "log_odds": "The day's own term.",
            "price_effect": "The same in every row, as are the columns below.",
            "log_price": "Whether x is the log of the price, held within the range below, or the price.",
            "lowest_price": "The range's lower end.",
            "highest_price": "Its upper end.",
        },
    ),
    "problems": (
        "Each random problem. Starts with the case's columns.",
        _PROBLEM
        | {
            "periods": CASES["periods"],
            "relaxation": "Z^LP, proved from below.",
            "best_value": "The highest UB(x) found: at most UB*, and used in its place.",
            "upper_bound": "At least UB*.",
        },
    ),
    "designs": (
        "What each design method chose. Starts with the case's columns.",
        _PROBLEM
        | _METHOD
        | {
            "value": "UB(x), proved from below.",
            "changed": "The share of products that are discounted, on final sale or bundled.",
        },
    ),
    "revenues": (
        "What each policy earned, in the studies that simulate. Starts with the case's columns.",
        _PROBLEM
        | _METHOD
        | {"policy": "The policy.", "revenue": "The mean over paths.", "stderr": "Its standard error."},
    ),
    "iterates": (
        "In `coordinate-descent`, the iterate kept for each penalty. Starts with the case's columns.",
        _PROBLEM
        | {
            "penalty": CASES["penalty"],
            "iteration": "Which iterate; 0 is the rounding that starts the descent.",
            "revenue": "What `vfa` earned with it on the steering paths.",
            "value": "UB(x), proved from below.",
            "fresh_revenue": "What `vfa` earned with it on fresh paths.",
        },
    ),
    "times": (
        "The cost of each step, which varies from run to run. Starts with the case's columns.",
        _PROBLEM
        | {
            "step": "`relaxation`, a design method, or a method and a policy, which is built and simulated.",
            "ours": "Whether the step uses `best`, and so is no part of the paper's study.",
            "cpu_seconds": "The CPU time of the worker's process.",
        },
    ),
    "results": ("The means in each case, or for each penalty. Starts with those columns.", _MEANS),
    "totals": ("The means over all cases.", _MEANS),
    "anova": ("In `return-eligibility` and `bogo`, the two-way ANOVA of the paper's nine schemes.", _ANOVA),
    "anova_one_assortment": ("The same with `one-assortment` in place of `ignore-stock`.", _ANOVA),
    "findings": (
        "Whether each claim held.",
        {
            "claim": "The claim.",
            "verdict": "`held`, `did not hold`, or `unclear` where the 95% interval allows both.",
            "evidence": "The figures that it rests on, in words.",
            "ours": "Whether the claim is ours and not the paper's.",
        },
    ),
}
