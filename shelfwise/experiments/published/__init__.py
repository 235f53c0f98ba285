"""Figures from the online appendix of Wang, Zhang, Rusmevichientong and Shen, "Optimizing Offline Product
Design and Online Assortment Policy". Each CSV file here is named for the table that it comes from.

The functions give them in the layout of a study's `results`, with shares from 0 to 1 in place of percentages.
"""

from pathlib import Path

import pandas as pd

# Table EC.1, as the first month of each season.
SEASON_STARTS = {
    1999: (1, 9, 11),
    2000: (1, 7, 10),
    2001: (1, 4, 6, 11),
    2002: (1, 3, 5, 6),
    2003: (1, 4, 8, 12),
}
SEASONS = {
    year: tuple(tuple(range(first, end)) for first, end in zip(starts, (*starts[1:], 13), strict=True))
    for year, starts in SEASON_STARTS.items()
}
# Appendix I.
YEAR = 2002
SENSITIVITIES = (0.008, 0.0289, 0.0537, 0.0263)
RETURN_WINDOW = 200
# Appendix M.1: among the problems that coordinate descent improves.
DESCENT_MEAN_GAIN, DESCENT_LARGEST_GAIN = 0.0135, 0.0323

_DESIGN_METHODS = {"rev": "rounding", "nor": "ignore-returns", "noc": "ignore-stock"}
_POLICIES = {"vfa": "vfa", "my": "myopic", "ib": "balance", "": ""}


def printed(name: str) -> pd.DataFrame:
    """One table, such as "ec3_effectiveness", laid out as in the paper."""
    return pd.read_csv(Path(__file__).with_name(f"{name}.csv"))


def return_eligibility() -> pd.DataFrame:
    """Tables EC.3 and EC.4."""
    rows = []
    for name, with_policy in (("ec3_effectiveness", "overall"), ("ec4_decomposition", "online")):
        cells = printed(name).melt(["load", "extra_hazard_e3"])
        for load, extra_hazard, column, figure in cells.itertuples(index=False):
            setting = (load, extra_hazard / 1000)
            method, _, policy = column.partition("_")
            if column == "best_bound":
                rows.append((*setting, "best_value", "", "", figure))
            else:
                measure = with_policy if policy else "offline"
                rows.append((*setting, measure, _DESIGN_METHODS[method], _POLICIES[policy], figure / 100))
    return pd.DataFrame(rows, columns=["load", "extra_hazard", "measure", "method", "policy", "paper"])


def anova(name: str) -> pd.DataFrame:
    """Table EC.5 or EC.6."""
    table = printed(name).rename(columns={"sum_of_squares": "paper_sum_of_squares"})
    shares = table.pop("percent") / 100
    return table.assign(paper_share=shares)


def many_designs() -> pd.DataFrame:
    """Table EC.9."""
    table = printed("ec9_many_designs")
    figures = table.pop("offline") / 100
    return table.assign(measure="offline", method="rounding", policy="", paper=figures)


def timing() -> pd.DataFrame:
    """Table EC.7."""
    table = printed("ec7_seconds").melt("products", var_name="periods", value_name="paper")
    return table.astype({"periods": "int64"}).assign(measure="seconds", method="rounding", policy="")
