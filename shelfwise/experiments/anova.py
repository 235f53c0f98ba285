"""The paper's two-way analysis of variance (K)."""

import pandas as pd

_SOURCES = {
    "C(method)": "design",
    "C(policy)": "policy",
    "C(method):C(policy)": "interaction",
    "Residual": "residual",
}


def two_way_anova(cells: pd.DataFrame) -> pd.DataFrame:
    """Splits the variance of `value` as η + θ_method + ξ_policy + ω_method,policy + noise.

    Args:
        cells: one row for each design method, policy and case. Differences between cases count as noise.
    """
    from statsmodels.formula.api import ols
    from statsmodels.stats.anova import anova_lm

    fit = ols("value ~ C(method) * C(policy)", cells[["value", "method", "policy"]]).fit()
    squares = anova_lm(fit)["sum_sq"].rename(_SOURCES)
    squares["total"] = squares.sum()
    table = pd.DataFrame({"sum_of_squares": squares, "share": squares / squares["total"]})
    return table.reset_index(names="source")
